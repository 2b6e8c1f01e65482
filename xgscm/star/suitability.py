"""Whether the model suits a group's outlines: they share a point, and are near star-shaped."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from xgscm.contours.opened import Reading
from xgscm.contours.outlines import Outlines, assemble
from xgscm.contours.piece import Piece
from xgscm.contours.samples import Samples
from xgscm.errors import GSCMError, Note, collect_notes
from xgscm.geometry.overlap import shared_part
from xgscm.star.build import FAR_FROM_STAR, build_star
from xgscm.star.dataset import Star
from xgscm.star.fitting import check_count
from xgscm.star.outliers import given_center
from xgscm.star.settings import Settings


@dataclass(frozen=True, eq=False)
class Finding:
    """As much as could be made of a group, and what would stop its fit."""

    outlines: Outlines | None
    stray: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    star: Star | None = None  # without the strays and the empty samples
    obstacle: str = ""
    notes: tuple[Note, ...] = ()

    @property
    def empty(self) -> np.ndarray:
        """Which samples have no outline."""
        return shapely.is_empty(self.outlines.polygons if self.outlines else [])

    @property
    def verdict(self) -> str:
        """A sentence or two."""
        if self.obstacle or self.star is None:
            return f"A fit would be refused. {self.obstacle}"
        shape = "The model suits the {}outlines."
        if self.star.differing_share > FAR_FROM_STAR:
            shape = "The {}outlines are far from star-shaped: a fit will miss their bays and arms."
        if (self.stray | self.empty).any():
            return "A fit needs --outliers drop. " + shape.format("other ")
        return shape.format("")


def examine(
    pieces: list[Piece], samples: Samples, reading: Reading, options: Mapping[str, Any]
) -> Finding:
    """Go as far toward a fit as the outlines allow."""
    outlines, stray, star, obstacle = None, np.zeros(0, bool), None, ""
    with collect_notes() as notes:
        try:
            outlines = assemble(pieces, samples, reading)
            stray = np.zeros(len(pieces), bool)
            stray = _strays(outlines, dict(options))
            star = build_star(outlines, {**options, "outliers": "drop"})
            check_count(len(star.distance), Settings.of(dict(options)))
        except GSCMError as error:
            obstacle = str(error)
    # The finding itself tells of strays and of the shape.
    rest = tuple(note for note in notes if note.kind not in ("outliers", "shape"))
    return Finding(outlines, stray, star, obstacle, rest)


def _strays(outlines: Outlines, options: dict[str, Any]) -> np.ndarray:
    stray = ~shapely.is_empty(outlines.polygons)
    if (center := given_center(outlines, options)) is not None:
        return stray & ~shapely.contains_xy(outlines.polygons, *center)
    if stray.any():
        stray[stray.copy()] = ~shared_part(outlines.polygons[stray])[1]
    return stray
