import inspect

import pytest

import xgscm
from xgscm import options, shapes
from xgscm.star.shape import StarShape


@pytest.mark.parametrize("step", ["contours", "star", "fit", "probability", "cross_validate"])
def test_help_lists_just_the_options_that_a_step_takes(step):
    field, layer = xgscm.examples.simulated_ice(), xgscm.examples.paper_model("A").sample(3)
    taken = set()
    for data in (field, layer):
        with pytest.raises(xgscm.GSCMError, match="Its options are") as refusal:
            getattr(data.gscm, step)(qqq=1)
        taken |= set(str(refusal.value).partition("are ")[2].rstrip(".").split(", "))
    call = getattr(field.gscm, step)
    assert set(inspect.signature(call).parameters) == {"variable", *taken}
    assert all(f"\n{name} : " in inspect.getdoc(call) for name in taken)


def test_an_option_that_is_not_given_stays_none():
    given = options.checked({"seed": 0, "detail": False, "rays": None}, "", options.FitOptions)
    assert (given.seed, given.detail, given.rays, given.shape) == (0, False, None, None)
    assert options.only(given, options.GridOptions).seed is None


def test_a_shape_refuses_the_options_that_it_names(monkeypatch):
    monkeypatch.setattr(StarShape, "refuses", ("detail",))
    assert isinstance(shapes.chosen(options.Options(shape="star")), StarShape)
    with pytest.raises(xgscm.GSCMError, match="takes no detail="):
        shapes.chosen(options.Options(detail=False))
