"""Handing models to the plots, which are imported only when one is drawn."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from xgscm import checks
from xgscm.errors import GSCMError, show
from xgscm.georef.crs import same
from xgscm.prediction.forecast import Forecast
from xgscm.prediction.protocols import Predictor
from xgscm.protocols import Estimate

LEVEL = 0.8
_MAPS = ("map", "draws")
_MOST_PANELS = 64


def of_predictor(
    predictor: Predictor, observed: np.ndarray, kind: str, ax: Any, panel: np.ndarray | None = None
) -> Any:
    """A map; as one of many, in the box `panel` and without a legend."""
    from xgscm.plot import maps

    checks.one_of(_MAPS)("kind", kind)
    site, alone = predictor.site, panel is None
    scene = maps.Scene(site, predictor.bounds() if panel is None else panel, observed)
    if kind == "draws":
        return maps.draws(scene, predictor.draw(6, 0).polygons(), ax, legend=alone)
    surface, lines = (
        predictor.surface(2000, 0),
        (predictor.median(), predictor.band(LEVEL).polygon()),
    )
    return maps.probability(
        scene, lambda xy: surface.at_points(xy, site.crs), *lines, LEVEL, ax, legend=alone
    )


def of_fit(fit: Forecast[Estimate], kind: str, ax: Any, panel: np.ndarray | None = None) -> Any:
    """A map with the observed outlines, or a chart of the shape's own."""
    if checks.one_of((*_MAPS, "rays", "trace"))("kind", kind) in _MAPS:
        return of_predictor(fit.predictor, fit.model.outlines.polygons, kind, ax, panel)
    return fit.model.chart(kind, lambda: fit.predictor, ax, legend=panel is None)


def of_models(
    models: Mapping[Hashable, Forecast[Estimate]],
    dims: Sequence[Hashable],
    kind: str,
    columns: int | None,
) -> Any:
    """A panel for each model."""
    from xgscm.plot.facets import facets

    checks.one_of(("map", "draws", "rays"))("kind", kind)
    if len(models) > _MOST_PANELS:
        raise GSCMError(
            f"{len(models)} panels are past the limit of {_MOST_PANELS}. Plot single fits, as in "
            "fits[label].plot()."
        )
    columns = None if columns is None else checks.whole(1, _MOST_PANELS)("columns", columns)
    panels = list(models.values())
    low, high = (
        np.array([model.predictor.bounds() for model in panels])
        .reshape(-1, 2, 2)
        .transpose(1, 0, 2)
    )
    if (low.max(axis=0) < high.min(axis=0)).all() and all(
        same(one.model.site.crs, panels[0].model.site.crs) for one in panels
    ):
        boxes = np.tile(np.concatenate([low.min(axis=0), high.max(axis=0)]), (len(panels), 1))
    else:  # places apart get square panels, which line up
        extent = (high - low).max(axis=1, keepdims=True)
        boxes = np.hstack([low + high - extent, low + high + extent]) / 2
    titles = [title(dims, label) for label in models]
    return facets(titles, lambda k, ax: of_fit(panels[k], kind, ax, boxes[k]), columns)


def title(dims: Sequence[Hashable], label: Hashable) -> str:
    """Text speaks for itself; a number or a date needs its dimension's name."""
    keys = label if isinstance(label, tuple) else (label,)
    return ", ".join(
        show(key) if isinstance(key, str) else f"{show(dim)} = {show(key)}"
        for dim, key in zip(dims, keys)
    )
