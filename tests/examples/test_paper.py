import json

import numpy as np
import pytest

import xgscm
from tests import shapes


def test_the_shapes_are_those_of_the_supplement(data):
    published = json.loads((data / "paper/shapes.json").read_text())
    for name, mu in published["mu"].items():
        model = xgscm.examples.paper_model(name)
        np.testing.assert_allclose([model.mu, model.sigma], [mu, published["sigma"]])


def test_a_fixed_section_loops_over_the_rays_after_its_own():
    for outline in xgscm.examples.appended_sections(10, span=(4, 4), ray=24, seed=0):
        found = shapes.crossings(outline, np.full(2, 0.5), 50)
        thrice = [ray for ray, radii in enumerate(found) if ray != 24 and np.ptp(radii) > 1e-6]
        assert outline.is_valid and thrice == [25, 26, 27, 28]
        assert all(found[ray][-1] - found[ray][0] >= 0.075 for ray in thrice)


def test_the_snowflakes_area_has_its_closed_form():
    flake = xgscm.examples.snowflake(4).item()
    side = flake.length / 3 * 0.75**4
    assert flake.area == pytest.approx(np.sqrt(3) / 4 * side**2 * (8 - 3 * (4 / 9) ** 4) / 5)
