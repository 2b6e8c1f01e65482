"""The second stage of the two-stage fit: the posterior of the correlation's parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import emcee
import numpy as np
from scipy.optimize import minimize

from xgscm.inference.correlation import Family, multiplicity

_DOF = 4  # of the independent proposals


@dataclass(frozen=True)
class CorrelationTarget:
    """The likelihood of standardized residuals, in wavenumbers.

    With every ray present it is the exact Gaussian likelihood. With rays left out it is
    Whittle's, against the periodogram expected through that mask.
    """

    family: Family
    periodogram: np.ndarray
    weight: np.ndarray
    mask_overlap: np.ndarray  # at each lag, the share of rays whose partner is present too

    walkers: ClassVar[int] = 16
    warmup: ClassVar[int] = 40
    thin: ClassVar[int] = 2

    @classmethod
    def of(cls, family: Family, residuals: np.ndarray, dof: int) -> "CorrelationTarget":
        """From residuals of unit variance on `dof` degrees of freedom, zero on rays left out."""
        rays = residuals.shape[1]
        present = residuals.any(axis=0)
        periodogram = (np.abs(np.fft.rfft(residuals)) ** 2).sum(axis=0) / (rays * dof)
        overlap = np.fft.irfft(np.abs(np.fft.rfft(present)) ** 2, rays) / rays
        return cls(family, periodogram, multiplicity(rays) * dof * present.mean() / 2, overlap)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order of the coordinates."""
        return self.family.names

    def constrain(self, coordinates: np.ndarray) -> np.ndarray:
        """The parameters, from the sampler's coordinates."""
        return self.family.constrain(coordinates)

    def log_density(self, free: np.ndarray) -> np.ndarray:
        """The log posterior of each row of coordinates, up to a constant."""
        rays = len(self.mask_overlap)
        expected = self.family.spectra(self.constrain(free), rays)
        if self.mask_overlap[0] < 1 - 1e-9:
            expected = np.fft.rfft(np.fft.irfft(expected, rays) * self.mask_overlap).real
        expected = np.maximum(expected, 1e-12)
        prior = (((free - self.family.prior_mean) / self.family.prior_sd) ** 2).sum(axis=1) / 2
        return -((np.log(expected) + self.periodogram / expected) @ self.weight) - prior

    def moves(self) -> list[tuple[emcee.moves.Move, float]]:
        """Independent proposals mix fast; differential evolution follows a ridge that curves."""
        return [(emcee.moves.MHMove(self._propose), 0.8), (emcee.moves.DEMove(), 0.2)]

    def start(self, random: np.random.Generator) -> np.ndarray:
        """Walkers spread more widely than the posterior."""
        return self._propose(np.tile(self._laplace[0], (self.walkers, 1)), random)[0]

    @cached_property
    def _laplace(self) -> tuple[np.ndarray, np.ndarray]:
        """The mode, and a square root of the inverse curvature there, a little widened."""
        size = len(self.names)
        guesses = np.random.default_rng(0).normal(
            self.family.prior_mean, self.family.prior_sd, (128, size)
        )
        best = guesses[self.log_density(guesses).argmax()]
        mode = minimize(self._cost, best, jac=True, method="L-BFGS-B").x
        steps = 1e-2 * np.eye(size)
        curvature = np.array([self._cost(mode + h)[1] - self._cost(mode - h)[1] for h in steps])
        precision, axes = np.linalg.eigh((curvature + curvature.T) / 4e-2)
        return mode, 1.1 * axes / np.sqrt(np.maximum(precision, self.family.prior_sd.max() ** -2))

    def _propose(self, current: np.ndarray, random: Any) -> tuple[np.ndarray, np.ndarray]:
        """Draws from Student's t about the mode, and the log ratio of their densities."""
        mode, root = self._laplace
        new = random.standard_normal(current.shape)
        new /= np.sqrt(random.chisquare(_DOF, (len(current), 1)) / _DOF)
        old = np.linalg.solve(root, (current - mode).T).T
        before, after = np.log1p((np.stack([old, new]) ** 2).sum(axis=2) / _DOF)
        return mode + new @ root.T, (_DOF + len(mode)) / 2 * (after - before)

    def _cost(self, free: np.ndarray) -> tuple[float, np.ndarray]:
        steps = 1e-4 * np.eye(len(free))
        values = -self.log_density(np.vstack([free, free + steps, free - steps]))
        return values[0], (values[1 : len(free) + 1] - values[len(free) + 1 :]) / 2e-4
