"""Exact distances from many points to the nearest of many segments, in three dimensions."""

from typing import NamedTuple

import numpy as np

from xgscm.compiled import compiled

_POINTS_IN_LEAF = 16
_SEGMENTS_IN_BUNDLE = 64
_DEEPEST = 60


class Tree(NamedTuple):
    """Points, halved again and again. Each node comes just before its descendants."""

    points: np.ndarray  # in the tree's order
    order: np.ndarray  # where each of them was
    nodes: np.ndarray  # first point, last point + 1, depth, and whether it is a leaf
    balls: np.ndarray  # center and radius

    @classmethod
    def of(cls, points: np.ndarray, leaf: int = _POINTS_IN_LEAF) -> "Tree":
        """From finite points of shape (point, 3)."""
        points = np.array(points, float, order="C")
        return cls(points, *_halve(points, leaf))


class Segments(NamedTuple):
    """Segments in bundles of neighbors, so that most can be passed over at once."""

    ends: np.ndarray  # (segment, 2, 3) from the origin; single precision halves a fit's memory
    origin: np.ndarray
    starts: np.ndarray  # of the bundles
    balls: np.ndarray

    @classmethod
    def of(cls, ends: np.ndarray) -> "Segments":
        """From end points of shape (segment, 2, 3)."""
        if not len(ends):
            nothing = np.zeros((0, 2, 3), np.float32)
            return cls(nothing, np.zeros(3), np.zeros(1, np.int64), np.zeros((0, 4)))
        origin = ends[len(ends) // 2, 0].astype(float)
        near = (ends - origin).astype(np.float32)
        tree = Tree.of((near[:, 0] + near[:, 1]) / 2, _SEGMENTS_IN_BUNDLE)
        near, leaves = near[tree.order], tree.nodes[:, 3] == 1
        starts, balls = tree.nodes[leaves, 0], tree.balls[leaves]
        along = near[:, 1] - near[:, 0]
        balls[:, 3] += np.sqrt(np.maximum.reduceat(np.einsum("ij,ij->i", along, along), starts)) / 2
        return cls(near, origin, np.append(starts, len(near)), balls)


def distances(tree: Tree, segments: Segments, wanted: np.ndarray, cap: float) -> np.ndarray:
    """Each wanted point's distance, at most `cap`; zero for the other points."""
    found = np.zeros(len(wanted), np.float32)
    if len(segments.ends) and wanted.any():
        _descend(*tree, _near_root(tree.balls[0], *segments), segments.origin, wanted, cap, found)
    else:
        found[wanted] = cap
    return found


@compiled
def _halve(points: np.ndarray, leaf: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut each box across its longest side, and reorder the points in place."""
    order = np.arange(len(points))
    nodes, balls = np.empty((2 * len(points) + 1, 4), np.int64), np.empty((2 * len(points) + 1, 4))
    low, high = np.empty(3), np.empty(3)
    waiting, count = [(0, len(points), 0)], 0
    while waiting:
        first, last, depth = waiting.pop()
        axis, squared = 0, 0.0
        for k in range(3):
            least, greatest = np.inf, -np.inf
            for i in range(first, last):
                least, greatest = min(least, points[i, k]), max(greatest, points[i, k])
            low[k], high[k], balls[count, k] = least, greatest, (least + greatest) / 2
            squared += (greatest - least) ** 2
            if greatest - least > high[axis] - low[axis]:
                axis = k
        middle = first
        if last - first > leaf and depth < _DEEPEST:
            for i in range(first, last):
                if points[i, axis] < balls[count, axis]:
                    for k in range(3):
                        points[i, k], points[middle, k] = points[middle, k], points[i, k]
                    order[i], order[middle] = order[middle], order[i]
                    middle += 1
        nodes[count, 0], nodes[count, 1], nodes[count, 2] = first, last, depth
        nodes[count, 3], balls[count, 3] = middle == first, np.sqrt(squared) / 2
        if middle > first:
            waiting.append((middle, last, depth + 1))
            waiting.append((first, middle, depth + 1))
        count += 1
    return order, nodes[:count].copy(), balls[:count].copy()


@compiled
def _near_root(
    ball: np.ndarray, ends: np.ndarray, origin: np.ndarray, starts: np.ndarray, balls: np.ndarray
) -> np.ndarray:
    """The segments of bundles that may be nearest to a point in a ball: start, step, 1/length²."""
    gaps = np.sqrt(((balls[:, :3] - (ball[:3] - origin)) ** 2).sum(axis=1))
    kept = np.flatnonzero(gaps - balls[:, 3] <= (gaps + balls[:, 3]).min() + 2 * ball[3])
    table, row = np.empty(((starts[kept + 1] - starts[kept]).sum(), 7)), 0
    for bundle in kept:
        for i in range(starts[bundle], starts[bundle + 1]):
            squared = 1e-300
            for k in range(3):
                table[row, k] = ends[i, 0, k]
                table[row, 3 + k] = ends[i, 1, k] - table[row, k]
                squared += table[row, 3 + k] ** 2
            table[row, 6] = 1 / squared
            row += 1
    return table


@compiled
def _away(table: np.ndarray, row: int, x: float, y: float, z: float) -> tuple[float, float, float]:
    """The vector to a point from the nearest point of a segment."""
    x, y, z = x - table[row, 0], y - table[row, 1], z - table[row, 2]
    u, v, w = table[row, 3], table[row, 4], table[row, 5]
    along = min(max((x * u + y * v + z * w) * table[row, 6], 0.0), 1.0)
    return x - along * u, y - along * v, z - along * w


@compiled
def _descend(
    points: np.ndarray,
    order: np.ndarray,
    nodes: np.ndarray,
    balls: np.ndarray,
    table: np.ndarray,
    origin: np.ndarray,
    wanted: np.ndarray,
    cap: float,
    found: np.ndarray,
) -> None:
    """Hand each node only those of its parent's segments that may be nearest within its ball.

    Let a segment lie at distance d in direction g from the ball's center, and the nearest at d₀
    in direction g₀. Distance is convex, so over a ball of radius r the first gains at most
    r|g − g₀| + r²/(2d₀) on the nearest, and never more than 2r. A few segments reach each leaf.
    """
    before = np.zeros(len(points) + 1, np.int32)
    for i in range(len(points)):
        before[i + 1] = before[i] + wanted[order[i]]
    lists = np.empty((nodes[:, 2].max() + 2, len(table)), np.int32)
    sizes = np.zeros(len(lists), np.int64)
    lists[0], sizes[0] = np.arange(len(table)), len(table)
    away = np.empty((len(table), 4))
    for node in range(len(nodes)):
        first, last, depth = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        if before[last] == before[first]:
            continue
        x, y, z = balls[node, 0] - origin[0], balls[node, 1] - origin[1], balls[node, 2] - origin[2]
        radius, best, least, kept = balls[node, 3], 0, np.inf, 0
        for k in range(sizes[depth]):
            u, v, w = _away(table, lists[depth, k], x, y, z)
            away[k, 0], away[k, 1], away[k, 2], away[k, 3] = u, v, w, u * u + v * v + w * w
            if away[k, 3] < least:
                best, least = k, away[k, 3]
        least = np.sqrt(least)
        if least - radius < cap:
            for k in range(sizes[depth]):
                if away[k, 3] > (least + 2 * radius) ** 2 and k != best:
                    continue
                if 4 * least > radius and k != best:
                    gap = np.sqrt(away[k, 3])
                    lead = gap - least - radius * radius / (2 * least)
                    dot = away[k, 0] * away[best, 0] + away[k, 1] * away[best, 1]
                    cosine = (dot + away[k, 2] * away[best, 2]) / (gap * least)
                    if lead > 0 and lead * lead > 2 * radius * radius * (1 - cosine):
                        continue
                lists[depth + 1, kept] = lists[depth, k]
                kept += 1
        sizes[depth + 1] = kept
        for i in range(first, last if nodes[node, 3] else first):
            if before[i + 1] > before[i]:
                x, y = points[i, 0] - origin[0], points[i, 1] - origin[1]
                z, squared = points[i, 2] - origin[2], cap * cap
                for k in range(kept):
                    u, v, w = _away(table, lists[depth + 1, k], x, y, z)
                    squared = min(squared, u * u + v * v + w * w)
                found[order[i]] = np.sqrt(squared)
