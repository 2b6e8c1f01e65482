"""Each hot spot against a baseline in the same run, whole jobs, and the cost of starting."""

import os
import tempfile
import time
import warnings

import dask
import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio.features
import shapely
import xarray as xr
from affine import Affine
from distributed import Client, LocalCluster

import xgscm
from benchmarks import report, samplers
from benchmarks.measure import in_new_process, seconds
from benchmarks.real_sets import central_arctic, folder
from xgscm.star.geometry.differing import estimate
from xgscm.star.geometry.rays import star_polygons
from xgscm.star.geometry.rings import Rings

PAGE = "speed.md"
SHAPE_A = xgscm.examples.paper_model("A")
Row = list[str]

TEN_YEARS = """
import geopandas as gpd, xarray as xr, xgscm
ice = xr.open_dataset({ice!r}).sel(time=slice("2008", "2017"))
ice.gscm.fit("sic", above=0.15, within=gpd.read_file({region!r}), seed=0).probability()
"""


def ten_years_code() -> str:
    """The main job as a script."""
    files = folder() / "sea_ice"
    return TEN_YEARS.format(
        ice=str(files / "arctic_september.nc"), region=str(files / "central_arctic.geojson")
    )


def ratio_row(work: str, own: float, baseline: str, other: float) -> Row:
    """A row for two times."""
    return [
        work,
        f"{own:.3g} s",
        f"{baseline}: {other:.3g} s",
        f"{other / own:.1f} times faster",
    ]


def unit_grid(across: int) -> xr.DataArray:
    """Cells on the unit square."""
    axis = (np.arange(across) + 0.5) / across
    return xr.DataArray(np.zeros((across, across), bool), {"y": axis, "x": axis})


def differing_area() -> Row:
    """Both sides' crossings and areas, against shapely given the crossings for one side."""
    polygons, center = SHAPE_A.sample(1000, seed=0).to_numpy(), np.array([0.502, 0.499])
    rings = Rings.of(polygons)
    found = estimate(rings, center, 50)
    stars = star_polygons(center, found.distance[0])

    def baseline() -> np.ndarray:
        return shapely.area(shapely.symmetric_difference(polygons, stars))

    held = shapely.contains_xy(polygons, *center)
    np.testing.assert_allclose(found.differing[0, held], baseline()[held], atol=1e-9)
    own = seconds(lambda: estimate(rings, center, 50), 9)
    return ratio_row(
        "Crossings and differing area, 1,000 outlines, 50 rays",
        own,
        "shapely",
        seconds(baseline),
    )


def probability() -> Row:
    """The map, drawing included, against rasterizing the same outlines once they are drawn."""
    like, draws = unit_grid(1000), SHAPE_A.sample(4000, seed=0)
    options = {
        "transform": Affine.scale(1e-3),
        "merge_alg": rasterio.enums.MergeAlg.add,
        "dtype": "int32",
    }

    def baseline() -> np.ndarray:
        return (
            rasterio.features.rasterize(((draw, 1) for draw in draws), like.shape, **options) / 4000
        )

    np.testing.assert_allclose(SHAPE_A.probability(like=like, seed=0), baseline(), atol=2.1 / 4000)
    own = seconds(lambda: SHAPE_A.probability(like=like, seed=0), 5)
    return ratio_row(
        "`probability`, 4,000 outlines, 1000 × 1000 cells",
        own,
        "rasterio",
        seconds(baseline, 2),
    )


def sampler(quick: bool) -> list[Row]:
    """The lowest bulk ESS for each CPU second."""
    distances = np.loadtxt(folder() / "paper/shape_a_distances.csv", delimiter=",")
    reference = pd.read_csv(folder() / "paper/shape_a_posterior.csv")
    own, stretch = (
        samplers.by_xgscm(distances),
        samplers.by_stretch(distances, 500 if quick else 4000),
    )
    others = {f"stretch move (not converged, R-hat {stretch.r_hat:.1f})": stretch}
    nuts = None if quick else samplers.by_nuts(distances, 1000)
    if nuts:
        others |= {"NUTS": nuts[0], "NUTS without its warm-up": nuts[1]}
    for converged in (own, *(nuts or ())):
        np.testing.assert_array_less(np.abs(converged.mean - reference["mean"]), 0.3 * reference.sd)
    return [
        [
            '`method="paper"`, ESS a CPU second',
            f"{own.rate:.0f}",
            f"{name}: {other.rate:.2g}",
            f"{own.rate / other.rate:.0f} times",
        ]
        for name, other in others.items()
    ]


