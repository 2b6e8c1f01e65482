"""Opening one file of values on a grid, without loading it."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rioxarray
import xarray as xr
from rasterio.enums import ColorInterp
from rasterio.transform import Affine

from xgscm.errors import GSCMError
from xgscm.files import images
from xgscm.files.discovery import Kind, kind_of, opening
from xgscm.georef.crs import MAPPING, mapping_variable, parse_crs

# Where QGIS shows an image that has no georeference: below the origin, one unit a pixel.
_UNPLACED = Affine.scale(1, -1)


def open_field(path: Path, *, as_mask: bool) -> xr.Dataset:
    """A file as a Dataset. With `as_mask`, a picture of two colors is made black and white."""
    kind = kind_of(path)
    if kind is Kind.ZARR:
        if find_spec("zarr") is None:
            raise GSCMError('Zarr needs the package zarr. Run: pip install "xgscm[zarr]"')
        with opening(path, "Zarr"):
            return _open_dataset(path, engine="zarr", chunks={})
    if kind is Kind.NETCDF:
        with opening(path, "netCDF"):
            return _open_dataset(path, engine="netcdf4")
    with (
        opening(path, "an image"),
        warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
    ):
        return _open_raster(path, kind, as_mask).to_dataset(name="value")


def _open_dataset(path: Path, **how: Any) -> xr.Dataset:
    # The path is absolute for the sake of a cluster's workers.
    try:
        data = xr.open_dataset(path.absolute(), decode_timedelta=False, **how)
    except (ValueError, OverflowError):  # such as "months since", which no calendar defines
        data = xr.open_dataset(path.absolute(), decode_times=False, **how)
    if not data.variables and any("xgscm" in str(item) for item in data.attrs.items()):
        raise GSCMError(f"{path} is a saved fit. Map it with xgscm predict.")
    return data


def _open_raster(path: Path, kind: Kind, as_mask: bool) -> xr.DataArray:
    with rasterio.open(path.absolute()) as file:
        transform, crs, names = file.transform, file.crs, file.descriptions
        if transform.is_identity and file.gcps[0]:
            raise GSCMError(f"{path} is placed only by control points. Run gdalwarp on it first.")
        colored = ColorInterp.red in file.colorinterp and file.dtypes[0] == "uint8"
        pages = bool(file.subdatasets) and file.driver == "GTiff"
        drawn = (
            transform.is_identity and file.count == 1 and ColorInterp.palette in file.colorinterp
        )
    if kind is Kind.IMAGE or colored or pages or drawn:
        field = xr.DataArray(images.read_pages(path, as_mask=as_mask), dims=("page", "y", "x"))
        field = field.assign_coords(page=1 + np.arange(field.sizes["page"]))
        if crs is not None:
            field.coords[MAPPING] = mapping_variable(parse_crs(crs.to_wkt()))
    else:
        opened = rioxarray.open_rasterio(path.absolute(), parse_coordinates=False, cache=False)
        assert isinstance(opened, xr.DataArray)
        field = opened if crs is not None else opened.drop_vars(MAPPING, errors="ignore")
        if crs is None:
            field.encoding.pop("grid_mapping", None)
        if "band" in field.dims and all(names) and len(set(names)) == len(names) > 1:
            field = field.assign_coords(band=list(names))
    return _placed(field, _UNPLACED if transform.is_identity else transform)


def _placed(field: xr.DataArray, transform: Affine) -> xr.DataArray:
    column, row = (np.arange(field.sizes[dim]) + 0.5 for dim in "xy")
    if transform.b == transform.d == 0:
        return field.assign_coords(
            x=transform.c + transform.a * column, y=transform.f + transform.e * row
        )
    x, y = transform * np.meshgrid(column, row)
    return field.assign_coords(xc=(("y", "x"), x), yc=(("y", "x"), y))
