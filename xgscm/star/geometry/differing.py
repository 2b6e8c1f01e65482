"""Under- and over-estimated star polygons and their exact differing area (§6.1 of the paper)."""

from typing import NamedTuple

import numpy as np

from xgscm.compiled import compiled
from xgscm.star.geometry.rays import directions
from xgscm.star.geometry.rings import Rings

SIDES = ("under", "over")
_ON_RAY = 1e-9  # of a wedge: nearer than this, a vertex lies on the ray


class StarPolygons(NamedTuple):
    """Both star polygons of each ring. The first axis follows `SIDES`."""

    distance: np.ndarray  # (side, ring, ray)
    differing: np.ndarray  # (side, ring)


def estimate(rings: Rings, center: np.ndarray, rays: int) -> StarPolygons:
    """The nearest and farthest crossing on each ray, and the area that each choice gets wrong."""
    distance = np.empty((2, len(rings), rays))
    differing = np.empty((2, len(rings)))
    offsets = rings.xy - center
    _estimate(offsets, rings.starts, rings.area, directions(rays), distance, differing)
    return StarPolygons(distance, differing)


@compiled
def _estimate(
    xy: np.ndarray,
    starts: np.ndarray,
    area: np.ndarray,
    unit: np.ndarray,
    distance: np.ndarray,
    differing: np.ndarray,
) -> None:
    rays = len(unit)
    wedge = np.empty(len(xy), np.int64)
    for k in range(len(area)):
        ring, wedges = xy[starts[k] : starts[k + 1]], wedge[starts[k] : starts[k + 1]]
        _cross(ring, unit, wedges, distance[0, k], distance[1, k])
        for side in range(2):
            y = distance[side, k]
            star = 0.0
            for i in range(rays):
                star += y[i - 1] * y[i] * 0.5 * np.sin(2 * np.pi / rays)
            differing[side, k] = max(area[k] + star - 2 * _shared(ring, wedges, unit, y), 0.0)


# Wedge i lies between rays i and i + 1. An edge crosses exactly the rays between the wedges of
# its ends, so one walk around the ring finds every crossing. Wedges are counted on without
# wrapping, which tells the second pass which way each edge turns. A vertex on a ray counts as
# a crossing, which settles rays that graze a corner or run along an edge.
@compiled
def _cross(
    xy: np.ndarray, unit: np.ndarray, wedge: np.ndarray, near: np.ndarray, far: np.ndarray
) -> None:
    rays = len(unit)
    for i in range(rays):
        near[i], far[i] = np.inf, 0.0
    before, laps = 0.0, 0
    for v in range(len(xy)):
        x, y = xy[v, 0], xy[v, 1]
        turn = np.arctan2(y, x) * (rays / (2 * np.pi)) - 0.5
        if v > 0 and abs(turn - before) > rays / 2:
            laps += 1 if turn < before else -1
        wedge[v] = int(np.floor(turn)) + laps * rays
        if abs(turn - np.rint(turn)) < _ON_RAY:
            i, r = int(np.rint(turn)) % rays, np.hypot(x, y)
            near[i], far[i] = min(near[i], r), max(far[i], r)
        if v > 0:
            x0, y0 = xy[v - 1, 0], xy[v - 1, 1]
            for ray in range(min(wedge[v - 1], wedge[v]) + 1, max(wedge[v - 1], wedge[v]) + 1):
                i = ray % rays
                t = _meet(x0, y0, x, y, unit[i, 0], unit[i, 1])
                r = abs((x0 + t * (x - x0)) * unit[i, 0] + (y0 + t * (y - y0)) * unit[i, 1])
                near[i], far[i] = min(near[i], r), max(far[i], r)
        before = turn
    for i in range(rays):
        far[i] = max(far[i], 1e-100)
        near[i] = max(min(near[i], far[i]), 1e-100)


@compiled
def _meet(x0: float, y0: float, x1: float, y1: float, ux: float, uy: float) -> float:
    """How far along an edge, from 0 to 1, it meets a ray that it is known to cross."""
    a, b = abs(ux * y0 - uy * x0), abs(ux * y1 - uy * x1)
    return a / (a + b) if a + b > 0 else 0.0


# A ring is the signed sum of the triangles from the center to its edges. Cut at the rays, each
# lies in one wedge, where the star polygon is a triangle too. So the shared area is the sum of
# those triangles, each clipped by the star's chord.
@compiled
def _shared(xy: np.ndarray, wedge: np.ndarray, unit: np.ndarray, y: np.ndarray) -> float:
    rays = len(unit)
    sine = np.sin(2 * np.pi / rays)
    total = 0.0
    i = wedge[0] % rays
    for v in range(1, len(xy)):
        x0, y0, x1, y1 = xy[v - 1, 0], xy[v - 1, 1], xy[v, 0], xy[v, 1]
        px, py = x0, y0
        forward = wedge[v] > wedge[v - 1]
        for left in range(abs(wedge[v] - wedge[v - 1]), -1, -1):
            j = i + 1 if i + 1 < rays else 0
            qx, qy = x1, y1
            if left > 0:
                ray = j if forward else i
                t = _meet(x0, y0, x1, y1, unit[ray, 0], unit[ray, 1])
                qx, qy = x0 + t * (x1 - x0), y0 + t * (y1 - y0)
            # The chord is the line n·x = 1.
            scale = 1 / (y[i] * y[j] * sine)
            nx = (unit[j, 1] * y[j] - unit[i, 1] * y[i]) * scale
            ny = (unit[i, 0] * y[i] - unit[j, 0] * y[j]) * scale
            total += (px * qy - py * qx) * _kept(nx * px + ny * py, nx * qx + ny * qy)
            if left > 0:
                i = j if forward else (i - 1 if i > 0 else rays - 1)
            px, py = qx, qy
    return total / 2


@compiled
def _kept(a: float, b: float) -> float:
    """The share of a triangle inside the chord, given how far out its corners are (1 is on it)."""
    low, high = min(a, b), max(a, b)
    if high <= 1:
        return 1.0
    if low >= 1:
        return 1 / (low * high)
    inside = (1 - low) / (high - low)
    return inside + (1 - inside) / high
