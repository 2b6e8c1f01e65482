import os
from pathlib import Path

import geopandas as gpd
import pytest
import xarray as xr
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real files, which are not part of the project."""
    if not os.environ.get("XGSCM_DATA"):
        pytest.skip("XGSCM_DATA is not set to the folder of real test files")
    return Path(os.environ["XGSCM_DATA"])


@pytest.fixture(scope="session")
def arctic(data):
    return xr.load_dataset(data / "sea_ice/arctic_september.nc")


@pytest.fixture(scope="session")
def central_arctic(data):
    return gpd.read_file(data / "sea_ice/central_arctic.geojson")
