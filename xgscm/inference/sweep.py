"""The compiled sweep through μ, σ and κ of the joint posterior.

With τ = 1/σ, S the scatter of the distances about μ, and A = R⁻¹ ∘ S, the posterior of τ and κ
given μ is ∏τᵢ^c · |R|^(−N/2) · exp(−½ τᵀAτ) inside the prior's bounds.
"""

import numpy as np

from xgscm.compiled import compiled

PASSES = 6  # over the sites of τ in one sweep
JUMPS = 2  # proposals of κ in one sweep
_RELAX = -0.9  # how far past its conditional mode a site is thrown


@compiled
def sweep(
    state: np.ndarray,
    mean: np.ndarray,
    scatter: np.ndarray,
    count: float,
    lags: np.ndarray,
    separation: np.ndarray,
    prior: np.ndarray,
    kappa_max: float,
    exponent: float,
    normal: np.ndarray,
    uniform: np.ndarray,
    gamma: float,
) -> None:
    """Update one walker (μ, σ, κ) in place, with the random numbers given.

    The rows of `prior` are μ's mean and sd, and σ's least and greatest value.
    """
    p = len(mean)
    mu, tau, kappa = state[:p], np.empty(p), state[2 * p]
    for i in range(p):
        tau[i] = 1 / state[p + i]
    inverse, log_det = _invert(kappa, lags, separation)
    _draw_mu(mu, tau, inverse, mean, count, prior, normal[PASSES])
    about_mu = np.empty((p, p))
    for i in range(p):
        for j in range(p):
            about_mu[i, j] = scatter[i, j] + count * (mean[i] - mu[i]) * (mean[j] - mu[j])
    for k in range(PASSES):
        _relax_sites(tau, inverse, about_mu, exponent, prior, normal[k], uniform[k])
    # A common factor on τ has a gamma conditional.
    form = _form(tau, inverse, about_mu)
    if _rescale(tau, np.sqrt(2 * gamma / form), prior):
        form = 2 * gamma
    # κ moves with the common factor that keeps τᵀAτ unchanged, along the ridge σ² ∝ κ.
    for k in range(JUMPS):
        other = kappa * np.exp((0.8 + 1.2 * k) / np.sqrt(count) * normal[PASSES + 1 + k, 0])
        if other > kappa_max:
            continue
        inverse, other_log_det = _invert(other, lags, separation)
        factor = np.sqrt(form / _form(tau, inverse, about_mu))
        gain = p * (exponent + 1) * np.log(factor) - count / 2 * (other_log_det - log_det)
        gain += np.log(other / kappa)
        if np.log(uniform[PASSES + k, 0]) < gain and _rescale(tau, factor, prior):
            kappa, log_det = other, other_log_det
    for i in range(p):
        state[p + i] = 1 / tau[i]
    state[2 * p] = kappa


@compiled
def _cholesky(matrix: np.ndarray) -> None:
    """Overwrite the upper triangle with U, where UᵀU is the matrix."""
    for k in range(len(matrix)):
        row = matrix[k][k:]
        pivot = np.sqrt(row[0])
        for j in range(len(row)):
            row[j] /= pivot
        for i in range(1, len(row)):
            _add(matrix[k + i][k + i :], -row[i], row[i:])


@compiled
def _add(to: np.ndarray, factor: float, row: np.ndarray) -> None:
    for j in range(len(to)):
        to[j] += factor * row[j]


