"""Handing models to the plots, which are imported only when one is drawn."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xgscm import checks
from xgscm.errors import GSCMError, name_samples, show
from xgscm.georef.crs import same
from xgscm.star.dataset import Star, is_star
from xgscm.star.prediction import bands

if TYPE_CHECKING:
    from xgscm.model.distribution import Distribution

_LEVEL = 0.8
_MOST_PANELS = 64


def of_model(model: "Distribution", kind: str, ax: Any, panel: np.ndarray | None = None) -> Any:
    """One of a model's plots; as one of many, in the box `panel` and without a legend."""
    from xgscm.plot import charts, maps

    estimate, alone = getattr(model, "_estimate", None), panel is None
    checks.one_of(("map", "draws", "rays", "trace") if estimate else ("map", "draws"))("kind", kind)
    if kind == "trace" and estimate:
        return charts.traces(estimate.sampled.draws, estimate.names, ax)
    predictor, observed = (
        model._predictor,
        estimate.star.outlines.polygons if estimate else np.array([]),
    )
    if kind == "rays" and estimate:
        band = bands.pointwise(predictor, _LEVEL)
        quantiles = np.array([band.inner, predictor.at_score(0), band.outer])
        return charts.distances(
            estimate.star.distance, quantiles, _LEVEL, model.crs, ax, legend=alone
        )
    bounds = predictor.bounds() if panel is None else panel
    scene = maps.Scene(predictor.site, bounds, observed, predictor.center)
    if kind == "draws":
        return maps.draws(scene, predictor.draw(6, 0).polygons(), ax, legend=alone)
    lines = bands.median(predictor), model._band(_LEVEL).polygon()
    return maps.probability(
        scene, predictor.draw(2000, 0).share_holding, *lines, _LEVEL, ax, legend=alone
    )


def of_models(
    models: Mapping[Hashable, "Distribution"],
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
        np.array([model._predictor.bounds() for model in panels])
        .reshape(-1, 2, 2)
        .transpose(1, 0, 2)
    )
    if (low.max(axis=0) < high.min(axis=0)).all() and all(
        same(m.crs, panels[0].crs) for m in panels
    ):
        boxes = np.tile(np.concatenate([low.min(axis=0), high.max(axis=0)]), (len(panels), 1))
    else:  # places apart get square panels, which line up
        extent = (high - low).max(axis=1, keepdims=True)
        boxes = np.hstack([low + high - extent, low + high + extent]) / 2
    titles = [_title(dims, label) for label in models]
    return facets(titles, lambda k, ax: of_model(panels[k], kind, ax, boxes[k]), columns)


def _title(dims: Sequence[Hashable], label: Hashable) -> str:
    """Text speaks for itself; a number or a date needs its dimension's name."""
    keys = label if isinstance(label, tuple) else (label,)
    return ", ".join(
        show(key) if isinstance(key, str) else f"{show(dim)} = {show(key)}"
        for dim, key in zip(dims, keys)
    )


def of_dataset(data: xr.Dataset, ax: Any, sample: int | None) -> Any:
    """The plot of a star Dataset or a coverage Dataset."""
    from xgscm.plot import charts, maps

    if "covered" in data and "level" in data.coords:
        return charts.coverage(data, ax)
    if not is_star(data):
        raise GSCMError(
            "Only a star or a coverage Dataset has this plot. For a map, call .gscm.fit().plot()."
        )
    star = Star.from_dataset(data)
    polygons = star.outlines.polygons
    share = star.differing_area / data["area"].to_numpy()
    k = int(share.argmax()) if sample is None else checks.whole(0, len(share) - 1)("sample", sample)
    bounds = star.outlines.to_geoseries().total_bounds
    label, mean = name_samples(star.outlines.samples.index, [k]), 100 * star.differing_share
    title = f"{label}: {star.side}-estimate differs by {100 * share[k]:.1f} % (mean {mean:.1f} %)"
    return maps.star(
        maps.Scene(star.site, bounds, polygons, star.center),
        polygons[k],
        star.distance[k],
        title,
        ax,
    )
