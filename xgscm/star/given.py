"""Sightings of a star's edge, from a user's points to the distribution that they leave."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from xgscm import checks, limits
from xgscm.errors import GSCMError, listing
from xgscm.georef.site import Site
from xgscm.star.prediction.ray_distribution import RayDistribution
from xgscm.star.prediction.sightings import Sightings


def read_sightings(site: Site, points: Any, error: Any, crs: Any) -> list[list[float]]:
    """For each point where the edge was seen, x and y in the working plane, and its error."""
    xy = site.points(points, crs, "the sightings")
    limits.refuse_past(len(xy), limits.SIGHTINGS, "sightings", "Give fewer points.")
    errors = [
        checks.number("error", one) for one in (error if np.ndim(error) else [error] * len(xy))
    ]
    if len(errors) != len(xy) or min(errors, default=0) < 0:
        raise checks.refuse("error", error, "must be 0 or more: one number, or one for each point")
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
    return np.column_stack([xy, errors]).tolist()


def sighted(rays: RayDistribution, sightings: Sequence[list[float]]) -> RayDistribution:
    """The distribution, given the sightings."""
    seen = np.array(sightings)
    offsets = seen[:, :2] - rays.center
    if (central := np.hypot(*offsets.T) <= rays.margins.least).any():
        raise GSCMError(
            f"Sighting {listing(np.flatnonzero(central))} (from 0) is at the center, which is "
            "always inside. Give points on the edge, or fit with another center=."
        )
    spectrum = rays.spectra.mean(axis=0)
    return replace(rays, sightings=Sightings.of(offsets, seen[:, 2], rays.margins, spectrum))
