"""Hyperparameters, and the paper's defaults for them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from xgscm.errors import GSCMError, warn


@dataclass(frozen=True, kw_only=True)
class Prior:
    """A star's hyperparameters in map units, each a scalar or one value for each ray.

    What is left out takes the paper's value: that of §5.1, or of §7 where there is a `within`.
    The two-stage method takes only `sigma_min`.

    Parameters
    ----------
    mu_mean, mu_sd
        The mean and standard deviation of the normal prior on each ray's mean distance.
    sigma_min, sigma_max
        The bounds of each ray's standard deviation.
    kappa_max
        The upper bound of the uniform prior on κ, in radians. Always a scalar.

    Examples
    --------
    >>> Prior(mu_mean=0.2, sigma_max=0.15)
    Prior(mu_mean=0.2, mu_sd=None, sigma_min=None, sigma_max=0.15, kappa_max=None)
    """

    mu_mean: ArrayLike | None = None
    mu_sd: ArrayLike | None = None
    sigma_min: ArrayLike | None = None
    sigma_max: ArrayLike | None = None
    kappa_max: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            try:
                values = np.asarray(value, dtype=float)
            except (TypeError, ValueError):
                raise GSCMError(f"The prior's {name} must be a number or numbers.") from None
            if values.ndim > (name != "kappa_max"):
                need = "one number" if name == "kappa_max" else "one number, or one for each ray"
                raise GSCMError(f"The prior's {name} has shape {values.shape}; it must be {need}.")
            if not (np.isfinite(values) & (values > 0)).all():
                raise GSCMError(f"The prior's {name} must be positive and finite.")
            clean = tuple(values.tolist()) if values.ndim else float(values)
            object.__setattr__(self, name, clean)

    def given(self) -> dict[str, Any]:
        """The hyperparameters that are set."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}


def by_ray(prior: Prior, rays: int, **defaults: Any) -> dict[str, np.ndarray]:
    """Each hyperparameter as one value for each ray."""
    values = {}
    for name, value in (defaults | prior.given()).items():
        if np.ndim(value) and len(value) != rays:
            raise GSCMError(
                f"The prior's {name} has {len(value)} values, but there are {rays} rays. Give one "
                f"number, or pass rays={len(value)}."
            )
        values[name] = np.broadcast_to(np.asarray(value, dtype=float), rays)
    return values


def paper_defaults(unit: float, ray_lengths: np.ndarray | None) -> dict[str, Any]:
    """The hyperparameters of §5.1, or of §7 for rays of bounded length, in map units.

    `unit` is the side of the paper's unit square.
    """
    if ray_lengths is None:
        return {
            "mu_mean": 0.2 * unit,
            "mu_sd": 0.05**0.5 * unit,
            "sigma_max": 0.15 * unit,
            "kappa_max": 8.0,
        }
    return {
        "mu_mean": ray_lengths / 2,
        "mu_sd": 0.5 * unit,
        "sigma_max": ray_lengths / 2 / ndtri(0.995),
        "kappa_max": 10.0,
    }


def warn_if_pressed(**ratios: np.ndarray) -> None:
    """Warn of each bound that draws pile up against.

    Each value is (draw, parameter), scaled so that the bound is 1 and draws lie below it. A
    flat density would put 5 % of them in the last 5 %; five times that counts as pressing.
    """
    pressed = {name: ((ratio > 0.95).mean(axis=0) > 0.25).sum() for name, ratio in ratios.items()}
    named = [
        name if name == "kappa_max" else f"{name} (on {count} of {ratios[name].shape[1]} rays)"
        for name, count in pressed.items()
        if count
    ]
    if named:
        warn(
            "prior",
            f"The posterior presses against the prior's {' and '.join(named)}, so the bound and "
            'not the data sets it. Widen it with prior=, or pass method="two-stage".',
        )
