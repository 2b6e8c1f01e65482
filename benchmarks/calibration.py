"""Cross-validation of every real set: coverage, SPS, whole-outline bands and roughness."""

import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

import xgscm
from benchmarks import report
from benchmarks.real_sets import RealSet, central_arctic, real_sets

PAGE = "calibration.md"
SHORT = {"chains": 1, "draws": 128}
PLAIN = {"distribution": "normal", "detail": False}
# All on 96 rays and five folds, so that they differ in nothing else.
VARIANTS: dict[str, dict[str, Any]] = {
    '`"paper"`': {"method": "paper"},
    '`"joint"`': {"method": "joint"},
    "normal": PLAIN,
    "lognormal": PLAIN | {"distribution": "lognormal"},
    "empirical": PLAIN | {"distribution": "empirical"},
    "normal, detail": PLAIN | {"detail": True},
    "empirical, detail (default)": {},
}


def crossings(polygons: Any, star: xr.Dataset, rays: int) -> np.ndarray:
    """Distances on a star's side and from its center, by shapely; NaN where a ray finds none."""
    center = np.array([star.center_x, star.center_y])
    angle = (np.arange(rays) + 0.5) * 2 * np.pi / rays
    ends = center + 100 * float(star.distance.max()) * np.stack([np.cos(angle), np.sin(angle)], 1)
    lines = shapely.linestrings(np.stack([np.broadcast_to(center, ends.shape), ends], axis=1))
    found = np.full((len(polygons), rays), np.nan)
    for row, polygon in zip(found, polygons):
        xy, line = shapely.get_coordinates(
            shapely.intersection(lines, polygon.boundary), return_index=True
        )
        (np.fmin if star.side == "under" else np.fmax).at(row, line, np.hypot(*(xy - center).T))
    return found


def roughness(polygons: Any, star: xr.Dataset) -> float:
    """The mean absolute second difference of the distances on 96 rays."""
    y = crossings(polygons, star, 96)
    return float(np.nanmean(np.abs(np.roll(y, 1, axis=1) - 2 * y + np.roll(y, -1, axis=1))))


def held_along_rays(fit: xgscm.Fit, polygons: np.ndarray, simultaneous: bool) -> np.ndarray:
    """Whether the 80 % band holds each outline's distance on each ray; NaN on the coast's rays."""
    star = fit.star
    y = crossings(polygons, star, star.sizes["ray"])
    x, y = (
        star.center_x.item() + y * np.cos(star.angle.values),
        star.center_y.item() + y * np.sin(star.angle.values),
    )
    band, slack = (
        fit.credible_region(0.8, simultaneous=simultaneous).iloc[0],
        1e-6 * float(star.distance.mean()),
    )
    shapely.prepare(band)
    held = shapely.dwithin(
        band, shapely.points(np.nan_to_num(x, nan=1e12), np.nan_to_num(y)), slack
    )
    if "region" in star:  # where the band lies past the coast, the edge is predicted on the coast
        coast = shapely.from_wkb(star.region.item()).boundary
        points = shapely.points(np.nan_to_num(x, nan=1e12), np.nan_to_num(y))
        held |= shapely.dwithin(coast, points, slack) & shapely.dwithin(
            fit.median().iloc[0], points, slack
        )
    fixed = (fit.posterior.sigma.max(["chain", "draw"]) == 0).to_numpy()
    return np.where(fixed & held, np.nan, held)


def study(real: RealSet, rays: dict, model: dict, folds: int | None) -> dict[str, Any]:
    """All the figures for one set and one model."""
    star = real.data.gscm.star(**real.options, **rays)
    dim, outlines = star.area.dims[0], shapely.from_wkb(star.outline.to_numpy())
    count = len(outlines)
    folds = folds or min(count, 20 if count <= 20 else 10)
    result = star.gscm.cross_validate(folds=folds, seed=0, **rays, **model)
    along, whole = [], []
    for fold in range(folds):
        out = (result.fold == fold).to_numpy()
        fit = star.isel({dim: ~out}).gscm.star(**rays).gscm.fit(seed=0, **model | SHORT)
        along += list(np.nanmean(held_along_rays(fit, outlines[out], False), axis=1))
        whole += list((held_along_rays(fit, outlines[out], True) != 0).all(axis=1))
    draws = star.gscm.fit(seed=0, **model).sample(max(count, 40), seed=0)
    return {
        "family": real.family,
        "set": real.name,
        "N": count,
        "differing": 100 * float(star.differing_area.sum() / star.area.sum()),
        **{f"{level:.0%}": value for level, value in result.coverage.to_series().items()},
        "rays": np.mean(along),
        "sps": float(result.sps.sum() / result.sps_frequency.sum()),
        "whole": np.mean(whole),
        "rough": roughness(draws, star) / roughness(outlines, star),
    }


