"""Filling the grid of a map: at once, or chunk by chunk on Dask."""

import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from xgscm.options import Options
from xgscm.prediction.protocols import Predictor
from xgscm.prediction.request import MapRequest
from xgscm.running import parallel


def probability(predictor: Predictor, options: Options) -> xr.DataArray:
    """One model's map."""
    request = MapRequest.of(predictor.site, [predictor], options)
    if request.chunks is not None:
        shared = parallel.constant(request)
        return request.label(lazy_values(request, parallel.constant(predictor), shared))
    request.check_size()
    return request.label(request.values(predictor))


def lazy_values(request: MapRequest, predictor: Delayed, shared: Delayed) -> da.Array:
    """A map's values as a Dask array. `shared` is the request, as a constant of the graph."""
    if request.chunks is None:
        whole = parallel.task(MapRequest.values, shared, predictor, name="map")
        return da.from_delayed(whole, request.grid.shape, float)
    surface = parallel.task(MapRequest.surface, shared, predictor, name="surface")
    rows, columns = (
        [slice(end - n, end) for n, end in zip(c, np.cumsum(c).tolist())] for c in request.chunks
    )

    def block(row: slice, column: slice) -> da.Array:
        values = parallel.task(MapRequest.window, shared, surface, (row, column), name="map")
        return da.from_delayed(values, (row.stop - row.start, column.stop - column.start), float)

    return da.block([[block(row, column) for column in columns] for row in rows])
