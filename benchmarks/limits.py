"""Requests just past each limit, and large ones within them, under a cap on memory and time."""

import multiprocessing
import resource
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import dask
import dask.array as da
import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

import xgscm
from benchmarks import report

MEMORY = 16e9  # bytes of address space
PATIENCE = 240  # seconds
SHAPES = ("star", "any")
DONE, REFUSED, STOPPED = "done", "refused", "stopped"


def layer(samples: int = 12, corners: int = 60) -> gpd.GeoSeries:
    """Wavy circles of about 1 km, of which at most 1,000 differ."""
    rng, angle = np.random.default_rng(0), np.linspace(0, 2 * np.pi, corners, endpoint=False)
    waves = np.cos(np.arange(6)[:, None] * angle + np.arange(6)[:, None])
    radii = 1000 + 30 * rng.normal(size=(min(samples, 1000), 6)) @ waves
    rings = radii[..., None] * np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    return gpd.GeoSeries(np.resize(shapely.polygons(rings + 3e6), samples), crs="EPSG:3035")


def field(values: Any) -> xr.DataArray:
    """Masks of shape (sample, y, x) as a raster."""
    axes = (np.arange(values.shape[0]), *(30.0 * np.arange(size) for size in values.shape[1:]))
    return xr.DataArray(values, dict(zip(("time", "y", "x"), axes)), attrs={"crs": "EPSG:3035"})


def discs(across: int, samples: int = 4) -> xr.DataArray:
    """Chunked masks of a disc whose radius varies by a percent or two."""
    radii = 0.3 + 0.005 * np.random.default_rng(0).normal(size=samples)
    axis = da.linspace(-0.5, 0.5, across, dtype=np.float32, chunks=2000)
    radii = da.from_array(radii.astype(np.float32), chunks=1)[:, None, None]
    return field((axis[:, None] ** 2 + axis**2 < radii**2).astype(np.uint8))


def noise(across: int, samples: int) -> xr.DataArray:
    """Chunked masks in which each cell is a coin's toss."""
    size, rng = (samples, across, across), da.random.default_rng(0)
    return field(rng.integers(2, size=size, dtype=np.uint8, chunks=(1, -1, -1)))


def comb(across: int) -> xr.DataArray:
    """Three masks of one piece, with a tooth in every other column."""
    cells = np.zeros((across, across), np.uint8)
    cells[1, 1:-1] = cells[1:-1, 1:-1:2] = 1
    return field(np.broadcast_to(cells, (3, across, across)))


