"""Reading the grid of a field: its axes and CRS together, checked against each other."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from xgscm import limits
from xgscm.errors import GSCMError, listing, show
from xgscm.georef import axes
from xgscm.georef import crs as systems
from xgscm.georef.axes import Pair
from xgscm.georef.grid import Grid, axis_attrs
from xgscm.georef.transform import EARTH_RADIUS, geodetic, move, to_vectors
from xgscm.georef.unplaced import place_all

_KEPT_ATTRS = ("long_name", "standard_name", "units", "axis")


def read_grid(
    field: xr.DataArray,
    parent: xr.Dataset | None = None,
    crs: Any = None,
    sample_dim: Hashable | None = None,
    fallback: CRS | None = None,
) -> Grid:
    """The grid of a field. `crs` overrides the file's CRS; `fallback` serves if it has none."""
    plane = axes.find_pair(field, parent, ("x", "y"))
    angles = axes.find_pair(field, parent, ("lon", "lat"))
    if plane and angles and set(plane.dims) != set(angles.dims):  # a track, along other dimensions
        plane, angles = (plane, None) if plane.x.ndim == 1 else (None, angles)
    meters = axes.length_of(axes.units_of(plane.x)) if plane else None
    declared = systems.find_crs(field, parent, meters) if crs is None else systems.parse_crs(crs)
    if declared is None and angles is None and not (plane and _is_rotated(plane)):
        declared = fallback
    if plane is None and angles is None:
        plane = _without_axes(field, parent, declared, sample_dim)
    if plane is None and angles is not None and angles.x.ndim == 1 and declared is not None:
        if systems.is_rotated(declared) or (declared.is_projected and abs(angles.y).max() > 91):
            plane, angles = angles, None  # they are longitude and latitude in name only
        elif declared.is_projected and crs is not None:
            raise GSCMError(
                f"The axes are longitude and latitude, but crs= is {show(declared.name)}. To work "
                "in that plane, pass it as project_to=."
            )
        elif declared.is_projected:  # left over from before a regridding
            declared = geodetic(declared)
    use_plane = plane is not None and (angles is None or _places_cells(plane, declared))
    pair = plane if use_plane else angles
    assert pair is not None
    cells = field.sizes[pair.dims[0]] * field.sizes[pair.dims[1]]
    limits.refuse_past(cells, limits.FIELD_CELLS, "cells in a field", "Crop or coarsen it first.")
    x, y = _values(pair, in_degrees=not use_plane)

    if use_plane:
        own = written = _crs_of_axes(pair, declared)
    else:
        on_globe = declared is not None and systems.on_globe(declared)
        own = geodetic(declared) if declared is not None and on_globe else CRS(4326)
        written = declared if plane is not None and systems.is_rotated(declared) else own
    systems.check_coordinates(own, np.array([x.min(), y.min(), x.max(), y.max()]), "the grid")
    if use_plane and angles is not None and crs is None:
        _check_agreement(pair, angles, own)
    coords = _coords(field, pair, [p for p in (plane, angles) if p], written)
    if own is not None and systems.is_rotated(own):
        x, y = np.moveaxis(move(np.stack(np.meshgrid(x, y), axis=-1), own, geodetic(own)), -1, 0)
        own = geodetic(own)
    dims = pair.dims
    if x.ndim == 2 and (x == x[:, :1]).all() and (y == y[:1]).all():
        x, y, dims = x.T, y.T, (dims[1], dims[0])
    if x.ndim == 2 and (x == x[:1]).all() and (y == y[:, :1]).all():
        x, y = x[0], y[:, 0]
    transposed = field.dims.index(dims[0]) > field.dims.index(dims[1])
    projected = declared if declared is not None and not declared.is_geographic else None
    return Grid(x, y, own, dims, transposed, coords, projected)


