"""Made-up ice and a made-up lake, for trying things with no files and no network."""

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS
from scipy.ndimage import gaussian_filter

from xgscm import checks
from xgscm.georef.grid import new_grid
from xgscm.star.inference.correlation import correlated_normals, matern


def simulated_ice(seed: int = 0) -> xr.Dataset:
    """Thirty simulated Septembers of ice concentration on a 25 km polar stereographic grid.

    The pack shrinks over the years, most on the side away from a made-up coast. Land is NaN.

    Parameters
    ----------
    seed
        Another gives other years.

    Examples
    --------
    >>> dict(simulated_ice().sic.sizes)
    {'time': 30, 'y': 194, 'x': 194}
    """
    random = np.random.default_rng(checks.seed("seed", seed))
    grid = new_grid(np.array([-2.4e6, -2.4e6, 2.4e6, 2.4e6]), 25e3, CRS(3413))
    x, y = np.meshgrid(grid.x / 1000, grid.y / 1000)
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    time = pd.date_range("1995-09-01", periods=30, freq="12MS")
    around = np.linspace(-np.pi, np.pi, 360, endpoint=False)
    noise = correlated_normals(
        matern(np.array([[0.35, 1.1, 0.15, 0.0]]), 360), 360, len(time), random
    )
    exposed = (1 + np.sin(around + 0.5)) / 2
    years = np.arange(len(time))[:, None] - len(time) / 2
    edges = 1300 + 170 * np.cos(2 * around + 1) + 200 * exposed - 16 * exposed * years
    edges += (60 + 70 * exposed) * noise
    edge = np.array([np.interp(angle, around, one, period=2 * np.pi) for one in edges])
    sic = np.clip(0.15 + (edge - radius) / 350, 0, 1).round(2).astype(np.float32)
    sic[:, y < -1050 - 0.00018 * (x + 300) ** 2 + 70 * np.sin(x / 170) + 30 * np.sin(x / 47)] = (
        np.nan
    )
    attrs = {"standard_name": "sea_ice_area_fraction", "units": "1"}
    field = grid.label(sic, "sic", attrs, ["time"]).assign_coords(time=time)
    return field.to_dataset().assign_attrs(title="Simulated September sea ice; not observations")


def simulated_summers(seed: int = 0) -> xr.Dataset:
    """Simulated ice concentration in each August and September, from 1995 to August 2025.

    The pack shrinks over the years, and often surrounds an island. Each September keeps most of
    what was unusual in its August. The cells are of 50 km, and land is NaN.

    Parameters
    ----------
    seed
        Another gives other years.

    Examples
    --------
    >>> dict(simulated_summers().sic.sizes)
    {'time': 61, 'y': 82, 'x': 82}
    """
    random = np.random.default_rng(checks.seed("seed", seed))
    grid = new_grid(np.array([-2e6, -2e6, 2e6, 2e6]), 50e3, CRS(3413))
    x, y = np.meshgrid(grid.x / 1000, grid.y / 1000)
    years = np.arange(1995, 2026)
    usual = 1350 - np.hypot(x / 1.1, y) - 9 * (years - years.mean())[:, None, None]
    unusual, weather = _blotches(random, (2, len(years), *x.shape), 5)
    august = usual + 170 * unusual
    september = usual - 150 + 160 * unusual + 70 * weather
    margin = np.stack([august, september], axis=1).reshape(-1, *x.shape)[:-1]
    sic = np.clip(0.15 + margin / 500, 0, 1).round(2).astype(np.float32)
    sic[:, (y < -1000 + 90 * np.sin(x / 260)) | (np.hypot(x - 800, y - 500) < 170)] = np.nan
    time = pd.to_datetime([f"{year}-{month:02}-01" for year in years for month in (8, 9)])[:-1]
    attrs = {"standard_name": "sea_ice_area_fraction", "units": "1"}
    field = grid.label(sic, "sic", attrs, ["time"]).assign_coords(time=time)
    return field.to_dataset().assign_attrs(title="Simulated summer sea ice; not observations")


def simulated_lake(seed: int = 0) -> xr.Dataset:
    """Two years of simulated monthly masks of a lake with an island and a pond, under clouds.

    `water` is 1 for water, 0 for land and NaN under a cloud, on cells of 30 m. `true_area` is the
    area of the water in m², clouds or not.

    Parameters
    ----------
    seed
        Another gives other levels and clouds.

    Examples
    --------
    >>> dict(simulated_lake().water.sizes)
    {'time': 24, 'y': 72, 'x': 102}
    """
    random = np.random.default_rng(checks.seed("seed", seed))
    grid = new_grid(np.array([498_510, 4_498_950, 501_510, 4_501_050]), 30, CRS(32630))
    x, y = np.meshgrid(grid.x / 1000 - 500, grid.y / 1000 - 4500)

    def hill(east: float, north: float, width: float) -> np.ndarray:
        return np.exp(-((x - east) ** 2 + (y - north) ** 2) / width**2)

    ground = np.hypot((x + 0.1) / 1.15, (y - 0.2 * np.sin(3 * x)) / 0.5)
    ground += 1.1 * hill(-0.3, -0.15, 0.16) - 1.35 * hill(0.95, -0.6, 0.27)
    ground += 0.05 * _blotches(random, x.shape, 3)
    months = np.arange(24)
    level = 0.92 + 0.16 * np.sin((months - 1) * np.pi / 6) - 0.008 * months
    level += random.normal(0, 0.02, len(months))
    shape = (len(months), *x.shape)
    water = ground < level[:, None, None] + 0.025 * _blotches(random, shape, 6)
    cloud = _blotches(random, shape, 7) > random.uniform(-0.3, 1.5, (len(months), 1, 1))
    masks = np.where(cloud, np.nan, water).astype(np.float32)
    field = grid.label(masks, "water", {"long_name": "water mask"}, ["time"])
    lake = field.assign_coords(time=pd.date_range("2022-01-01", periods=24, freq="MS")).to_dataset()
    cell = (30 / 0.9996) ** 2  # UTM shrinks lengths on its central meridian
    lake["true_area"] = "time", water.sum(axis=(1, 2)) * cell, {"units": "m2"}
    return lake.assign_attrs(title="Simulated water masks; not observations")


def _blotches(random: np.random.Generator, shape: tuple[int, ...], cells: float) -> np.ndarray:
    """Noise of variance 1 that is smooth over so many cells along the last two axes."""
    noise = gaussian_filter(random.normal(size=shape), cells, mode="wrap", axes=(-2, -1))
    return noise / noise.std()
