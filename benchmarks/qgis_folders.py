"""Export real sets that are hard to place, move the folders, and draw them in real QGIS.

    python -m benchmarks.qgis_folders FOLDER [NAME...]

It needs XGSCM_DATA, and a Python with QGIS (`--python`). Look at the pictures in FOLDER.
"""

import argparse
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from PIL import Image
from pyproj import CRS

import xgscm
from benchmarks import real_sets, report

STAR = {"rays": 80, "seed": 0}
PACIFIC = {"above": 28, "point": (156, 0), "within": shapely.box(110, -30, 260, 30)}


def opened(name: str, **options: Any) -> xr.Dataset:
    """A real field."""
    return xr.load_dataset(next(real_sets.folder().glob(name)), **options)


def ice() -> Any:
    """A forecast on a polar stereographic grid."""
    field = opened("sea_ice/arctic_september.nc")
    return field.gscm.fit(above=0.15, covariates="time.year", seed=0).at(year=2020)


def warm_pool(west: float = 0, east: float = 360) -> Any:
    """Across 180°, on a global grid or on part of it."""
    field = opened("other/sst_annual.nc")
    field = field.assign_coords(lon=field.lon % 360).sortby("lon").sel(lon=slice(west, east))
    return field.gscm.fit("sst", dim="year", **PACIFIC, **STAR)


def vortex() -> Any:
    """Over the pole of a grid of longitudes and latitudes."""
    field = opened("other/hgt.nc", decode_times=False).isel(time=slice(1, None))
    return field.gscm.fit("HGT", below=5500, point=(0, 90), **STAR)


def tripolar() -> Any:
    """A grid that no GeoTIFF can hold."""
    return opened("producers/sic_SImon_*.nc").gscm.fit("siconc", above=15, point=(0, 90), **STAR)


def rotated() -> Any:
    """A grid about a displaced pole."""
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162}
    crs = CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole})
    axis, radius = np.arange(-10, 10, 0.25), np.linspace(4, 7, 8)[:, None, None]
    masks = np.hypot(*np.meshgrid(axis - 2, 1.5 * axis)) < radius
    field = xr.DataArray(masks, {"member": range(8), "y": axis, "x": axis})
    return field.gscm.fit(crs=crs, **STAR)


def image() -> Any:
    """Masks without a CRS."""
    paths = sorted(real_sets.folder().glob("other/cells/round/*.png"))
    masks = np.array([np.asarray(Image.open(path).convert("L")) < 128 for path in paths])
    y, x = (np.arange(size) + 0.5 for size in masks.shape[1:])
    return xr.DataArray(masks, {"file": range(len(masks)), "y": -y, "x": x}).gscm.fit(**STAR)


def ten_groups() -> Any:
    """Groups with planes of their own, a failure, and labels that look like markup."""
    layer = gpd.read_file(real_sets.folder() / "other/neighborhoods.geojson")
    layer["neighborhood"] += " <b>\"&'|北"
    return layer.gscm.fit(by="neighborhood", outliers="drop", rays=40, seed=0)


def months() -> Any:
    """Groups across 180°, each with a plane of its own."""
    field = opened("other/sst_monthly.nc")
    field = field.sel(time=field.time.dt.month.isin([3, 9]))
    return field.gscm.fit("sst", dim="time", by="time.month", **PACIFIC, **STAR)


def march() -> Any:
    """Pieces and holes."""
    field = opened("sea_ice/arctic_extent.nc")
    return field.sel(time=field.time.dt.month == 3).gscm.fit("ice", shape="any")


def tropics(above: float = 28) -> Any:
    """A belt around the globe."""
    return opened("other/sst_annual.nc").gscm.fit("sst", dim="year", above=above, shape="any")


def tripolar_any() -> Any:
    """Both poles, on a grid that no GeoTIFF can hold."""
    return opened("producers/sic_SImon_*.nc").gscm.fit("siconc", above=15, shape="any")


SETS: dict[str, Callable[[], Any]] = {
    "ice": ice,
    "warm-pool": warm_pool,
    "pacific": lambda: warm_pool(100, 270),
    "vortex": vortex,
    "tripolar": tripolar,
    "rotated": rotated,
    "image": image,
    "ten-groups": ten_groups,
    "months": months,
    "march": march,
    "tropics": tropics,
    "seldom": lambda: tropics(30),
    "both-poles": tripolar_any,
}


def main() -> int:
    """Export and draw the sets. Fits that an earlier run left are used again."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=", ".join(SETS))
    parser.add_argument("--python", default="/usr/bin/python3", help="the Python that has QGIS")
    parser.add_argument("--write", action="store_true", help="put the ice's picture into docs/")
    given = parser.parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    folders = [given.folder / name for name in given.names or SETS]
    for folder in folders:
        saved = folder / "fit.nc"
        fit = xgscm.load(saved) if saved.exists() else SETS[folder.name]()
        first = fit.export(folder.with_suffix(".before-moving"))
        shutil.rmtree(folder, ignore_errors=True)
        first.rename(folder)
    script = Path(__file__).with_name("qgis_render.py")
    status = subprocess.run([given.python, "-Iu", script, *folders]).returncode
    if given.write:
        with Image.open(given.folder / "ice.png") as picture:
            picture.quantize(256).save(report.DOCS / "images" / "qgis.png", optimize=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
