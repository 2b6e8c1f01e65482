import pytest
import shapely

from xgscm.geometry.repair import as_outline


def test_a_ring_that_doubles_back_by_a_rounding_error_keeps_its_area():
    ring = [
        (10.101632384839633, -3.6727007554341027),
        (11.307231623445437, -2.714626136788224),
        (11.685959798267634, -0.9197049820075343),
        (11.685959798267634, -0.9197049820075345),
        (11.643578871810453, -0.8427930398641761),
    ]
    broken = shapely.Polygon(ring)
    mended = as_outline(broken)
    assert not broken.is_valid and mended.is_valid
    assert mended.area == pytest.approx(broken.area)
