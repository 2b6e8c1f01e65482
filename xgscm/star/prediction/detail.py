"""Draws with detail: an observed outline, moved along the rays to the drawn distances.

Three things keep such a draw as plausible as the outline that it starts from:

- Where rays cross the outlines several times, a distance jumps from one shore to the next and
  says little about the region. There the drawn score stays near the template's own.
- The move is smoothed over neighboring rays, and if need be shortened, just enough for draws to
  be about as rough as the observed outlines.
- Nothing that lies beyond the star polygon is thrown farther out than the move itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from xgscm.star.geometry.rays import directions, gauge
from xgscm.star.geometry.templates import Templates
from xgscm.star.inference.correlation import correlated_normals
from xgscm.star.inference.margins import Margins

# Chosen on the real sets of `benchmarks/calibration.py`, by its columns SPS and Roughness.
_HOLD = 15  # a ray is half held when its hidden length is this fraction of its variation
_HOLD_DEGREES = 1.5  # how far to each side a held ray holds its neighbors
# Tried in turn: degrees of smoothing, and the most freedom.
_TAMINGS = (
    (1.5, 1),
    (2, 1),
    (3, 1),
    (4.5, 0.9),
    (4.5, 0.7),
    (6, 0.55),
    (6, 0.4),
    (8, 0.3),
    (12, 0.3),
)
_MOST_ROUGHNESS = 1.25  # of draws over templates
_ROUGHNESS_RAYS = 96  # as in that benchmark


@dataclass(frozen=True, eq=False)
class Detail:
    """How templates follow the normal scores of a draw."""

    templates: Templates
    margins: Margins
    own_scores: np.ndarray  # (template, ray)
    freedom: np.ndarray  # (ray,): from 0, for the template's own score, to 1, for a new one
    width: float  # degrees
    observed_share: float  # of the variance, the share that the templates show

    @classmethod
    def of(
        cls,
        templates: Templates,
        typical: np.ndarray,
        observed_share: float,
        margins: Margins,
        spectra: np.ndarray,
    ) -> "Detail":
        """`typical` are the templates' distances, moved to the covariates of the prediction."""
        own_scores, freedom = margins.score(typical), _freedom(templates)
        random = np.random.default_rng(0)
        chosen = np.resize(random.permutation(len(templates)), 200)
        scores = correlated_normals(spectra, margins.rays, len(chosen), random)
        most = _MOST_ROUGHNESS * roughness(templates.distances[chosen])
        for width, free in _TAMINGS:
            detail = cls(templates, margins, own_scores, free * freedom, width, observed_share)
            if roughness(detail.distances(detail.hold(scores, chosen), chosen)) <= most:
                break
        return detail

    def hold(self, scores: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Mix new scores with the templates' own, in a way that keeps their variance.

        What the templates cannot show, such as the error of a slope, is always drawn anew.
        """
        held = 1 - self.freedom**2
        new = np.sqrt(1 - held * self.observed_share)
        return new * scores + np.sqrt(held) * self.own_scores[chosen]

    def distances(self, scores: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The distances that the chosen templates are stretched to."""
        drawn, own = self.margins.distance(scores), self.templates.distances[chosen]
        wavenumber = np.arange(self.margins.rays // 2 + 1)
        smoothing = np.exp(-((wavenumber * np.radians(self.width)) ** 2) / 2)
        move = np.fft.irfft(np.fft.rfft(drawn - own) * smoothing, self.margins.rays)
        move = np.where(move > 0, move / self.templates.overreach[chosen], move)
        moved = np.maximum(own + move, np.minimum(drawn, own) / 2)
        return np.where(self.margins.varies, moved, drawn)


def roughness(distances: np.ndarray) -> float:
    """The mean absolute second difference of star polygons' distances on 96 rays."""
    y = 1 / gauge(directions(_ROUGHNESS_RAYS), distances)
    return float(np.abs(np.roll(y, 1, axis=-1) - 2 * y + np.roll(y, -1, axis=-1)).mean())


def _freedom(templates: Templates) -> np.ndarray:
    inside = templates.length_inside()
    hidden = np.abs(inside - templates.distances).mean(axis=0)
    variation = np.abs(inside - inside.mean(axis=0)).mean(axis=0) + 1e-6 * inside.mean()
    reach = _HOLD_DEGREES * inside.shape[1] / 360
    freedom = minimum_filter1d(
        1 / (1 + _HOLD * hidden / variation), 2 * int(reach) + 3, mode="wrap"
    )
    return np.clip(gaussian_filter1d(freedom, (reach + 1) / 2, mode="wrap"), 0, 1)
