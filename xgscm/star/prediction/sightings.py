"""Conditioning on points where the edge was seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import circulant

from xgscm.errors import GSCMError, warn
from xgscm.star.geometry.rays import gauge, wedge_weights
from xgscm.star.inference.margins import Margins

_STEP = 0.01
_CORRECTIONS = 10
_RARE = 4.5


@dataclass(frozen=True, eq=False)
class Sightings:
    """The Gaussian conditional of the normal scores, given the edge's distance in some directions.

    That distance is made linear in the scores at their conditional mode. On a ray, with normal
    margins, it is linear and the result exact.
    """

    offsets: np.ndarray  # (sighting, 2), from the center
    errors: np.ndarray
    margins: Margins
    mode: np.ndarray  # (ray,)
    spread: np.ndarray  # (ray,): the scores' conditional standard deviation
    slope: np.ndarray  # (sighting, ray)
    gain: np.ndarray  # (ray, sighting)

    @classmethod
    def of(
        cls, offsets: np.ndarray, errors: np.ndarray, margins: Margins, spectrum: np.ndarray
    ) -> "Sightings":
        """Find the mode by Gauss-Newton steps."""
        correlation = circulant(np.fft.irfft(spectrum, margins.rays))
        seen = np.hypot(*offsets.T)
        mode = np.zeros(margins.rays)
        for step in range(200):
            slope = _slope(offsets, margins, mode)
            covariance = slope @ correlation @ slope.T + np.diag(errors**2)
            gain = correlation @ slope.T @ np.linalg.pinv(covariance, rcond=1e-10, hermitian=True)
            change = gain @ (seen - _radius(offsets, margins.distance(mode)) + slope @ mode) - mode
            size = np.abs(change).max()
            mode = mode + change * min(1, 1 / max(size, 1e-9)) * (1 if step < 20 else 0.5)
            if size < 1e-9:
                break
        miss = np.abs(_radius(offsets, margins.distance(mode)) - seen)
        if (impossible := (errors == 0) & (miss > 1e-3 * seen)).any():
            raise GSCMError(
                f"No outline of this model passes through all the sightings: it misses "
                f"{impossible.sum()} of them by up to {miss[impossible].max():.3g} map units. They "
                "conflict, or lie where the edge does not reach. Give them a standard error=."
            )
        if (rarity := np.abs(mode).max()) > _RARE:
            warn(
                "sightings",
                f"The sightings put the edge {rarity:.3g} standard deviations from where the model "
                "expects it, so the result says little. Check their coordinates, crs= and error=.",
            )
        variance = 1 - np.einsum("is,si->i", gain, slope @ correlation)
        return cls(offsets, errors, margins, mode, np.sqrt(np.maximum(variance, 0)), slope, gain)

    def condition(
        self,
        scores: np.ndarray,
        random: np.random.Generator,
        distances: Callable[[np.ndarray], np.ndarray] | None = None,
        gauges: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """Turn unconditional draws of the scores into conditional ones, by Matheron's rule.

        `distances` maps scores to a draw's distances, if the margins alone do not.
        """
        distances = distances or self.margins.distance
        noise = self.errors * random.standard_normal((len(scores), len(self.errors)))
        seen = (np.hypot(*self.offsets.T) + noise) / gauges
        at_mode = _radius(self.offsets, self.margins.distance(self.mode))
        scores = scores + (seen - at_mode - (scores - self.mode) @ self.slope.T) @ self.gain.T
        if not (exact := self.errors == 0).any():
            return scores
        # What linearizing left over is taken out, so that draws pass through exact sightings.
        miss = (seen - _radius(self.offsets, distances(scores))) * exact
        stride = np.ones(miss.shape)
        for _ in range(_CORRECTIONS):
            if np.abs(miss).max() < 1e-6 * at_mode.max():
                break
            moved = scores + (stride * miss) @ self.gain.T
            left = (seen - _radius(self.offsets, distances(moved))) * exact
            better = ((left**2).sum(axis=1) < (miss**2).sum(axis=1))[:, None]
            gained = 1 - np.divide(left, miss, out=np.zeros_like(miss), where=miss != 0)
            stride = np.where(better, stride / np.clip(gained, 0.5, 2), stride / 3).clip(max=8)
            scores, miss = np.where(better, moved, scores), np.where(better, left, miss)
        return scores


def _radius(offsets: np.ndarray, distances: np.ndarray) -> np.ndarray:
    return np.hypot(*offsets.T) / gauge(offsets, distances)


def _slope(offsets: np.ndarray, margins: Margins, scores: np.ndarray) -> np.ndarray:
    pair, weights = wedge_weights(offsets, margins.rays)
    rate = (margins.distance(scores + _STEP) - margins.distance(scores - _STEP)) / (2 * _STEP)
    pull = _radius(offsets, margins.distance(scores)) ** 2 / np.hypot(*offsets.T)
    slope = np.zeros((len(offsets), margins.rays))
    slope[np.arange(len(offsets)), pair] = (
        pull * weights * (rate / margins.distance(scores) ** 2)[pair]
    )
    return slope
