"""Finding which of a field's variables are its x and y."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgscm.errors import GSCMError, listing, show

_STANDARD_NAMES = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "projection_x_angular_coordinate": "x",
    "projection_y_angular_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
    "longitude": "lon",
    "latitude": "lat",
}
_AXIS_TYPES = {"x": "x", "y": "y", "geox": "x", "geoy": "y", "lon": "lon", "lat": "lat"}
_NAMES = {
    "lon": r"(nav_|geo|grid_|[xtg])?(lon|long|lons|longitudes?)(_?(rho|t|c|m|0|2d))?|lng",
    "lat": r"(nav_|geo|grid_|[xytg])?(lat|lats|latitudes?)(_?(rho|t|c|m|0|2d))?",
    "x": r"x_?(c|0|1|grid|dim|coord|coordinate)?|eastings?|rlon|west_east|ni|col|columns?",
    "y": r"y_?(c|0|1|grid|dim|coord|coordinate)?|northings?|rlat|south_north|nj|rows?",
}
# What cfgrib, CDO, ICON, CAM, MPAS, UGRID and CF call a list of places, and a list of members.
_PLACES = r"values|rgrid|n?_?(cells?|nodes?|faces?|points?|stations?)|ncol|gridcell|locations?"
_MEMBERS = r"number|members?|member_id|realization|ens|ensemble|step"
_METERS = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"ft|foot|feet|international_f(oo|ee)t": 0.3048,
    r"us_?(survey_?)?(ft|foot|feet)|foot_us|ftus": 1200 / 3937,
}


class Pair(NamedTuple):
    """Two variables that place the cells, and the grid's dimensions as (y, x)."""

    x: xr.DataArray
    y: xr.DataArray
    dims: tuple[Hashable, Hashable]


def role(name: Hashable, attrs: dict) -> tuple[str, int] | None:
    """Whether a variable is "x", "y", "lon" or "lat", and how surely: 0 by CF, 1 by its name."""
    units = str(attrs.get("units", "")).lower().replace(" ", "_")
    by_name = next((k for k, p in _NAMES.items() if re.fullmatch(p, str(name).lower())), None)
    standard_name = str(attrs.get("standard_name", ""))
    if standard_name in _STANDARD_NAMES:
        return _STANDARD_NAMES[standard_name], 0
    if re.fullmatch(r"rl(on|at)", str(name).lower()):  # often mislabeled as degrees east and north
        return str(by_name), 0
    if match := re.fullmatch(r"deg(?:rees?)?_?(e|east|n|north)", units):
        return "lon" if match[1][0] == "e" else "lat", 0
    axis = _AXIS_TYPES.get(str(attrs.get("_CoordinateAxisType", attrs.get("axis", ""))).lower())
    if by_name in ("lon", "lat") and length_of(units) is not None:
        by_name = "x" if by_name == "lon" else "y"
    if axis:
        return str(by_name) if (axis, by_name) in (("x", "lon"), ("y", "lat")) else axis, 0
    return (by_name, 1) if by_name else None


def length_of(units: str) -> float | None:
    """The length of a unit such as "km" or "1000 meter" in meters, or None if it is no length."""
    match = re.fullmatch(r"(\d[\d.]*(?:e[+-]?\d+)?)?[ _*]*([a-z_ -]+)", units.strip().lower())
    for pattern, meters in _METERS.items() if match else ():
        if match and re.fullmatch(pattern, re.sub("[ -]", "_", match[2])):
            return float(match[1] or 1) * meters
    return None


def units_of(axis: xr.DataArray) -> str:
    """An axis's unit; empty if it has none that tells anything."""
    units = str(axis.attrs.get("units", "")).strip()
    return "" if units.lower() in ("1", "none", "unknown") else units


def in_radians(axis: xr.DataArray) -> bool:
    """Whether an axis's unit is the radian."""
    return units_of(axis).lower().startswith("rad")


def unpacked(values: np.ndarray, attrs: dict) -> np.ndarray:
    """An axis's values, also from a file that was opened without scaling."""
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    return values if (scale, offset) == (1, 0) else values * float(scale) + float(offset)


def find_pair(
    field: xr.DataArray, parent: xr.Dataset | None, roles: tuple[str, str]
) -> Pair | None:
    """The variables with those two roles that span a grid.

    Beside two-dimensional longitudes and latitudes, one-dimensional ones are only nominal.
    """
    xs, ys = (_candidates(field, parent, key) for key in roles)
    lines = _best([(x, y) for x in xs for y in ys if _are_lines(x.variable, y.variable)], roles)
    if lines is not None and roles[0] != "lon":
        return lines
    sheets = [
        (x, y)
        for x in xs
        for y in ys
        if x.variable.ndim >= 2
        and set(x.variable.dims) == set(y.variable.dims)
        and (lines is None or set(x.variable.dims[-2:]) == set(lines.dims))
    ]
    sheet = _best(sheets, roles)
    if lines is None or sheet is None:
        return lines or sheet
    gaps = ((a.variable - b.variable + 180) % 360 - 180 for a, b in zip(sheet[:2], lines[:2]))
    return sheet if any((abs(gap) > 1e-3).any() for gap in gaps) else lines


class _Candidate(NamedTuple):
    name: Hashable
    variable: xr.Variable
    rank: tuple[int, ...]  # the lowest wins