def _places_cells(plane: Pair, crs: CRS | None) -> bool:
    """Whether x and y are coordinates of a known projection, and not mere counts of cells."""
    if crs is None or not crs.is_projected or plane.x.ndim != 1:
        return False
    counts = all(axis[0] in (0, 1) and (np.diff(axis) == 1).all() for axis in (plane.x, plane.y))
    return not counts or axes.length_of(axes.units_of(plane.x)) is not None


def _is_rotated(pair: Pair) -> bool:
    return pair.x.attrs.get("standard_name") == "grid_longitude" or pair.x.name == "rlon"


def _values(pair: Pair, in_degrees: bool) -> tuple[np.ndarray, np.ndarray]:
    found = []
    for axis in (pair.x, pair.y):
        values = (axis.transpose(*pair.dims) if axis.ndim == 2 else axis).to_numpy()
        if values.dtype == np.float32 and axis.ndim == 1 and np.abs(values).max(initial=0) < 1000:
            values = values.astype(str)  # 0.1 as it was meant, not 0.10000000149
        values = axes.unpacked(values.astype(float), axis.attrs)
        if re.fullmatch(r"deg(rees?)?[ _]?(w|west|south)", axes.units_of(axis).lower()):
            raise GSCMError(
                f"The coordinate {show(axis.name)} is in {axes.units_of(axis)}. Negate it, so that "
                "it counts east or north, and mend its units attribute."
            )
        radians = in_degrees and axes.units_of(axis).lower().startswith("rad")
        found.append(np.degrees(values) if radians else values)
    x, y = place_all(*found) if in_degrees and pair.x.ndim == 2 else found
    for axis, values in ((pair.x, x), (pair.y, y)):
        if not values.size or not np.isfinite(values).all():
            raise GSCMError(
                f"The coordinate {show(axis.name)} is empty or has missing values. Select the "
                "part of the grid where it has none."
            )
    return x, y


def _without_axes(
    field: xr.DataArray, parent: xr.Dataset | None, crs: CRS | None, sample_dim: Hashable | None
) -> Pair:
    dims = axes.bare_dims(field, sample_dim)
    axes.check_structured(field, parent, dims)
    shape = field.sizes[dims[0]], field.sizes[dims[1]]
    attrs = {**field.attrs, **systems.find_mapping(field, parent)}
    placed = axes.from_geotransform(attrs.get("GeoTransform"), shape)
    if placed is None and crs is not None:
        raise GSCMError(
            f"The field has a CRS, but no x and y coordinates along {listing(dims)}. Add them "
            "with .assign_coords()."
        )
    x, y = placed or (field[dims[1]].to_numpy(), field[dims[0]].to_numpy())
    return Pair(
        xr.DataArray(x, dims=[dims[1]], name=dims[1]),
        xr.DataArray(y, dims=[dims[0]], name=dims[0]),
        dims,
    )


def _crs_of_axes(pair: Pair, declared: CRS | None) -> CRS | None:
    """The declared CRS, in the unit of the axes."""
    units = axes.units_of(pair.x) or axes.units_of(pair.y)
    meters, degrees = axes.length_of(units), units.lower().startswith("deg")
    if axes.length_of(axes.units_of(pair.y) or units) != meters:
        raise GSCMError(
            f"The axes have different units ({show(units)}, {show(axes.units_of(pair.y))}). "
            "Convert one of them."
        )
    if declared is None:
        if _is_rotated(pair):
            raise GSCMError("The axes are about a rotated pole, but no CRS says where. Pass crs=.")
        return CRS(4326) if degrees else None
    if not units or not systems.on_globe(declared) or (declared.is_geographic and degrees):
        return declared
    if units.lower().startswith("rad"):  # a geostationary imager's scan angles
        meters = systems.satellite_height(declared)
    if declared.is_geographic or meters is None:
        raise GSCMError(
            f"The axes are in {show(units)}, which does not suit the CRS {show(declared.name)}. "
            "Pass the right one as crs=, or mend the axes' units attribute."
        )
    # "feet" is also how files spell the US survey foot, which is two millionths longer.
    if np.isclose(meters, systems.meters_per_unit(declared), rtol=1e-5):
        return declared
    return systems.with_unit(declared, meters)


