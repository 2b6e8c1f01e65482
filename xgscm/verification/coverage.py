"""The coverage metric (§4 and §6.3 of the paper)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.stats import binom

from xgscm.errors import GSCMError
from xgscm.georef.grid import Grid
from xgscm.georef.site import Site
from xgscm.georef.transform import move
from xgscm.star.geometry.crossings import ring_crossings
from xgscm.star.geometry.rays import angles, directions
from xgscm.star.geometry.rings import Rings

Holds = Callable[[np.ndarray], np.ndarray]  # from points to (level, point)


@dataclass(frozen=True, eq=False)
class Lines:
    """Evenly spaced test lines from one point."""

    center: np.ndarray
    count: int

    def covered(self, polygons: np.ndarray, holds: Holds) -> np.ndarray:
        """W of shape (level, sample, line): whether a line has crossings, and all are held."""
        found = ring_crossings(Rings.of(polygons), self.center, self.count)
        held = holds(self.center + found.distance[:, None] * directions(self.count)[found.line])
        covered = np.zeros((len(held), len(polygons), self.count), bool)
        covered[:, found.owner, found.line] = True
        level, missed = np.nonzero(~held)
        covered[level, found.owner[missed], found.line[missed]] = False
        return covered

    def vary(self, polygons: np.ndarray) -> np.ndarray:
        """Which lines the outlines do not all cross at the same places."""
        found = ring_crossings(Rings.of(polygons), self.center, self.count)
        signed_sum, farthest = np.zeros((2, len(polygons), self.count))
        np.add.at(signed_sum, (found.owner, found.line), found.sign * found.distance)
        np.maximum.at(farthest, (found.owner, found.line), found.distance)
        return np.ptp([signed_sum, farthest], axis=1).max(axis=0) > 1e-6 * farthest.mean()


def cells_hold(
    grid: Grid, site: Site, credible: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> Holds:
    """Test points against sets of cells, given which (row, column) are in them at each level.

    Cells are closed: a point on an edge or a corner is held if any cell that touches it is.
    """

    def holds(points: np.ndarray) -> np.ndarray:
        row, column, on_grid = grid.mesh.cells_touching(move(points, site.crs, grid.crs))
        cells, back = np.unique(row * grid.mesh.shape[1] + column, return_inverse=True)
        inside = credible(*np.divmod(cells, grid.mesh.shape[1]))
        return (inside[:, back.reshape(row.shape)] & on_grid).any(axis=1)

    return holds


def summarize(
    covered: np.ndarray,
    lines: Lines,
    varies: np.ndarray,
    levels: Sequence[float],
    samples: xr.Coordinates,
) -> xr.Dataset:
    """The coverage Dataset, on the lines that vary."""
    if not varies.any():
        raise GSCMError(
            "The outlines vary on no test line, so there is no coverage to measure. Give outlines "
            "that differ."
        )
    (dim,) = samples.dims
    count = covered.shape[1]
    by_line = covered[:, :, varies].mean(axis=1)
    low, high = np.array(binom.interval(0.95, count, levels)) / count
    return xr.Dataset(
        {
            "covered": (("level", dim, "line"), covered[:, :, varies]),
            "coverage": ("level", by_line.mean(axis=1), {"long_name": "mean coverage"}),
            "spread": (
                "level",
                by_line.std(axis=1, ddof=int(varies.sum() > 1)),
                {"long_name": "standard deviation across lines"},
            ),
            "expected_low": ("level", low, {"long_name": "2.5 % binomial quantile for one line"}),
            "expected_high": (
                "level",
                high,
                {"long_name": "97.5 % binomial quantile for one line"},
            ),
        },
        {
            "level": list(levels),
            "line": np.flatnonzero(varies),
            "angle": ("line", angles(lines.count)[varies], {"units": "radian"}),
            "test_center_x": lines.center[0],
            "test_center_y": lines.center[1],
        },
    ).assign_coords(samples)
