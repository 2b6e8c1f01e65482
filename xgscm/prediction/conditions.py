"""What a model has been told since it was made: covariate values and sightings of the edge."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from xgscm import checks, limits
from xgscm.errors import GSCMError, listing
from xgscm.georef.site import Site
from xgscm.star.prediction.ray_distribution import Predictor
from xgscm.star.prediction.sightings import Sightings


@dataclass(frozen=True)
class Conditions:
    """Plain numbers, so that they are saved as JSON."""

    at: dict[str, float] = field(default_factory=dict)
    sightings: list[list[float]] = field(default_factory=list)  # x, y and standard error

    def with_sightings(self, xy: np.ndarray, error: Any, site: Site) -> "Conditions":
        """Add points of the working plane where the edge was seen."""
        limits.refuse_past(len(xy), limits.SIGHTINGS, "sightings", "Give fewer points.")
        errors = [
            checks.number("error", one) for one in (error if np.ndim(error) else [error] * len(xy))
        ]
        if len(errors) != len(xy) or min(errors, default=0) < 0:
            raise checks.refuse(
                "error", error, "must be 0 or more: one number, or one for each point"
            )
        outside = ~np.isfinite(xy).all(axis=1)
        if site.region is not None:
            outside |= ~shapely.dwithin(
                site.region, shapely.points(xy), 1e-6 * np.sqrt(site.region.area)
            )
        if outside.any():
            raise GSCMError(
                f"Sightings lie outside within=, where the edge cannot be (number "
                f"{listing(np.flatnonzero(outside))}, from 0). Check their coordinates and crs=."
            )
        return replace(self, sightings=self.sightings + np.column_stack([xy, errors]).tolist())

    def apply(self, predictor: Predictor) -> Predictor:
        """The predictor, given the sightings."""
        if not self.sightings:
            return predictor
        seen = np.array(self.sightings)
        offsets = seen[:, :2] - predictor.center
        if (central := np.hypot(*offsets.T) <= predictor.margins.least).any():
            raise GSCMError(
                f"Sighting {listing(np.flatnonzero(central))} (from 0) is at the center, which is "
                "always inside. Give points on the edge, or fit with another center=."
            )
        spectrum = predictor.spectra.mean(axis=0)
        return replace(
            predictor, sightings=Sightings.of(offsets, seen[:, 2], predictor.margins, spectrum)
        )
