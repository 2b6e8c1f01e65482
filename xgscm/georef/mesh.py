"""A grid's cells in one canonical order, whatever the order in the file.

Cell (row, column) covers [column, column + 1] × [row, row + 1] in *index coordinates*.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from xgscm.geometry.repair import dissolve
from xgscm.georef.crs import is_lonlat
from xgscm.georef.lonlat import STEP
from xgscm.georef.patch import Patch


class Links(NamedTuple):
    """Cells just off the grid that are really cells on it, across a seam: (row, column) each."""

    ghost: np.ndarray
    cell: np.ndarray


class Mesh(ABC):
    """Where the cells are, how large, and which of them meet across a seam."""

    crs: CRS | None
    shape: tuple[int, int]
    rows: np.ndarray  # the canonical row of each of the file's rows
    columns: np.ndarray
    straight: bool  # whether a run of cell edges is a straight line in the CRS
    mirrored: bool  # whether index coordinates turn the other way than x and y
    links: Links
    step: float  # the longest typical side of a cell, in the CRS's units

    @abstractmethod
    def arrange(self, values: np.ndarray) -> np.ndarray:
        """Values of shape (y, x) in the canonical order."""

    @abstractmethod
    def centers(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The centers of cells, shape (..., 2)."""

    @abstractmethod
    def place(self, index: np.ndarray) -> np.ndarray:
        """From index coordinates (column, row) to the CRS's."""

    @abstractmethod
    def locate(self, xy: np.ndarray) -> np.ndarray:
        """From the CRS's coordinates to index coordinates, which may lie off the grid."""

    @property
    @abstractmethod
    def cell_area(self) -> np.ndarray:
        """Each cell's true area; on the unit sphere for longitude and latitude."""

    def area_of(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """`cell_area` of some cells."""
        return self.cell_area[row, column]

    def cell_of(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row and column nearest to index coordinates, and whether they are on the grid."""
        size = np.array(self.shape[::-1])
        on_grid = ((index >= -1e-9) & (index <= size + 1e-9)).all(axis=-1)
        cell = np.clip(np.floor(np.nan_to_num(index)), 0, size - 1).astype(np.intp)
        return cell[..., 1], cell[..., 0], on_grid

    def cells_touching(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`cell_of` four times along a new first axis, for each cell that a point is in or on."""
        index = self.locate(xy)
        around = 1e-6 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
        return self.cell_of(np.array([index + shift for shift in around]))

    def pad(self, values: np.ndarray, fill: object) -> np.ndarray:
        """Values with one more cell on every side: the cell across a seam, else `fill`."""
        padded = np.full((self.shape[0] + 2, self.shape[1] + 2), fill, values.dtype)
        padded[1:-1, 1:-1] = values
        padded[tuple(self.links.ghost.T + 1)] = values[tuple(self.links.cell.T)]
        return padded

    def share_repeats(self, values: np.ndarray) -> None:
        """Give cells that the grid holds twice the greater of their values; a halo's may be NaN."""
        first, second = (tuple(cells.T) for cells in self.repeats)
        np.fmax.at(values, first, values[second])

    @cached_property
    def repeats(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of cells, as (row, column), that are at one place; each pair in both orders."""
        return np.empty((0, 2), np.intp), np.empty((0, 2), np.intp)

    @cached_property
    def border(self) -> Links:
        """The cells off the grid that are unknown, each with its neighbor on the grid."""
        ghost = ring_of_ghosts(self.shape)
        width = self.shape[1] + 2
        known = np.isin(ghost @ (width, 1), self.links.ghost @ (width, 1))
        return Links(ghost[~known], np.clip(ghost[~known], 0, np.array(self.shape) - 1))

    def patch(self, polygons: shapely.Geometry) -> Patch:
        """Polygons in index coordinates as a patch in the CRS."""
        # Given an invalid polygon, `segmentize` would mend it by deleting area, and turn it over.
        rings = shapely.orient_polygons(dissolve(polygons), exterior_cw=self.mirrored)
        if is_lonlat(self.crs) or not self.straight:
            # A power of two, and rounding, put the same vertices on both sides of a seam.
            pieces = 2 ** np.ceil(np.log2(max(self.step / STEP, 1))) if is_lonlat(self.crs) else 1
            rings = shapely.segmentize(rings, 1 / pieces)
            rings = shapely.transform(rings, lambda index: np.rint(index * 2**24) / 2**24)
        return Patch(shapely.transform(rings, self.place), self.crs)


def ring_of_ghosts(shape: tuple[int, int]) -> np.ndarray:
    """The (row, column) of each cell that would lie just off a side of the grid."""
    rows, columns = np.arange(shape[0]), np.arange(shape[1])
    sides: list[tuple] = [(rows, -1), (rows, shape[1]), (-1, columns), (shape[0], columns)]
    return np.vstack([np.stack(np.broadcast_arrays(*side), axis=1) for side in sides])
