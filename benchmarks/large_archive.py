"""Forty large, ragged masks with gaps, mapped from Zarr to Zarr by small workers."""

import os
import resource
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from distributed import Client, LocalCluster, WorkerPlugin
from scipy import ndimage

import xgscm
from benchmarks import report

SAMPLES, GAP = 40, 255
LIMIT = 2e9  # bytes for each worker
_WORKERS = (2, 1, 1, 2)  # in this order, a drift of the machine's speed favors neither
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "100000000", "MALLOC_MMAP_THRESHOLD_": "33554432"}


def _rough(shape: tuple[int, int], rng: np.random.Generator, sides: list[int]) -> np.ndarray:
    """Noise with bumps of each side, in cells; the smaller are the lower."""
    found = np.zeros(shape, np.float32)
    for side in sides:
        coarse = rng.normal(0, side**0.8, [size // side + 2 for size in shape]).astype(np.float32)
        for axis, size in enumerate(shape):
            cell, part = np.divmod(np.arange(size), side)
            weight = np.expand_dims(np.float32(part / side), 1 - axis)
            coarse = coarse.take(cell, axis) * (1 - weight) + coarse.take(cell + 1, axis) * weight
        found += coarse
    return found


def write_archive(path: Path, across: int) -> None:
    """A lake with islands and a moving shore, under clouds, in chunks of 1/16 of a field."""
    axis = np.arange(across) - across / 2 + 0.5
    # Shapes are drawn on a coarser grid and enlarged; the shore's last bumps are on the fine one.
    step, coarse = 8, (across // 8, across // 8)
    size = coarse[0]
    radius = np.hypot(axis[::step, None], axis[::step]) / step
    lake = 0.3 * size - radius + 1.5 * _rough(coarse, np.random.default_rng(0), [size // 6, 24, 8])
    ripples = _rough((across, 256), np.random.default_rng(1), [8, 3]) / step

    def mask(block_id: tuple[int, ...]) -> np.ndarray:
        rng = np.random.default_rng([2, block_id[0]])
        depth = lake + 0.05 * _rough(coarse, rng, [size // 4, size // 16])
        depth += 0.25 * _rough(coarse, rng, [6, 2])
        clouds = _rough(coarse, rng, [size // 12, 10, 3])
        cells = np.where(clouds > np.quantile(clouds, 0.85), GAP, depth > 0).astype(np.uint8)
        cells = cells.repeat(step, 0).repeat(step, 1)
        shore = (np.abs(depth) < 3).repeat(step, 0).repeat(step, 1)
        row, column = np.nonzero(shore & (cells != GAP))
        fine = ndimage.map_coordinates(depth, (np.array([row, column]) + 0.5) / step - 0.5, order=1)
        cells[row, column] = fine + ripples[row, (column + rng.integers(256)) % 256] > 0
        return cells[None]

    chunks = ((1,) * SAMPLES, (across,), (across,))
    values = da.map_blocks(mask, chunks=chunks, meta=np.empty((0, 0, 0), np.uint8))
    coords = {"time": np.arange(SAMPLES), "y": -30 * axis, "x": 30 * axis}
    attrs = {"crs": "EPSG:3035", "_FillValue": GAP}
    field = xr.DataArray(values, coords, name="water", attrs=attrs)
    field.chunk(x=across // 4, y=across // 4).to_zarr(path, consolidated=False)


def _open(path: Path) -> xr.DataArray:
    return xr.open_dataarray(path, engine="zarr", chunks={}, consolidated=False)


def _map(field: xr.DataArray, path: Path) -> None:
    lazy = field.gscm.probability(shape="any", progress=False)
    lazy.drop_vars("status").to_zarr(path, consolidated=False)


def _usage() -> tuple[float, float]:
    """This process's seconds of CPU, and its peak memory in bytes."""
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


class Run(NamedTuple):
    """What one job took."""

    seconds: float
    cpu: float  # of the workers that lived through it
    peak: float
    restarts: int


def _measured(client: Client, work: Callable[[], Any]) -> Run:
    before, start = client.run(_usage), time.perf_counter()
    work()
    seconds, after = time.perf_counter() - start, client.run(_usage)
    cpu = sum(after[worker][0] - before[worker][0] for worker in before.keys() & after.keys())
    peak = max(peak for _, peak in after.values())
    return Run(seconds, cpu, peak, len(before.keys() - after.keys()))


def _mean(runs: list[Run]) -> Run:
    seconds, cpu, peaks, restarts = zip(*runs)
    return Run(np.mean(seconds), np.mean(cpu), max(peaks), sum(restarts))


@contextmanager
def _cluster(workers: int, water: xr.DataArray) -> Iterator[Client]:
    """New workers. They and the client have loaded the kernels."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    middle = water.sizes["y"] // 2
    with (
        LocalCluster(n_workers=workers, memory_limit=LIMIT, **options) as own,
        Client(own) as client,
    ):
        strip = water[:4, middle : middle + 16].compute()
        client.run(lambda: strip.gscm.probability(shape="any").shape)
        strip.gscm.probability(shape="any", progress=False)
        yield client


class _DieOnce(WorkerPlugin):
    """Ends the first worker that has computed a chunk of the map."""

    def __init__(self, mark: Path) -> None:
        self.mark = mark

    def transition(self, key: Any, start: str, finish: str, **details: Any) -> None:
        if start == "executing" and "map" in str(key):
            with suppress(FileExistsError):
                self.mark.touch(exist_ok=False)
                os._exit(1)


def _same(first: Path, second: Path) -> bool:
    return _open(first).equals(_open(second))


def main() -> None:
    """Write the archive, map it six times, and print what that took."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    across = 1600 if flags.quick else 8000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_archive(folder / "archive.zarr", across)
        water = _open(folder / "archive.zarr")
        maps = [folder / f"{k}.zarr" for k in range(len(_WORKERS) + 2)]
        timed: dict[int, list[Run]] = {1: [], 2: []}
        for workers, path in zip(_WORKERS, maps):
            with _cluster(workers, water) as client:
                timed[workers].append(_measured(client, partial(_map, water, path)))
        one, two = _mean(timed[1]), _mean(timed[2])
        with _cluster(2, water) as client:
            mean = _measured(
                client, lambda: water.mean("time").to_zarr(folder / "mean.zarr", consolidated=False)
            )
            client.register_plugin(_DieOnce(folder / "died"))
            killed = _measured(client, lambda: _map(water, maps[-2]))
        os.environ.update(_KEEP_MEMORY)
        with _cluster(2, water) as client:
            keeping = _measured(client, lambda: _map(water, maps[-1]))
        unchanged = all(_same(maps[0], other) for other in maps[1:])
        chance = _open(maps[0])
        unsure, gaps = float(((chance > 0) & (chance < 1)).mean()), float(water[0].isnull().mean())
    if not unchanged or killed.restarts != 1:
        raise SystemExit(f"The maps are equal: {unchanged}. Workers killed: {killed.restarts}.")
    billions = water.size / 1e9
    runs = {
        '`.mean("time")`, two workers': mean,
        "The map, one worker": one,
        "The map, two workers": two,
        "The map, two workers, of which one is killed": killed,
        "The map, two workers that keep freed memory": keeping,
    }
    rows = [
        [
            label,
            f"{run.seconds:.0f}",
            f"{run.seconds / billions:.1f}",
            "" if run.restarts else f"{run.cpu / billions:.1f}",
            f"{run.peak / 1e6:,.0f}",
            run.restarts,
        ]
        for label, run in runs.items()
    ]
    header = ["Job", "Seconds", "For each billion cells", "CPU seconds for each billion"]
    text = (
        f"{SAMPLES} masks of {across} × {across} are {billions:.2f} billion cells. Gaps hide "
        f"{100 * gaps:.0f} % of a mask, and the map lies between 0 and 1 on {100 * unsure:.0f} % "
        f"of the grid.\n\n{report.table([*header, 'A worker’s peak, MB', 'Restarts'], rows)}\n\n"
        f"The map takes {two.seconds / mean.seconds:.1f} times as long as the mean. Two workers "
        f"are {one.seconds / two.seconds:.2f} times as fast as one. All the maps are equal."
    )
    report.publish("many-fits.md", "large archive", text, flags.write)


if __name__ == "__main__":
    main()
