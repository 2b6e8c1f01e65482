"""The coordinates of a map: the caller's own, described as CF readers, rioxarray and GDAL need."""

from collections.abc import Hashable

import xarray as xr
from pyproj import CRS

from xgscm.georef import axes
from xgscm.georef.axes import Pair
from xgscm.georef.crs import MAPPING, is_lonlat, is_rotated, mapping_variable
from xgscm.georef.grid import axis_attrs

_KEPT_ATTRS = ("long_name", "standard_name", "units")


def map_coords(
    field: xr.DataArray, used: Pair, pairs: list[Pair], crs: CRS | None
) -> dict[Hashable, xr.Variable]:
    """The field's spatial coordinates. Of the `pairs` of axes that it has, `used` places it."""
    found = {name: coord.variable for name, coord in field.coords.items() if coord.ndim == 1}
    found |= {axis.name: axis.variable for pair in pairs for axis in (pair.y, pair.x)}
    coords = {
        name: _plain(name, variable)
        for name, variable in found.items()
        if set(variable.dims) <= set(used.dims) and variable.dtype.kind in "iuf"
    }
    for pair in pairs:
        for axis, letter in ((pair.x, "X"), (pair.y, "Y")):
            if axis.ndim == 2 and axis.name in coords and _are_angles(pair, used, crs):
                coords[axis.name].attrs |= _described(axis, letter, CRS(4326))
                del coords[axis.name].attrs["axis"]
    for axis, letter in ((used.x, "X"), (used.y, "Y")) if used.x.ndim == 1 else ():
        own = coords[axis.name]
        own.attrs |= _described(axis, letter, crs)
        if axis.name != axis.dims[0]:
            # Readers place a raster by its dimensions' own coordinates alone, and CF allows
            # only one coordinate to be each axis.
            coords[axis.dims[0]] = own.copy()
            own.attrs = {k: v for k, v in own.attrs.items() if k not in ("axis", "standard_name")}
    for name, coord in coords.items():
        if "standard_name" not in coord.attrs:  # CF asks for the one or the other
            coord.attrs.setdefault("long_name", str(name))
    if crs is not None:
        coords[MAPPING] = mapping_variable(crs)
    return coords


def _plain(name: Hashable, variable: xr.Variable) -> xr.Variable:
    attrs = {key: str(variable.attrs[key]) for key in _KEPT_ATTRS if key in variable.attrs}
    if variable.dims == (name,) and "axis" in variable.attrs:
        attrs["axis"] = str(variable.attrs["axis"])
    values = axes.unpacked(variable.to_numpy(), variable.attrs)
    return xr.Variable(variable.dims, values, attrs, {"_FillValue": None})


def _are_angles(pair: Pair, used: Pair, crs: CRS | None) -> bool:
    by_role = (axes.role(pair.x.name, pair.x.attrs) or ("",))[0] == "lon"
    return by_role or (pair is used and is_lonlat(crs))


def _described(axis: xr.DataArray, letter: str, crs: CRS | None) -> dict[str, str]:
    attrs = axis_attrs(letter, crs)
    if is_rotated(crs):
        attrs |= {"standard_name": f"grid_{attrs['standard_name']}", "units": "degrees"}
    # Radians stay radians, whatever the CRS's unit is called.
    return attrs | ({"units": axes.units_of(axis)} if axes.in_radians(axis) else {})
