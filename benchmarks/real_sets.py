"""Every real set of ten outlines or more in the folder that XGSCM_DATA names."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from PIL import Image


class RealSet(NamedTuple):
    """A field or a layer, and the options that make outlines of it."""

    family: str  # the source; sets of one source are not independent evidence
    name: str
    data: Any
    options: dict[str, Any]


def folder() -> Path:
    """The real files, which are not part of the project."""
    if not os.environ.get("XGSCM_DATA"):
        sys.exit("Set XGSCM_DATA to the folder of real files; see docs/contributing.md.")
    return Path(os.environ["XGSCM_DATA"])


def central_arctic(first: int, last: int) -> RealSet:
    """September ice in the central Arctic."""
    ice = xr.load_dataset(folder() / "sea_ice/arctic_september.nc")
    options = {"above": 0.15, "within": gpd.read_file(folder() / "sea_ice/central_arctic.geojson")}
    years = ice.sel(time=slice(str(first), str(last)))
    return RealSet("NSIDC-0051", f"central Arctic {first}–{last}", years, options)


def real_sets() -> Iterator[RealSet]:
    """The sets. NSIDC's polygons are left out: they are the Arctic grid's outlines again."""
    yield central_arctic(2008, 2017)
    yield central_arctic(1979, 2018)
    arctic = xr.load_dataset(folder() / "sea_ice/arctic_september.nc")
    yield RealSet("NSIDC-0051", "whole Arctic", arctic, {"above": 0.15})
    antarctic = xr.load_dataset(folder() / "sea_ice/antarctic_september.nc")
    yield RealSet("NSIDC-0051", "Antarctic", antarctic, {"above": 0.15, "missing": "inside"})
    (model,) = folder().glob("producers/sic_SImon_*.nc")
    months = xr.load_dataset(model)[["siconc"]]
    yield RealSet("CanESM5", "CanESM5 north", months, {"above": 15, "point": (0, 90)})
    south = {"above": 15, "point": (0, -90), "missing": "inside"}
    yield RealSet("CanESM5", "CanESM5 south", months, south)
    yield from _climate(folder() / "other")
    yield from _drawings(folder() / "other")


def _climate(other: Path) -> Iterator[RealSet]:
    warm = {"above": 28, "point": (156, 0)}
    yield RealSet("ERSST", "warm pool, yearly", xr.load_dataset(other / "sst_annual.nc"), warm)
    height = xr.load_dataset(other / "hgt.nc", decode_times=False).isel(time=slice(1, None))
    yield RealSet("NCAR heights", "500 hPa height", height, {"below": 5500, "point": (0, 90)})
    gales = gpd.read_file(other / "katrina.gpkg", layer="isotach_39mph").geometry
    eyes = gpd.read_file(other / "katrina.gpkg", layer="eye").centroid
    moved = [shapely.affinity.translate(gale, -eye.x, -eye.y) for gale, eye in zip(gales, eyes)]
    yield RealSet("H*Wind", "Katrina's gales", gpd.GeoSeries(moved, crs=gales.crs), {})
    pacific = warm | {"within": shapely.box(110, -30, 260, 30)}
    for month, field in xr.load_dataset(other / "sst_monthly.nc").groupby("time.month"):
        yield RealSet("ERSST", f"warm pool, month {month}", field, pacific)
    members = xr.load_dataset(other / "era5_members.nc")
    vortex = {"below": 5500 * 9.80665, "point": (0, 90), "trace": "smooth"}
    for k in range(members.sizes["time"]):
        yield RealSet("ERA5 ensemble", f"ERA5, time {k}", members.isel(time=k), vortex)


def _drawings(other: Path) -> Iterator[RealSet]:
    for name, layer in gpd.read_file(other / "neighborhoods.geojson").groupby("neighborhood"):
        if len(layer) >= 10:
            yield RealSet("Chicago drawings", str(name), layer, {"outliers": "drop"})
    for name in ("round", "branching", "one_stray"):
        paths = sorted((other / "cells" / name).glob("*.png"))
        masks = np.array([np.asarray(Image.open(path).convert("L")) == 0 for path in paths])
        field = xr.DataArray(masks, dims=("drawing", "y", "x"))
        yield RealSet("BU-BIL cells", f"{name.replace('_', ' ')} cell", field, {"outliers": "drop"})