@compiled
def _invert(kappa: float, lags: np.ndarray, separation: np.ndarray) -> tuple[np.ndarray, float]:
    """R⁻¹ and log|R| for the rays present, whose distances apart are `lags`."""
    p = len(lags)
    by_lag = np.empty(len(separation))
    for lag in range(len(separation)):
        by_lag[lag] = np.exp(-separation[lag] / kappa)
    upper, inverse = np.empty((p, p)), np.empty((p, p))
    for i in range(p):
        for j in range(p):
            upper[i, j], inverse[i, j] = by_lag[lags[i, j]], 0.0
    _cholesky(upper)
    # Solve U·R⁻¹ = U⁻ᵀ from the last row up; the right side is zero above its diagonal.
    log_det = 0.0
    for i in range(p - 1, -1, -1):
        pivot = upper[i, i]
        log_det += 2 * np.log(pivot)
        for k in range(i + 1, p):
            _add(inverse[i][i + 1 :], -upper[i, k] / pivot, inverse[k][i + 1 :])
        inverse[i, i] = 1 / pivot**2
        for k in range(i + 1, p):
            inverse[k, i] = inverse[i, k]
            inverse[i, i] -= upper[i, k] * inverse[i, k] / pivot
    return inverse, log_det


@compiled
def _draw_mu(
    mu: np.ndarray,
    tau: np.ndarray,
    inverse: np.ndarray,
    mean: np.ndarray,
    count: float,
    prior: np.ndarray,
    normal: np.ndarray,
) -> None:
    """Draw μ − ȳ from its Gaussian conditional, by two triangular solves."""
    p = len(mu)
    upper = np.empty((p, p))
    for i in range(p):
        for j in range(p):
            upper[i, j] = count * tau[i] * tau[j] * inverse[i, j]
        upper[i, i] += prior[1, i] ** -2
        mu[i] = (prior[0, i] - mean[i]) * prior[1, i] ** -2
    _cholesky(upper)
    for i in range(p):
        mu[i] /= upper[i, i]
        _add(mu[i + 1 :], -mu[i], upper[i][i + 1 :])
    for i in range(p - 1, -1, -1):
        mu[i] += normal[i]
        for j in range(i + 1, p):
            mu[i] -= upper[i, j] * mu[j]
        mu[i] /= upper[i, i]
    _add(mu, 1.0, mean)


# Given the others, τᵢ has density τ^c·exp(−½aτ² − bτ). The proposal is over-relaxed about the
# normal that matches it at its mode, and is accepted by how the two differ.
@compiled
def _relax_sites(
    tau: np.ndarray,
    inverse: np.ndarray,
    scatter: np.ndarray,
    c: float,
    prior: np.ndarray,
    normal: np.ndarray,
    uniform: np.ndarray,
) -> None:
    for i in range(len(tau)):
        a, old = inverse[i, i] * scatter[i, i], tau[i]
        b = -a * old
        for j in range(len(tau)):
            b += inverse[i, j] * scatter[i, j] * tau[j]
        mode = (np.sqrt(b * b + 4 * a * c) - b) / (2 * a)
        low, high = 1 / prior[3, i], 1 / prior[2, i]
        variance, relax = 1 / (a + c / mode**2), _RELAX
        if not low < mode < high:  # the density falls away from a bound
            mode, relax = min(max(mode, low), high), 0.0
            variance = 1 / (a + c / mode**2 + (c / mode - a * mode - b) ** 2 / 4)
        new = mode + relax * (old - mode) + np.sqrt(variance * (1 - relax**2)) * normal[i]
        if low < new < high:
            gain = c * np.log(new / old) - (new - old) * (a * (new + old) / 2 + b)
            gain += ((new - mode) ** 2 - (old - mode) ** 2) / (2 * variance)
            if gain >= 0 or uniform[i] < np.exp(gain):
                tau[i] = new


@compiled
def _form(tau: np.ndarray, inverse: np.ndarray, scatter: np.ndarray) -> float:
    total = 0.0
    for i in range(len(tau)):
        for j in range(len(tau)):
            total += tau[i] * tau[j] * inverse[i, j] * scatter[i, j]
    return total


@compiled
def _rescale(tau: np.ndarray, factor: float, prior: np.ndarray) -> bool:
    """Multiply τ by a factor if it then stays inside the prior's bounds."""
    for i in range(len(tau)):
        if not prior[2, i] < 1 / (factor * tau[i]) < prior[3, i]:
            return False
    for i in range(len(tau)):
        tau[i] *= factor
    return True