def pooled_whole(figures: pd.DataFrame) -> float:
    """Whole-outline coverage over the samples of the sets that have twenty or more."""
    large = figures[figures.N >= 20]
    return float(np.average(large.whole, weights=large.N))


def default_table(figures: pd.DataFrame) -> str:
    """A row for each set; bold is outside the range aimed for."""

    def marked(value: float, low: float, high: float, digits: int = 2) -> str:
        text = f"{value:.{digits}f}"
        return text if low <= float(text) <= high else f"**{text}**"

    rows = [
        [
            *(row["set"], row["N"], f"{row['differing']:.1f}", marked(row["80%"], 0.75, 0.85)),
            *(f"{row['90%']:.2f}", f"{row['95%']:.2f}", marked(row["rays"], 0.75, 0.85)),
            *(
                marked(row["sps"], 0, 1.02, 3),
                f"{row['whole']:.2f}",
                marked(row["rough"], 0.7, 1.5),
            ),
        ]
        for row in figures.to_dict("records")
    ]
    header = [
        "Set",
        "N",
        "Differing (%)",
        "80 %",
        "90 %",
        "95 %",
        "80 % on rays",
        "SPS",
        "Whole",
        "Roughness",
    ]
    return report.table(header, rows)


def summary_table(by_model: dict[str, pd.DataFrame]) -> str:
    """Each model's median over the sets, with the range."""

    def spread(values: pd.Series, digits: int = 2) -> str:
        return f"{values.median():.{digits}f} ({values.min():.2f}–{values.max():.2f})"

    rows = [
        [
            *(name, spread(one["80%"]), f"{one['90%'].median():.2f}", f"{one['95%'].median():.2f}"),
            *(spread(one.sps, 3), f"{pooled_whole(one):.2f}", spread(one.rough)),
        ]
        for name, one in by_model.items()
    ]
    return report.table(
        ["Model", "80 %", "90 %", "95 %", "SPS", "Whole, pooled", "Roughness"], rows
    )


def forecast_row(name: str, options: dict) -> list[str]:
    """Each September of 1999–2018 from the twenty before."""
    ice = central_arctic(1979, 2018)
    result = ice.data.gscm.cross_validate(
        folds="forward", window=20, seed=0, **ice.options, **options
    )
    ratio = float(result.sps.sum() / result.sps_frequency.sum())
    return [
        name,
        *(f"{value:.2f}" for value in result.coverage.values),
        f"{float(result.sps.mean()) / 1e12:.3f}",
        f"{ratio:.3f}",
    ]


def hook_row(name: str, options: dict) -> list[str]:
    """Outlines that all have a hook in the same place, as in the paper's Table 5."""
    outlines = xgscm.examples.appended_sections(40, ray=24, seed=0)
    result = outlines.gscm.cross_validate(folds=5, rays=50, seed=0, **options)
    draws: gpd.GeoSeries = outlines.gscm.fit(rays=50, seed=0, **options).sample(100, seed=0)
    return [
        name,
        f"{float(result.sps.sum() / result.sps_frequency.sum()):.3f}",
        f"{draws.gscm.kernel().is_empty.mean():.2f}",
    ]


def main() -> None:
    """Run the study and print its tables."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    sets = list(real_sets())[:: 12 if flags.quick else 1]
    default = pd.DataFrame(report.run_all(study, [(real, {}, {}, None) for real in sets]))
    report.publish(PAGE, "default", default_table(default), flags.write)
    report.publish(PAGE, "summary", summary_table({"default": default}), flags.write)

    trends = {
        "no trend": {},
        "trend": {"covariates": "time"},
        "trend, normal, no detail": PLAIN | {"covariates": "time"},
    }
    header = ["Model", "80 %", "90 %", "95 %", "SPS (million km²)", "SPS over the frequency map's"]
    report.publish(
        PAGE,
        "forecast",
        report.table(header, report.run_all(forecast_row, trends.items())),
        flags.write,
    )
    rows = report.run_all(hook_row, [("no detail", {"detail": False}), ("detail", {})])
    header = ["Model", "SPS over the frequency map's", "Share of draws that are not star-shaped"]
    report.publish(PAGE, "hooks", report.table(header, rows), flags.write)

    # A family of like sets would outvote the rest, so every third of its members stands for it.
    some = [
        real
        for k, real in enumerate(sets)
        if real.family in ("sea ice", "climate", "cells") or k % 3 == 0
    ]
    cases = [
        (real, {"rays": 96}, options | SHORT, 5) for options in VARIANTS.values() for real in some
    ]
    found = pd.DataFrame(report.run_all(study, cases))
    by_model = {name: found[k * len(some) : (k + 1) * len(some)] for k, name in enumerate(VARIANTS)}
    report.publish(PAGE, "comparison", summary_table(by_model), flags.write)


if __name__ == "__main__":
    main()
