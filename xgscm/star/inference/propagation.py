"""Expectation propagation (Minka, 2001): Gaussian stand-ins for observations that are not.

Each observation is a piecewise linear function of one normal score, plus noise from a mixture of
normals. It is replaced by the direct, Gaussian observation of that score which leaves the same
mean and variance, given all the other stand-ins. A linear function with normal noise is its own
stand-in, and a function that is flat where the score is likely gets one that says nothing.
"""

import numpy as np
from scipy.special import log_ndtr, softmax

from xgscm.star.inference.margins import SCORES

_ROUNDS = 20
_SETTLED = 1e-3  # the change of a score at which rounds stop
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-11, 1e3  # of a stand-in; a score's own is 1
_ENDS = np.concatenate([[-1e3], SCORES[1:-1], [1e3]])  # the outermost pieces run on


def stand_ins(
    covariance: np.ndarray, misses: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the error variance of each stand-in.

    Parameters
    ----------
    covariance
        Of the scores, whose mean is zero.
    misses
        Shape (observation, score): what was seen, less the function at `SCORES`.
    noise
        The weight, mean and variance of each component, shape (3, component, observation).
    """
    precision = pull = before = np.zeros(len(covariance))
    mean, variance = np.zeros(len(covariance)), np.diag(covariance)
    for turn in range(_ROUNDS):
        new_mean, new_variance = moments(mean, variance, misses, noise)
        new = np.clip(1 / new_variance - 1 / variance, 1 / _MOST_VARIANCE, 1 / _LEAST_VARIANCE)
        # All change at once, so ever shorter steps keep two that disagree from taking turns.
        step = 2 / (2 + turn)
        precision = precision + step * (new - precision)
        pull = pull + step * (new_mean * new + (new_mean - mean) / variance - pull)
        values, inverse = pull / precision, np.linalg.inv(covariance + np.diag(1 / precision))
        # What the others say of each score: the leave-one-out identities of kriging.
        mean = values - inverse @ values / np.diag(inverse)
        variance = np.maximum(1 / np.diag(inverse) - 1 / precision, _LEAST_VARIANCE)
        if np.abs(new_mean - before).max() < _SETTLED and turn:
            break
        before = new_mean
    return values, 1 / precision


def moments(
    mean: np.ndarray, variance: np.ndarray, misses: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of each normal score once its observation is made.

    On one piece of the function and with one component of the noise, the score is a truncated
    normal. The result is the mixture of these.
    """
    mean, variance = mean[:, None], variance[:, None]
    weight, bias, error = noise[..., None]
    slope = -np.diff(misses) / np.diff(SCORES)
    miss = misses[:, :-1] - slope * (mean - SCORES[:-1]) - bias
    total = error + slope**2 * variance
    middle, sd = mean + slope * variance * miss / total, np.sqrt(variance * error / total)
    log_mass, shift, shrink = _truncated((_ENDS[:-1] - middle) / sd, (_ENDS[1:] - middle) / sd)
    with np.errstate(divide="ignore"):
        log_share = np.log(weight) - (miss**2 / total + np.log(total)) / 2 + log_mass
    share = softmax(log_share, axis=(0, 2))
    means = np.clip(middle + sd * shift, _ENDS[:-1], _ENDS[1:])
    overall = (share * means).sum(axis=(0, 2))
    spread = (share * (sd**2 * shrink + (means - overall[:, None]) ** 2)).sum(axis=(0, 2))
    return overall, np.maximum(spread, _LEAST_VARIANCE**2)


def _truncated(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log mass, mean and variance of a standard normal between two bounds."""
    side = np.where(low + high > 0, -1, 1)  # mirrored into the lower tail, where logs are exact
    low, high = np.minimum(side * low, side * high), np.maximum(side * low, side * high)
    below = log_ndtr(high)
    log_mass = below + np.log(-np.expm1(np.minimum(log_ndtr(low) - below, -1e-300)))
    at_low, at_high = (
        np.exp(np.minimum(-(end**2 + np.log(2 * np.pi)) / 2 - log_mass, 40)) for end in (low, high)
    )
    mean = at_low - at_high
    return log_mass, side * mean, np.clip(1 + low * at_low - high * at_high - mean**2, 0, 1)
