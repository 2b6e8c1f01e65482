"""Forecasts of Arctic ice from the year and an earlier month, against simple forecasts.

Each year from 1999 on is forecast from the twenty before it.
"""

import warnings
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import xarray as xr
from pyproj import CRS, Proj
from scipy.ndimage import distance_transform_edt

import xgscm
from benchmarks import report
from benchmarks.real_sets import folder

WINDOW = 20
CLIMATE = 10  # years behind damped persistence
MONTHS = {2: "February", 3: "March", 8: "August", 9: "September"}
NOISE = {"number": "a random number", "outline": "August of a random year"}


class Case(NamedTuple):
    """A month to forecast, and the month that it is forecast from."""

    month: int
    earlier: int
    shape: str = "any"


CASES = (Case(9, 8), Case(3, 2), Case(9, 3), Case(2, 9), Case(9, 8, "star"))


def ice_by_year(month: int, earlier: int) -> xr.Dataset:
    """`ice`, and the last outline of another month before it."""
    extent = xr.load_dataset(folder() / "sea_ice/arctic_extent.nc")

    def of(month: int) -> xr.DataArray:
        own = extent.ice.sel(time=extent.time.dt.month == month)
        return own.assign_coords(time=own.time.dt.year).rename(time="year")

    before = of(earlier).shift(year=int(earlier >= month))
    data = extent.drop_dims("time").assign(ice=of(month), earlier=before)
    return data.isel(year=slice(int(earlier >= month), None))


def validated(data: xr.Dataset, shape: str, *covariates: str) -> tuple[float, float]:
    """The score over counting's, and how much the 80 % band held."""
    options: dict[str, Any] = {"shape": shape, "covariates": covariates or None, "levels": 0.8}
    if shape == "star":
        within = gpd.read_file(folder() / "sea_ice/central_arctic.geojson")
        options |= {"within": within, "rays": 100, "outlines": 1000, "chains": 1, "seed": 0}
    found = data.gscm.cross_validate("ice", folds="forward", window=WINDOW, **options)
    return float(found.sps.sum() / found.sps_frequency.sum()), found.coverage.item()


def damped_persistence(data: xr.Dataset) -> float:
    """Its score over counting's, with the weight that is best in hindsight.

    The earlier edge's distance from its usual place is added to the month's usual edge, and that
    mask is averaged with the frequency map of the last years.
    """
    ice, earlier = data.ice.to_numpy(), data.earlier.to_numpy()
    sea = np.isfinite(ice).all(axis=0)
    inside, own, other = ice[:, sea], *(_signed(fields, sea) for fields in (ice, earlier))
    area, weights = _cell_areas(data, sea), np.linspace(0, 1, 21)
    damped, counting = np.zeros(len(weights)), 0.0
    for k in range(WINDOW, len(ice)):
        last = slice(k - CLIMATE, k)
        moved = np.median(own[last], axis=0) + other[k] - np.median(other[last], axis=0) > 0
        usual = inside[last].mean(axis=0)
        damped += (usual + weights[:, None] * (moved - usual) - inside[k]) ** 2 @ area
        counting += (inside[k - WINDOW : k].mean(axis=0) - inside[k]) ** 2 @ area
    return float(damped.min() / counting)


def _signed(fields: np.ndarray, sea: np.ndarray) -> np.ndarray:
    """The distance to the nearest cell of the other kind, so that land is no edge."""
    edt = distance_transform_edt
    return np.array([np.where(f == 1, edt(f != 0) - 0.5, 0.5 - edt(f != 1))[sea] for f in fields])


def _cell_areas(data: xr.Dataset, sea: np.ndarray) -> np.ndarray:
    plane = Proj(CRS(3411))
    x, y = (values[sea] for values in np.meshgrid(data.x, data.y))
    return 1 / plane.get_factors(*plane(x, y, inverse=True)).areal_scale


def forecasts(cases: tuple[Case, ...]) -> str:
    """The table of months and leads."""
    rows, trends = [], {}
    for month, earlier, shape in cases:
        data = ice_by_year(month, earlier)
        if (month, shape) not in trends:
            trends[month, shape] = validated(data, shape, "year")
        trend, both = trends[month, shape], validated(data, shape, "year", "earlier")
        persistence = f"{damped_persistence(data):.2f}" if shape == "any" else ""
        name = MONTHS[month] + (", central Arctic" if shape == "star" else "")
        rows.append([name, MONTHS[earlier], shape, persistence, _cell(trend), _cell(both)])
        print(*rows[-1], sep=" | ", flush=True)
    header = ["Month", "Earlier outline", "Shape", "Damped persistence", "Year", "Year and outline"]
    return report.table(header, rows)


def noise() -> str:
    """The table of covariates that say nothing, for September."""
    data, random = ice_by_year(9, 8), np.random.default_rng(0)
    shuffled = data.earlier.copy(data=random.permutation(data.earlier.to_numpy()))
    data = data.assign(number=("year", random.standard_normal(data.year.size)), outline=shuffled)
    plain = validated(data, "any")
    rows = [["none", _cell(plain), ""]]
    for name, meaning in NOISE.items():
        found = validated(data, "any", name)
        rows.append([meaning, _cell(found), f"{100 * (found[0] / plain[0] - 1):+.1f} %"])
    return report.table(["Covariate", "Score", "Cost"], rows)


def _cell(result: tuple[float, float]) -> str:
    return "{:.3f} ({:.2f})".format(*result)


def main() -> None:
    """Print the tables."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    table = forecasts(CASES[:1] if flags.quick else CASES)
    report.publish("forecasts.md", "forecasts", table, flags.write)
    if not flags.quick:
        report.publish("forecasts.md", "noise", noise(), flags.write)


if __name__ == "__main__":
    main()
