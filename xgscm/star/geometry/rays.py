"""Evenly spaced rays, and the star polygons on them (Definitions 6 and 7 of the paper)."""

import numpy as np
import shapely


def angles(rays: int) -> np.ndarray:
    """The angles (i + ½)·2π/p, counter-clockwise from +x."""
    return (np.arange(rays) + 0.5) * (2 * np.pi / rays)


def directions(rays: int) -> np.ndarray:
    """The rays' unit vectors, shape (rays, 2)."""
    return unit_vectors(angles(rays))


def unit_vectors(angle: np.ndarray) -> np.ndarray:
    """Unit vectors at some angles."""
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def turns(offsets: np.ndarray, rays: int) -> np.ndarray:
    """The angles of offsets from the center, in a unit that puts ray i at i."""
    return np.arctan2(offsets[..., 1], offsets[..., 0]) * (rays / (2 * np.pi)) - 0.5


def ray_ends(center: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The points at those distances along the rays (equation 1)."""
    return center + distances[..., None] * directions(distances.shape[-1])


def star_polygons(center: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """One polygon for each row of distances."""
    return shapely.polygons(ray_ends(center, np.atleast_2d(distances)))


def wedge_weights(offsets: np.ndarray, rays: int) -> tuple[np.ndarray, np.ndarray]:
    """Write each offset as a·uᵢ + b·uⱼ, in the unit vectors of the rays on either side.

    Returns (i, j) and (a, b), each of shape (2, offsets).
    """
    first = np.floor(turns(offsets, rays)).astype(np.intp) % rays
    pair = np.stack([first, (first + 1) % rays])
    u, v = directions(rays)[pair]
    x, y = offsets.T
    weights = np.stack([x * v[:, 1] - y * v[:, 0], y * u[:, 0] - x * u[:, 1]])
    return pair, weights / np.sin(2 * np.pi / rays)


def gauge(offsets: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Each offset's length over the star polygon's radius in its direction: 1 on the outline."""
    pair, weights = wedge_weights(offsets, distances.shape[-1])
    return weights[0] / distances[..., pair[0]] + weights[1] / distances[..., pair[1]]


def radius(offsets: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The star polygon's radius in the direction of each offset."""
    return np.hypot(*offsets.T) / gauge(offsets, distances)