def clouded(across: int) -> xr.DataArray:
    """One disc, with a stripe hidden."""
    one = discs(across)[0].compute().astype(np.float32)
    one[:, across // 2 : across // 2 + across // 10] = np.nan
    return one


def fit(shape: str, source: Any = None, **options: Any) -> Any:
    return (layer() if source is None else source).gscm.fit(shape=shape, seed=0, **options)


def sightings(count: int) -> np.ndarray:
    """Points on the edge of the first of `layer`."""
    return shapely.get_coordinates(layer(1, count).to_numpy())[:count]


Trial = Callable[[str], Any]
# Each trial: the shapes that it is for, and the request.
PAST: dict[str, tuple[tuple[str, ...], Trial]] = {
    "A field of 27,000² cells": (SHAPES, lambda s: fit(s, discs(27_000))),
    "A map of 10 cm cells": (SHAPES, lambda s: fit(s).probability(resolution=0.1)),
    "`cell_size` of 10 cm": (("any",), lambda s: fit(s, cell_size=0.1)),
    "The median on 16,000² cells": (("any",), lambda s: fit(s, discs(16_000)).median()),
    "`given` on 16,000² cells": (("any",), lambda s: fit(s, discs(16_000)).given(clouded(100))),
    "`fill_gaps` of 41 × 5,000² cells": (("any",), lambda s: fit(s, discs(5000, 41)).fill_gaps()),
    "A layer of 51 million vertices": (SHAPES, lambda s: fit(s, layer(51_000, 1000))),
    "A comb of 7,200² cells": (SHAPES, lambda s: fit(s, comb(7200))),
    "100,001 samples": (SHAPES, lambda s: fit(s, layer(100_001))),
    "4,097 rays": (("star",), lambda s: fit(s, rays=4097)),
    '1,001 rays, `"paper"`': (("star",), lambda s: fit(s, rays=1001, method="paper")),
    '1,001 rays, `"joint"`': (("star",), lambda s: fit(s, rays=1001, method="joint")),
    "1,000,001 outlines": (SHAPES, lambda s: fit(s).area(outlines=1_000_001)),
    "A million polygons": (
        SHAPES,
        lambda s: fit(s, rays=256 if s == "star" else None).sample(10**6),
    ),
    "A million areas of 101 samples or rays": (
        SHAPES,
        lambda s: fit(s, layer(101), rays=101 if s == "star" else None).area(outlines=10**6),
    ),
    "10,001 test lines": (SHAPES, lambda s: fit(s).coverage(layer(), lines=10_001)),
    "1,001 points": (SHAPES, lambda s: fit(s).given(sightings(1001), error=10)),
    "65 chains": (("star",), lambda s: fit(s, chains=65)),
    "100,001 draws": (("star",), lambda s: fit(s, draws=100_001)),
}
WITHIN: dict[str, tuple[tuple[str, ...], Trial]] = {
    "Fit 4 fields of 26,000² cells": (SHAPES, lambda s: fit(s, discs(26_000))),
    "A map of 15,000² cells": (
        SHAPES,
        lambda s: fit(s, discs(1000)).probability(like=discs(15_000)[0].compute()),
    ),
    "The median, a band and a draw on 15,000² cells": (
        ("any",),
        lambda s: ((one := fit(s, discs(15_000))).median(), one.credible_region(), one.sample(1)),
    ),
    "A simultaneous band on 8,000² cells": (
        ("any",),
        lambda s: fit(s, discs(8000)).credible_region(simultaneous=True),
    ),
    "The area given a field of 8,000² cells": (
        ("any",),
        lambda s: fit(s, discs(8000, 8)).given(clouded(8000)).area(),
    ),
    "Map 10 fields of noise of 1,000² cells": (
        ("any",),
        lambda s: fit(s, noise(1000, 10)).probability().compute(),
    ),
    "Map 1,000 samples": (SHAPES, lambda s: fit(s, layer(1000)).probability()),
    "Fit 100,000 samples": (SHAPES, lambda s: fit(s, layer(100_000))),
    "Map 4,096 rays": (("star",), lambda s: fit(s, rays=4096).probability()),
    'Fit 1,000 rays, `"paper"`': (("star",), lambda s: fit(s, rays=1000, method="paper")),
    "A million areas": (SHAPES, lambda s: fit(s).area(outlines=10**6)),
    "10,000 test lines": (SHAPES, lambda s: fit(s).coverage(layer(), lines=10_000)),
    "A map given 1,000 points": (
        SHAPES,
        lambda s: fit(s).given(sightings(1000), error=10).probability(),
    ),
}


def _capped(label: str, shape: str, answers: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (int(MEMORY), int(MEMORY)))
    warnings.simplefilter("ignore")
    start, outcome = time.perf_counter(), DONE
    try:
        with dask.config.set(scheduler="synchronous"):
            (PAST | WITHIN)[label][1](shape)
    except xgscm.GSCMError as error:
        outcome = REFUSED if "past the limit" in str(error) else str(error)
    except MemoryError:
        outcome = "out of memory"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    answers.send((outcome, time.perf_counter() - start, peak))


def tried(label: str, shape: str) -> tuple[str, float, float]:
    """How a trial ends in a process of its own, its seconds, and its peak in bytes."""
    context = multiprocessing.get_context("spawn")
    answers, sender = context.Pipe(duplex=False)
    process = context.Process(target=_capped, args=(label, shape, sender))
    process.start()
    sender.close()
    try:
        return answers.recv() if answers.poll(PATIENCE) else (STOPPED, PATIENCE, np.nan)
    except EOFError:
        return "crashed", np.nan, np.nan
    finally:
        process.kill()
        process.join()


def main() -> None:
    """Run every trial; with `--quick`, only those that must be refused."""
    flags = report.parser(__doc__).parse_args()
    past = {(label, s): tried(label, s) for label, (shapes, _) in PAST.items() for s in shapes}
    if wrong := {key: found[0] for key, found in past.items() if found[0] != REFUSED}:
        raise SystemExit(f"Not refused: {wrong}")
    _, seconds, peaks = zip(*past.values())
    text = (
        f"All {len(past)} requests just past a limit are refused, with at most "
        f"{max(peaks) / 1e9:.1f} GB. The median takes {np.median(seconds):.0f} s and the slowest "
        f"{max(seconds):.0f} s, with any fit that comes first."
    )

    def cell(label: str, shape: str) -> str:
        outcome, seconds, peak = tried(label, shape)
        print(label, shape, outcome, flush=True)
        return f"{seconds:.0f} s, {peak / 1e9:.1f} GB" if outcome == DONE else outcome

    if not flags.quick:
        rows = [
            [label, *(cell(label, s) if s in shapes else "" for s in SHAPES)]
            for label, (shapes, _) in WITHIN.items()
        ]
        text += "\n\n" + report.table(["Within the limits", "Star", '`shape="any"`'], rows)
    report.publish("limits.md", "limits", text, flags.write)


if __name__ == "__main__":
    main()
