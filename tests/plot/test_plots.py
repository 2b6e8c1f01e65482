import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely

import xgscm
from tests import shapes
from xgscm.plot import style


@pytest.fixture(scope="module")
def fit():
    return (
        xgscm.examples.simulated_ice()
        .isel(time=slice(8))
        .gscm.fit(above=0.15, rays=60, **shapes.QUICK)
    )


def color_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y)).astype(int)
    return pixels[len(pixels) - row, column, :3].tolist()


def test_the_map_has_units_ice_in_blue_and_land_in_gray(fit):
    ax = fit.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (km)", "y (km)")
    red, _, blue = color_at(ax, 0, 0)
    assert blue > red + 100
    assert color_at(ax, -2e5, -1.22e6) == [int(style.LAND[1:3], 16)] * 3


@pytest.mark.parametrize(
    "projection", [ccrs.NorthPolarStereo(90), ccrs.PlateCarree(), ccrs.Orthographic(30, 50)]
)
def test_a_cartopy_axis_shows_each_place_where_it_belongs(projection):
    outlines = shapes.stars(4 + 0.2 * shapes.noise(6, 30, 0), (40, 60), crs=4326)
    ax = outlines.gscm.fit(rays=30, **shapes.QUICK).plot(ax=plt.axes(projection=projection))
    inside, outside = (
        projection.transform_point(*p, ccrs.PlateCarree()) for p in ((42, 61), (44.2, 63.9))
    )
    assert color_at(ax, *inside)[0] < 80 and color_at(ax, *outside)[0] > 240
    median = shapely.Polygon(ax.collections[-1].get_segments()[0])
    assert shapely.contains_xy(median, *np.transpose([inside, outside])).tolist() == [True, False]


def test_charts_show_the_fits_own_numbers(fit):
    np.testing.assert_array_equal(fit.plot("rays").lines[3].get_ydata(), fit.star.distance[3])
    np.testing.assert_array_equal(fit.plot("trace")[0].lines[1].get_ydata(), fit.posterior.kappa[1])
    assert len(fit.plot("draws").collections) == 7
    result = fit.coverage(fit.sample(9, seed=0))
    shown = result.gscm.plot().lines[0].get_ydata()
    np.testing.assert_allclose(shown[np.isfinite(shown)], result.covered[0].mean("sample"))


def test_labels_are_not_read_as_mathematics():
    label = r"$\oops{ cost$"
    layer = shapes.stars(10 + shapes.noise(8, 12, 0), index=[label] * 8).to_frame("geometry")
    figure = layer.assign(team=[label, "b"] * 4).gscm.fit(by="team", rays=12, **shapes.QUICK).plot()
    ax = layer.gscm.star(rays=12).gscm.plot()
    for drawn in (figure, ax.figure):
        drawn.canvas.draw()
    assert figure.axes[0].get_title() == label and label in ax.get_title()


def test_a_plot_that_does_not_exist_is_named(fit):
    with pytest.raises(xgscm.GSCMError, match='"map", "draws"'):
        xgscm.examples.paper_model().plot("trace")
    with pytest.raises(xgscm.GSCMError, match="star or a coverage"):
        xgscm.examples.simulated_ice().gscm.plot()
