"""An area in any CRS, ready to be laid into a working plane."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from xgscm.geometry.repair import dissolve, polygon_parts
from xgscm.georef import lonlat
from xgscm.georef.crs import is_lonlat, meters_per_unit, same
from xgscm.georef.transform import from_vectors, geodetic, move, to_vectors

_LONGEST_EDGE = 1.5e5  # meters
_MOST_HALVINGS = 12


@dataclass(frozen=True)
class Patch:
    """Polygons whose rings have the inside on their left.

    In longitude and latitude the edges are short, and only the rings count: as a figure on a
    flat map they need not be valid.
    """

    rings: shapely.Geometry
    crs: CRS | None

    @classmethod
    def of(cls, valid: shapely.Geometry, crs: CRS | None) -> "Patch":
        """From valid polygons; in longitude and latitude, from `lonlat.on_one_map`."""
        dense = lonlat.densify(valid) if is_lonlat(crs) and not valid.is_empty else valid
        return cls(shapely.orient_polygons(dense), crs)

    def vectors(self) -> np.ndarray:
        """The vertices as unit vectors from the Earth's center."""
        assert self.crs is not None
        return to_vectors(move(shapely.get_coordinates(self.rings), self.crs, geodetic(self.crs)))

    def direction(self) -> np.ndarray:
        """The integral of the unit vector over the patch, which by Stokes is ½∮ v × dv."""
        vectors = self.vectors()
        total = np.cross(vectors[:-1], vectors[1:])[_same_ring(self.rings)].sum(axis=0) / 2
        return total * _handedness(shapely.get_coordinates(self.rings), self.crs)

    def in_plane(self, plane: CRS | None) -> shapely.Geometry | None:
        """The patch as valid polygons in a plane, or None if that plane cannot hold it."""
        if self.crs is None or plane is None or same(self.crs, plane) or self.rings.is_empty:
            return dissolve(self.rings)
        rings = self.rings
        if not is_lonlat(self.crs):
            size = np.ptp(np.reshape(rings.bounds, (2, 2)), axis=0).max()
            step = min(size / 100, 5e4 / meters_per_unit(self.crs))
            rings = shapely.orient_polygons(shapely.segmentize(dissolve(rings), step))
        parts = polygon_parts(rings)
        loops, polygon = shapely.get_rings(parts, return_index=True)
        source, ring = shapely.get_coordinates(loops, return_index=True)
        if (projected := _project(source, ring, self.crs, plane)) is None:
            return None
        xy, ring = projected
        near = xy - xy[0]
        fans = (near[:-1, 0] * near[1:, 1] - near[:-1, 1] * near[1:, 0]) * (np.diff(ring) == 0)
        areas = np.bincount(ring[1:], fans) * _handedness(source, self.crs) * _handedness(xy, plane)
        # Around the point that a plane sends to its rim, the rings turn inside out.
        if areas.sum() <= 0:
            return None
        # A hole that holds that point becomes the shell.
        order = np.lexsort((-areas, polygon))
        area = dissolve(
            shapely.polygons(shapely.linearrings(xy, indices=ring)[order], indices=polygon)
        )
        return None if area.is_empty else area


def _project(
    source: np.ndarray, ring: np.ndarray, crs: CRS, plane: CRS
) -> tuple[np.ndarray, np.ndarray] | None:
    """Vertices in a plane, with more where it stretches an edge; None where it tears one."""
    xy = move(source, crs, plane)
    for _ in range(_MOST_HALVINGS):
        if not np.isfinite(xy).all():
            return None
        length = np.hypot(*np.diff(xy, axis=0).T) * meters_per_unit(plane)
        long = np.flatnonzero((length > _LONGEST_EDGE) & (np.diff(ring) == 0))
        if not len(long):
            return xy, ring
        if is_lonlat(crs):
            middle = from_vectors(to_vectors(source[long]) + to_vectors(source[long + 1]))
        else:
            middle = (source[long] + source[long + 1]) / 2
        source = np.insert(source, long + 1, middle, axis=0)
        xy = np.insert(xy, long + 1, move(middle, crs, plane), axis=0)
        ring = np.insert(ring, long + 1, ring[long])
    return None


def _same_ring(polygons: shapely.Geometry) -> np.ndarray:
    """Which pairs of successive vertices are edges."""
    counts = shapely.get_num_coordinates(shapely.get_rings(polygon_parts(polygons)))
    return np.diff(np.repeat(np.arange(len(counts)), counts)) == 0


def _handedness(points: np.ndarray, crs: CRS | None) -> float:
    """Negative if a plane shows the globe mirrored, as one whose axes run south and west does."""
    if crs is None or not crs.is_projected:
        return 1.0
    around = points[:: len(points) // 8 + 1, None] + np.eye(3, 2) * 10 / meters_per_unit(crs)
    with np.errstate(invalid="ignore"):
        right, up, here = np.moveaxis(to_vectors(move(around, crs, geodetic(crs))), 1, 0)
        return -1.0 if np.nansum(np.cross(right - here, up - here) * here) < 0 else 1.0
