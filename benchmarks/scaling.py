"""How time and memory grow with ten times the samples, vertices, cells, groups or rays."""

import warnings
from collections.abc import Callable
from typing import Any

import dask
import geopandas as gpd
import numpy as np
import xarray as xr

import xgscm
from benchmarks import report
from benchmarks.measure import peak_bytes, seconds
from xgscm.star.geometry.rays import star_polygons

SHAPE_A = xgscm.examples.paper_model("A")
Work = Callable[[], Any]


def coasts(vertices: int, crs: int) -> gpd.GeoSeries:
    """Ten wiggly outlines; the wiggles shrink with the spacing of the vertices, as a coast's do."""
    random, angle = np.random.default_rng(0), np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    waves = np.sin(np.arange(1, 6)[:, None] * angle)
    distances = (
        10
        + 0.4 * random.normal(size=(10, 5)) @ waves
        + 200 / vertices * np.sin(vertices // 7 * angle)
    )
    return gpd.GeoSeries(
        star_polygons(np.array([175.0, 40.0]), distances * (1 if crs == 4326 else 1e5)), crs=crs
    )


def fields(cells: int) -> xr.DataArray:
    """Ten of the simulated Septembers, on a grid of about that many cells."""
    ice = xgscm.examples.simulated_ice().sic[:10]
    axis = np.linspace(-2.4e6, 2.4e6, int(np.sqrt(cells)))
    return ice.interp(x=axis, y=axis).astype(np.float32)


def mapped(data: Any, **options: Any) -> Work:
    """The whole job."""
    return lambda: data.gscm.probability(seed=0, **options)


def traced(data: Any, **options: Any) -> Work:
    """Contouring alone."""
    return lambda: data.gscm.contours(**options)


def grouped(count: int) -> Work:
    """Fits of twenty outlines each."""
    layer = SHAPE_A.sample(20 * count, seed=0).to_frame().assign(group=np.arange(20 * count) // 20)
    return lambda: layer.gscm.fit(by="group", seed=0)


CASES: dict[str, tuple[int, Callable[[int], Work]]] = {
    "Samples, whole job": (100, lambda n: mapped(SHAPE_A.sample(n, seed=0))),
    "Vertices, whole job": (10_000, lambda n: mapped(coasts(n, 3413))),
    "Cells, whole job": (400_000, lambda n: mapped(fields(n), above=0.15)),
    "Groups, fits": (4, grouped),
    "Rays, whole job": (100, lambda n: mapped(coasts(2000, 3413), rays=n)),
    "Cells, contouring": (400_000, lambda n: traced(fields(n), above=0.15)),
    "Vertices, contouring": (10_000, lambda n: traced(coasts(n, 3413))),
    "Vertices, contouring in lon/lat": (10_000, lambda n: traced(coasts(n, 4326))),
}


def main() -> None:
    """Measure each case on one thread, and print the table."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    dask.config.set(scheduler="synchronous")
    rows = []
    for name, (usual, build) in CASES.items():
        usual = max(usual // 10, 3) if flags.quick else usual
        small, large = build(usual), build(10 * usual)
        times, peaks = (
            (seconds(small, 2), seconds(large, 1)),
            (peak_bytes(small), peak_bytes(large)),
        )
        costs = f"{times[0]:.2f} s, {peaks[0] / 1e6:.2g} MB"
        rows.append(
            [name, f"{usual:,}", costs, f"{times[1] / times[0]:.1f}", f"{peaks[1] / peaks[0]:.1f}"]
        )
    header = ["What grows", "Usual size", "Its cost", "Time at ten times", "Memory at ten times"]
    report.publish("speed.md", "scaling", report.table(header, rows), flags.write)


if __name__ == "__main__":
    main()
