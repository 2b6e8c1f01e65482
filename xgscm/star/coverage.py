"""Setting a model's bands against outlines."""

from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from xgscm.contours import labels
from xgscm.contours.outline_warnings import warn_if_empty
from xgscm.contours.outlines import assemble
from xgscm.contours.samples import Samples
from xgscm.contours.vectors import open_layer
from xgscm.errors import GSCMError
from xgscm.prediction import maps
from xgscm.running.maps import MapRequest
from xgscm.star.prediction.bands import Band
from xgscm.star.prediction.ray_distribution import Predictor
from xgscm.verification.coverage import Holds, Lines, cells_hold, summarize

DEFAULT_LEVELS = (0.8, 0.9, 0.95)
DEFAULT_LINES = 100
_OWN_NAMES = {
    *("level", "line", "angle", "covered", "coverage", "spread", "expected_low", "expected_high"),
    *("test_center_x", "test_center_y", "fold", "sps", "iiee", "sps_frequency"),
}


def regions(predictor: Predictor, band: Callable[[float], Band], options: dict[str, Any]) -> Holds:
    """The test for the credible regions: the exact bands, or with `like` the paper's cells."""
    levels = options.get("levels", DEFAULT_LEVELS)
    if "like" not in options:
        return lambda points: np.array([band(level).holds(points) for level in levels])
    request = MapRequest.of(predictor.site, [predictor], options)
    draws = predictor.draw(request.outlines, request.seed)

    def credible(row: np.ndarray, column: np.ndarray) -> np.ndarray:
        probability = maps.on_cells(draws, request.grid, row, column, request.rule)
        return maps.is_credible(probability, np.array(levels)[:, None])

    return cells_hold(request.grid, predictor.site, credible)


def coverage(
    predictor: Predictor,
    band: Callable[[float], Band],
    known: np.ndarray,
    contours: Any,
    options: dict[str, Any],
) -> xr.Dataset:
    """The coverage of outlines, on the lines where they or the `known` ones vary."""
    site, crs = predictor.site, options.get("crs")
    layer = site.read(contours, crs, "contours")
    placing: dict[str, Any] = {} if site.crs is None else {"project_to": site.crs}
    if site.region is not None:
        placing["within"] = gpd.GeoSeries([site.region], crs=site.crs)
    source = open_layer(layer, placing)
    outlines = assemble(list(source.pieces), source.groups[()].samples, source.reading)
    warn_if_empty(outlines.polygons, outlines.samples)
    center = predictor.center
    if "test_center" in options:
        center, *others = site.points(options["test_center"], crs, "test_center=")
        if others:
            raise GSCMError("test_center= must be one point, such as (x, y).")
    lines = Lines(center, options.get("lines", DEFAULT_LINES))
    covered = lines.covered(outlines.polygons, regions(predictor, band, options))
    varies = lines.vary(np.concatenate([known, outlines.polygons]))
    return summarize(
        covered, lines, varies, options.get("levels", DEFAULT_LEVELS), label(outlines.samples)
    )


def label(samples: Samples) -> xr.Coordinates:
    """The samples' labels as the coordinates of a coverage Dataset."""
    return xr.Coordinates(labels.to_coords(Samples(samples.index), _OWN_NAMES)[1])
