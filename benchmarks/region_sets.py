"""The real sets that are not one blob, and the options that keep any set whole."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray
import xarray as xr
from PIL import Image

from benchmarks.real_sets import RealSet, folder

_PICKING = ("point", "missing", "outliers")


def whole(real: RealSet) -> dict[str, Any]:
    """A set's options, without those that only make one blob of it."""
    return {k: v for k, v in real.options.items() if k not in _PICKING} | {"shape": "any"}


def region_sets() -> Iterator[RealSet]:
    """Each with the options that let a star fit it at all."""
    ice, files, drop = folder() / "sea_ice", folder() / "regions", {"outliers": "drop"}
    extent = xr.load_dataset(ice / "arctic_extent.nc")
    for month, name in ((2, "February"), (3, "March"), (8, "August"), (9, "September")):
        field = extent.sel(time=extent.time.dt.month == month)
        yield RealSet("Sea Ice Index", f"{name} ice", field, {})
    paths = sorted(ice.glob("march_polygons/*.zip"))
    layer = pd.concat(gpd.read_file(path).assign(year=1979 + k) for k, path in enumerate(paths))
    march = layer[["year", "geometry"]]
    yield RealSet("Sea Ice Index", "March ice, polygons", march, {"sample": "year"})
    pictures = [Image.open(path).convert("L") for path in sorted(files.glob("aral_sea/*.jpg"))]
    lake = xr.DataArray(np.array(pictures) < 128, dims=("year", "y", "x"))
    yield RealSet("Aral Sea", "Aral Sea", lake, drop)
    cold = xr.load_dataset(files / "cold_pool.nc")
    yield RealSet("Bering Sea survey", "cold pool", cold, {"below": 2} | drop)
    gusts = xr.load_dataset(files / "storm_gusts.nc")[["fg10_3"]]
    yield RealSet("ECMWF ensemble", "storm gusts", gusts, {"above": 28} | drop)
    pools = gpd.read_file(files / "river_pools.zip")
    yield RealSet("iRiverMetrics", "river pools", pools, {"sample": "Date"} | drop)
    paths = sorted(files.glob("landsat_water/*.tif"))
    scenes = [rioxarray.open_rasterio(path, masked=True).isel(band=0, drop=True) for path in paths]
    yield RealSet("Landsat", "Landsat water", xr.concat(scenes, "scene"), drop)
