"""Writing a probability map as GeoTIFF or netCDF."""

import itertools
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from rasterio.transform import Affine

from xgscm.errors import show
from xgscm.georef.crs import is_lonlat
from xgscm.georef.grid import Grid
from xgscm.georef.reading import read_grid


def grid_of(chance: xr.DataArray) -> Grid:
    """The grid of a map, whatever its groups are called."""
    return read_grid(chance.isel(dict.fromkeys(chance.dims[:-2], 0), drop=True))


def write_geotiff(chance: xr.DataArray, path: Path) -> bool:
    """Write a north-up raster with a band for each group; return False if the grid is uneven."""
    grid = grid_of(chance)
    if grid.x.ndim != 1:
        return False
    # A GIS draws the vectors between -180° and 180°, so the raster goes there if it stays whole.
    choices = (
        [(grid.x + 180) % 360 - 180, grid.x, grid.x % 360] if is_lonlat(grid.crs) else [grid.x]
    )
    if is_lonlat(grid.crs) and np.abs(grid.x).max() <= 180:
        choices.insert(0, grid.x)
    x = next((one for one in choices if _step(one)), None)
    if x is None or not _step(grid.y):
        return False
    dx, dy = _step(x), _step(grid.y)
    bands = chance.transpose(..., *grid.dims).to_numpy().reshape(-1, *grid.shape)
    bands = bands.astype(np.float32)[:, np.argsort(-grid.y)][..., np.argsort(x)]
    labels = itertools.product(*(chance.get_index(dim) for dim in chance.dims[:-2]))
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        count=len(bands),
        height=grid.shape[0],
        width=grid.shape[1],
        dtype="float32",
        nodata=np.nan,
        crs=grid.crs and grid.crs.to_wkt(),
        transform=Affine(dx, 0, x.min() - dx / 2, 0, -dy, grid.y.max() + dy / 2),
        compress="deflate",
        interleave="band",
        bigtiff="if_safer",
    ) as file:
        file.write(bands)
        file.descriptions = [", ".join(map(show, label)) or "probability" for label in labels]
    return True


def write_netcdf(chance: xr.DataArray, path: Path) -> None:
    """Write the map on its own coordinates, with its CRS."""
    mixed = [dim for dim in chance.dims[:-2] if chance[dim].dtype == object]
    chance = chance.assign_coords({dim: chance[dim].astype(str) for dim in mixed})
    chance.to_netcdf(path, engine="netcdf4", encoding={chance.name: {"zlib": True}})


def _step(axis: np.ndarray) -> float:
    """The spacing, or 0 if cells are more than a hundredth of it from even places."""
    even, step = np.linspace(axis.min(), axis.max(), len(axis), retstep=True)
    return float(step) if np.abs(np.sort(axis) - even).max() <= step / 100 else 0.0
