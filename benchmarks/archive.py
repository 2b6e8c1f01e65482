"""An archive far larger than the workers' memory, fitted and mapped by two small workers."""

import resource
import tempfile
import time
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client, LocalCluster

import xgscm
from benchmarks import report

ACROSS = 1000
AXIS = (np.arange(ACROSS) - ACROSS / 2 + 0.5) * 5000


def write_archive(path: Path, models: int, years: int) -> None:
    """Monthly concentration in a wobbling disk, as Zarr in chunks that cut the fields in four."""
    angle, radius = np.arctan2(AXIS[:, None], AXIS), np.hypot(AXIS[:, None], AXIS)
    waves = np.array(
        [wave(k * angle) / k for k in (1, 2, 3, 5) for wave in (np.sin, np.cos)], np.float32
    )
    depth = ((1.5e6 - radius) / 2e5).astype(np.float32)

    def year(block_id: tuple[int, ...]) -> np.ndarray:
        weights = (
            np.random.default_rng(block_id).normal(0, 0.5, (12, len(waves))).astype(np.float32)
        )
        return np.clip(depth + np.tensordot(weights, waves, 1), 0, 1).round(2)[None]

    values = da.map_blocks(
        year,
        chunks=((1,) * models, (12,) * years, (ACROSS,), (ACROSS,)),
        meta=np.empty((0,) * 4, np.float32),
    )
    time_axis = pd.date_range("2000", periods=12 * years, freq="MS")
    coords = {"model": np.arange(models), "time": time_axis, "y": AXIS, "x": AXIS}
    field = xr.DataArray(values, coords, name="sic", attrs={"crs": "EPSG:3413"})
    field.chunk(x=ACROSS // 2, y=ACROSS // 2).to_zarr(path, consolidated=False)


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    """Write the archive, fit it, and print what that took."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    options = {
        "threads_per_worker": 1,
        "memory_limit": "1.5GB",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_archive(folder / "archive.zarr", *((1, 5) if flags.quick else (6, 30)))
        archive = xr.open_zarr(folder / "archive.zarr", consolidated=False)
        recipe = {
            "above": 0.15,
            "dim": "time",
            "by": "time.month",
            "seed": 0,
            "store": folder / "fits",
        }
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            workers, times = set(client.nthreads()), [time.perf_counter()]
            fits = archive.gscm.fit(**recipe)
            times.append(time.perf_counter())
            archive.gscm.probability(**recipe).drop_vars("status").to_zarr(
                folder / "maps.zarr", consolidated=False
            )
            times.append(time.perf_counter())
            peaks, lost = client.run(_peak_megabytes), len(workers - set(client.nthreads()))
        stored = np.mean([path.stat().st_size for path in (folder / "fits").iterdir()])
    fitting, mapping = np.diff(times)
    rows = [
        [
            "Archive",
            f"{archive.nbytes / 1e9:.1f} GB in memory, {archive.sic[..., 0, 0].size:,} fields of "
            "1000 × 1000",
        ],
        [
            "Fits",
            f"{len(fits)} of {archive.sizes['time'] // 12} samples each; {len(fits.failures)} "
            "failed",
        ],
        [
            "Reading, contouring, fitting and storing",
            f"{fitting:.0f} s, or {2 * fitting / len(fits):.1f} worker-seconds a fit",
        ],
        [
            "Reading again, and mapping the stored fits to Zarr",
            f"{mapping:.0f} s, or {2 * mapping / len(fits):.1f} worker-seconds a map",
        ],
        ["A stored fit", f"{stored / 1e6:.2f} MB"],
        ["A worker's peak memory", f"{max(peaks.values()):.0f} MB of 1,500; {lost} restarts"],
    ]
    report.publish("many-fits.md", "archive", report.table(["", "Measured"], rows), flags.write)


if __name__ == "__main__":
    main()
