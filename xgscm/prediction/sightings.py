"""Reading what a user gave to `given`, as far as it is the same for every shape."""

from typing import Any

import numpy as np
import shapely
import xarray as xr

from xgscm import checks, limits
from xgscm.errors import GSCMError, listing
from xgscm.georef.site import Site


def is_field(seen: Any) -> bool:
    """Whether a value is a field, and not a labeled array of (x, y) pairs."""
    if isinstance(seen, xr.DataArray):
        return seen.ndim > 2 or (seen.ndim == 2 and seen.shape[1] != 2)
    return isinstance(seen, xr.Dataset)


def read_points(site: Site, points: Any, error: Any, crs: Any) -> list[list[float]]:
    """For each point where the edge was seen, x and y in the working plane, and its error."""
    xy = site.points(points, crs, "the sightings")
    limits.refuse_past(len(xy), limits.SIGHTINGS, "sightings", "Give fewer points.")
    errors = [
        checks.number("error", one) for one in (error if np.ndim(error) else [error] * len(xy))
    ]
    if len(errors) != len(xy) or min(errors, default=0) < 0:
        raise checks.refuse("error", error, "must be 0 or more: one number, or one for each point")
    outside = ~np.isfinite(xy).all(axis=1)
    if site.region is not None:
        outside |= ~shapely.dwithin(
            site.region, shapely.points(xy), 1e-6 * np.sqrt(site.region.area)
        )
    if outside.any():
        raise GSCMError(
            f"Sightings lie outside within=, where the edge cannot be (number "
            f"{listing(np.flatnonzero(outside))}, from 0). Check their coordinates and crs=."
        )
    return np.column_stack([xy, errors]).tolist()
