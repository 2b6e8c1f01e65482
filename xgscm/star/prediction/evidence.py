"""What each sighting, taken alone, says about the normal score in its direction.

A point of an edge is not simply a point of the star polygon:

- Between two rays an outline strays from the straight side, and a grid rounds it to a cell.
- Where a line crosses an outline several times, the point may be another of the crossings.
- Where many outlines stop at one coast, or at the boundary of `within`, a point there is seen
  at a wide range of scores.

The fitted outlines show how much of each there is in any direction.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from xgscm.star.geometry.rays import directions, radius, wedge_weights
from xgscm.star.geometry.templates import Templates
from xgscm.star.inference.margins import SCORES, Margins

_ROUNDING = 1e-7  # the least error, over the distance
_SURVEY_LINES = 127  # on which other crossings are counted; a prime, so that they are not rays
# Crossings are tied if they lie within this share of their standard deviation. Normal ones do so
# less than 2 % of the time, well below the share of the outlines that makes a coast.
_TIED, _COAST_SHARE = 0.02, 0.1


@dataclass(frozen=True, eq=False)
class Evidence:
    """Sightings as observations of the weighted scores of the two rays beside each."""

    weights: np.ndarray  # (sighting, ray); each row sums to 1
    misses: np.ndarray  # (sighting, score): the distance seen, less the star polygon's at SCORES
    errors: np.ndarray  # as the user gave them
    stray: np.ndarray  # the root mean square distance of outlines from their star polygons
    others: np.ndarray  # rows: the further crossings' number, mean offset and variance
    precedent: np.ndarray  # whether a further crossing has lain as far from the median
    least: np.ndarray  # the variance of rounding

    @classmethod
    def of(
        cls,
        offsets: np.ndarray,
        errors: np.ndarray,
        on_border: np.ndarray,
        margins: Margins,
        observed: Templates | None,
        cell_size: np.ndarray,
    ) -> Self:
        """Without `observed` outlines, the model's own are taken to be star polygons."""
        seen, count = np.hypot(*offsets.T), len(offsets)
        misses = seen[:, None] - radius(offsets, margins.distance(SCORES[:, None])).T
        # Whatever would reach past the boundary of within= is seen on it.
        misses[on_border] = np.maximum(misses[on_border], 0)
        stray, others = np.zeros(count), np.zeros((3, count))
        precedent = np.zeros(count, bool)
        if observed is not None:
            own, anywhere = radius(offsets, observed.distances), _further_gauges(observed)
            cells = cell_size[wedge_weights(offsets, margins.rays)[0][0]]
            for k, gauges in enumerate(observed.gauges_toward(offsets)):
                crossings, gaps = gauges * own[:, [k]], (gauges - 1) * own[:, [k]]
                stray[k] = np.hypot(np.sqrt(np.nanmean(gaps[:, 0] ** 2)), cells[k] / 2)
                others[:, k] = _further(gaps[:, 1:], (anywhere - 1) * own[:, k].mean())
                outward = np.sign(misses[k, len(SCORES) // 2])
                precedent[k] = (outward * (crossings[:, 1:] - seen[k]) > -stray[k]).any()
                near = 2 * np.hypot(errors[k], stray[k]) + _ROUNDING * seen[k]
                misses[k] = _level_at_coast(misses[k], seen[k] - crossings, near)
        weights = _weights(offsets, margins, SCORES[np.abs(misses).argmin(axis=1)])
        return cls(weights, misses, errors, stray, others, precedent, (_ROUNDING * seen) ** 2)

    @property
    def noise(self) -> np.ndarray:
        """The weight, mean and variance of the main crossing's error, and of the others'."""
        variance = self.errors**2 + self.stray**2 + self.least
        number, mean, spread = self.others
        return np.array([[1 + 0 * number, number], [0 * mean, mean], [variance, variance + spread]])

    def rarity(self) -> np.ndarray:
        """The chance of a sighting as far inward or outward as each, whichever is less."""
        miss = self.misses / np.sqrt(self.noise[2, 0])[:, None]
        density = np.exp(-(SCORES**2) / 2)
        tails = ndtr(np.stack([miss, -miss])) @ density / density.sum()
        return np.where(self.precedent, 0.5, tails.min(axis=0))


def _weights(offsets: np.ndarray, margins: Margins, scores: np.ndarray) -> np.ndarray:
    """The share of each ray's score in the radius toward each offset, around some scores."""
    pair, sides = wedge_weights(offsets, margins.rays)
    scores = np.clip(scores, -2, 2)
    low, middle, high = (margins.distance(scores + step, pair) for step in (-0.5, 0, 0.5))
    pull = np.maximum(sides, 0) * (high - low) / middle**2
    pull = np.where(pull.any(axis=0), pull, 1)  # between two fixed rays, any will do
    weights = np.zeros((len(offsets), margins.rays))
    weights[np.arange(len(offsets)), pair] = pull / pull.sum(axis=0)
    return weights


def _further_gauges(observed: Templates) -> np.ndarray:
    """The gauges of all crossings but the main one, with a row for each line of each outline."""
    found = list(observed.gauges_toward(directions(_SURVEY_LINES)))
    width = max(one.shape[1] for one in found)
    padded = [
        np.pad(one, [(0, 0), (0, width - one.shape[1])], constant_values=np.nan) for one in found
    ]
    return np.vstack(padded)[:, 1:]


def _further(here: np.ndarray, anywhere: np.ndarray) -> tuple[float, float, float]:
    """The number, mean and variance of further crossings on one line, from rows padded with NaN.

    All directions together count as one more outline, since a hook may come where none has been.
    """
    local, pooled = here[np.isfinite(here)], anywhere[np.isfinite(anywhere)]
    if not local.size + pooled.size:
        return 0, 0, 0
    gaps = np.append(local, pooled)
    weights = np.append(np.ones(local.size), np.full(pooled.size, 1 / len(anywhere)))
    mean = np.average(gaps, weights=weights)
    # A few crossings understate their own spread, so half their distance is added to it.
    variance = np.average((gaps - mean) ** 2, weights=weights) + (mean / 2) ** 2
    return weights.sum() / (len(here) + 1), mean, variance


def _level_at_coast(misses: np.ndarray, observed: np.ndarray, near: float) -> np.ndarray:
    """Hold `misses` level over as much probability as there are outlines tied near the sighting.

    `observed` are the misses of each outline's crossings. Margins are smooth, so they would else
    take a point of a coast for one exact score.
    """
    close = np.sort(observed[np.abs(observed) <= near])
    if not len(close):
        return misses
    tolerance = _TIED * np.nanstd(observed[:, 0]) + 1e-3 * near
    ties = np.searchsorted(close, close + tolerance, "right") - np.arange(len(close))
    share = min((ties.max() - 1) / (len(observed) - 1), 1)
    if share < _COAST_SHARE:
        return misses
    coast = close[ties.argmax()]
    own = ndtr(np.interp(-coast, -misses, SCORES))
    start = np.clip(own - share / 2, 0, 1 - share)
    low, high = ndtri([start, min(start + share, 1)])
    return np.where((low <= SCORES) & (high >= SCORES), coast, misses)