def whole_jobs() -> list[Row]:
    """From outlines, or a file, to a map."""
    outlines, like, code = SHAPE_A.sample(20, seed=0), unit_grid(200), ten_years_code()
    paper = {"method": "paper", "tolerance": 0.02, "min_rays": 44, "growth": 1.05}
    jobs = {
        "20 Shape A outlines to a 200 × 200 map": lambda: outlines.gscm.probability(
            like=like, seed=0
        ),
        'The same with `method="paper"` and δ = 0.02': lambda: outlines.gscm.probability(
            like=like, seed=0, **paper
        ),
        "Ten years of September ice, file to map": lambda: exec(code, {}),
    }
    return [[name, f"{seconds(job):.2f} s", "", ""] for name, job in jobs.items()]


def many_fits(count: int, profiler: bool) -> Row:
    """The same call on a cluster of one worker process and of two."""
    layer = SHAPE_A.sample(20 * count, seed=0).to_frame().assign(group=np.arange(20 * count) // 20)
    times, results = [], []
    for workers in (1, 2):
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        setting = dask.config.set({"distributed.worker.profile.enabled": profiler})
        with setting, LocalCluster(n_workers=workers, **options) as cluster, Client(cluster):
            layer[:160].gscm.fit(by="group", seed=0)
            start = time.perf_counter()
            results.append(layer.gscm.fit(by="group", seed=0))
            times.append(time.perf_counter() - start)
    xr.testing.assert_identical(*(fits[count - 1].posterior for fits in results))
    return ratio_row(
        f"{count} fits, two worker processes, Dask's profiler {'on' if profiler else 'off'}",
        times[1],
        "one worker",
        times[0],
    )


def steps() -> str:
    """Each step of the ten-year job, and what a fit is asked afterwards."""
    ice = central_arctic(2008, 2017)
    region = ice.options["within"]
    contours = ice.data.gscm.contours(**ice.options)
    star = contours.gscm.star(within=region, source=ice.data)
    fit, plain = star.gscm.fit(seed=0), star.gscm.fit(seed=0, detail=False)
    random = np.random.default_rng(0)
    points = gpd.GeoSeries(shapely.points(random.uniform(-2e6, 2e6, (1000, 2))), crs=fit.crs)
    routes = gpd.GeoSeries(shapely.linestrings(random.uniform(-2e6, 2e6, (100, 4, 2))), crs=fit.crs)
    work = {
        "`contours`": lambda: ice.data.gscm.contours(**ice.options),
        f"`star` ({star.sizes['ray']} rays)": lambda: contours.gscm.star(
            within=region, source=ice.data
        ),
        "`fit`": lambda: star.gscm.fit(seed=0),
        "`probability`": fit.probability,
        "`probability` without detail": plain.probability,
        "`probability_of`, 1,000 points": lambda: fit.probability_of(points),
        "`probability_of`, 100 routes": lambda: fit.probability_of(routes),
        "`sample(100)`": lambda: fit.sample(100, seed=0),
        "`area()`": fit.area,
    }
    return report.table(
        ["Step", "Seconds"], [[name, f"{seconds(one, 2):.2f}"] for name, one in work.items()]
    )


def starting() -> str:
    """New processes: the import, and the ten-year job with and without compiled code."""

    def best(code: str) -> float:
        return min(in_new_process(code)[0] for _ in range(4))

    memory = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    rest = "o = xgscm.examples.appended_sections(9, seed=0); o.gscm.cover(0.1)"
    rest += "; o.gscm.fit(method='paper', rays=9)"
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, (warm, peak) = (
            in_new_process(ten_years_code(), env)[0],
            in_new_process(ten_years_code() + memory, env),
        )
        others = (
            in_new_process(f"import xgscm; {rest}", env)[0]
            - in_new_process(f"import xgscm; {rest}", env)[0]
        )
    rows = [
        ["`import xarray, geopandas`", f"{best('import xarray, geopandas'):.2f} s"],
        ["`import xarray, geopandas, xgscm`", f"{best('import xarray, geopandas, xgscm'):.2f} s"],
        ["The ten-year job as a script", f"{warm:.1f} s, {int(peak) / 1024:.0f} MB at most"],
        ["The same on a new machine, which compiles", f"{cold:.1f} s"],
        ["Compiling all the other kernels", f"{others:.1f} s"],
    ]
    return report.table(["In a new process", "Cost"], rows)


def main() -> None:
    """Run the timings and print their tables."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    report.publish(PAGE, "starting", starting(), flags.write)
    report.publish(PAGE, "steps", steps(), flags.write)
    rows = [
        differing_area(),
        probability(),
        *whole_jobs(),
        *(many_fits(8 if flags.quick else 48, profiler) for profiler in (True, False)),
        *sampler(flags.quick),
    ]
    report.publish(
        PAGE,
        "baselines",
        report.table(["Work", "xgscm", "Baseline", "Ratio"], rows),
        flags.write,
    )


if __name__ == "__main__":
    main()
