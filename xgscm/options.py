"""Every option, declared once: its type, its check and its line of help.

The accessors take these groups as keyword arguments, and the command line makes its flags
from them.
"""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, TypedDict, get_args, get_origin, get_type_hints

from xgscm import checks, limits
from xgscm.errors import GSCMError


@dataclass(frozen=True)
class Option:
    """What an option means, and how its value is checked."""

    help: str
    check: checks.Check = checks.anything


Point = Any  # (x, y), a shapely Point, or a GeoSeries of one
Names = str | Sequence[str]


class PlaceOptions(TypedDict, total=False):
    """Options that turn fields and vectors alike into outlines."""

    within: Annotated[Any, Option("the region that no outline can leave, such as a basin")]
    point: Annotated[Point, Option("pick the piece that holds this point (default: the largest)")]
    crs: Annotated[Any, Option("the input's CRS, where it has none or a wrong one")]
    project_to: Annotated[
        Any, Option("the working CRS (default: the input's; an equal-area plane for lon/lat)")
    ]


class FieldOptions(PlaceOptions, total=False):
    """Options that turn a field into outlines."""

    dim: Annotated[str, Option("the dimension of the samples", checks.one_name)]
    above: Annotated[float, Option("inside is at or above this value", checks.number)]
    below: Annotated[float, Option("inside is at or below this value", checks.number)]
    missing: Annotated[
        Literal["outside", "inside", "nearest"],
        Option("what NaN and flagged cells count as (default: outside)"),
    ]
    trace: Annotated[
        Literal["cells", "smooth"],
        Option("follow the cells' edges (default), or interpolate between their centers"),
    ]


class VectorOptions(PlaceOptions, total=False):
    """Options that turn a vector layer into outlines."""

    sample: Annotated[
        Names, Option("the column whose rows make one sample (default: each row)", checks.names)
    ]


class ContourOptions(FieldOptions, VectorOptions, total=False):
    """Options of ``.gscm.contours``."""


class RayOptions(TypedDict, total=False):
    """Options that choose the center and the rays."""

    center: Annotated[Point, Option("where the rays start (default: the best found)")]
    rays: Annotated[int, Option("the number of rays", checks.whole(3, limits.RAYS))]
    tolerance: Annotated[
        float,
        Option("the differing area allowed, as a share of the mean area", checks.share(0.02)),
    ]
    min_rays: Annotated[
        int, Option("the first number of rays tried (default: 24)", checks.whole(3, limits.RAYS))
    ]
    growth: Annotated[
        float, Option("the factor between tries of rays (default: 1.1)", checks.greater_than(1))
    ]
    side: Annotated[
        Literal["under", "over", "auto"],
        Option("take each ray's nearest crossing, its farthest, or the closer fit (default)"),
    ]
    outliers: Annotated[
        Literal["raise", "drop"],
        Option("for empty samples and those that miss the shared point (default: raise)"),
    ]


class SourceOptions(TypedDict, total=False):
    """The option that ties outlines to the field that they came from."""

    source: Annotated[Any, Option("the field that the outlines were traced from")]


class StarOptions(ContourOptions, RayOptions, SourceOptions, total=False):
    """Options of ``.gscm.star``."""


class ModelOptions(TypedDict, total=False):
    """Options that choose the model and run its sampler."""

    method: Annotated[
        Literal["two-stage", "paper", "joint"], Option("how to fit (default: two-stage)")
    ]
    prior: Annotated[Any, Option("hyperparameters, as an xgscm.Prior")]
    correlation: Annotated[
        Literal["matern", "exponential"],
        Option("the correlation between rays (default for two-stage: matern)"),
    ]
    distribution: Annotated[
        Literal["normal", "lognormal", "empirical"],
        Option("of the distances along each ray (default for two-stage: empirical)"),
    ]
    covariates: Annotated[
        Names, Option("coordinates or columns on which each ray's mean depends", checks.names)
    ]
    detail: Annotated[
        bool,
        Option("draws keep the outlines' bays and hooks (default for two-stage)", checks.switch),
    ]
    chains: Annotated[
        int, Option("independent ensembles (default: 4)", checks.whole(1, limits.CHAINS))
    ]
    draws: Annotated[
        int,
        Option(
            "posterior draws kept from each ensemble (default: run until converged)",
            checks.whole(1, limits.DRAWS),
        ),
    ]
    seed: Annotated[int, Option("the same seed gives the same numbers", checks.seed)]
    progress: Annotated[
        bool, Option("show a bar (default: for long work, if someone watches)", checks.switch)
    ]


