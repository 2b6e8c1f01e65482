"""Conditioning on points where the edge was seen.

The scores of all rays take what `Evidence` says about them. What a draw then still misses is
detail of the edge, and is mended near the sighting alone.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import circulant

from xgscm.star.geometry.rays import radius, wedge_weights
from xgscm.star.geometry.templates import Templates
from xgscm.star.inference.correlation import separation
from xgscm.star.inference.propagation import stand_ins
from xgscm.star.prediction.evidence import Evidence

_BEND_DEGREES = 2.0  # how far a bend reaches; about the least smoothing of a draw with detail
_BENDS = 4
_RIDGE = 0.01  # keeps two close sightings that disagree from throwing their rays far out


@dataclass(frozen=True, eq=False)
class Sightings:
    """The Gaussian conditional of the normal scores, given a stand-in for each sighting.

    On a ray, with normal margins and outlines that are star polygons, it is exact.
    """

    offsets: np.ndarray  # (sighting, 2), from the center
    on_border: np.ndarray  # of within=
    evidence: Evidence
    values: np.ndarray  # the stand-ins
    variances: np.ndarray
    gain: np.ndarray  # (ray, sighting)
    mean: np.ndarray  # (ray,): the scores' conditional mean
    spread: np.ndarray  # (ray,): and their standard deviation

    @classmethod
    def of(
        cls, offsets: np.ndarray, on_border: np.ndarray, evidence: Evidence, spectrum: np.ndarray
    ) -> Self:
        """For scores whose correlation has that spectrum."""
        weights = evidence.weights
        across = weights @ circulant(np.fft.irfft(spectrum, weights.shape[1]))
        covariance = across @ weights.T
        values, variances = stand_ins(covariance, evidence.misses, evidence.noise)
        gain = np.linalg.solve(covariance + np.diag(variances), across).T
        spread = np.sqrt(np.maximum(1 - np.einsum("is,si->i", gain, across), 0))
        return cls(offsets, on_border, evidence, values, variances, gain, gain @ values, spread)

    def condition(self, scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Turn unconditional draws of the scores into conditional ones, by Matheron's rule."""
        noise = np.sqrt(self.variances) * random.standard_normal((len(scores), len(self.values)))
        return scores + (self.values + noise - scores @ self.evidence.weights.T) @ self.gain.T

    def bend(
        self,
        distances: np.ndarray,
        random: np.random.Generator | None = None,
        templates: Templates | None = None,
        chosen: np.ndarray | None = None,
    ) -> np.ndarray:
        """Bend each draw, so that its nearest crossing meets each sighting to within its error.

        Without `random`, the errors are not drawn, as befits a median.
        """
        errors, stray = self.evidence.errors, self.evidence.stray
        share = np.divide(stray**2, stray**2 + errors**2, np.ones(len(errors)), where=errors > 0)
        seen = np.hypot(*self.offsets.T)
        if random is not None:
            seen = seen + errors * random.standard_normal((len(distances), len(errors)))
        now = radius(self.offsets, distances)
        wanted = np.clip(seen, now / 1e3, None) / now
        reached = self.on_border & (wanted <= 1)
        if templates is not None:
            for k, gauges in enumerate(templates.gauges_toward(self.offsets)):
                each = wanted[:, [k]] / gauges[chosen]
                holds = (each <= 1).sum(axis=1) % 2 == 1  # by the crossings beyond the point
                reached[:, k] = self.on_border[k] & holds
                wanted[:, k] = each[
                    np.arange(len(each)), np.nanargmin(np.abs(np.log(each)), axis=1)
                ]
        moves = share * np.log(wanted) * ~reached
        target, most = now * np.exp(moves), 2 * np.abs(moves).max(axis=1, keepdims=True)
        spreading, bent = self._spreading(distances.shape[1]), np.zeros(distances.shape)
        for _ in range(_BENDS):  # the radius is not quite linear in the logarithms
            left = np.log(target / radius(self.offsets, distances * np.exp(bent)))
            bent = np.clip(bent + left @ spreading, -most, most)
        return distances * np.exp(bent)

    def _spreading(self, rays: int) -> np.ndarray:
        """Kriging weights from the sightings to the rays, under a short correlation."""
        pair, sides = wedge_weights(self.offsets, rays)
        weights = np.zeros((len(self.offsets), rays))
        weights[np.arange(len(weights)), pair] = sides / sides.sum(axis=0)
        across = weights @ circulant(np.exp(-separation(rays) / np.radians(_BEND_DEGREES)))
        return np.linalg.solve(across @ weights.T + _RIDGE * np.eye(len(weights)), across)
