"""Whether the model suits a group's outlines: they share a point, and are near star-shaped."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from xgscm.contours.outlines import Outlines
from xgscm.errors import GSCMError, collect_notes, show
from xgscm.geometry.overlap import shared_part
from xgscm.options import Options
from xgscm.protocols import Finding
from xgscm.star.build import FAR_FROM_STAR, build_star
from xgscm.star.dataset import Star
from xgscm.star.outliers import given_center


def examine(outlines: Outlines, options: Options) -> Finding:
    """Go as far toward a fit as the outlines allow (§6.1 of the paper)."""
    stray, percent = np.zeros(len(outlines.polygons), bool), np.full(len(outlines.polygons), np.nan)
    columns = {"differing_percent": percent}
    with collect_notes() as notes:
        try:
            stray = _strays(outlines, options)
            star = build_star(outlines, replace(options, outliers="drop"))
        except GSCMError as error:
            return Finding(outlines, str(error), stray=stray, columns=columns)
    kept = ~stray & ~shapely.is_empty(outlines.polygons)
    percent[kept] = share = 100 * star.differing_area / shapely.area(star.outlines.polygons)
    worst = f"at most {share.max():.1f} % ({show(star.outlines.samples.index[share.argmax()])})"
    return Finding(
        outlines,
        advice=_advice(star, kept.all()),
        # The finding itself tells of strays and of the shape.
        notes=tuple(note for note in notes if note.kind not in ("outliers", "shape")),
        stray=stray,
        left_out=int((~kept).sum()),
        rows=[
            ("rays", f"{star.distance.shape[1]} from {star.center_text}"),
            (
                "differing area",
                f"{100 * star.differing_share:.1f} % ({star.side}-estimate); {worst}",
            ),
        ],
        columns=columns,
        center=star.center,
        close_up=partial(_draw_worst, star),
    )


def _advice(star: Star, all_kept: np.bool_) -> str:
    shape = "The model suits the {}outlines."
    if star.differing_share > FAR_FROM_STAR:
        shape = "The {}outlines are far from star-shaped: a fit will miss their bays and arms."
    return (
        shape.format("") if all_kept else 'A fit needs outliers="drop". ' + shape.format("other ")
    )


def _draw_worst(star: Star, ax: Any) -> Any:
    from xgscm.star import plots

    return plots.one_sample(star, None, ax)


def _strays(outlines: Outlines, options: Options) -> np.ndarray:
    stray = ~shapely.is_empty(outlines.polygons)
    if (center := given_center(outlines, options)) is not None:
        return stray & ~shapely.contains_xy(outlines.polygons, *center)
    if stray.any():
        stray[stray.copy()] = ~shared_part(outlines.polygons[stray])[1]
    return stray
