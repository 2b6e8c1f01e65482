"""Masks of a lake and what may go with it, as a field and as a layer."""

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

RADII = (12, 15, 13, 17, 14, 16)
ROW, COLUMN = np.mgrid[:60, :100]


def discs(x, y, radii):
    return np.array([np.hypot(COLUMN - x, ROW - y) < radius for radius in radii])


LAKE = discs(25, 30, RADII)
POND = discs(75, 30, [6, 5, 7, 6, 5, 7])
ISLAND = discs(28, 28, [5] * 6)


def field(masks):
    coords = {"time": range(len(masks)), "y": 10.0 * ROW[:, 0], "x": 10.0 * COLUMN[0]}
    return xr.DataArray(masks.astype(float), coords)


def layer(masks):
    corners = (10.0 * np.argwhere(mask)[:, ::-1] - 5 for mask in masks)
    cells = (shapely.box(*xy.T, *(xy + 10).T) for xy in corners)
    return gpd.GeoSeries([shapely.coverage_union_all(own) for own in cells])
