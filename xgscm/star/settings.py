"""The choices that define a fit, with their defaults filled in."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from xgscm.errors import GSCMError
from xgscm.star.inference.prior import Prior

_PAPER_MODEL = {"correlation": "exponential", "distribution": "normal", "covariates": ()}


@dataclass(frozen=True)
class Settings:
    """See `xgscm.options.ModelOptions`."""

    seed: int
    method: str = "two-stage"
    correlation: str = "matern"
    distribution: str = "empirical"
    covariates: tuple[str, ...] = ()
    detail: bool = True
    prior: Prior = Prior()  # noqa: RUF009  (it is frozen)
    chains: int = 4
    draws: int | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Settings":
        """From checked options; refuses those that the method cannot take."""
        given = {name: options[name] for name in cls.__dataclass_fields__ if name in options}
        given["covariates"] = tuple(map(str, given.get("covariates", ())))
        prior, method = given.get("prior", cls.prior), given.get("method", cls.method)
        if not isinstance(prior, Prior):
            raise GSCMError("prior= must be an xgscm.Prior, as in xgscm.Prior(sigma_min=1000).")
        if method == "two-stage":
            if others := [name for name in prior.given() if name != "sigma_min"]:
                raise GSCMError(
                    f'method="two-stage" takes only sigma_min of a prior, not {", ".join(others)}. '
                    'Pass method="paper" or method="joint".'
                )
        else:
            for name, only in _PAPER_MODEL.items():
                if given.setdefault(name, only) != only:
                    takes = f'only {name}="{only}"' if only else f"no {name}="
                    raise GSCMError(
                        f'method="{method}" takes {takes}. Leave it out, or pass '
                        'method="two-stage".'
                    )
            given.setdefault("detail", False)
        return cls(**{"seed": int(np.random.default_rng().integers(2**63)), **given})

    @property
    def least_samples(self) -> int:
        """Three, and one more for each covariate."""
        return 3 + len(self.covariates)

    def to_json(self) -> str:
        """Every field, so that a later change of a default leaves a saved fit as it was."""
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        """The reverse of `to_json`."""
        given = json.loads(text)
        return cls(
            **given | {"prior": Prior(**given["prior"]), "covariates": tuple(given["covariates"])}
        )
