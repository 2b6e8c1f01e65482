"""Reducing one field to its piece."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xgscm.contours import missing_cells, pick_cells
from xgscm.contours.decoding import Decoder
from xgscm.contours.opened import Reading
from xgscm.contours.piece import Piece
from xgscm.contours.tracing import trace_cells, trace_smooth
from xgscm.errors import GSCMError
from xgscm.geometry.repair import without_small_holes
from xgscm.georef.crs import is_lonlat
from xgscm.georef.mesh import Mesh
from xgscm.georef.transform import to_vectors


@dataclass(frozen=True, eq=False)
class Tracer:
    """Thresholds a field, picks a piece and traces it."""

    reading: Reading
    decoder: Decoder
    missing: str
    trace: str

    @property
    def mesh(self) -> Mesh:
        """The cells of the fields."""
        assert self.reading.grid is not None
        return self.reading.grid.mesh

    def piece(self, stored: np.ndarray) -> Piece:
        """The piece of one field of shape (y, x)."""
        try:
            return self._piece(self.mesh.arrange(stored))
        except GSCMError as error:
            return Piece(problem=str(error))

    def _piece(self, stored: np.ndarray) -> Piece:
        assert self.reading.threshold is not None
        values, missing = self.decoder.decode(stored)
        depth = self.reading.threshold.depth(values, missing, self.decoder)
        known = values[~missing]
        extremes = (float(known.min()), float(known.max())) if known.size else Piece.values
        self.mesh.share_repeats(depth)
        for window in self._poles:
            missing_cells.fill_pole_hole(depth, window)
        missing = np.isnan(depth)
        bits = zlib.compress(np.packbits(missing).tobytes(), 1)
        if self.missing == "nearest":
            depth = missing_cells.nearest(depth, missing_cells.wrap_of(self.mesh))
        # A sample with no data at all is empty, whatever missing cells count as.
        inside = (depth >= 0) | (missing & (self.missing == "inside" and known.size > 0))
        if self.reading.point is None:
            cells = pick_cells.largest(inside, self.mesh)
        else:
            cells = pick_cells.holding(inside, self.mesh, self.point_cells)
        lost = (
            0.0 if self.reading.point is not None else self._lost(cells, inside & ~cells & ~missing)
        )
        if self._near_region is not None:
            cells &= self._near_region
        if not cells.any():
            return Piece(missing=bits, values=extremes)
        area = (
            trace_cells(cells) if self.trace == "cells" else trace_smooth(cells, depth, self.mesh)
        )
        if self.reading.within is None:
            # Only a clip can open a small hole, and checking thousands of them is slow.
            area = without_small_holes(area, cells.size / 1000)
        ghost, cell = self.mesh.border
        cut = ((ghost + cell) / 2 + 0.5)[cells[tuple(cell.T)], ::-1]
        return Piece(self.mesh.patch(area), lost, "", self.mesh.place(cut), bits, extremes)

    def _lost(self, kept: np.ndarray, others: np.ndarray) -> float:
        lost = self._area_in_region(others)
        return lost / (lost + self._area_in_region(kept)) if lost else 0.0

    def _area_in_region(self, cells: np.ndarray) -> float:
        """True area; within a region, from a sample of the cells, as it only feeds a warning."""
        area = float(self.mesh.cell_area.sum(where=cells, dtype=float))
        if self.reading.within is None or not area:
            return area
        flat = np.flatnonzero(cells)
        some = np.unravel_index(flat[:: len(flat) // 500 + 1], cells.shape)
        held = self.reading.within.holds(self.mesh.centers(*some), self.reading.crs)
        return area * float(np.average(held, weights=self.mesh.cell_area[some] + 1e-30))

    @cached_property
    def point_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells at the `point` option."""
        assert self.reading.point is not None
        return pick_cells.cells_at(self.reading.point, self.mesh)

    @cached_property
    def _poles(self) -> list[missing_cells.PoleWindow]:
        return missing_cells.pole_windows(self.mesh)

    @cached_property
    def _near_region(self) -> np.ndarray | None:
        """Cells far from the region are cut off early: a plane may not hold them."""
        if self.reading.within is None or not is_lonlat(self.reading.crs):
            return None
        direction, radius = self.reading.within.cap
        reach = np.cos(min(radius + np.radians(3 * self.mesh.step), np.pi))
        columns = np.arange(self.mesh.shape[1])
        rows = (self.mesh.centers(np.array(row), columns) for row in range(self.mesh.shape[0]))
        return np.array([to_vectors(centers) @ direction >= reach for centers in rows])


def no_data(pieces: list[Piece], mesh: Mesh) -> np.ndarray:
    """The cells that are missing in every sample, in the file's order."""
    never = np.frombuffer(zlib.decompress(pieces[0].missing), np.uint8)
    for bits in {piece.missing for piece in pieces}:
        never = never & np.frombuffer(zlib.decompress(bits), np.uint8)
    cells = np.unpackbits(never, count=int(np.prod(mesh.shape))).reshape(mesh.shape).view(bool)
    return cells[mesh.rows][:, mesh.columns]
