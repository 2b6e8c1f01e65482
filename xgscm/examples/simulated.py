"""A made-up ice pack, for trying things with no files and no network."""

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from xgscm import checks
from xgscm.georef.grid import new_grid
from xgscm.star.inference.correlation import correlated_normals, matern


def simulated_ice(seed: int = 0) -> xr.Dataset:
    """Thirty simulated Septembers of ice concentration on a 25 km polar stereographic grid.

    The pack shrinks over the years, most on the side away from a made-up coast. Land is NaN.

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
