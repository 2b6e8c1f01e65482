"""The steps that the accessors offer, for fields, layers and stars alike."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import xarray as xr

from xgscm.contours import covariates
from xgscm.contours.fields import open_field
from xgscm.contours.opened import OpenedInput
from xgscm.contours.outline_warnings import warn_if_empty
from xgscm.contours.outlines import Outlines
from xgscm.contours.source_field import SourceField
from xgscm.contours.vectors import open_layer
from xgscm.errors import GSCMError, listing
from xgscm.georef.site import Site, read_point
from xgscm.model.collection import Fits
from xgscm.model.fit import Fit
from xgscm.options import (
    FieldOptions,
    FoldOptions,
    ForecastOptions,
    GridOptions,
    GroupOptions,
    ModelOptions,
    RayOptions,
    SourceOptions,
    VectorOptions,
    checked,
    pick,
)
from xgscm.running import cross_validation, groups, parallel, stacked_maps
from xgscm.running.group_fit import GroupFitter
from xgscm.running.maps import MapRequest
from xgscm.star.build import build_star, check_ray_options
from xgscm.star.dataset import Star, is_star
from xgscm.star.fitting import fit_star
from xgscm.star.inference.prior import by_ray
from xgscm.star.settings import Settings
from xgscm.storage.checkpoints import Store
from xgscm.storage.netcdf import Collection

Given = Mapping[str, Any]


def contours(data: Any, variable: Hashable | None, given: Given) -> gpd.GeoSeries:
    """One outline for each sample; of a star Dataset, its star polygons."""
    if is_star(data):
        checked(given, "A star's contours()")
        return Star.from_dataset(data).contours()
    outlines = _outlines(*_open(data, variable, _checked(data, given, "contours")))
    warn_if_empty(outlines.polygons, outlines.samples)
    return outlines.to_geoseries()


def star(data: Any, variable: Hashable | None, given: Given) -> xr.Dataset:
    """The star Dataset."""
    options = _checked(data, given, "star", RayOptions)
    return build_star(_any_outlines(data, variable, options), options).to_dataset()


def fit(data: Any, variable: Hashable | None, given: Given) -> Fit | Fits:
    """One fit, or one for each group."""
    return _fit(data, variable, _checked(data, given, "fit", *_fit_groups(data)))


def probability(data: Any, variable: Hashable | None, given: Given) -> xr.DataArray:
    """Fit and map; a graph if the input is chunked and the grid is known beforehand."""
    options = _checked(data, given, "probability", *_fit_groups(data), ForecastOptions)
    at, grid_options = options.get("at", {}), pick(options, GridOptions)
    covariates.check_at(Settings.of(options).covariates, at)
    opened = None if is_star(data) else _open(data, variable, options)
    if opened is not None:
        source, fitter = opened
        site = Site(
            source.reading.plane or source.reading.crs, source.reading.crs, grid=source.reading.grid
        )
        if "like" in grid_options:
            grid_options["crs"] = source.reading.crs
        if "like" in grid_options or (source.lazy and "resolution" not in grid_options):
            request = MapRequest.of(site, [], grid_options)
            if source.lazy:
                return stacked_maps.lazy_maps(source, fitter, request, at)
    return _fit(data, variable, options, opened).at(**at).probability(**grid_options)


def cross_validate(data: Any, variable: Hashable | None, given: Given) -> xr.Dataset:
    """Coverage and scores of held-out samples."""
    options = _checked(data, given, "cross_validate", RayOptions, ModelOptions, FoldOptions)
    settings = Settings.of(options)
    return cross_validation.cross_validate(
        _any_outlines(data, variable, options), settings, options
    )


def _fit_groups(data: Any) -> tuple[type, ...]:
    return (ModelOptions,) if is_star(data) else (RayOptions, ModelOptions, GroupOptions)


def _checked(data: Any, given: Given, step: str, *groups: type) -> dict[str, Any]:
    if is_star(data):
        options = checked(given, f"A star's {step}()", *groups)
    elif isinstance(data, xr.Dataset | xr.DataArray):
        options = checked(given, f"A field's {step}()", FieldOptions, *groups)
    else:
        source = (SourceOptions,) if groups else ()
        options = checked(given, f"A layer's {step}()", VectorOptions, *source, *groups)
    check_ray_options(options)
    return options


def _open(
    data: Any, variable: Hashable | None, options: dict[str, Any]
) -> tuple[OpenedInput, GroupFitter]:
    """Read the input, and refuse what is wrong for every group before any is fitted."""
    settings, source_field = Settings.of(options), None
    if "rays" in options:
        by_ray(settings.prior, options["rays"])
    if isinstance(data, xr.Dataset | xr.DataArray):
        source = open_field(data, variable, options)
    else:
        source_field = (
            SourceField(options["source"], data, options) if "source" in options else None
        )
        source = open_layer(
            data, source_field.settle_within(data, options) if source_field else options
        )
    if "center" in options:
        read_point(options["center"], "center", source.reading.crs, source.reading.crs)
    if source_field is None:
        for name in settings.covariates:
            covariates.check_known(next(iter(source.groups.values())).samples, name)
    fitter = GroupFitter(
        source.reading, source_field, pick(options, RayOptions), settings, "seed" in options
    )
    return source, replace(
        fitter, store=Store.open(options["store"])
    ) if "store" in options else fitter


def _pieces(source: OpenedInput) -> Any:
    pieces = groups.delayed_pieces(source)[()]
    return parallel.compute([pieces], "outlines", False)[0] if source.lazy else pieces


def _outlines(source: OpenedInput, fitter: GroupFitter) -> Outlines:
    if source.dims:
        raise GSCMError(
            f"Besides its samples and its grid, the field runs along {listing(source.dims)}. "
            "Select one of each with .sel(); only a fit or a map takes them all."
        )
    return fitter.outlines(_pieces(source), source.groups[()].samples)


def _any_outlines(data: Any, variable: Hashable | None, options: dict[str, Any]) -> Outlines:
    return (
        Star.from_dataset(data).outlines
        if is_star(data)
        else _outlines(*_open(data, variable, options))
    )


def _fit(
    data: Any,
    variable: Hashable | None,
    options: dict[str, Any],
    opened: tuple[OpenedInput, GroupFitter] | None = None,
) -> Fit | Fits:
    progress = options.get("progress")
    ensembles = parallel.on_dask("ensembles", progress)
    if is_star(data):
        with parallel.one_thread():
            return Fit(fit_star(Star.from_dataset(data), Settings.of(options), ensembles))
    source, fitter = opened or _open(data, variable, options)
    if not source.dims:
        with parallel.one_thread():
            return Fit(
                fitter.fit((), _pieces(source), source.groups[()].samples, ensembles).estimate
            )
    tasks = groups.delayed_outcomes(source, fitter)
    outcomes = dict(zip(tasks, parallel.compute(list(tasks.values()), "fits", progress)))
    results = {label: outcome.result for label, outcome in outcomes.items()}
    fits = Fits(Collection(source.dims, results))
    groups.report_failures(fits.failures, len(results))
    groups.report(
        {groups.short(label): outcome.notes for label, outcome in outcomes.items()}, "group"
    )
    return fits
