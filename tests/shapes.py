"""Outlines for tests, and slow but obvious twins of the fast geometry."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import ndimage

QUICK = {"chains": 2, "seed": 0}
PLAIN = {"distribution": "normal", "detail": False}


def unit(rays):
    angle = (np.arange(rays) + 0.5) * 2 * np.pi / rays
    return np.stack([np.cos(angle), np.sin(angle)], axis=1)


def star(distances, center=(0, 0)):
    return shapely.Polygon(center + np.asarray(distances)[:, None] * unit(len(distances)))


def stars(distances, center=(0, 0), **options):
    return gpd.GeoSeries([star(row, center) for row in distances], **options)


def exponential(rays, kappa):
    gap = np.arccos(np.clip(unit(rays) @ unit(rays).T, -1, 1))
    return np.exp(-gap / kappa)


def noise(count, rays, seed, kappa=1.0):
    return np.random.default_rng(seed).multivariate_normal(
        np.zeros(rays), exponential(rays, kappa), count
    )


def _piece_at_origin(area):
    (piece,) = [part for part in shapely.get_parts(area) if part.contains(shapely.Point(0, 0))]
    return shapely.Polygon(piece.exterior)


def blob(seed):
    """A random polygon around the origin, with bays and hooks."""
    random = np.random.default_rng(seed)
    path = shapely.LineString(np.vstack([(0, 0), random.normal(0, 1.2, (12, 2))]))
    return _piece_at_origin(path.buffer(0.3, quad_segs=2))


def staircase(seed):
    """Random unit cells around the origin, which is the corner of four."""
    cells = ndimage.uniform_filter(np.random.default_rng(seed).random((14, 14)), 2) > 0.47
    cells[6:8, 6:8] = True
    y, x = np.nonzero(cells) - np.array([[7], [7]])
    return _piece_at_origin(shapely.union_all(shapely.box(x, y, x + 1, y + 1)))


def crossings(polygon, center, rays):
    """For each ray, the distances at which it meets the boundary."""
    found = []
    for direction in unit(rays):
        # Rounding makes diagonals and axes exact, so that they pass right through vertices.
        line = shapely.LineString([center, center + np.round(1000 * direction, 9)])
        points = shapely.get_coordinates(line.intersection(polygon.boundary))
        found.append(np.sort(np.hypot(*(points - center).T)))
    return found


def binomial_error(share, count, sigmas=4):
    return sigmas * np.sqrt(share * (1 - share) / count)
