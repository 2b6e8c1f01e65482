"""Test lines across the median's edge, and whether samples' edges cross them inside a band."""

from collections.abc import Sequence

import numpy as np

from xgscm.errors import GSCMError
from xgscm.signed_distance import survey
from xgscm.signed_distance.cell_sample import INSIDE
from xgscm.signed_distance.chart import Chart
from xgscm.signed_distance.margin import Margin
from xgscm.signed_distance.space import Places

_CANDIDATES = 20_000


def line_starts(chart: Chart, count: int) -> Places:
    """Points spread evenly along the median's edge, where the samples vary."""
    canvas, probability = chart.canvas, chart.probability
    peak = np.nanmax(probability, initial=0)
    level = 0.5 if peak > 0.5 else peak / 2
    if np.nanmin(probability, initial=1) > level:  # the median is everything
        level = (1 + np.nanmin(probability)) / 2
    side = np.sign(probability - level - 1e-7)
    down = np.flatnonzero(side[:-1] * side[1:] < 0)
    row, column = np.nonzero(side[:, :-1] * side[:, 1:] < 0)
    first = np.append(down, row * canvas.shape[1] + column)
    steps = np.repeat([(0, 1), (1, 0)], [len(down), len(row)], axis=0)
    chosen, _ = survey.evenly(len(first), _CANDIDATES)
    first, steps = first[chosen], steps[chosen]
    here, there = (chart.depth(at, level) for at in (first, first + steps @ (1, canvas.shape[1])))
    share = np.full(len(first), 0.5)
    if canvas.smooth:
        share = np.abs(here) / (np.abs(here) + np.abs(there) + 1e-300)
    real = np.isfinite(here + there)  # not the boundary of `within`
    places = canvas.inside_cells(first[real], 0.5 + (steps * share[:, None])[real])
    if len(places):
        distances = chart.model.regions.distances(places)
        spread = np.fmax.reduce(distances) - np.fmin.reduce(distances)
        modeled = chart.model.regions.standing(places) == INSIDE
        places = places.take((spread > 1e-4 * canvas.grain) & modeled)
    if not len(places):
        raise GSCMError(
            "The outlines vary on no test line, so there is no coverage to measure. Give outlines "
            "that differ."
        )
    count = min(count, len(places))
    along = ((np.arange(count) + 0.5) * len(places) / count).astype(np.intp)
    return places.take(places.tree.order[along])


def covered(
    members: np.ndarray, margin: Margin, seen: np.ndarray, levels: Sequence[float], grain: float
) -> np.ndarray:
    """Whether distances (sample, line) lie in the bands, shape (level, sample, line)."""
    slack = 1e-4 * grain
    found = []
    for level in levels:
        low, high = (margin.exceeded(members, (1 + sign * level) / 2) for sign in (1, -1))
        found.append((seen >= low - slack) & (seen <= high + slack))
    return np.array(found)
