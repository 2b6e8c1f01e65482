"""The choices that define a fit, with their defaults filled in."""

from dataclasses import dataclass

import numpy as np

from xgscm import limits
from xgscm.errors import GSCMError
from xgscm.options import ModelOptions
from xgscm.star.inference.prior import Prior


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
    def of(cls, options: ModelOptions) -> "Settings":
        """From checked options; refuses those that the method cannot take."""
        prior = cls.prior if options.prior is None else options.prior
        method = options.method or cls.method
        if not isinstance(prior, Prior):
            raise GSCMError("prior= must be an xgscm.Prior, as in xgscm.Prior(sigma_min=1000).")
        if method == "two-stage":
            if others := [name for name in prior.given() if name != "sigma_min"]:
                raise GSCMError(
                    f'method="two-stage" takes only sigma_min of a prior, not {", ".join(others)}. '
                    'Pass method="paper" or method="joint".'
                )
        else:
            _refuse_other_models(options)
        two_stage, seed = method == "two-stage", options.seed
        return cls(
            seed=int(np.random.default_rng().integers(2**63)) if seed is None else seed,
            method=method,
            correlation=options.correlation or (cls.correlation if two_stage else "exponential"),
            distribution=options.distribution or (cls.distribution if two_stage else "normal"),
            covariates=tuple(map(str, options.covariates or ())),
            detail=two_stage if options.detail is None else options.detail,
            prior=prior,
            chains=options.chains or cls.chains,
            draws=options.draws,
        )

    def check_rays(self, rays: int) -> None:
        """Refuse more rays than the method can sample."""
        if self.method != "two-stage":
            what, cure = (
                f'rays with method="{self.method}"',
                'Pass fewer rays=, or method="two-stage".',
            )
            limits.refuse_past(rays, limits.JOINT_RAYS, what, cure)

    @property
    def least_samples(self) -> int:
        """Three, and one more for each covariate."""
        return 3 + len(self.covariates)


def _refuse_other_models(options: ModelOptions) -> None:
    """The joint methods fit only the paper's model."""
    for other, takes in (
        (options.correlation not in (None, "exponential"), 'only correlation="exponential"'),
        (options.distribution not in (None, "normal"), 'only distribution="normal"'),
        (options.covariates, "no covariates="),
    ):
        if other:
            raise GSCMError(
                f'method="{options.method}" takes {takes}. Leave it out, or pass '
                'method="two-stage".'
            )
