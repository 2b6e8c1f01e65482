"""How often the places that were given some probability turned out to be inside."""

import numpy as np
import xarray as xr
from pyproj import CRS

from xgscm.georef.crs import area_attrs

BINS = 10


def tally(probability: np.ndarray, inside: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each bin: the area, the area inside, and the expected area inside.

    Places that were given 0 or 1 and bore it out are left out. How many of them there are
    depends only on how far the map reaches.
    """
    probability, inside, weights = (np.ravel(values) for values in (probability, inside, weights))
    weights = weights * (probability != inside)
    which = np.minimum(probability * BINS + 1e-9, BINS - 1).astype(np.intp)
    return np.array([np.bincount(which, weights * part, BINS) for part in (1, inside, probability)])


def with_reliability(scores: xr.Dataset, tallies: np.ndarray, crs: CRS | None) -> xr.Dataset:
    """A Dataset of scores, with the sum of some samples' tallies as a table along `bin`."""
    area, inside, expected = tallies
    share, mean = np.divide([inside, expected], area, np.full((2, BINS), np.nan), where=area > 0)
    return scores.assign(
        observed_share=("bin", share, {"long_name": "share of the area that was inside"}),
        mean_probability=("bin", mean, {"long_name": "mean probability that was given"}),
        bin_area=("bin", area, {"long_name": "area, summed over the samples", **area_attrs(crs)}),
    ).assign_coords(
        bin=("bin", (np.arange(BINS) + 0.5) / BINS, {"long_name": "middle of the probabilities"})
    )
