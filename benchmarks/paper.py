"""Tables 1 to 6 and two figures of Director and Raftery (2020), through the public interface."""

import warnings
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import xgscm
from benchmarks import report
from benchmarks.paper_simulations import (
    LEVELS,
    METHODS,
    SETTINGS,
    Run,
    Setting,
    run,
    run_on_true_rays,
)
from benchmarks.real_sets import central_arctic, folder

PAGE = "paper.md"
PAPER_RUNS = 40


def joined(values: np.ndarray | tuple, digits: int = 2) -> str:
    """Figures for the three levels in one cell."""
    return " / ".join(f"{value:.{digits}f}" for value in values)


def mean_and_error(values: list[float]) -> str:
    """A mean with its standard error."""
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1) / np.sqrt(len(values)):.3f}"


def coverage_table(results: dict[Setting, list[Run]]) -> str:
    """Published and measured coverage; a star marks a gap of over two standard errors."""
    rows = []
    for setting, runs in results.items():
        cells = []
        for method in METHODS:
            by_outline = np.array([one.covered[method].mean(axis=2) for one in runs])
            mean = by_outline.mean(axis=(0, 2))
            error = by_outline.mean(axis=2).std(axis=0, ddof=1) / np.sqrt(len(runs))
            if method == "paper":
                theirs = by_outline.std(axis=(0, 2)) / np.sqrt(PAPER_RUNS)
                far = np.abs(mean - setting.published) > 2 * np.hypot(error, theirs)
                marked = (f"{p:.2f}" + "\\*" * int(f) for p, f in zip(setting.published, far))
                cells.append(f"{' / '.join(marked)} (± {joined(theirs)})")
            cells.append(f"{joined(mean)} (± {error[0]:.3f})")
        rows.append([setting.name, *cells])
    return report.table(["Setting", "Published", '`"paper"`', "Default"], rows)


def rays_table(results: dict[Setting, list[Run]]) -> str:
    """The number of rays that Algorithm 2 finds."""
    rows = []
    for setting, runs in results.items():
        rays = [one.rays for one in runs]
        gap = 100 * (np.mean(rays) / setting.published_rays - 1)
        met = sum(one.differing < setting.tolerance for one in runs)
        error = np.std(rays, ddof=1) / np.sqrt(len(rays))
        found = f"{np.mean(rays):.2f} ± {error:.2f}"
        rows.append(
            [setting.name, setting.published_rays, found, f"{gap:+.1f} %", f"{met} of {len(runs)}"]
        )
    return report.table(["Setting", "Published p̂", "xgscm", "Gap", "Runs that meet δ"], rows)


def true_rays_table(runs: int) -> str:
    """Table 1 without the search for the center and the rays."""
    settings = [setting for setting in SETTINGS if setting.table == 1]
    found = report.run_all(run_on_true_rays, [(s, seed) for s in settings for seed in range(runs)])
    rows = []
    for k, setting in enumerate(settings):
        own = found[k * runs : (k + 1) * runs]
        columns = ("paper", "sigma", "joint", "default")
        rows.append([setting.name, *(mean_and_error([one[key] for one in own]) for key in columns)])
    return report.table(
        ["Setting", '`"paper"`', "Its σ over the true σ", '`"joint"`', "Default"], rows
    )


def table_4() -> str:
    """The differing areas of the paper's four outlines."""
    published = pd.read_csv(folder() / "paper/table4.csv")
    found = gpd.GeoSeries.from_wkt(published.wkt).gscm.differing_area(rays=200)
    columns = published.paper_under_percent, found.under, published.paper_over_percent, found.over
    rows = [[k + 1, *(f"{value:.2f}" for value in row)] for k, row in enumerate(zip(*columns))]
    return report.table(["Contour", "Under, published", "xgscm", "Over, published", "xgscm"], rows)


def _ice_row(name: str, options: dict, cells: bool, quick: bool) -> list[str]:
    ice = central_arctic(2008, 2017)
    scoring = {"like": ice.data, "rule": "majority"} if cells else {}
    chains = {"chains": 1, "draws": 100} if quick else {}
    result = ice.data.gscm.cross_validate(
        side="over", tolerance=0.05, seed=0, **ice.options, **options, **scoring, **chains
    )
    error = result.covered.mean("line").std("time", ddof=1) / np.sqrt(result.sizes["time"])
    return [
        f"{name}, {'cells' if cells else 'bands'}",
        f"{joined(result.coverage.values)} (± {joined(error.values)})",
        joined(result.spread.values),
        str(result.sizes["line"]),
        f"{float(result.sps.sum() / result.sps_frequency.sum()):.3f}",
    ]


