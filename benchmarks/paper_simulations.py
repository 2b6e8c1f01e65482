"""The simulations behind Tables 1, 2, 3 and 5 of Director and Raftery (2020)."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import xarray as xr

import xgscm

LEVELS = (0.8, 0.9, 0.95)
CENTER = (0.5, 0.5)
PRIOR = xgscm.Prior(mu_mean=0.2, mu_sd=0.05**0.5, sigma_max=0.15, kappa_max=8)
# Only posterior means are used, so short chains do.
METHODS = {
    "paper": {"method": "paper", "prior": PRIOR, "chains": 1, "draws": 160},
    "default": {"chains": 1, "draws": 128},
}
# The paper scores one new outline in each run. More leave the expectation as it is.
TEST_OUTLINES = 25
# The paper's 200 × 200 cells on the unit square, continued past it so that no hook is cut off.
_AXIS = (np.arange(-60, 260) + 0.5) / 200
GRID = xr.DataArray(np.zeros((320, 320), bool), {"y": _AXIS, "x": _AXIS})
CELLS = {"like": GRID, "outlines": 100, "rule": "majority"}


class Setting(NamedTuple):
    """One column of a table, and the paper's coverage in it."""

    table: int
    name: str
    published: tuple[float, float, float]
    shape: str = "A"
    kappa: float = 2
    count: int = 20
    tolerance: float = 0.02
    min_rays: int = 44
    published_rays: float | None = None
    span: tuple[int, int] | None = None
    ray: int | None = None

    def outlines(self, count: int, seed: int) -> gpd.GeoSeries:
        """Outlines from the true model."""
        if self.span:
            return xgscm.examples.appended_sections(count, span=self.span, ray=self.ray, seed=seed)
        return xgscm.examples.paper_model(self.shape, self.kappa).sample(count, seed=seed)


def _table_2(kappa: float, tolerance: float, first: int, rays: float, *covered: float) -> Setting:
    options = {"kappa": kappa, "tolerance": tolerance, "min_rays": first, "published_rays": rays}
    return Setting(2, f"κ = {kappa}, δ = {tolerance}", covered, **options)


SETTINGS = [
    Setting(1, "N = 10", (0.87, 0.94, 0.98), count=10),
    Setting(1, "N = 20", (0.79, 0.89, 0.95)),
    Setting(1, "N = 50", (0.76, 0.86, 0.93), count=50),
    _table_2(1, 0.03, 30, 38.48, 0.86, 0.94, 0.98),
    _table_2(1, 0.02, 38, 45.65, 0.87, 0.94, 0.98),
    _table_2(1, 0.01, 46, 55.20, 0.86, 0.94, 0.98),
    _table_2(2, 0.03, 30, 32.65, 0.82, 0.92, 0.96),
    _table_2(2, 0.02, 38, 41.27, 0.80, 0.90, 0.95),
    _table_2(2, 0.01, 46, 50.50, 0.84, 0.91, 0.95),
    _table_2(4, 0.03, 27, 28.38, 0.86, 0.93, 0.97),
    _table_2(4, 0.02, 34, 36.67, 0.79, 0.89, 0.94),
    _table_2(4, 0.01, 44, 48.45, 0.80, 0.91, 0.97),
    Setting(3, "Shape A", (0.79, 0.89, 0.95)),
    Setting(3, "Shape B", (0.79, 0.89, 0.95), shape="B"),
    Setting(3, "Shape C", (0.87, 0.95, 0.98), shape="C"),
    Setting(5, "random, 0–1 rays", (0.90, 0.96, 0.98), span=(0, 1)),
    Setting(5, "random, 2–3 rays", (0.88, 0.94, 0.97), span=(2, 3)),
    Setting(5, "random, 4–5 rays", (0.90, 0.93, 0.95), span=(4, 5)),
    Setting(5, "fixed, 0–1 rays", (0.79, 0.88, 0.94), span=(0, 1), ray=24),
    Setting(5, "fixed, 2–3 rays", (0.77, 0.87, 0.93), span=(2, 3), ray=24),
    Setting(5, "fixed, 4–5 rays", (0.77, 0.87, 0.93), span=(4, 5), ray=24),
]


class Run(NamedTuple):
    """One evaluation run."""

    rays: int
    differing: float
    covered: dict[str, np.ndarray]  # by method: (level, test outline, line)


def run(setting: Setting, seed: int) -> Run:
    """Find the center and the rays, fit by each method, and score the paper's sets of cells."""
    rays = {"tolerance": setting.tolerance, "min_rays": setting.min_rays, "growth": 1.05}
    star = setting.outlines(setting.count, 2 * seed).gscm.star(
        side="under", **({"rays": 50} if setting.span else rays)
    )
    test = setting.outlines(TEST_OUTLINES, 2 * seed + 1)
    covered = {
        name: star.gscm.fit(seed=seed, **options)
        .coverage(test, test_center=CENTER, seed=seed, **CELLS)
        .covered.to_numpy()
        for name, options in METHODS.items()
    }
    return Run(star.sizes["ray"], float(star.differing_area.sum() / star.area.sum()), covered)


def run_on_true_rays(setting: Setting, seed: int) -> dict[str, float]:
    """Coverage of the exact 80 % band, and σ over the true σ, with the true center and rays."""
    star = setting.outlines(setting.count, 2 * seed).gscm.star(center=CENTER, rays=50)
    test = setting.outlines(100, 2 * seed + 1)
    methods = METHODS | {"joint": METHODS["paper"] | {"method": "joint"}}
    fits = {name: star.gscm.fit(seed=seed, **options) for name, options in methods.items()}
    found = {
        name: fit.coverage(test, levels=0.8, lines=50).coverage.item() for name, fit in fits.items()
    }
    sigma = fits["paper"].posterior.sigma.mean(["chain", "draw"])
    return found | {"sigma": float((sigma / xgscm.examples.paper_model().sigma).mean())}
