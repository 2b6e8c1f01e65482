"""How fast ``shape="any"`` is, against baselines in the same run, and how its cost grows."""

import warnings

import dask
import numpy as np
import xarray as xr
from scipy import ndimage

import xgscm
from benchmarks import report
from benchmarks.measure import in_new_process, peak_bytes, seconds
from benchmarks.real_sets import folder

PAGE = "speed.md"
LARGE = """
import re, pathlib
from benchmarks.any_speed import masks, to_map
to_map(masks(20, {side}))
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def masks(count: int, side: int) -> xr.DataArray:
    """Ragged blobs with islands and holes, on which the samples dispute about 6 % of the cells."""
    random = np.random.default_rng(0)
    axis = np.linspace(-1, 1, side, dtype=np.float32)

    def noise(waves: int) -> np.ndarray:
        spread = ndimage.zoom(np.eye(waves, dtype=np.float32), (side / waves, 1), order=3)
        return spread @ random.standard_normal((waves, waves), np.float32) @ spread.T

    shared = 0.6 - np.hypot(axis[:, None], axis) + 0.1 * noise(8)
    cells = np.empty((count, side, side), bool)
    for one in cells:
        one[:] = shared + 0.016 * noise(20) + 0.005 * noise(120) > 0
    return xr.DataArray(cells, dims=("sample", "y", "x"))


def to_map(field: xr.DataArray) -> xr.DataArray:
    """The whole job."""
    return field.gscm.probability(shape="any")


def ice() -> list[list[str]]:
    """Forty Septembers on NSIDC's grid."""
    field = xr.load_dataset(folder() / "sea_ice/arctic_september.nc")
    options = {"above": 0.15, "shape": "any"}
    fit = field.gscm.fit(**options)
    work = {
        "Field to map": lambda: field.gscm.probability(**options),
        "Leaving out each year in turn": lambda: field.gscm.cross_validate(**options),
        "`sample(100)`": lambda: fit.sample(100, seed=0),
        "`area()`": fit.area,
    }
    star = seconds(lambda: field.gscm.probability(above=0.15, shape="star", seed=0), 1)
    times = {name: seconds(one, 2) for name, one in work.items()}
    return [[name, f"{time:.2f} s", f"{time / star:.2f}"] for name, time in times.items()]


def large(side: int) -> list[str]:
    """Twenty masks, against SciPy's two distance transforms of each."""
    field = masks(20, side)
    disputed = float((field.any("sample") & ~field.all("sample")).mean())
    own = seconds(lambda: to_map(field), 2)
    some = field.to_numpy()[:2]
    scipy = 10 * seconds(lambda: [ndimage.distance_transform_edt(m) for m in (*some, *~some)], 1)
    peak = int(in_new_process(LARGE.format(side=side))[1]) / 2**20
    figures = f"{own:.2f} s", f"{scipy:.1f} s", f"{own / scipy:.2f}", f"{peak:.2f} GB"
    return [f"20 of {side} × {side}", f"{100 * disputed:.0f} %", *figures]


def growth(side: int) -> list[list[str]]:
    """Time and memory for four times the cells, and for four times the samples."""
    fields = masks(20, side), masks(20, 2 * side), masks(80, side)
    usual, *more = (
        np.array([seconds(lambda f=f: to_map(f), 2), peak_bytes(lambda f=f: to_map(f))])
        for f in fields
    )
    names = "Four times the cells", "Four times the samples"
    return [[name, *(f"{x:.1f}" for x in one / usual)] for name, one in zip(names, more)]


def main() -> None:
    """Run the timings and print their tables."""
    flags = report.parser(__doc__).parse_args()
    warnings.simplefilter("ignore", xgscm.GSCMWarning)
    side = 600 if flags.quick else 3000
    header = ["Forty Septembers", "Time", "Over the star's field to map"]
    report.publish(PAGE, "any-ice", report.table(header, ice()), flags.write)
    with dask.config.set(scheduler="synchronous"):
        header = ["Masks", "Disputed cells", "Field to map", "SciPy", "Ratio", "Peak memory"]
        report.publish(PAGE, "any-large", report.table(header, [large(side)]), flags.write)
        header = [f"From 20 masks of {side // 2} × {side // 2}", "Time", "Memory"]
        report.publish(PAGE, "any-growth", report.table(header, growth(side // 2)), flags.write)


if __name__ == "__main__":
    main()
