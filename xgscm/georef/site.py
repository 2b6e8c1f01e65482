"""Where a set of outlines is, and how users' points and geometries get there."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from xgscm.errors import GSCMError, show
from xgscm.georef.crs import check_coordinates, meters_per_unit, same
from xgscm.georef.grid import Grid
from xgscm.georef.plain import crs_or_none
from xgscm.georef.transform import EARTH_RADIUS, move, rim_of


@dataclass(frozen=True, eq=False)
class Site:
    """The working plane of some outlines, and what else is known of their place."""

    crs: CRS | None
    input_crs: CRS | None
    region: shapely.Geometry | None = None  # `within`, in the working plane
    grid: Grid | None = None
    # Cells of the grid, (y, x), that never had a value. They may be packed: use `numpy.asarray`.
    no_data: ArrayLike | None = None

    def on_the_globe(self, reach: float) -> "Site":
        """The site, bounded by its equal-area plane's rim if `reach` from the origin passes it."""
        rim = None if self.region is not None or self.crs is None else rim_of(self.crs)
        if rim is None or rim.contains(shapely.Point(0, 0).buffer(reach)):
            return self
        return replace(self, region=rim)

    def spell(self, point: np.ndarray, size: float) -> str:
        """A point of the working plane as a bare `center=` takes it, in the input's coordinates.

        It has the digits that place it to a ten-thousandth of `size`, a length in the plane.
        """
        given = move(point, self.crs, self.input_crs)
        size *= _unit_length(self.crs) / _unit_length(self.input_crs or self.crs)
        decimals = max(0, 4 - int(np.floor(np.log10(size or 1))))
        # A command line would take -1e+06 for a flag.
        x, y = (np.format_float_positional(v + 0.0, trim="-") for v in given.round(decimals))
        return f"({x}, {y})"

    def bare_crs(self, crs: Any, what: str) -> CRS | None:
        """The CRS of an argument of a model's method that has none of its own."""
        if crs is not None:
            return crs_or_none(crs)
        if not same(self.crs, self.input_crs):
            raise GSCMError(
                f"The coordinates of {what} could be the input's or the working plane's. Pass "
                'crs= to say which, such as crs="EPSG:4326" or crs=fit.crs.'
            )
        return self.crs

    def read(self, value: Any, crs: Any, what: str) -> gpd.GeoSeries:
        """Points or geometries given to a model's method, with their CRS."""
        series = as_geoseries(value, what)
        if series.crs is None:
            series = series.set_crs(self.bare_crs(crs, what))
        check_has_crs(self.crs, series.crs, what)
        check_coordinates(series.crs, series.total_bounds, what)
        return series

    def points(self, value: Any, crs: Any, what: str) -> np.ndarray:
        """Points given to a model's method, in the working plane, shape (point, 2)."""
        series = self.read(value, crs, what)
        if not series.geom_type.isin(["Point", "MultiPoint"]).all() or series.is_empty.any():
            raise GSCMError(f"Expected points for {what}: (x, y) pairs, or Point geometries.")
        return move(shapely.get_coordinates(series.to_numpy()), series.crs, self.crs)


def _unit_length(crs: CRS | None) -> float:
    """In meters; an angle's is along a meridian."""
    if crs is None or not crs.axis_info:
        return 1.0
    return meters_per_unit(crs) * (EARTH_RADIUS if crs.is_geographic else 1)


def check_has_crs(own: CRS | None, other: CRS | None, what: str) -> None:
    """Refuse to place something that has a CRS among plain coordinates."""
    if own is None and other is not None:
        raise GSCMError(
            f"There is a CRS ({show(other.name)}) on {what}, but the outlines have none. Give "
            "them theirs with crs=."
        )


def as_geoseries(value: Any, what: str) -> gpd.GeoSeries:
    """A GeoSeries, a GeoDataFrame, geometries, or (x, y) pairs, as a GeoSeries."""
    if isinstance(value, gpd.GeoSeries | gpd.GeoDataFrame):
        return value.geometry
    if isinstance(value, shapely.Geometry):
        return gpd.GeoSeries([value])
    try:
        if len(value) and all(item is None or isinstance(item, shapely.Geometry) for item in value):
            return gpd.GeoSeries(value)
        xy = np.atleast_2d(np.asarray(value, dtype=float))
        if xy.ndim == 2 and xy.shape[1] == 2 and np.isfinite(xy).all():
            return gpd.GeoSeries(shapely.points(xy))
    except (TypeError, ValueError):
        pass
    raise GSCMError(
        f"Cannot read {what} from {show(repr(value))}. Give (x, y), a shapely geometry, a "
        "GeoSeries or a GeoDataFrame."
    )


def read_point(value: Any, option: str, bare: CRS | None, target: CRS | None) -> np.ndarray:
    """An option's one point in the `target` CRS; without a CRS of its own it is in `bare`."""
    series = as_geoseries(value, f"{option}=")
    if len(series) != 1 or series.geom_type.iloc[0] != "Point" or series.iloc[0].is_empty:
        raise GSCMError(f"{option}= must be one point, such as (x, y).")
    check_has_crs(target, series.crs, f"{option}=")
    xy, crs = shapely.get_coordinates(series.iloc[0])[0], series.crs or bare
    if crs is not None and crs.is_geographic and abs(xy[1]) > 90:
        raise GSCMError(f"{option}=({xy[0]:g}, {xy[1]:g}) must be (longitude, latitude).")
    return move(xy, crs, target)
