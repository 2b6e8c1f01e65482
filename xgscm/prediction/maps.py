"""Probabilities on a grid, and the paper's credible sets of cells (§3.2.3)."""

from typing import Any

import numpy as np
import xarray as xr

from xgscm import checks
from xgscm.errors import GSCMError
from xgscm.geometry.overlap import lattice
from xgscm.georef.grid import Grid
from xgscm.georef.transform import move
from xgscm.star.prediction.draws import Draws

ATTRS = {"long_name": "probability of being inside the outline", "units": "1"}
_SUBCELLS = lattice(np.array([0.0, 0.0, 1.0, 1.0]), 7)  # an odd number, so that there is no tie
_POINTS_AT_ONCE = 2**17


def on_cells(
    draws: Draws, grid: Grid, row: np.ndarray, column: np.ndarray, rule: str
) -> np.ndarray:
    """The probability of some cells, given by their canonical rows and columns."""
    if rule == "center":
        centers = move(grid.mesh.centers(row, column), grid.crs, draws.site.crs)
        return draws.share_holding(centers.reshape(-1, 2)).reshape(centers.shape[:-1])
    corner = np.stack(np.broadcast_arrays(column, row), axis=-1)
    points = move(grid.mesh.place(corner.reshape(-1, 1, 2) + _SUBCELLS), grid.crs, draws.site.crs)
    kept = draws.in_region(points)
    need = np.full(len(points), len(_SUBCELLS) // 2 + 1)
    return draws.share_holding_groups(points[kept], kept.sum(axis=1), need).reshape(
        corner.shape[:-1]
    )


def on_window(draws: Draws, grid: Grid, window: tuple[slice, slice], rule: str) -> np.ndarray:
    """The probability on a window (y, x) of a grid, in the caller's order."""
    rows, columns = grid.mesh.rows[window[0]], grid.mesh.columns[window[1]]
    values = np.empty((len(rows), len(columns)))
    step = max(1, _POINTS_AT_ONCE // (len(columns) * (1 if rule == "center" else len(_SUBCELLS))))
    for k in range(0, len(rows), step):
        values[k : k + step] = on_cells(draws, grid, rows[k : k + step, None], columns, rule)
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
