"""A fitted model. It holds an estimate, and forwards."""

import os
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from xgscm.model import reprs
from xgscm.model.distribution import Distribution
from xgscm.prediction.conditions import Conditions
from xgscm.star import posterior as tables
from xgscm.star import predictive
from xgscm.star.estimate import StarEstimate
from xgscm.star.prediction import bands
from xgscm.star.prediction.ray_distribution import Predictor
from xgscm.storage import netcdf


class Fit(Distribution):
    """The distribution of a new outline, as `.gscm.fit` finds it. It offers all that `GSCM` does.

    Examples
    --------
    >>> import xgscm
    >>> outlines = xgscm.examples.paper_model("A").sample(20, seed=0)
    >>> fit = outlines.gscm.fit(rays=50, seed=0)
    >>> fit.posterior.mu.dims
    ('chain', 'draw', 'ray')
    >>> bool(fit.diagnostics.r_hat.max() < 1.01)
    True
    >>> list(fit.unusual().columns)
    ['score', 'p_value']
    """

    def __init__(self, estimate: StarEstimate, conditions: Conditions | None = None) -> None:
        self._estimate, self._conditions = estimate, conditions or Conditions()
        self._center, self._site = estimate.star.center, estimate.star.site

    @cached_property
    def star(self) -> xr.Dataset:
        """The star Dataset that was fitted."""
        return self._estimate.star.to_dataset()

    @cached_property
    def posterior(self) -> xr.Dataset:
        """Draws of `mu` and `sigma` by (chain, draw, ray), and of the correlation's parameters.

        With covariates, `mu` is the mean at their mean values. With lognormal distances, `mu`
        and `sigma` describe the logarithms.
        """
        return tables.posterior(self._estimate)

    @property
    def diagnostics(self) -> xr.Dataset:
        """`r_hat` and `ess` of each parameter that emcee sampled.

        The two-stage method draws `mu` and `sigma` exactly, so they are not among them.
        """
        return tables.diagnostics(self._estimate)

    @property
    def coefficients(self) -> xr.Dataset:
        """`slope` and `standard_error` by (covariate, ray), in map units for each unit or year.

        With lognormal distances they are of the logarithm, so 0.01 is one percent.
        """
        return tables.coefficients(self._estimate)

    def at(self, /, **covariates: Any) -> Self:
        """The forecast at those covariate values, with the uncertainty of the slopes in it.

        A covariate of dates takes a date, a string such as "2030-09-01", or a decimal year.

        Examples
        --------
        >>> import xgscm
        >>> fit = xgscm.examples.simulated_ice().gscm.fit(above=0.15, covariates="time", seed=0)
        >>> early, late = fit.at(time="1995-09-01"), fit.at(time="2025-09-01")
        >>> late.median().area.item() < early.median().area.item()
        True
        """
        at = self._conditions.at | self._estimate.covariates.read_at(covariates)
        return self._under(replace(self._conditions, at=at))

    def unusual(self) -> pd.DataFrame:
        """Which samples the others would not have predicted, most unusual first.

        `score` is the mean over the rays of the squared normal score of a sample's distance,
        under a fit without it; about 1 is typical. `p_value` is the chance of a score as large
        under the fitted model. It is not corrected for the number of samples.
        """
        return tables.unusual(self._estimate)

    def to_datatree(self) -> xr.DataTree:
        """The groups `posterior` and `observed_data`, as ArviZ reads them."""
        observed = self.star[["distance"]].drop_attrs(deep=False)
        return xr.DataTree.from_dict({"posterior": self.posterior, "observed_data": observed})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, whole or not at all, for `xgscm.load`."""
        netcdf.write_fit(path, netcdf.Record(self._estimate, self._conditions))

    def __repr__(self) -> str:
        return reprs.as_text("xgscm.Fit", reprs.of_fit(self._estimate, self._conditions))

    def _repr_html_(self) -> str:
        return reprs.as_html("xgscm.Fit", reprs.of_fit(self._estimate, self._conditions))

    def _ready(self) -> bool:
        return len(self._conditions.at) == len(self._estimate.settings.covariates)

    def _unconditioned(self) -> Predictor:
        return predictive.predictor(
            self._estimate, self._estimate.covariates.vector(self._conditions.at)
        )

    def _band(self, level: float, simultaneous: bool = False) -> bands.Band:
        if not simultaneous:
            return bands.pointwise(self._predictor, level)
        at = self._estimate.covariates.vector(self._conditions.at)
        return predictive.simultaneous_band(self._estimate, self._predictor, at, level)

    def _known_outlines(self) -> np.ndarray:
        return self._estimate.star.outlines.polygons
