"""Axes that give each cell's corner and not its center, as stackstac's do by default."""

import numpy as np
import xarray as xr

from xgscm.georef.axes import Pair

# On a field, and on a map's x axis: the terms of an affine transform, in rasterio's order.
TRANSFORM = "transform"
_ON_EDGE = 0.01  # of a cell: ample for rounding, and far from the half at which centers lie


def corner_transform(
    field: xr.DataArray, parent: xr.Dataset | None, pair: Pair
) -> list[float] | None:
    """The field's upright transform, if x and y lie on the edges of its cells.

    Slicing leaves the attribute stale, but moves no coordinate off the lattice of edges.
    """
    attrs = (parent.attrs if parent is not None else {}) | pair.x.attrs | field.attrs
    try:
        terms = [float(term) for term in tuple(attrs.get(TRANSFORM, ()))[:6]]
        dx, skew_x, x0, skew_y, dy, y0 = terms
    except (TypeError, ValueError):
        return None
    if pair.x.ndim != 1 or skew_x or skew_y or not dx or not dy:
        return None
    return terms if on_edges(pair.x, x0, dx) and on_edges(pair.y, y0, dy) else None


def on_edges(axis: xr.DataArray | np.ndarray, origin: float, step: float) -> bool:
    """Whether coordinates are whole steps from an origin, and could not be centers."""
    steps = (np.asarray(axis, float) - origin) / step
    whole = np.rint(steps)
    # The centers of cells that were coarsened by an even factor lie on edges too.
    coarsened = len(whole) > 1 and not (np.diff(whole) % 2).any()
    return bool((np.abs(steps - whole) < _ON_EDGE).all()) and not coarsened
