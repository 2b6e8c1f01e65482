"""An opened field or layer: its samples' pieces, and the groups that they form."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from xgscm.contours.samples import Samples
from xgscm.contours.threshold import Threshold
from xgscm.contours.within import Within, on_grid
from xgscm.errors import GSCMError, show
from xgscm.georef.crs import is_lonlat, parse_crs
from xgscm.georef.grid import Grid
from xgscm.georef.site import read_point


@dataclass(frozen=True, eq=False)
class Reading:
    """What all the samples of a call have in common."""

    crs: CRS | None  # of the input's own coordinates
    plane: CRS | None  # the working CRS, unless it is to be centered on the data
    within: Within | None = None
    point: np.ndarray | None = None  # in the input's coordinates
    grid: Grid | None = None
    threshold: Threshold | None = None

    @classmethod
    def of(
        cls,
        crs: CRS | None,
        options: dict[str, Any],
        grid: Grid | None = None,
        threshold: Threshold | None = None,
    ) -> "Reading":
        """Read the options `project_to`, `within` and `point` for input in `crs`."""
        plane = (grid.plane if grid else None) or (None if is_lonlat(crs) else crs)
        if "project_to" in options:
            plane = parse_crs(options["project_to"], "project_to")
            if crs is None:
                raise GSCMError("project_to= needs the input's CRS, and it has none. Pass crs=.")
            if plane.is_geographic:
                raise GSCMError(
                    f"project_to={show(plane.name)} is not a plane. Give a projected CRS, or leave "
                    "it out for an equal-area one."
                )
        within = Within.read(on_grid(options["within"], grid), crs) if "within" in options else None
        point = read_point(options["point"], "point", crs, crs) if "point" in options else None
        return cls(crs, plane, within, point, grid, threshold)


class Group(NamedTuple):
    """The samples of one fit, and where their pieces are in the flattened array of all."""

    positions: np.ndarray
    samples: Samples


@dataclass(frozen=True, eq=False)
class OpenedInput:
    """Without group dimensions there is one group, labeled ()."""

    reading: Reading
    pieces: Any  # an array of `Piece`; a Dask array if the field is chunked
    dims: tuple[Hashable, ...]
    groups: dict[tuple[Hashable, ...], Group]

    @property
    def lazy(self) -> bool:
        """Whether the pieces are still to be computed."""
        return not isinstance(self.pieces, np.ndarray)
