"""Simulated regions with pieces, holes and gaps."""

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from scipy import ndimage


def blobs(count=12, shape=(40, 56), seed=0, noise=0.6):
    """Smooth fields, inside above 0: one pattern that all share, and one of each sample's own."""
    random = np.random.default_rng(seed)
    smooth = ndimage.gaussian_filter(
        random.normal(size=(count + 1, *shape)), (0, 4, 4), mode="wrap"
    )
    values = (smooth[0] + noise * smooth[1:]) / smooth.std()
    coords = {
        "time": np.arange(count),
        "y": np.arange(shape[0]) + 0.5,
        "x": np.arange(shape[1]) + 0.5,
    }
    return xr.DataArray(values - 0.2, coords, name="depth")


def clouded(field, share=0.25, seed=1):
    clouds = blobs(len(field), field.shape[1:], seed, noise=100).to_numpy()
    return field.where(clouds < np.quantile(clouds, 1 - share))


def discs(radii, center=(0, 0), crs=None):
    return gpd.GeoSeries([shapely.Point(center).buffer(r, quad_segs=64) for r in radii], crs=crs)


def caps(center, radii, lon=None, lat=None):
    """Fields on the globe that are above 0 within some degrees of a center."""
    lon = np.arange(1.0, 360, 2) if lon is None else lon
    lat = np.arange(-89.0, 90, 2) if lat is None else lat
    (a, b), (x, y) = np.radians(center), np.radians(np.meshgrid(lon, lat))
    angle = np.degrees(np.arccos(np.sin(b) * np.sin(y) + np.cos(b) * np.cos(y) * np.cos(x - a)))
    values = np.reshape(radii, (-1, 1, 1)) - angle
    return xr.DataArray(values, {"time": np.arange(len(values)), "lat": lat, "lon": lon})


def cell_boxes(mask):
    row, column = np.nonzero(mask)
    return shapely.union_all(shapely.box(column, row, column + 1, row + 1))
