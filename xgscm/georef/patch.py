"""An area in any CRS, ready to be laid into a working plane."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from xgscm.geometry.repair import dissolve, polygon_parts
from xgscm.georef import lonlat
from xgscm.georef.crs import is_lonlat, meters_per_unit, same
from xgscm.georef.transform import EARTH_RADIUS, geodetic, move, to_vectors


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
        return np.cross(vectors[:-1], vectors[1:])[_same_ring(self.rings)].sum(axis=0) / 2

    def in_plane(self, plane: CRS | None) -> shapely.Geometry | None:
        """The patch as valid polygons in a plane, or None if that plane cannot hold it."""
        if self.crs is None or plane is None or same(self.crs, plane) or self.rings.is_empty:
            return dissolve(self.rings)
        rings = self.rings
        if not is_lonlat(self.crs):
            size = np.ptp(np.reshape(rings.bounds, (2, 2)), axis=0).max()
            rings = shapely.segmentize(rings, min(size / 100, 5e4 / meters_per_unit(self.crs)))
        source = shapely.get_coordinates(rings)
        xy = move(source, self.crs, plane)
        if not np.isfinite(xy).all():
            return None
        edge = _same_ring(rings)
        torn = (
            np.hypot(*np.diff(xy, axis=0)[edge].T).max() * meters_per_unit(plane) > EARTH_RADIUS / 3
        )
        # Around the point that a plane sends to its rim, the rings turn inside out.
        near = xy - xy[0]
        area = (near[:-1, 0] * near[1:, 1] - near[:-1, 1] * near[1:, 0])[edge].sum()
        if torn or area * _handedness(source, self.crs, plane) <= 0:
            return None
        return dissolve(shapely.set_coordinates(rings, xy))


def _same_ring(polygons: shapely.Geometry) -> np.ndarray:
    """Which pairs of successive vertices are edges."""
    counts = shapely.get_num_coordinates(shapely.get_rings(polygon_parts(polygons)))
    return np.diff(np.repeat(np.arange(len(counts)), counts)) == 0


def _handedness(points: np.ndarray, source: CRS, target: CRS) -> float:
    """Negative if the target mirrors the source."""
    at = points[np.abs(points[:, 1]).argmin()]
    step = 1e-4 if is_lonlat(source) else 10.0
    right, up, here = move(at + step * np.eye(3, 2), source, target)
    return float(np.sign(np.linalg.det([right - here, up - here])))
