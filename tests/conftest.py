import os
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path

import geopandas as gpd
import pytest
import xarray as xr
from hypothesis import HealthCheck, settings

import xgscm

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


class IceHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        year = int(self.path.rpartition("extent_N_")[2][:4])
        self.server.asked.append(year)
        fault, body = self.server.faults.get(year), self.server.archive(year)
        if isinstance(fault, list):  # one for each request, until they run out
            fault = fault.pop(0) if fault else None
        if isinstance(fault, int):
            self.send_response(fault)
            self.send_header("Retry-After", self.server.retry_after)
            self.end_headers()
            return
        body = b"<html>Please sign in</html>" if fault == "page" else body
        self.send_response(200)
        if fault != "cut without a length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if str(fault).startswith("cut") else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def ice_server(tmp_path, monkeypatch):
    """A stand-in for NSIDC on loopback, with made-up ice, and an empty cache."""
    outlines = xgscm.examples.paper_model("A").sample(40, seed=0)
    outlines = outlines.affine_transform([4e6, 0, 0, 4e6, -2e6, -2e6])

    def archive(year):
        folder = tmp_path / f"published-{year}"
        folder.mkdir(exist_ok=True)
        gpd.GeoSeries([outlines[year % 40]], crs=3413).to_file(folder / "ice.shp")
        packed = BytesIO()
        with zipfile.ZipFile(packed, "w") as file:
            for part in folder.iterdir():
                file.write(part, part.name)
        return packed.getvalue()

    server = ThreadingHTTPServer(("127.0.0.1", 0), IceHandler)
    server.asked, server.faults, server.archive = [], {}, archive
    server.cache, server.retry_after = tmp_path / "cache", "0"
    monkeypatch.setenv("XGSCM_ICE_URL", f"http://127.0.0.1:{server.server_port}/ice/")
    monkeypatch.setenv("XGSCM_CACHE", str(server.cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()