def table_6(quick: bool) -> str:
    """Leaving out one September of 2008–2017 at a time."""
    methods = {'`"paper"`': {"method": "paper"}, "Default": {}}
    cases = [
        (name, options, cells, quick)
        for name, options in methods.items()
        for cells in (False, True)
    ]
    rows = [["Published", "0.75 / 0.87 / 0.92", "0.12 / 0.08 / 0.07", "71", ""]]
    header = ["", "Coverage", "Spread across lines", "Lines", "SPS over the frequency map's"]
    return report.table(header, rows + report.run_all(_ice_row, cases))


def draw_coverage(results: dict[Setting, list[Run]], path: Path) -> None:
    """The paper's figure of coverage by line, for hooks over four or five rays."""
    figure, panels = plt.subplots(2, sharex=True, figsize=(7.5, 5), layout="constrained")
    for ax, method in zip(panels, METHODS):
        for setting, runs in results.items():
            if setting.span == (4, 5):
                by_line = np.mean([one.covered[method][1] for one in runs], axis=(0, 1))
                ax.plot(by_line, color="#0072B2" if setting.ray else "black", label=setting.name)
        ax.axhline(LEVELS[1], color="#D55E00", linestyle="--", label="nominal")
        ax.set(ylim=(0, 1.02), ylabel="share covered", title=f"{method} method")
    panels[1].set(xlabel="test line", xlim=(0, 99))
    panels[1].legend(frameon=False)
    figure.savefig(path, dpi=90)


def draw_snowflake(path: Path) -> str:
    """The paper's figure of a δ-cover, and how much of the snowflake its star polygon misses."""
    flake, radius = xgscm.examples.snowflake(8), 0.015
    cover = flake.gscm.cover(radius)
    star = cover.gscm.star(rays=200, side="over")
    figure, panels = plt.subplots(1, 2, figsize=(9, 4.6), layout="constrained")
    for ax in panels:
        cover.extract_unique_points().explode().buffer(radius).plot(
            ax=ax, facecolor="none", edgecolor="0.7", linewidth=0.5
        )
        flake.boundary.plot(ax=ax, color="black", linewidth=0.4)
        cover.boundary.plot(ax=ax, color="#D55E00", linewidth=1)
    panels[1].set(xlim=(0.36, 0.64), ylim=(0.66, 0.94))
    figure.savefig(path, dpi=90)
    missed = star.gscm.contours().symmetric_difference(flake).area.item() / flake.area.item()
    own = float(star.differing_area.item() / star.area.item())
    rows = [
        ["Published", "7.4"],
        ["xgscm, against the snowflake", f"{100 * missed:.1f}"],
        ["xgscm, against its cover", f"{100 * own:.1f}"],
    ]
    return report.table(["", "Differing area (%)"], rows)


def main() -> None:
    """Run the studies and print their tables."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    pictures = report.DOCS / "images" if flags.write else Path("build")
    pictures.mkdir(exist_ok=True)
    report.publish(PAGE, "table 4", table_4(), flags.write)
    report.publish(PAGE, "snowflake", draw_snowflake(pictures / "snowflake.png"), flags.write)
    report.publish(PAGE, "table 6", table_6(flags.quick), flags.write)
    runs = 2 if flags.quick else PAPER_RUNS
    cases = [
        (setting, 1000 * k + seed) for k, setting in enumerate(SETTINGS) for seed in range(runs)
    ]
    found = report.run_all(run, cases)
    results = {setting: found[k * runs : (k + 1) * runs] for k, setting in enumerate(SETTINGS)}
    for number in (1, 2, 3, 5):
        own = {setting: some for setting, some in results.items() if setting.table == number}
        report.publish(PAGE, f"table {number}", coverage_table(own), flags.write)
        if number == 2:
            report.publish(PAGE, "rays", rays_table(own), flags.write)
    draw_coverage(results, pictures / "coverage-by-line.png")
    report.publish(PAGE, "true rays", true_rays_table(3 if flags.quick else 100), flags.write)
    print(f"\nThe figures are in {pictures}.")


if __name__ == "__main__":
    main()
