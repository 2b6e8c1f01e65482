"""Probabilities on a grid, and the paper's credible sets of cells (§3.2.3)."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from xgscm import checks
from xgscm.errors import GSCMError
from xgscm.geometry.overlap import lattice
from xgscm.georef.grid import Grid
from xgscm.prediction.protocols import Surface

ATTRS = {"long_name": "probability of being inside the outline", "units": "1"}
_SUBCELLS = lattice(np.array([0.0, 0.0, 1.0, 1.0]), 7)  # an odd number, so that there is no tie
_TILE = 512  # cells along the side of what is computed at once


def cell_points(grid: Grid, row: np.ndarray, column: np.ndarray, rule: str) -> np.ndarray:
    """The points that stand for cells, of shape (..., point, 2) in the grid's CRS.

    A cell is inside an outline if most of its points are. By the rule "center" it has only one.
    """
    if rule == "center":
        return grid.mesh.centers(row, column)[..., None, :]
    corner = np.stack(np.broadcast_arrays(column, row), axis=-1)
    points = grid.mesh.place(corner.reshape(-1, 1, 2) + _SUBCELLS)
    return points.reshape(*corner.shape[:-1], len(_SUBCELLS), 2)


def tiles(shape: tuple[int, ...], side: int = _TILE) -> Iterator[tuple[slice, slice]]:
    """Square windows that cover a grid."""
    for row, column in itertools.product(range(0, shape[0], side), range(0, shape[1], side)):
        yield slice(row, row + side), slice(column, column + side)


def on_window(surface: Surface, grid: Grid, window: tuple[slice, slice], rule: str) -> np.ndarray:
    """The probability on a window (y, x) of a grid, in the caller's order."""
    rows, columns = grid.mesh.rows[window[0]], grid.mesh.columns[window[1]]
    values = np.empty((len(rows), len(columns)))
    for down, across in tiles(values.shape, _TILE if rule == "center" else _TILE // 8):
        values[down, across] = surface.on_cells(grid, rows[down, None], columns[across], rule)
    return values


def is_credible(probability: Any, level: Any) -> Any:
    """The credible set: α/2 < p < 1 − α/2. Rounding never lets in a cell that is on a bound."""
    return abs(probability - 0.5) < level / 2 - 1e-7


def credible_cells(probability: xr.DataArray, level: Any) -> xr.DataArray:
    """The cells of a probability map in the credible region, along `level` if there are several."""
    levels = checks.levels("level", level)
    if probability.dtype.kind != "f" or (
        probability.chunks is None and ((probability < 0) | (probability > 1)).any()
    ):
        raise GSCMError("credible_region needs a map of probabilities. Call .probability() first.")
    along = xr.DataArray(list(levels), coords={"level": list(levels)})
    cells = is_credible(probability, along).transpose("level", ...).rename("credible_region")
    cells.attrs = {key: probability.attrs[key] for key in {"grid_mapping"} & set(probability.attrs)}
    return cells if np.ndim(level) else cells.squeeze("level")
