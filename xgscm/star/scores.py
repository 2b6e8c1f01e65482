"""The spatial probability score of a star, integrated in polar coordinates."""

from collections.abc import Callable

import numpy as np
import shapely
from pyproj import CRS

from xgscm.georef.area import area_scale
from xgscm.star.geometry.crossings import Crossings, ring_crossings
from xgscm.star.geometry.rays import directions, gauge
from xgscm.star.geometry.rings import Rings
from xgscm.verification.reliability import tally

_LINES = 600
_STEPS = (24, 128, 32)  # along each line: inside the observed edges, among them, and outside


def sps_and_tallies(
    probability: Callable[[np.ndarray], np.ndarray],
    quantiles: np.ndarray,
    center: np.ndarray,
    training: np.ndarray,
    outcomes: np.ndarray,
    crs: CRS | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each outcome's SPS under a model, and under the frequency map of the training outlines.

    The shape is (2, outcome). With it comes the model's reliability tally, (3, outcome, bin).
    `quantiles` are the model's far inner, median and far outer distances on its rays. The
    integral is taken in polar coordinates, on steps that crowd where the edges are, so it is as
    good for an edge that hardly moves as for one that roams.
    """
    seen = ring_crossings(Rings.of(np.concatenate([training, outcomes])), center, _LINES)
    near, far = np.full(_LINES, np.inf), np.zeros(_LINES)
    np.minimum.at(near, seen.line, seen.distance)
    np.maximum.at(far, seen.line, seen.distance)
    inner, middle, outer = 1 / gauge(directions(_LINES), quantiles)
    start = np.minimum(near * inner / middle, inner) * shapely.contains_xy(outcomes, *center).all()
    knots = [start, near, far, np.maximum(far * outer / middle, outer)]
    pieces = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(knots, knots[1:], _STEPS)]
    edges = np.vstack([*pieces, knots[-1]]).T
    radii = (edges[:, 1:] + edges[:, :-1]) / 2
    points = center + radii[..., None] * directions(_LINES)[:, None]
    scale = area_scale(points[:, 4::8], crs).repeat(8, axis=1)
    weight = np.diff(edges**2) * (np.pi / _LINES) * scale
    model = probability(points.reshape(-1, 2)).reshape(radii.shape)
    frequency = _count(seen, seen.owner < len(training), radii) / len(training)
    scores, tallies = [], []
    for k in range(len(outcomes)):
        outcome = _count(seen, seen.owner == len(training) + k, radii)
        scores.append([(weight * (map_ - outcome) ** 2).sum() for map_ in (model, frequency)])
        tallies.append(tally(model, outcome, weight))
    return np.transpose(scores), np.stack(tallies, axis=1)


def _count(seen: Crossings, chosen: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """How many of the chosen outlines hold each step: the exits less the entries past it."""
    line, span = seen.line[chosen], 2 * radii.max() + 2 * seen.distance.max()
    keys = (radii + span * np.arange(_LINES)[:, None]).ravel()
    passed = np.searchsorted(keys, seen.distance[chosen] + span * line) - line * radii.shape[1]
    change = np.zeros((_LINES, radii.shape[1] + 1))
    np.add.at(change, (line, passed), seen.sign[chosen])
    return change[:, ::-1].cumsum(axis=1)[:, ::-1][:, 1:]
