"""What eight points of a held-out edge do to the map's score and to the bands."""

import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

import xgscm
from benchmarks import report
from benchmarks.real_sets import RealSet, real_sets

POINTS, FOLDS = 8, 4
SETS = (
    *("central Arctic 2008–2017", "central Arctic 1979–2018", "whole Arctic", "Antarctic"),
    *("warm pool, yearly", "500 hPa height", "Katrina's gales", "hyde-park"),
)


def edge_points(outline: Any, random: np.random.Generator) -> np.ndarray:
    """Points evenly spread along the edge, from a random start."""
    shares = (np.arange(POINTS) + random.random()) / POINTS
    return shapely.line_interpolate_point(outline.boundary, shares, normalized=True)


def squared_error(chance: xr.DataArray, outline: Any) -> float:
    """The spatial probability score, in cells."""
    inside = shapely.contains_xy(outline, *np.meshgrid(chance.x, chance.y))
    return float(((chance - inside) ** 2).sum())


def study(real: RealSet, shape: str, fold: int, most: int | None) -> list[dict[str, Any]]:
    """Fit without one fold, and score each of its outlines before and after its sightings."""
    star = shape == "star"
    options = {name: value for name, value in real.options.items() if star or name != "outliers"}
    reading = {name: value for name, value in options.items() if name != "outliers"}
    outlines = real.data.gscm.contours(shape=shape, **reading).geometry
    held_out = np.arange(len(outlines)) % FOLDS == fold
    if isinstance(real.data, pd.Series | pd.DataFrame):
        rest = real.data[~held_out]
    else:
        rest = real.data.isel({outlines.index.name: ~held_out})
    fit = rest.gscm.fit(shape=shape, seed=0, **options)
    x0, y0, x1, y1 = fit.median().total_bounds
    before = fit.probability(resolution=max(x1 - x0, y1 - y0) / 150, outlines=1000)
    random, rows = np.random.default_rng(fold), []
    tested = outlines[held_out & ~outlines.is_empty][:most]
    for outline in tested if fit.crs is None else tested.to_crs(fit.crs):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", xgscm.GSCMWarning)
            given = fit.given(gpd.GeoSeries(edge_points(outline, random), crs=fit.crs))
        layer = gpd.GeoSeries([outline], crs=fit.crs)
        rows.append(
            {
                "set": real.name,
                "warned": bool(said),
                "before": squared_error(before, outline),
                "after": squared_error(given.probability(like=before, outlines=1000), outline),
                "covered before": fit.coverage(layer, levels=0.8).coverage.item(),
                "covered after": given.coverage(layer, levels=0.8).coverage.item(),
            }
        )
    return rows


def summary(rows: list[dict[str, Any]]) -> str:
    """One line for each set."""
    lines = [
        (
            name,
            len(one),
            f"{one.after.sum() / one.before.sum():.2f}",
            f"{one['covered before'].mean():.2f}",
            f"{one['covered after'].mean():.2f}",
            one.warned.sum(),
        )
        for name, one in pd.DataFrame(rows).groupby("set", sort=False)
    ]
    header = ["Set", "Held out", "SPS, after over before", "80 % before", "80 % after", "Warned"]
    return report.table(header, lines)


def main() -> None:
    """Run the study for one shape."""
    parser = report.parser(__doc__)
    parser.add_argument("--shape", default="star", help="the shape= of the fits")
    flags = parser.parse_args()
    folds, most = (1, 8) if flags.quick else (FOLDS, None)
    sets = [real for real in real_sets() if real.name in SETS]
    cases = [(real, flags.shape, fold, most) for real in sets for fold in range(folds)]
    rows = [row for found in report.run_all(study, cases) for row in found]
    print(summary(rows))


if __name__ == "__main__":
    main()
