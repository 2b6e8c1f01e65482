"""Outlines packed into flat arrays for the compiled kernels."""

from dataclasses import dataclass

import numpy as np
import shapely


@dataclass(frozen=True)
class Rings:
    """Closed, counter-clockwise rings; ring k is ``xy[starts[k]:starts[k + 1]]``."""

    xy: np.ndarray
    starts: np.ndarray
    area: np.ndarray

    @classmethod
    def of(cls, polygons: np.ndarray) -> "Rings":
        """Pack the exteriors of polygons."""
        rings = shapely.get_exterior_ring(shapely.orient_polygons(polygons))
        starts = np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(rings))])
        return cls(shapely.get_coordinates(rings), starts.astype(np.int64), shapely.area(polygons))

    def __len__(self) -> int:
        return len(self.area)

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """For each edge, the position in `xy` of its first vertex, and its ring."""
        ring = np.repeat(np.arange(len(self)), np.diff(self.starts))
        first = np.flatnonzero(ring[:-1] == ring[1:])
        return first, ring[first]
