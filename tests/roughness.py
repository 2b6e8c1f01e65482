"""How ragged outlines are, by shapely."""

import numpy as np
import shapely


def crossings(polygons, star, rays):
    """Distances on a star's side and from its center, by shapely; NaN where a ray finds none."""
    center = np.array([star.center_x, star.center_y])
    angle = (np.arange(rays) + 0.5) * 2 * np.pi / rays
    ends = center + 100 * float(star.distance.max()) * np.stack([np.cos(angle), np.sin(angle)], 1)
    lines = shapely.linestrings(np.stack([np.broadcast_to(center, ends.shape), ends], axis=1))
    found = np.full((len(polygons), rays), np.nan)
    for row, polygon in zip(found, polygons):
        xy, line = shapely.get_coordinates(
            shapely.intersection(lines, polygon.boundary), return_index=True
        )
        (np.fmin if star.side == "under" else np.fmax).at(row, line, np.hypot(*(xy - center).T))
    return found


def roughness(polygons, star):
    """The mean absolute second difference of the distances on 96 rays."""
    y = crossings(polygons, star, 96)
    return float(np.nanmean(np.abs(np.roll(y, 1, axis=1) - 2 * y + np.roll(y, -1, axis=1))))
