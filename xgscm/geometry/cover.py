"""The δ-cover of a fractal outline (§8.2 of the paper)."""

import numpy as np
import shapely

from xgscm.compiled import compiled
from xgscm.geometry.repair import dissolve, filled, polygon_parts


def cover(polygon: shapely.Polygon, radius: float) -> shapely.Polygon:
    """The polygon through the centers of circles that cover an outline, in tracing order.

    Tracing starts at the vertex nearest the top right. Each center lies on the outline, where
    it first leaves the circle before. The result is empty if fewer than three circles do.
    """
    ring = shapely.get_coordinates(shapely.orient_polygons(polygon).exterior)[:-1]
    ring = np.roll(ring, -ring.sum(axis=1).argmax(), axis=0)
    centers = np.empty((int(polygon.length / radius) + 2, 2))
    count = _walk(np.vstack([ring, ring[:1]]), radius, centers)
    parts = polygon_parts(dissolve(shapely.Polygon(centers[:count] if count > 2 else None)))
    return filled(parts)[shapely.area(parts).argmax()] if len(parts) else shapely.Polygon()


# While an edge's head lies outside the last circle, the next center is where the edge leaves it.
@compiled
def _walk(ring: np.ndarray, radius: float, centers: np.ndarray) -> int:
    cx, cy, count = ring[0, 0], ring[0, 1], 1
    centers[0, 0], centers[0, 1] = cx, cy
    for v in range(1, len(ring)):
        dx, dy = ring[v, 0] - ring[v - 1, 0], ring[v, 1] - ring[v - 1, 1]
        while np.hypot(ring[v, 0] - cx, ring[v, 1] - cy) > radius and count < len(centers):
            x, y = ring[v - 1, 0] - cx, ring[v - 1, 1] - cy
            a, b, c = dx * dx + dy * dy, x * dx + y * dy, x * x + y * y - radius * radius
            t = (np.sqrt(max(b * b - a * c, 0.0)) - b) / a
            cx, cy = ring[v - 1, 0] + t * dx, ring[v - 1, 1] + t * dy
            centers[count, 0], centers[count, 1] = cx, cy
            count += 1
    return count
