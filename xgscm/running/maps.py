"""Filling the grid of a map: at once, or chunk by chunk on Dask."""

import math
from dataclasses import replace

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.delayed import Delayed

from xgscm import progress
from xgscm.options import Options
from xgscm.prediction.protocols import Predictor
from xgscm.prediction.request import MapRequest
from xgscm.running import parallel

_STRIP = 512  # rows between two steps of the bar
_SIDES = 256, 1024  # a shorter chunk is not worth a task, and a longer one leaves workers idle


def probability(predictor: Predictor, options: Options) -> xr.DataArray:
    """One model's map."""
    request = MapRequest.of(predictor.site, [predictor], options)
    if request.chunks is not None:
        shared = parallel.constant(request)
        return request.label(lazy_values(request, parallel.constant(predictor), shared))
    request.check_size()
    surface, values = request.surface(predictor), np.empty(request.grid.shape)
    strips = [slice(row, row + _STRIP) for row in range(0, len(values), _STRIP)]
    with progress.bar(len(strips), "map", None) as tick:
        for rows in strips:
            values[rows] = request.window(surface, (rows, slice(None)))
            tick()
    return request.label(values)


def in_chunks(request: MapRequest, tile: tuple[int, ...]) -> MapRequest:
    """Unless it has chunks, give it those of the input, joined or cut to a useful size."""
    if request.chunks is not None:
        return request
    least, most = _SIDES
    joined = [side * math.ceil(least / side) for side in tile or request.grid.shape]
    sides = tuple(math.ceil(side / math.ceil(side / most)) for side in joined)
    return replace(request, chunks=normalize_chunks(sides, request.grid.shape))


def lazy_values(request: MapRequest, predictor: Delayed, shared: Delayed) -> da.Array:
    """A map's values as a Dask array. `shared` is the request, as a constant of the graph."""
    surface = parallel.task(MapRequest.surface, shared, predictor, name="surface")
    return lazy_windows(request, surface, shared)


def lazy_windows(request: MapRequest, surface: Delayed, shared: Delayed) -> da.Array:
    """The same, from a task that gives the `Surface`."""
    assert request.chunks is not None
    rows, columns = (
        [slice(end - n, end) for n, end in zip(c, np.cumsum(c).tolist())] for c in request.chunks
    )
    windows = {
        (k, j): (row, column) for k, row in enumerate(rows) for j, column in enumerate(columns)
    }
    return parallel.blocks(MapRequest.window, [shared, surface], windows, request.chunks, "map")
