"""The estimate in the star's warning, beside the ratio that fitted stars really score.

python -m benchmarks.omissions [--no-fits] [PART OF A NAME ...]
"""

import itertools
import re
import sys
import warnings

import numpy as np
import xarray as xr

import xgscm
from benchmarks.real_sets import RealSet, real_sets
from benchmarks.region_sets import region_sets, whole

FOLDS = 5


def estimated(real: RealSet) -> float:
    """The ratio that a check states."""
    text = repr(real.data.gscm.check(**real.options, rays=50))
    found = re.search(r"([\d.]+) times the SPS", text)
    return np.inf if "no error" in text else float(found[1]) if found else 1.0


def measured(real: RealSet) -> float:
    """A field's SPS under a star over that of counting, on held-out samples and all seen cells."""
    (dim,) = (labels := real.data.gscm.contours(**real.options).index).names
    data, fold, scores = real.data, np.arange(len(labels)) % FOLDS, np.zeros(2)
    truth = np.array([_seen(data.isel({dim: [k] * 3}), real) for k in range(len(labels))])
    for k in range(FOLDS):
        fit = data.isel({dim: fold != k}).gscm.fit(**real.options, seed=0)
        counted = np.nanmean(truth[fold != k], axis=0)
        errors = np.array([fit.probability(), counted])[:, None] - truth[fold == k]
        scores += (errors[:, ~np.isnan(errors).any(axis=0)] ** 2).sum(axis=1)
    return scores[0] / scores[1]


def _seen(copies: xr.Dataset | xr.DataArray, real: RealSet) -> np.ndarray:
    """The map of copies of one sample is that sample: 1, 0, or NaN where it saw nothing."""
    return copies.gscm.probability(**whole(real)).to_numpy()


def main(words: list[str]) -> None:
    """Print a row for each set. Cells count alike, so the measure suits projected grids best."""
    warnings.simplefilter("ignore")
    names = [word for word in words if word != "--no-fits"]
    print("| Set | Estimated | Measured |\n|---|---|---|")
    for real in itertools.chain(region_sets(), real_sets()):
        if names and not any(name in real.name for name in names):
            continue
        fits = "--no-fits" not in words and isinstance(real.data, xr.Dataset | xr.DataArray)
        try:
            row = f"{estimated(real):.2f} | " + (f"{measured(real):.2f}" if fits else "")
        except xgscm.GSCMError as error:
            row = f"| {error}"
        print(f"| {real.name} | {row} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
