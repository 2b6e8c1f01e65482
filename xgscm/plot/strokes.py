"""Which parts of an outline are drawn, and how thickly."""

from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from xgscm.georef.crs import is_lonlat
from xgscm.georef.grid import Grid
from xgscm.georef.transform import move

_AROUND = 0.2 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])  # in cells
_PLAIN_LENGTH = 3  # of a round outline, in spans of the view
_SPAN = 330  # of a usual view, in points
_THINNEST = 0.25  # points


class Blank(NamedTuple):
    """The cells of a grid that have no data, in the canonical order."""

    grid: Grid
    cells: np.ndarray

    def beside(self, xy: np.ndarray, crs: CRS | None) -> np.ndarray:
        """Whether points are at such a cell, or at the end of the grid."""
        mesh = self.grid.mesh
        index, found = self._index(xy, crs), np.zeros(len(xy), bool)
        padded = mesh.pad(self.cells, True)
        for shift in _AROUND:
            column, row = np.clip(np.floor(index + shift) + 1, 0, np.add(mesh.shape[::-1], 1)).T
            found |= padded[row.astype(int), column.astype(int)]
        return found

    def cell_side(self, xy: np.ndarray, crs: CRS | None) -> float:
        """The shorter side of the typical cell at some points, in their CRS."""
        corners = np.floor(self._index(xy, crs))[:, None] + [(0.4, 0.4), (0.6, 0.4), (0.4, 0.6)]
        corners = move(self.grid.mesh.place(corners), self.grid.crs, crs)
        with np.errstate(invalid="ignore"):
            sides = 5 * np.linalg.norm(corners[:, 1:] - corners[:, :1], axis=-1).min(axis=1)
        sides = sides[np.isfinite(sides) & (sides > 0)]
        return float(np.median(sides)) if len(sides) else np.inf

    def _index(self, xy: np.ndarray, crs: CRS | None) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            index = self.grid.mesh.locate(move(xy, crs, self.grid.crs))
        return np.where(np.isfinite(index), index, -1)


def true_edges(rings: np.ndarray, crs: CRS | None, blank: Blank | None) -> list[np.ndarray]:
    """Rings as paths, without the parts at which only the data or the map of the world end."""
    if not len(rings):
        return []
    if blank is not None:
        xy = shapely.get_coordinates(rings)
        rings = shapely.segmentize(rings, 1.01 * blank.cell_side(xy[:: len(xy) // 200 + 1], crs))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    middles, joined = (xy[1:] + xy[:-1]) / 2, np.diff(ring) == 0
    if is_lonlat(crs):
        joined &= (np.abs(np.abs(middles) - (180, 90)) > 1e-6).all(axis=1)
    if blank is not None:
        joined &= ~blank.beside(middles, crs)
    return runs(xy, joined)


def runs(xy: np.ndarray, joined: np.ndarray) -> list[np.ndarray]:
    """The paths that are left of points, given which are joined to the next."""
    changes = np.flatnonzero(np.diff(joined, prepend=False, append=False))
    return [xy[first : last + 1] for first, last in changes.reshape(-1, 2)]


def widths(paths: list[np.ndarray], outlines: int, span: float, full: float) -> np.ndarray:
    """Line widths that keep long edges from hiding the map, and small pieces from being blots."""
    lengths = np.array([np.hypot(*np.diff(path, axis=0).T).sum() for path in paths]) / span
    share = np.sqrt(_PLAIN_LENGTH * outlines / max(lengths.sum(), _PLAIN_LENGTH * outlines))
    room = np.array([_breadth(path) / span for path in paths]).clip(max=lengths)
    return np.minimum(full * share, room * _SPAN / 16).clip(min(_THINNEST, full))


def _breadth(path: np.ndarray) -> float:
    """How wide a ring is, if it is long and narrow."""
    if len(path) < 4 or (path[0] != path[-1]).any():
        return np.inf
    ring = shapely.Polygon(path)
    return 2 * ring.area / (ring.length or 1)
