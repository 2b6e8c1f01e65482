"""The true areas of draws, summed along lines from the center.

Clipping and projecting thousands of polygons takes many seconds. This takes a fraction of one,
and agrees with it to a few parts in ten thousand.
"""

import numpy as np

from xgscm.geometry.repair import polygon_parts
from xgscm.georef.area import area_scale
from xgscm.star.geometry.crossings import ring_crossings
from xgscm.star.geometry.rays import directions, gauge
from xgscm.star.geometry.rings import Rings
from xgscm.star.prediction.draws import Draws

_LINES = 3000
_STEPS = 64  # along a line, within which the plane's scale counts as constant
_DRAWS_AT_ONCE = 64


def true_areas(draws: Draws) -> np.ndarray:
    """On each line, add the area up to each exit from a draw, less that up to each entry."""
    rays = draws.distances.shape[1]
    lines = rays * 2 * (_LINES // (2 * rays) + 1)  # an even multiple, so that no line is a ray
    unit, reach = directions(lines), draws.reach()
    if draws.templates is None:
        paths = [(np.arange(lines), np.ones(lines), np.ones(lines))]
    else:
        paths = draws.templates.crossing_gauges(lines)
    positions, swept = _swept_area(draws, unit, reach)
    areas = np.empty(len(draws))
    for template, (line, gauges, sign) in enumerate(paths):
        own = np.flatnonzero(draws.chosen == template)
        for some in (own[k : k + _DRAWS_AT_ONCE] for k in range(0, len(own), _DRAWS_AT_ONCE)):
            radius = gauges / gauge(unit[line], draws.distances[some]) / reach
            # Transposed, the look-ups on one line come together.
            upto = np.interp((2 * line + radius**2).T, positions, swept)
            areas[some] = sign @ upto
    return areas * (np.pi / lines) * reach**2


def _swept_area(draws: Draws, unit: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The area in the region from the center outward, as a function of 2·line + (radius/reach)²."""
    lines, site = len(unit), draws.site
    steps = np.linspace(0, 1, _STEPS + 1)
    positions = (2 * np.arange(lines)[:, None] + steps**2).ravel()
    inside = np.ones(len(positions))
    if site.region is not None:
        coast = ring_crossings(Rings.of(polygon_parts(site.region)), draws.center, lines)
        near = coast.distance < reach
        positions = np.append(positions, 2 * coast.line[near] + (coast.distance[near] / reach) ** 2)
        order = np.argsort(positions, kind="stable")
        positions, exits = (
            positions[order],
            np.append(np.zeros(len(inside)), coast.sign[near])[order],
        )
        inside = 1 - _restart(exits.cumsum(), positions)
    middles = draws.center + reach * (steps[:-1] + steps[1:])[:, None] / 2 * unit[2::5, None]
    scale = area_scale(middles, site.crs)
    line = (positions // 2).astype(int)
    step = np.searchsorted(steps**2, positions - 2 * line + 1e-9) - 1
    weight = inside * scale[np.minimum(line // 5, len(scale) - 1), np.minimum(step, _STEPS - 1)]
    return positions, _restart(np.append(0, np.cumsum(np.diff(positions) * weight[:-1])), positions)


def _restart(total: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """A running total that starts anew on each line."""
    return total - total[np.searchsorted(positions, positions // 2 * 2)]