def _candidates(field: xr.DataArray, parent: xr.Dataset | None, key: str) -> list[_Candidate]:
    variables = {**(parent.variables if parent is not None else {}), **field.coords.variables}
    # On a staggered grid, only the field can say which set of points it is on.
    named = str(field.attrs.get("coordinates", field.encoding.get("coordinates"))).split()
    found = []
    for name, variable in variables.items():
        kind, doubt = role(name, variable.attrs) or ("", 0)
        fits = variable.ndim and set(variable.dims) <= set(field.dims) and name != field.name
        if kind == key and fits and variable.dtype.kind in "iuf":
            unnamed = name not in named and name not in field.dims
            rank = (unnamed, doubt, name not in field.dims, name not in field.coords)
            found.append(_Candidate(name, variable, rank))
    return found


def _are_lines(x: xr.Variable, y: xr.Variable) -> bool:
    return x.ndim == y.ndim == 1 and x.dims != y.dims


def _best(pairs: list[tuple[_Candidate, _Candidate]], roles: tuple[str, str]) -> Pair | None:
    if not pairs:
        return None
    top = min((x.rank, y.rank) for x, y in pairs)
    best = [(x, y) for x, y in pairs if (x.rank, y.rank) == top]
    x, y = (_only(rivals, key) for rivals, key in zip(zip(*best), roles))
    return Pair(x, y, (y.dims[0], x.dims[0]) if x.ndim == 1 else (x.dims[0], x.dims[1]))


def _only(rivals: tuple[_Candidate, ...], key: str) -> xr.DataArray:
    (name, variable, _), *others = rivals
    if not all(variable.equals(other.variable) for other in others):
        names = dict.fromkeys(rival.name for rival in rivals)
        raise GSCMError(
            f"Several variables could be the {key} axis ({listing(names)}). "
            "Drop all but one with .drop_vars()."
        )
    while variable.ndim > 2:  # some models repeat their coordinates at every time
        if not variable[0].equals(variable[-1]):
            raise GSCMError(
                f"The coordinate {show(name)} changes along {show(variable.dims[0])}, so the "
                "samples have no common grid. Regrid them first."
            )
        variable = variable[0]
    return xr.DataArray(variable.to_base_variable().compute(), name=name)


def check_structured(field: xr.DataArray, parent: xr.Dataset | None, dims: tuple) -> None:
    """Refuse a list of points that would be taken for a row of an image."""
    for key in ("lon", "x"):
        for found in _candidates(field, parent, key):
            partners = _candidates(field, parent, "lat" if key == "lon" else "y")
            along = found.variable.dims
            listed = len(along) == 1 and along[0] in dims
            if listed and any(other.variable.dims == along for other in partners):
                raise _list_of_points(field, along[0])


def refuse_list_of_places(field: xr.DataArray, dim: Hashable) -> None:
    """Refuse a field whose dimension is, by its name, that of an unstructured grid."""
    if re.fullmatch(_PLACES, str(dim).lower()):
        raise _list_of_points(field, dim)


def _list_of_points(field: xr.DataArray, dim: Hashable) -> GSCMError:
    cure = "Regrid it, or use .unstack() if it was stacked."
    if kind := field.attrs.get("GRIB_gridType"):
        cure = f"cfgrib leaves a GRIB grid of the type {show(kind)} so. Regrid it first."
    return GSCMError(
        f"The field is a list of points along {show(dim)}, not rows and columns. {cure}"
    )


def bare_dims(field: xr.DataArray, sample_dim: Hashable | None) -> tuple[Hashable, Hashable]:
    """The (y, x) dimensions of a field that has no axes: by name, else the last two."""
    dims = [dim for dim in field.dims if dim != sample_dim]
    named = {(role(dim, {}) or ("",))[0]: dim for dim in dims}
    if "x" in named and "y" in named:
        return named["y"], named["x"]
    if dims and "y" not in named:
        refuse_list_of_places(field, dims[-1])
    members = any(re.fullmatch(_MEMBERS, str(dim).lower()) for dim in dims[-2:])
    if len(dims) < 2 or members or {"lon", "lat"} & set(named):
        raise GSCMError(
            f"Found no grid among the dimensions ({listing(field.dims)}). A field needs two "
            "dimensions with x and y, or longitude and latitude, as coordinates."
        )
    labeled = [
        dim for dim in dims[-2:] if dim in field.coords and field[dim].dtype.kind not in "iu"
    ]
    if labeled:
        raise GSCMError(
            f"Cannot tell which of the dimensions ({listing(field.dims)}) are x and y. Rename "
            'them, as in .rename(a="x", b="y").'
        )
    if len(dims) > 2 and field.sizes[dims[-1]] in (3, 4) and min(field.shape[-3:-1]) > 8:
        raise GSCMError(
            f"The last dimension, {show(dims[-1])}, looks like the colors of an image. Select one "
            'with [..., 0], or name the dimensions of the grid "y" and "x".'
        )
    return dims[-2], dims[-1]


def from_geotransform(text: object, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray] | None:
    """The cell centers that a GDAL GeoTransform stands for, if it is upright."""
    try:
        x0, dx, skew_x, y0, skew_y, dy = map(float, re.findall(r"[-+\d.eE]+", str(text)))
    except ValueError:
        return None
    if skew_x or skew_y:
        return None
    return x0 + dx * (np.arange(shape[1]) + 0.5), y0 + dy * (np.arange(shape[0]) + 0.5)
