"""The Gaussian star-shaped contour model with known parameters (§3.1 of the paper)."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from xgscm import checks, limits
from xgscm.errors import GSCMError, listing, show
from xgscm.georef.crs import is_lonlat, parse_crs
from xgscm.georef.site import Site, as_geoseries, read_point
from xgscm.model.distribution import Distribution
from xgscm.star.geometry.rays import star_polygons
from xgscm.star.inference import correlation, margins
from xgscm.star.prediction import bands
from xgscm.star.prediction.ray_distribution import Predictor


class GSCM(Distribution):
    """Outlines whose distances along p rays are N(μ, diag(σ) R diag(σ)), R = exp(−angle/κ).

    Ray i leaves the center at (i + ½)·2π/p radians, counter-clockwise from +x.

    Parameters
    ----------
    center : (x, y), Point or GeoSeries
    mu : array
        The mean distance on each ray.
    sigma : float or array
        The standard deviation on each ray; 0 fixes one.
    kappa : float
        The angle, in radians, over which the correlation falls to 1/e.
    crs : optional
        A projected CRS, in whose unit the distances are.

    Examples
    --------
    >>> GSCM((0, 0), mu=[10.0] * 40, sigma=1.0, kappa=2.0)
    <xgscm.GSCM: 40 rays from (0, 0), mean distance 10, kappa 2>
    """

    def __init__(
        self, center: Any, mu: ArrayLike, sigma: ArrayLike, kappa: float, crs: Any = None
    ) -> None:
        crs = as_geoseries(center, "center=").crs if crs is None else parse_crs(crs)
        if is_lonlat(crs):
            raise GSCMError(
                f"Distances need a plane, and {show(crs.name)} is none. Pass a projected crs=."
            )
        try:
            self._mu, self._sigma = np.array(np.broadcast_arrays(mu, sigma), float)
        except (TypeError, ValueError):
            raise GSCMError(
                "mu= and sigma= must be numbers, with the same count of each: one a ray."
            ) from None
        if self._mu.ndim != 1 or not 3 <= len(self._mu) <= limits.RAYS:
            raise GSCMError(f"mu= must give the mean distance on each of 3 to {limits.RAYS} rays.")
        if not (np.isfinite(self._mu + self._sigma) & (self._mu > 0) & (self._sigma >= 0)).all():
            raise GSCMError(
                "mu= must be positive and sigma= not negative, and both finite, on every ray."
            )
        self._kappa = checks.positive("kappa", kappa)
        self._center, self._site = read_point(center, "center", crs, crs), Site(crs, crs)

    @property
    def mu(self) -> np.ndarray:
        """The mean distance on each ray."""
        return self._mu.copy()

    @property
    def sigma(self) -> np.ndarray:
        """The standard deviation on each ray."""
        return self._sigma.copy()

    @property
    def kappa(self) -> float:
        """The range of the correlation, in radians."""
        return self._kappa

    def at(self, /, **covariates: Any) -> Self:
        """The model itself: it has no covariates, and refuses any."""
        if covariates:
            raise GSCMError(
                f"A GSCM has no covariate {listing(covariates)}. Fit a model with covariates=."
            )
        return self

    def __repr__(self) -> str:
        seen = (
            f", given {len(self._conditions.sightings)} sightings"
            if self._conditions.sightings
            else ""
        )
        return (
            f"<xgscm.GSCM: {len(self._mu)} rays from ({self._center[0]:g}, {self._center[1]:g}), "
            f"mean distance {self._mu.mean():.3g}, kappa {self._kappa:g}{seen}>"
        )

    def _unconditioned(self) -> Predictor:
        table = margins.bounded(margins.normal(self._mu, self._sigma), self._mu.mean())
        spectra = correlation.exponential(np.array([[self._kappa]]), len(self._mu))
        return Predictor(self._center, table, spectra, self._site)

    def _band(self, level: float, simultaneous: bool = False) -> bands.Band:
        if simultaneous:
            return bands.simulated_simultaneous(self._predictor, level)
        return bands.narrowed_between_rays(bands.pointwise(self._predictor, level), self._predictor)

    def _known_outlines(self) -> np.ndarray:
        return star_polygons(self._center, np.stack([self._mu, self._mu + self._sigma]))
