"""Grids with one x for each column and one y for each row, evenly spaced or not."""

from functools import cached_property

import numpy as np
from pyproj import CRS
from scipy import ndimage

from xgscm.errors import GSCMError
from xgscm.georef.area import coarse_scale, lattice_scale
from xgscm.georef.crs import is_lonlat
from xgscm.georef.mesh import Links, Mesh

_LARGEST_TABLE = 2**22  # cells of a grid whose areas are worth keeping


class Rectilinear(Mesh):
    """Both axes ascend. Longitudes run east from the grid's gap, or from 0° if it has none."""

    straight = True
    mirrored = False

    def __init__(self, x: np.ndarray, y: np.ndarray, crs: CRS | None) -> None:
        self.crs = crs
        self.periodic = False
        if is_lonlat(crs):
            x, self.periodic = _eastward(x)
        self.x, self._from_column, self.columns = np.unique(
            x, return_index=True, return_inverse=True
        )
        self.y, self._from_row, self.rows = np.unique(y, return_index=True, return_inverse=True)
        if len(self.y) < len(y) or (len(self.x) < len(x) and not is_lonlat(crs)):
            raise GSCMError("An axis has the same coordinate twice. Use .drop_duplicates() on it.")
        self.shape = len(self.y), len(self.x)
        if min(self.shape) < 2:
            raise GSCMError("The grid is a single row or column of cells; it needs 2 × 2 or more.")
        self._x_knots, self._y_knots = _knots(self.x), _knots(self.y)
        if self.periodic:
            self._x_knots[0] = (self.x[0] + self.x[-1] - 360) / 2
            self._x_knots[-1] = self._x_knots[0] + 360
        if is_lonlat(crs):
            for end, inner in ((0, 1), (-1, -2)):  # a grid that all but reaches a pole does
                gap = 90 - abs(self.y[end])
                outward = self.y[end] * (self.y[end] - self.y[inner]) > 0
                if outward and gap <= (1.5 if self.periodic else 0.5) * abs(
                    self.y[end] - self.y[inner]
                ):
                    self._y_knots[end] = np.sign(self.y[end]) * 90
        self.step = float(max(np.diff(self.x).max(), np.diff(self.y).max()))
        self.links = self._find_links()

    def arrange(self, values: np.ndarray) -> np.ndarray:
        return values[_as_slice(self._from_row)][:, _as_slice(self._from_column)]

    def centers(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        return np.stack(np.broadcast_arrays(self.x[column], self.y[row]), axis=-1)

    def place(self, index: np.ndarray) -> np.ndarray:
        column = index[..., 0] % self.shape[1] if self.periodic else index[..., 0]
        x = np.interp(2 * column, np.arange(len(self._x_knots)), self._x_knots)
        y = np.interp(2 * index[..., 1], np.arange(len(self._y_knots)), self._y_knots)
        return np.stack([x, y], axis=-1)

    def locate(self, xy: np.ndarray) -> np.ndarray:
        x = xy[..., 0]
        if is_lonlat(self.crs):
            west = (self._x_knots[0] + self._x_knots[-1]) / 2 - 180
            x = west + (x - west) % 360
        found = [
            np.interp(value, knots, np.arange(len(knots)) / 2, left=-1, right=len(knots) / 2 + 1)
            for value, knots in ((x, self._x_knots), (xy[..., 1], self._y_knots))
        ]
        return np.stack(found, axis=-1)

    @cached_property
    def cell_area(self) -> np.ndarray:
        x_edges, y_edges = self._x_knots[::2], self._y_knots[::2]
        if is_lonlat(self.crs):
            return np.outer(np.diff(np.sin(np.radians(y_edges))), np.diff(np.radians(x_edges)))
        area = lattice_scale(self.x, self.y, self.crs)
        area *= np.diff(y_edges)[:, None]
        area *= np.diff(x_edges)
        return area

    def area_of(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        if self.shape[0] * self.shape[1] <= _LARGEST_TABLE:
            return super().area_of(row, column)
        x_edges, y_edges = self._x_knots[::2], self._y_knots[::2]
        if is_lonlat(self.crs):
            return np.diff(np.sin(np.radians(y_edges)))[row] * np.diff(np.radians(x_edges))[column]
        scale = self._coarse_scale
        y, x = ((axis - axis[0]) / np.ptp(axis) * (len(scale) - 1) for axis in (self.y, self.x))
        scale = ndimage.map_coordinates(scale, [y[row], x[column]], order=1, mode="nearest")
        return scale * np.diff(y_edges)[row] * np.diff(x_edges)[column]

    @cached_property
    def _coarse_scale(self) -> np.ndarray:
        return coarse_scale(self.x, self.y, self.crs)

    def _find_links(self) -> Links:
        height, width = self.shape
        ghosts, cells = [np.empty((0, 2), np.intp)], [np.empty((0, 2), np.intp)]
        if self.periodic:
            rows = np.arange(height)
            for ghost, cell in ((-1, width - 1), (width, 0)):
                ghosts.append(np.stack([rows, np.full(height, ghost)], axis=1))
                cells.append(np.stack([rows, np.full(height, cell)], axis=1))
        if is_lonlat(self.crs):  # nothing lies past a pole, so a row there is its own neighbor
            columns = np.arange(width)
            for ghost, row, knot in ((-1, 0, 0), (height, height - 1, -1)):
                if abs(self._y_knots[knot]) == 90:
                    ghosts.append(np.stack([np.full(width, ghost), columns], axis=1))
                    cells.append(np.stack([np.full(width, row), columns], axis=1))
        return Links(np.vstack(ghosts), np.vstack(cells))


def _eastward(lon: np.ndarray) -> tuple[np.ndarray, bool]:
    """Longitudes that ascend across the grid, repeats made equal; and whether they close."""
    lon = np.round(lon % 360, 9) % 360
    ordered = np.unique(lon)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    for k in np.flatnonzero(gaps < 0.01 * np.median(gaps))[::-1] if len(gaps) > 2 else ():
        lon[lon == ordered[k]] = ordered[(k + 1) % len(ordered)]
    ordered = np.unique(lon)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    if gaps[widest] < 1.5 * max(gaps[widest - 1], gaps[(widest + 1) % len(gaps)]):
        return lon, True
    return np.where(lon < ordered[(widest + 1) % len(ordered)], lon + 360, lon), False


def _knots(centers: np.ndarray) -> np.ndarray:
    """Edges and centers in turn; edges lie halfway between centers."""
    knots = np.empty(2 * len(centers) + 1)
    knots[1::2], knots[2:-1:2] = centers, (centers[:-1] + centers[1:]) / 2
    knots[0], knots[-1] = 2 * knots[1] - knots[2], 2 * knots[-2] - knots[-3]
    return knots


def _as_slice(order: np.ndarray) -> np.ndarray | slice:
    """A slice where one will do, since it copies nothing."""
    if (order == np.arange(len(order))).all():
        return slice(len(order))
    return slice(order[0], None, -1) if (order == np.arange(len(order))[::-1]).all() else order
