"""A star's fit in format 1. Its keys are spelled out, since saved files depend on them."""

import hashlib
import json

import numpy as np
import shapely
import xarray as xr

from xgscm.inference.ensemble import Posterior
from xgscm.prediction.forecast import Conditions
from xgscm.protocols import Stored
from xgscm.star.dataset import Star
from xgscm.star.estimate import StarEstimate
from xgscm.star.inference.prior import Prior
from xgscm.star.settings import Settings

_SETTINGS = (
    *("seed", "method", "correlation", "distribution", "covariates"),
    *("detail", "prior", "chains", "draws"),
)
_PRIOR = ("mu_mean", "mu_sd", "sigma_min", "sigma_max", "kappa_max")


def pack(estimate: StarEstimate, conditions: Conditions) -> Stored:
    """The attributes and groups of a fit."""
    attrs = {
        "settings": settings_text(estimate.settings),
        "conditions": json.dumps({"at": conditions.at, "sightings": conditions.sightings}),
        "checksum": _checksum(estimate),
    }
    sampler = xr.Dataset(
        {
            "draws": (("chain", "draw", "parameter"), estimate.sampled.draws),
            "r_hat": ("parameter", estimate.sampled.r_hat),
            "ess": ("parameter", estimate.sampled.ess),
        },
        {"parameter": np.array(estimate.names, object)},
    )
    star = estimate.star.to_dataset()
    for variable in star.data_vars.values():
        if variable.ndim > 1:
            variable.encoding["zlib"] = True
    return Stored("star", 1, attrs, {"star": star, "sampler": sampler})


def unpack(stored: Stored) -> tuple[StarEstimate, Conditions]:
    """The reverse of `pack`."""
    sampler, told = stored.groups["sampler"], json.loads(stored.attrs["conditions"])
    estimate = StarEstimate(
        Star.from_dataset(stored.groups["star"]),
        _read_settings(stored.attrs["settings"]),
        tuple(sampler["parameter"].to_numpy().tolist()),
        Posterior(*(sampler[name].to_numpy() for name in ("draws", "r_hat", "ess"))),
    )
    if _checksum(estimate) != stored.attrs["checksum"]:
        raise ValueError("the checksum does not match")
    return estimate, Conditions(told["at"], told["sightings"])


def settings_text(settings: Settings) -> str:
    """Every setting, so that a later change of a default leaves a saved fit as it was."""
    saved = {key: getattr(settings, key) for key in _SETTINGS}
    return json.dumps(saved | {"prior": {key: getattr(settings.prior, key) for key in _PRIOR}})


def _read_settings(text: str) -> Settings:
    saved = json.loads(text)
    saved["prior"] = Prior(**{key: saved["prior"][key] for key in _PRIOR})
    saved["covariates"] = tuple(saved["covariates"])
    return Settings(**{key: saved[key] for key in _SETTINGS})


def _checksum(estimate: StarEstimate) -> str:
    star = estimate.star
    digest = hashlib.sha256()
    shapes = shapely.get_coordinates([*star.outlines.polygons, star.site.region])
    for values in (star.center, star.distance, star.cell_size, shapes, estimate.sampled.draws):
        digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()
