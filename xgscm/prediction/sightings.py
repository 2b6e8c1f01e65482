"""Conditioning on points where the edge was seen."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import circulant

from xgscm.errors import GSCMError
from xgscm.geometry.rays import wedge_weights
from xgscm.inference.margins import Margins

_STEP = 0.01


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
            change = gain @ (seen - _radius(offsets, margins, mode) + slope @ mode) - mode
            size = np.abs(change).max()
            mode = mode + change * min(1, 1 / max(size, 1e-9)) * (1 if step < 20 else 0.5)
            if size < 1e-9:
                break
        miss = np.abs(_radius(offsets, margins, mode) - seen)
        if (impossible := (errors == 0) & (miss > 1e-3 * seen)).any():
            raise GSCMError(
                f"No outline of this model passes through all the sightings: it misses "
                f"{impossible.sum()} of them by up to {miss[impossible].max():.3g} map units. They "
                "conflict, or lie where the edge does not reach. Give them a standard error=."
            )
        variance = 1 - np.einsum("is,si->i", gain, slope @ correlation)
        return cls(offsets, errors, margins, mode, np.sqrt(np.maximum(variance, 0)), slope, gain)

    def condition(
        self, scores: np.ndarray, gauges: np.ndarray | float, random: np.random.Generator
    ) -> np.ndarray:
        """Turn unconditional draws of the scores into conditional ones, by Matheron's rule."""
        noise = self.errors * random.standard_normal((len(scores), len(self.errors)))
        seen = (np.hypot(*self.offsets.T) + noise) / gauges
        linear = (
            _radius(self.offsets, self.margins, self.mode) + (scores - self.mode) @ self.slope.T
        )
        scores = scores + (seen - linear) @ self.gain.T
        # What linearizing left over is taken out, so that draws pass through exact sightings.
        exact = self.errors == 0
        miss = (seen - _radius(self.offsets, self.margins, scores)) * exact
        for share in (1, 1, 0.5, 1, 0.5, 0.25, 1, 0.5) if exact.any() else ():
            moved = scores + share * miss @ self.gain.T
            left = (seen - _radius(self.offsets, self.margins, moved)) * exact
            better = ((left**2).sum(axis=1) < (miss**2).sum(axis=1))[:, None]
            scores, miss = np.where(better, moved, scores), np.where(better, left, miss)
        return scores


def _radius(offsets: np.ndarray, margins: Margins, scores: np.ndarray) -> np.ndarray:
    pair, weights = wedge_weights(offsets, margins.rays)
    return np.hypot(*offsets.T) / (weights / margins.distance(scores[..., pair], pair)).sum(axis=-2)


def _slope(offsets: np.ndarray, margins: Margins, scores: np.ndarray) -> np.ndarray:
    pair, weights = wedge_weights(offsets, margins.rays)
    rate = (margins.distance(scores + _STEP) - margins.distance(scores - _STEP)) / (2 * _STEP)
    pull = _radius(offsets, margins, scores) ** 2 / np.hypot(*offsets.T)
    slope = np.zeros((len(offsets), margins.rays))
    slope[np.arange(len(offsets)), pair] = (
        pull * weights * (rate / margins.distance(scores) ** 2)[pair]
    )
    return slope
