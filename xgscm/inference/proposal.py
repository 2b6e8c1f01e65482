"""An independent proposal that is shaped like a posterior of a few parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

LogDensity = Callable[[np.ndarray], np.ndarray]

_DOF = 5
_TRIAL_DRAWS = 400
_ROUNDS = 3
_LOCAL = 6  # components added in each round
_NEIGHBORS = 40  # of the weighted draws, that shape a component


@dataclass(frozen=True)
class Proposal:
    """An even mixture of Student t distributions."""

    centers: np.ndarray  # (component, parameter)
    roots: np.ndarray  # (component, parameter, parameter): square roots of the scale matrices
    inverses: np.ndarray
    log_sizes: np.ndarray

    @classmethod
    def of(cls, centers: np.ndarray, covariances: np.ndarray) -> "Proposal":
        """From each component's center and scale matrix."""
        roots = np.linalg.cholesky(covariances)
        return cls(centers, roots, np.linalg.inv(roots), np.linalg.slogdet(roots)[1])

    @classmethod
    def fitted(
        cls, log_density: LogDensity, prior_mean: np.ndarray, prior_sd: np.ndarray
    ) -> "Proposal":
        """Start at the mode, and add components where importance sampling finds too few.

        The posterior can curve, since a smooth Matérn with a nugget resembles a rough one
        without, and one normal approximation would then leave walkers stuck in its tail.
        """
        random = np.random.default_rng(0)
        guesses = random.normal(prior_mean, prior_sd, (128, len(prior_mean)))
        mode, covariance = _laplace(
            log_density, guesses[log_density(guesses).argmax()], prior_sd.max()
        )
        centers, covariances = [mode, mode], [covariance, 4 * covariance]
        draws, density = np.empty((0, len(mode))), np.empty(0)
        for _ in range(_ROUNDS):
            so_far = cls.of(np.array(centers), np.array(covariances))
            new = so_far.draw(_TRIAL_DRAWS, random)
            draws, density = np.vstack([draws, new]), np.append(density, log_density(new))
            log_weight = density - so_far.log_density(draws)
            weight = np.exp(log_weight - log_weight.max())
            whitened = draws @ so_far.inverses[0].T
            plausible = np.flatnonzero(density >= np.quantile(density, 0.4))
            for k in random.choice(len(draws), _LOCAL, p=weight / weight.sum()):
                gaps = ((whitened[plausible] - whitened[k]) ** 2).sum(axis=1)
                near = draws[plausible[np.argsort(gaps)[:_NEIGHBORS]]] - draws[k]
                centers.append(draws[k])
                covariances.append(near.T @ near / _NEIGHBORS + covariance / 4)
        return cls.of(np.array(centers), np.array(covariances))

    def draw(self, count: int, random: Any) -> np.ndarray:
        """Independent draws, with a NumPy Generator or RandomState."""
        which = (random.random(count) * len(self.centers)).astype(int)
        t = random.standard_normal((count, self.centers.shape[1], 1))
        t /= np.sqrt(random.chisquare(_DOF, (count, 1, 1)) / _DOF)
        return self.centers[which] + (self.roots[which] @ t)[..., 0]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        whitened = self.inverses @ (points.T - self.centers[..., None])
        squares = (whitened * whitened).sum(axis=1)
        each = -(_DOF + points.shape[1]) / 2 * np.log1p(squares / _DOF) - self.log_sizes[:, None]
        return np.log(np.exp(each - each.max(axis=0)).sum(axis=0)) + each.max(axis=0)

    def propose(self, current: np.ndarray, random: Any) -> tuple[np.ndarray, np.ndarray]:
        """New points and the log ratio of the proposal's densities, as emcee's MHMove wants."""
        new = self.draw(len(current), random)
        before, after = self.log_density(np.vstack([current, new])).reshape(2, -1)
        return new, before - after


def _laplace(
    log_density: LogDensity, guess: np.ndarray, widest: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and the inverse of the curvature there."""
    unit = np.eye(len(guess))

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        values = -log_density(np.vstack([point, point + 1e-4 * unit, point - 1e-4 * unit]))
        above, below = values[1:].reshape(2, -1)
        return values[0], (above - below) / 2e-4

    mode = minimize(cost, guess, jac=True, method="L-BFGS-B").x
    curvature = (
        np.array([cost(mode + step)[1] - cost(mode - step)[1] for step in 0.01 * unit]) / 0.02
    )
    precision, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    return mode, (axes / np.maximum(precision, widest**-2)) @ axes.T
