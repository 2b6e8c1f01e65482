import numpy as np
import pytest
import xarray as xr

import xgscm
from tests import shapes
from xgscm.verification.reliability import tally, with_reliability


@pytest.fixture(scope="module")
def gappy():
    row, column = np.mgrid[:30, :30]
    values = np.array([np.hypot(row - 15, column - 15) < r for r in (6, 9, 7, 11, 8, 10)], float)
    values[2, :, 18:] = np.nan
    field = xr.DataArray(values, coords={"time": range(6), "y": row[:, 0], "x": column[0]})
    return field.gscm.cross_validate(shape="any", folds=2, lines=20)


def test_a_stars_table_adds_up_to_its_score():
    outlines = shapes.stars(10 + shapes.noise(12, 12, 0))
    result = outlines.gscm.cross_validate(folds=2, rays=12, **shapes.QUICK)
    p, share, area = result.mean_probability, result.observed_share, result.bin_area
    brier = (area * (share * (1 - p) ** 2 + (1 - share) * p**2)).sum()
    assert brier == pytest.approx(result.sps.sum().item(), rel=0.03)  # p varies within a bin
    assert (abs(p - result.bin) <= 0.05 + 1e-9).all() and share[0] < 0.2 and share[-1] > 0.8


def test_a_table_alone_is_drawn_without_its_empty_bins():
    tallies = tally(np.array([0.22, 0.22, 0.9]), np.array([1, 0, 1]), np.array([1.0, 3.0, 2.0]))
    table = with_reliability(xr.Dataset(), tallies, None)
    (dots,) = table.gscm.plot(kind="reliability").collections
    np.testing.assert_allclose(dots.get_offsets(), [(0.22, 0.25), (0.9, 1)])
    assert dots.get_sizes()[0] == 2 * dots.get_sizes()[1]
    with pytest.raises(xgscm.GSCMError, match='Pass "reliability"'):
        table.gscm.plot("coverage")


def test_the_coverage_plot_counts_only_the_lines_that_a_sample_saw(gappy):
    assert not gappy.observed.all()
    shown = gappy.gscm.plot().lines[0].get_ydata()
    expected = gappy.covered[0].sum("time") / gappy.observed.sum("time")
    np.testing.assert_allclose(shown[np.isfinite(shown)], expected)
