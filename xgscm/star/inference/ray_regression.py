"""A first stage with covariates that differ from ray to ray: other outlines' distances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xgscm.star.inference.regression import Regression

# Penalties as shares of an outline's own sum of squares: from least squares to no slope at all.
_RIDGES = (1e-3, 0.03, 0.1, 0.3, 1.0, 3.0, 1e6)


@dataclass(frozen=True)
class RayRegression(Regression):
    """Least squares on the numbers, and ridge regression on the outlines.

    `covariates` has the shape (sample, ray, covariate), a value of `at` (ray, covariate), and
    `slope_covariance` (ray, covariate, covariate).
    """

    ridge: np.ndarray  # (covariate,); zero for numbers

    @classmethod
    def tuned(
        cls,
        values: np.ndarray,
        covariates: np.ndarray,
        numbers: int,
        varies: np.ndarray,
        floor: np.ndarray,
    ) -> "RayRegression":
        """With the penalties that give left-out samples the least absolute error on all rays.

        The first `numbers` covariates are the same on all rays.
        """
        ridge = np.where(np.arange(covariates.shape[-1]) < numbers, 0, _RIDGES[2])

        def error(ridge: np.ndarray) -> float:
            fit = cls.fitted(values, covariates, ridge, varies, floor)
            return float(np.abs(fit.residuals / np.maximum(1 - fit.own_leverage, 0.05)).sum())

        for k in range(numbers, len(ridge)):
            tried = np.tile(ridge, (len(_RIDGES), 1))
            tried[:, k] = _RIDGES
            ridge = min(tried, key=error)
        return cls.fitted(values, covariates, ridge, varies, floor)

    @classmethod
    def fitted(
        cls,
        values: np.ndarray,
        covariates: np.ndarray,
        ridge: np.ndarray,
        varies: np.ndarray,
        floor: np.ndarray,
    ) -> "RayRegression":
        """With given penalties. An outline that moves by less than the floor tells little."""
        mean, x = values.mean(axis=0), covariates - covariates.mean(axis=0)
        centered = (values - mean) * varies
        products = np.einsum("sra,srb->rab", x, x)
        # Where an outline hardly moved, its slope is a guess that must not be carried far.
        typical = np.einsum("raa->ra", products)
        least = len(x) * floor[:, None] ** 2 + 1e-2 * typical.mean(axis=0)
        penalty = np.where(ridge > 0, ridge * (typical + least) + least + 1e-100, 0)
        scale = np.sqrt(typical + penalty)
        scales = scale[:, :, None] * scale[:, None]
        inverse = (
            np.linalg.inv((products + penalty[:, None] * np.eye(len(ridge))) / scales) / scales
        )
        slope = np.einsum("rab,rb->ar", inverse, np.einsum("srb,sr->rb", x, centered))
        residuals = centered - np.einsum("sra,ar->sr", x, slope)
        residuals *= np.abs(residuals).max(axis=0) > 1e-9 * np.abs(centered).max(axis=0)
        return cls(mean, slope, residuals, floor, covariates, inverse, ridge)

    def refit(self, values: np.ndarray, varies: np.ndarray) -> "RayRegression":
        return self.fitted(values, self.covariates, self.ridge, varies, self.floor)

    @cached_property
    def dof(self) -> int:
        """The samples, less what the fit uses on an average ray."""
        return len(self.residuals) - round(float(self.own_leverage.sum(axis=0).mean()))

    @cached_property
    def own_leverage(self) -> np.ndarray:
        return self.leverage(self.covariates)

    @property
    def slope_error(self) -> np.ndarray:
        return np.sqrt(np.einsum("raa->ar", self.slope_covariance)) * self.sigma

    def predict(self, at: np.ndarray) -> np.ndarray:
        return self.mean + ((at - self.covariates.mean(axis=0)) * self.slope.T).sum(axis=-1)

    def leverage(self, at: np.ndarray) -> np.ndarray:
        offset = at - self.covariates.mean(axis=0)
        weights = (self.slope_covariance @ offset[..., None])[..., 0]
        return 1 / len(self.residuals) + (weights * offset).sum(axis=-1)
