"""True areas: what a piece of a plane covers on the ellipsoid, in the plane's own units."""

import numpy as np
import shapely
from pyproj import CRS

from xgscm.geometry.repair import polygon_parts
from xgscm.georef.crs import is_lonlat, meters_per_unit, on_globe
from xgscm.georef.transform import EARTH_RADIUS, equal_area_plane, geodetic, move, to_vectors


def keeps_area(crs: CRS | None) -> bool:
    """Whether plane areas need no correction."""
    if crs is None or not on_globe(crs):
        return True
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    return "equal area" in method.lower().replace("-", " ")


def area_scale(xy: np.ndarray, crs: CRS | None) -> np.ndarray:
    """True area over plane area at points of a plane; zero off the globe."""
    if crs is None or keeps_area(crs):
        return np.ones(xy.shape[:-1])
    step = 100 / meters_per_unit(crs)
    base = geodetic(crs)
    assert base.ellipsoid is not None
    major, minor = base.ellipsoid.semi_major_metre, base.ellipsoid.semi_minor_metre
    with np.errstate(invalid="ignore"):
        around = xy + step * np.eye(3, 2).reshape(3, *[1] * (xy.ndim - 1), 2)
        normal = to_vectors(move(around, crs, base))
        stretched = normal * (major**2, major**2, minor**2)
        right, up, here = stretched / np.sqrt((stretched * normal).sum(axis=-1, keepdims=True))
        return np.nan_to_num(np.linalg.norm(np.cross(right - here, up - here), axis=-1) / 100**2)


def lattice_scale(x: np.ndarray, y: np.ndarray, crs: CRS | None) -> np.ndarray:
    """`area_scale` on a whole grid of shape (y, x), interpolated from a coarse one."""

    def weights(axis: np.ndarray) -> np.ndarray:
        return np.array([np.interp(axis, _nodes(axis), unit) for unit in np.eye(48)], np.float32)

    return weights(y).T @ coarse_scale(x, y, crs) @ weights(x)


def coarse_scale(x: np.ndarray, y: np.ndarray, crs: CRS | None) -> np.ndarray:
    """`area_scale` on an even lattice from a grid's least coordinates to its greatest."""
    return area_scale(np.stack(np.meshgrid(_nodes(x), _nodes(y)), axis=-1), crs).astype(np.float32)


def _nodes(axis: np.ndarray) -> np.ndarray:
    return np.linspace(axis.min(), axis.max(), 48)


def true_area(geometries: np.ndarray, crs: CRS | None) -> np.ndarray:
    """The true area of each geometry; in square meters on a sphere for longitude and latitude."""
    if crs is None or keeps_area(crs) or not len(polygon_parts(geometries)):
        return shapely.area(geometries)
    if is_lonlat(crs):
        cylinder = shapely.transform(
            shapely.segmentize(geometries, 1.0),
            lambda xy: np.stack([np.radians(xy[:, 0]), np.sin(np.radians(xy[:, 1]))], axis=1),
        )
        return shapely.area(cylinder) * EARTH_RADIUS**2
    bounds = shapely.total_bounds(geometries)
    middle = move((bounds[:2] + bounds[2:]) / 2, crs, geodetic(crs))
    plane = equal_area_plane(to_vectors(middle), crs) if np.isfinite(middle).all() else None
    dense = shapely.segmentize(geometries, np.hypot(*(bounds[2:] - bounds[:2])) / 50)
    with np.errstate(invalid="ignore"):
        moved = shapely.transform(dense, lambda xy: np.nan_to_num(move(xy, crs, plane), posinf=0))
    return shapely.area(moved) / (meters_per_unit(crs) ** 2 if plane else 1)
