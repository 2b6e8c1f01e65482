"""The share of a star's draws that meet, or hold, a point, a route or a zone."""

import geopandas as gpd
import numpy as np
import shapely

from xgscm.geometry.repair import polygon_parts, prepared, simple_parts
from xgscm.georef.transform import move
from xgscm.prediction.chances import parts_in_plane
from xgscm.star.geometry.crossings import cut_at_lines
from xgscm.star.prediction.draws import Draws

_DETAIL_STEPS = 2000  # points on a route as long as the farthest reach of any draw


def share_meeting(draws: Draws, geometries: gpd.GeoSeries, predicate: str) -> np.ndarray:
    """The share of the draws that intersect, or contain, each geometry.

    A draw is connected, has no hole and holds the center. So it meets a zone if it meets the
    zone's boundary or the zone holds the center, and contains a zone if it contains its boundary.
    """
    shapes = geometries.to_numpy()
    single = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    share = np.zeros(len(shapes))
    points = move(shapely.get_coordinates(shapes[single]), geometries.crs, draws.site.crs)
    share[single] = draws.share_holding(points)
    region = None if draws.site.region is None else prepared(draws.site.region)
    reach = draws.reach()
    for k in np.flatnonzero(~single).tolist():
        parts = parts_in_plane(geometries, k, draws.site.crs, draws.center)
        share[k] = _chance(draws, reach, parts, region, predicate)
    return share


def _chance(
    draws: Draws, reach: float, parts: np.ndarray, region: shapely.Geometry | None, predicate: str
) -> float:
    if region is not None and not shapely.covers(region, parts).all():
        if predicate == "contains":
            return 0.0
        parts = simple_parts(shapely.intersection(parts, region))
    zones = polygon_parts(parts)
    if predicate == "intersects" and shapely.intersects_xy(zones, *draws.center).any():
        return 1.0
    paths = np.concatenate([shapely.get_rings(zones), parts[shapely.get_dimensions(parts) < 2]])
    if draws.templates is not None:
        # Between two rays a star polygon is straight, but a template is not.
        box = shapely.box(*(draws.center - reach), *(draws.center + reach))
        if predicate == "contains" and not shapely.covers(box, paths).all():
            return 0.0
        if not shapely.covers(box, paths).all():
            paths = simple_parts(shapely.intersection(paths, box))
        paths = shapely.segmentize(paths, reach / _DETAIL_STEPS)
    if not len(paths):
        return 0.0
    rays = draws.distances.shape[1]
    offsets = np.vstack(
        [cut_at_lines(shapely.get_coordinates(path) - draws.center, rays) for path in paths]
    )
    need = len(offsets) if predicate == "contains" else 1
    return draws.share_holding_groups(
        draws.center + offsets, np.array([len(offsets)]), np.array([need])
    )[0]
