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
    "grid_longitude": "x",
    "grid_latitude": "y",
    "longitude": "lon",
    "latitude": "lat",
}
_AXIS_TYPES = {"x": "x", "y": "y", "geox": "x", "geoy": "y", "lon": "lon", "lat": "lat"}
_NAMES = {
    "lon": r"(nav_|geo|grid_|[xtg])?(lon|long|lons|longitudes?)(_?(rho|t|c|0|2d))?|lng",
    "lat": r"(nav_|geo|grid_|[xytg])?(lat|lats|latitudes?)(_?(rho|t|c|0|2d))?",
    "x": r"x_?(c|0|1|grid|dim|coord|coordinate)?|eastings?|rlon|west_east|ni|col|columns?",
    "y": r"y_?(c|0|1|grid|dim|coord|coordinate)?|northings?|rlat|south_north|nj|rows?",
}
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


def find_pair(
    field: xr.DataArray, parent: xr.Dataset | None, roles: tuple[str, str]
) -> Pair | None:
    """The variables with those two roles; one-dimensional ones win over two-dimensional."""
    variables = {**(parent.variables if parent is not None else {}), **field.coords.variables}
    ranked: dict[str, list] = {roles[0]: [], roles[1]: []}
    for name, variable in variables.items():
        found = role(name, variable.attrs)
        fits = variable.ndim and set(variable.dims) <= set(field.dims) and name != field.name
        if found and found[0] in ranked and fits and variable.dtype.kind in "iuf":
            rank = (
                min(variable.ndim, 2),
                found[1],
                name not in field.dims,
                name not in field.coords,
            )
            ranked[found[0]].append((rank, name, variable))
    if not all(ranked.values()):
        return None
    x, y = (_best(ranked[key], key) for key in roles)
    if x.ndim == y.ndim == 1:
        return Pair(x, y, (y.dims[0], x.dims[0])) if x.dims != y.dims else None
    if x.ndim == y.ndim == 2 and set(x.dims) == set(y.dims):
        return Pair(x, y, (x.dims[0], x.dims[1]))
    return None


def _best(candidates: list, key: str) -> xr.DataArray:
    top = min(rank for rank, _, _ in candidates)
    best = [(name, variable) for rank, name, variable in candidates if rank == top]
    (name, variable), *others = best
    if not all(variable.equals(other) for _, other in others):
        raise GSCMError(
            f"Several variables could be the {key} axis ({listing(name for name, _ in best)}). "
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


def bare_dims(field: xr.DataArray, sample_dim: Hashable | None) -> tuple[Hashable, Hashable]:
    """The (y, x) dimensions of a field that has no axes: by name, else the last two."""
    dims = [dim for dim in field.dims if dim != sample_dim]
    named = {(role(dim, {}) or ("",))[0]: dim for dim in dims}
    if "x" in named and "y" in named:
        return named["y"], named["x"]
    if len(dims) < 2 or {"lon", "lat"} & set(named):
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
