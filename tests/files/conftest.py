import numpy as np
import pytest
import rasterio


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def ovals():
    """Five masks, off the middle of a grid that is not square, so that any flip shows."""
    row, column = np.mgrid[:30, :40]
    return np.stack([np.hypot(column - 17, 1.3 * (row - 12)) < r for r in (6, 9, 7, 11, 8)])


@pytest.fixture
def write():
    """Write (band, y, x) with cells of 10 m. `more` may add to the open file."""

    def write(name, values, more=lambda file: None, **profile):
        count, height, width = values.shape
        place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 5e6)}
        profile = {"driver": "GTiff", "dtype": values.dtype, **place, **profile}
        with rasterio.open(name, "w", count=count, height=height, width=width, **profile) as file:
            more(file)
            file.write(values)

    return write


@pytest.fixture
def cells():
    """The number of cells in each outline."""

    def cells(data, **options):
        side = abs(float(data.x[1] - data.x[0]))
        return (data.gscm.contours(**options).area / side**2).round().tolist()

    return cells
