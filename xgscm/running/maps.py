"""Choosing the grid of a map, and filling it: at once, or chunk by chunk on Dask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from xgscm import limits
from xgscm.contours.variable import any_field
from xgscm.errors import GSCMError
from xgscm.geometry.overlap import lattice
from xgscm.georef.crs import same
from xgscm.georef.grid import Grid, new_grid
from xgscm.georef.reading import read_grid
from xgscm.georef.site import Site, check_has_crs
from xgscm.georef.transform import equal_area_plane, geodetic, move, to_vectors
from xgscm.prediction import maps
from xgscm.running import parallel
from xgscm.star.prediction.draws import Draws
from xgscm.star.prediction.ray_distribution import DEFAULT_OUTLINES, Predictor

Chunks = tuple[tuple[int, ...], tuple[int, ...]]
_WHOLE = (slice(None), slice(None))


@dataclass(frozen=True, eq=False)
class MapRequest:
    """A grid, and how to count simulated outlines on it."""

    grid: Grid
    chunks: Chunks | None  # along (y, x), for a lazy map
    rule: str
    outlines: int
    seed: int

    @classmethod
    def of(
        cls, site: Site, predictors: Sequence[Predictor], options: dict[str, Any]
    ) -> "MapRequest":
        """The grid of `like`, a new one that holds all the predictors, or the input's."""
        if "like" in options and "resolution" in options:
            raise GSCMError(
                "like= gives a grid, and resolution= asks for a new one. Pass one of them."
            )
        chunks = None
        if "like" in options:
            grid, chunks = _read_like(options["like"], site, options.get("crs"))
        elif site.grid is not None and "resolution" not in options:
            grid = site.grid
        else:
            grid = _grid_around(predictors, options.get("resolution"))
        rule, outlines = options.get("rule", "center"), options.get("outlines", DEFAULT_OUTLINES)
        return cls(grid, chunks, rule, outlines, options.get("seed", 0))

    def check_size(self, maps_: int = 1) -> None:
        """Refuse maps that are too large to hold at once."""
        cells = float(np.prod(self.grid.shape)) * maps_
        limits.refuse_past(
            cells, limits.MAP_CELLS, "cells", "Pass a coarser resolution=, or a chunked like=."
        )

    def draw(self, predictor: Predictor | None) -> Draws | None:
        """The outlines that every part of the map counts."""
        return None if predictor is None else predictor.draw(self.outlines, self.seed)

    def window(self, draws: Draws | None, window: tuple[slice, slice]) -> np.ndarray:
        """The values on part of the grid; NaN for a fit that failed."""
        if draws is None:
            return np.full(
                [len(range(n)[part]) for n, part in zip(self.grid.shape, window)], np.nan
            )
        return maps.on_window(draws, self.grid, window, self.rule)

    def values(self, predictor: Predictor | None) -> np.ndarray:
        """The values on the whole grid."""
        return self.window(self.draw(predictor), _WHOLE)

    def lazy_values(self, predictor: Delayed, shared: Delayed) -> da.Array:
        """The same as a Dask array. `shared` is this request, as a constant of the graph."""
        if self.chunks is None:
            whole = parallel.task(MapRequest.values, shared, predictor, name="map")
            return da.from_delayed(whole, self.grid.shape, float)
        draws = parallel.task(MapRequest.draw, shared, predictor, name="draws")
        rows, columns = (
            [slice(end - n, end) for n, end in zip(c, np.cumsum(c).tolist())] for c in self.chunks
        )

        def block(row: slice, column: slice) -> da.Array:
            values = parallel.task(MapRequest.window, shared, draws, (row, column), name="map")
            return da.from_delayed(
                values, (row.stop - row.start, column.stop - column.start), float
            )

        return da.block([[block(row, column) for column in columns] for row in rows])

    def label(self, values: Any, stack: Sequence[Any] = ()) -> xr.DataArray:
        """The values as a georeferenced map."""
        return self.grid.label(values, "probability", maps.ATTRS, stack)


def probability(predictor: Predictor, options: dict[str, Any]) -> xr.DataArray:
    """One model's map."""
    request = MapRequest.of(predictor.site, [predictor], options)
    if request.chunks is not None:
        return request.label(
            request.lazy_values(parallel.constant(predictor), parallel.constant(request))
        )
    request.check_size()
    return request.label(request.values(predictor))


def _read_like(like: Any, site: Site, crs: Any) -> tuple[Grid, Chunks | None]:
    field, parent = any_field(like, "like")
    grid = read_grid(field, parent)
    if grid.crs is None and (site.crs is not None or crs is not None):
        own = site.grid
        if crs is None and own is not None and own.crs is not None and own.dims == grid.dims:
            crs = own.crs  # a variable taken out of its Dataset has lost the grid mapping
        grid = read_grid(field, parent, site.bare_crs(crs, "like="))
    check_has_crs(site.input_crs or site.crs, grid.crs, "like=")
    sizes = field.variable.chunksizes
    return grid, (sizes[grid.dims[0]], sizes[grid.dims[1]]) if sizes else None


def _grid_around(predictors: Sequence[Predictor], resolution: float | None) -> Grid:
    plane = predictors[0].site.crs
    if plane is not None and not all(same(plane, one.site.crs) for one in predictors):
        centers = [move(one.center, one.site.crs, geodetic(plane)) for one in predictors]
        plane = equal_area_plane(to_vectors(np.array(centers)).sum(axis=0), plane)
    points = []
    for one in predictors:
        bounds = one.bounds()
        corners = np.vstack(
            [bounds.reshape(2, 2), bounds[[0, 3]], bounds[[2, 1]], lattice(bounds, 32)]
        )
        points.append(move(corners, one.site.crs, plane))
    xy = np.vstack(points)
    xy = xy[np.isfinite(xy).all(axis=1)]
    return new_grid(np.concatenate([xy.min(axis=0), xy.max(axis=0)]), resolution, plane)
