"""A probability map as a north-up raster of even cells, which is all that a GIS can place."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from pyproj import CRS
from rasterio.transform import Affine

from xgscm.georef.crs import is_lonlat
from xgscm.georef.grid import Grid, new_grid
from xgscm.georef.reading import read_grid
from xgscm.georef.transform import move

_ACROSS = 500, 2000  # the fewest and most cells across a resampled map
_MOST_CELLS = 5e7  # in all its bands


@dataclass(frozen=True, eq=False)
class Raster:
    """Values of shape (band, row, column), and their place."""

    bands: np.ndarray
    crs: CRS | None
    transform: Affine

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        west, north = self.transform.c, self.transform.f
        rows, columns = self.bands.shape[1:]
        return west, north + rows * self.transform.e, west + columns * self.transform.a, north


def grid_of(chance: xr.DataArray) -> Grid:
    """The grid of a map, whatever its groups are called."""
    return read_grid(chance.isel(dict.fromkeys(chance.dims[:-2], 0), drop=True))


def as_raster(chance: xr.DataArray) -> Raster | None:
    """The map's own cells, with a band for each group; None if they are uneven."""
    grid = grid_of(chance)
    return _even(_bands(chance, grid), grid) if grid.x.ndim == 1 else None


def resampled(chance: xr.DataArray, crs: CRS | None, bounds: np.ndarray) -> Raster:
    """The map on small, even cells in `crs`, each with the value at its center.

    It holds `bounds`, and every cell whose probability is above 0.
    """
    grid = grid_of(chance)
    bands, mesh = _bands(chance, grid), grid.mesh
    row, column = np.nonzero(mesh.arrange(np.sum(bands > 0, axis=0)))
    if not len(row):
        row, column = np.indices(mesh.shape).reshape(2, -1)
    index = np.stack([column, row], axis=-1)[:, None] + np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
    corners = move(mesh.place(index.astype(float)), grid.crs, crs)
    corners = corners[np.isfinite(corners).all(axis=(1, 2))]
    xy = np.vstack([corners.reshape(-1, 2), bounds.reshape(2, 2)])
    box = np.concatenate([np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)])
    side = np.median(np.linalg.norm(corners[:, 1:3] - corners[:, :1], axis=-1).min(axis=1))
    extent = 360 if is_lonlat(crs) else (box[2:] - box[:2]).max()
    across = min(np.clip(3 * extent / side, *_ACROSS), np.sqrt(_MOST_CELLS / len(bands)))
    step = float(f"{extent / across:.2g}")
    if is_lonlat(crs):  # the whole globe, in cells that fit it
        step = 180 / np.ceil(180 / step)
        x, y = np.arange(step / 2 - 180, 180, step), np.arange(90 - step / 2, -90, -step)
    else:
        new = new_grid(box, step, crs)
        x, y = new.x, new.y

    centers = move(np.stack(np.meshgrid(x, y), axis=-1), crs, grid.crs)
    placed = np.isfinite(centers).all(axis=-1)
    row, column, on_grid = mesh.cell_of(mesh.locate(centers[placed]))
    values = np.full((len(bands), *placed.shape), np.nan, np.float32)
    for band, own in zip(values, bands):
        band[placed] = np.where(on_grid, mesh.arrange(own)[row, column], np.nan)
    return Raster(values, crs, Affine(step, 0, x[0] - step / 2, 0, -step, y[0] + step / 2))


def _bands(chance: xr.DataArray, grid: Grid) -> np.ndarray:
    values = chance.transpose(..., *grid.dims).to_numpy()
    return values.reshape(-1, *grid.shape).astype(np.float32)


def _even(bands: np.ndarray, grid: Grid) -> Raster | None:
    # A GIS draws the vectors between -180° and 180°, so the raster goes there if it stays whole.
    choices = [grid.x]
    if is_lonlat(grid.crs):
        choices.insert(int(np.abs(grid.x).max() <= 180), (grid.x + 180) % 360 - 180)
        choices.append(grid.x % 360)
    x = next((one for one in choices if _step(one)), None)
    if x is None or not _step(grid.y):
        return None
    dx, dy = _step(x), _step(grid.y)
    transform = Affine(dx, 0, x.min() - dx / 2, 0, -dy, grid.y.max() + dy / 2)
    return Raster(bands[:, np.argsort(-grid.y)][..., np.argsort(x)], grid.crs, transform)


def _step(axis: np.ndarray) -> float:
    """The spacing, or 0 if cells are more than a hundredth of it from even places."""
    even, step = np.linspace(axis.min(), axis.max(), len(axis), retstep=True)
    return float(step) if np.abs(np.sort(axis) - even).max() <= step / 100 else 0.0