def _check_agreement(plane: Pair, angles: Pair, crs: CRS | None) -> None:
    """Refuse a CRS that puts the cells elsewhere than their own longitudes and latitudes do."""
    if crs is None or angles.x.ndim != 2 or set(angles.dims) != set(plane.dims):
        return
    some = {dim: np.linspace(0, angles.x.sizes[dim] - 1, 7).astype(int) for dim in plane.dims}
    x, y = np.meshgrid(
        *(axes.unpacked(a.isel(some, missing_dims="ignore").to_numpy(), a.attrs) for a in plane[:2])
    )
    stated = np.stack(
        [
            axes.unpacked(a.isel(some).transpose(*plane.dims).to_numpy(), a.attrs)
            for a in angles[:2]
        ],
        axis=-1,
    )
    if axes.units_of(angles.x).lower().startswith("rad"):
        stated = np.degrees(stated)
    placed = move(np.stack([x, y], axis=-1).astype(float), crs, geodetic(crs))
    known = np.isfinite(placed).all(axis=-1) & (np.abs(stated) <= 720).all(axis=-1)
    if not known.any():
        return
    gaps = np.linalg.norm(to_vectors(placed[known]) - to_vectors(stated[known]), axis=-1)
    gap = np.median(gaps) * EARTH_RADIUS
    cell = np.ptp(x) / plane.x.size * systems.meters_per_unit(crs)
    if gap > 3e4 + 2 * cell:
        raise GSCMError(
            f"The CRS {show(crs.name)} puts the cells {gap / 1000:,.0f} km from their own "
            "longitudes and latitudes. Pass the right one as crs=, or mend the axes' units "
            "attribute."
        )


def _coords(
    field: xr.DataArray, used: Pair, pairs: list[Pair], crs: CRS | None
) -> dict[Hashable, xr.Variable]:
    """The caller's spatial coordinates, marked so that rioxarray and GDAL find the axes."""
    found = {name: coord.variable for name, coord in field.coords.items() if coord.ndim == 1}
    found |= {axis.name: axis.variable for pair in pairs for axis in (pair.y, pair.x)}
    coords = {}
    for name, variable in found.items():
        if set(variable.dims) <= set(used.dims) and variable.dtype.kind in "iuf":
            attrs = {key: str(variable.attrs[key]) for key in _KEPT_ATTRS if key in variable.attrs}
            values = axes.unpacked(variable.to_numpy(), variable.attrs)
            coords[name] = xr.Variable(variable.dims, values, attrs, {"_FillValue": None})
    for axis, letter in ((used.x, "X"), (used.y, "Y")):
        if axis.ndim == 1:
            rotated = {"axis": letter, "units": "degrees"}
            rotated["standard_name"] = "grid_longitude" if letter == "X" else "grid_latitude"
            described = rotated if systems.is_rotated(crs) else axis_attrs(letter, crs)
            coords[axis.name].attrs |= described | _angle_unit(axis)
            # Readers place a raster by its dimensions' own coordinates alone.
            coords[axis.dims[0]] = coords[axis.name].copy()
        elif systems.is_lonlat(crs):
            described = axis_attrs(letter, crs)
            coords[axis.name].attrs |= {key: described[key] for key in ("standard_name", "units")}
            coords[axis.name].attrs |= _angle_unit(axis)
    if crs is not None:
        coords[systems.MAPPING] = systems.mapping_variable(crs)
    return coords


def _angle_unit(axis: xr.DataArray) -> dict[str, str]:
    """Radians stay radians, whatever the CRS's unit is called."""
    return {"units": axes.units_of(axis)} if axes.units_of(axis).lower().startswith("rad") else {}
