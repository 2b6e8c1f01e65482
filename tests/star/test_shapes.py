import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import xgscm
from tests import shapes


def test_differing_areas_are_those_of_table_4(data):
    table = pd.read_csv(data / "paper/table4.csv")
    found = gpd.GeoSeries.from_wkt(table.wkt).gscm.differing_area()
    gap = found.to_numpy() - table[["paper_under_percent", "paper_over_percent"]].to_numpy()
    assert gap.max() <= 0.3 and gap.min() >= -0.5


def test_rescale_follows_the_papers_formula():
    outlines = gpd.GeoSeries(
        [shapely.box(10, 100, 20, 104), shapely.box(15, 101, 30, 110)], ["a", "b"], 3857
    )
    moved = outlines.gscm.rescale(margin=0.2)
    np.testing.assert_allclose(moved["a"].bounds, (0.2, 0.2, 0.5, 0.44))
    assert moved.crs is None
    np.testing.assert_allclose(
        outlines.gscm.rescale(keep_aspect=True).total_bounds, (0.1, 0.3, 0.9, 0.7)
    )


@pytest.mark.parametrize(
    "polygon", [xgscm.examples.snowflake(5).item(), shapely.Point(0, 0).buffer(0.5)]
)
def test_circles_on_the_cover_hold_the_whole_outline(polygon):
    (cover,) = gpd.GeoSeries([polygon]).gscm.cover(0.015)
    centers = shapely.extract_unique_points(cover)
    along = shapely.points(shapely.get_coordinates(polygon.segmentize(0.001)))
    assert shapely.distance(along, centers).max() <= 0.015
    assert len(centers.geoms) < 1.1 * polygon.length / 0.03  # a smooth line needs no fewer


def test_the_snowflakes_star_polygon_differs_about_as_in_the_paper():
    flake = xgscm.examples.snowflake(8)
    star = flake.gscm.cover(0.015).gscm.star(rays=200, side="over").gscm.contours()
    assert 100 * star.symmetric_difference(flake).area.item() / flake.area.item() == pytest.approx(
        7.4, abs=1.5
    )


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda one: one.cover(50), "radius="),
        (lambda one: one.cover(1e-12), "radius="),
        (lambda one: one.rescale(0.5), "margin="),
        (lambda one: one.differing_area(2), "rays="),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(xgscm.GSCMError, match=name):
        call(gpd.GeoSeries([shapes.blob(0)]).gscm)


def test_plain_pandas_objects_have_no_accessor():
    assert not hasattr(pd.Series([1]), "gscm") and not hasattr(
        pd.DataFrame({"geometry": [1]}), "gscm"
    )