class GroupOptions(TypedDict, total=False):
    """Options for many fits."""

    by: Annotated[Names, Option("fit each group, such as time.month or a column", checks.names)]
    store: Annotated[Any, Option("a folder that keeps each fit, so that a rerun resumes")]


class FitOptions(StarOptions, ModelOptions, GroupOptions, total=False):
    """Options of ``.gscm.fit``."""


class CellOptions(TypedDict, total=False):
    """Options that count simulated outlines on a grid."""

    like: Annotated[Any, Option("a field whose grid to use")]
    rule: Annotated[
        Literal["center", "majority"],
        Option("a cell is inside if its center is (default), or most of its area"),
    ]
    outlines: Annotated[
        int,
        Option("how many outlines to simulate (default: 4000)", checks.whole(1, limits.OUTLINES)),
    ]


class GridOptions(CellOptions, total=False):
    """Options that choose the grid of a map."""

    resolution: Annotated[
        float, Option("the cell size of a new grid, in the working CRS's units", checks.positive)
    ]


class DrawOptions(TypedDict, total=False):
    """Options of a model's methods that simulate on a grid."""

    seed: Annotated[int, Option("gives other simulated outlines", checks.seed)]
    crs: Annotated[Any, Option("the CRS of arguments that have none")]


class MapOptions(GridOptions, DrawOptions, total=False):
    """Options of a model's ``probability``."""


class ForecastOptions(GridOptions, total=False):
    """Options that turn a fit into a map."""

    at: Annotated[Mapping[str, Any], Option("the covariates' values to predict at", checks.mapping)]


class ProbabilityOptions(FitOptions, ForecastOptions, total=False):
    """Options of ``.gscm.probability``."""


class LineOptions(CellOptions, total=False):
    """Options of the coverage metric."""

    levels: Annotated[
        Sequence[float], Option("the bands to score (default: 0.8, 0.9, 0.95)", checks.levels)
    ]
    lines: Annotated[
        int, Option("the number of test lines (default: 100)", checks.whole(3, limits.LINES))
    ]
    test_center: Annotated[Point, Option("where the test lines start (default: the center)")]


class CoverageOptions(LineOptions, DrawOptions, total=False):
    """Options of a model's ``coverage``."""


def _folds(name: str, value: Any) -> Any:
    if isinstance(value, str) and value not in ("loo", "forward"):
        raise checks.refuse(name, value, 'must be "loo", "forward" or a number of folds')
    return value if isinstance(value, str) else checks.whole(2)(name, value)


class FoldOptions(LineOptions, total=False):
    """Options that split the samples and score the held-out ones."""

    folds: Annotated[str | int, Option("loo (default), forward, or a number of folds", _folds)]
    window: Annotated[
        int, Option("for forward folds, how many earlier samples to fit", checks.whole(3))
    ]


class ValidationOptions(StarOptions, ModelOptions, FoldOptions, total=False):
    """Options of ``.gscm.cross_validate``."""


@cache
def declared(*groups: type) -> dict[str, tuple[Any, Option]]:
    """The type and the description of each option in the groups."""
    found = {}
    for group in groups:
        for name, hint in get_type_hints(group, include_extras=True).items():
            kind, option = get_args(hint)
            if get_origin(kind) is Literal:
                option = Option(option.help, checks.one_of(get_args(kind)))
            found[name] = kind, option
    return found


def checked(given: Mapping[str, Any], call: str, *groups: type) -> dict[str, Any]:
    """Check options against the groups that `call` takes. None stands for the default."""
    known = declared(*groups)
    every = declared(ProbabilityOptions, ValidationOptions)
    for name, value in given.items():
        if name in known or (name in every and value is None):
            continue
        near = [] if name in every else difflib.get_close_matches(name, known, n=1)
        cure = f"Did you mean {near[0]}=?" if near else f"Its options are {', '.join(known)}."
        raise GSCMError(f"{call} takes no option {name}=. {cure}")
    return {
        name: known[name][1].check(name, value)
        for name, value in given.items()
        if value is not None
    }


def pick(options: Mapping[str, Any], *groups: type) -> dict[str, Any]:
    """The options that belong to the groups."""
    known = declared(*groups)
    return {name: value for name, value in options.items() if name in known}
