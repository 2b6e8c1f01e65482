"""Cross-validation: refitting everything without the held-out samples, and scoring them."""

import operator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgscm.contours.covariates import Covariates, as_number
from xgscm.contours.outlines import Outlines
from xgscm.errors import GSCMError, Note, collect_notes, name_samples, warn
from xgscm.georef.crs import area_attrs
from xgscm.georef.site import read_point
from xgscm.inference.ensemble import in_turn
from xgscm.options import LineOptions, RayOptions, pick
from xgscm.running import groups, parallel
from xgscm.star import coverage as scoring
from xgscm.star import predictive, scores
from xgscm.star.build import build_star
from xgscm.star.fitting import check_count, fit_star
from xgscm.star.prediction import bands
from xgscm.star.prediction.ray_distribution import DEFAULT_OUTLINES, Predictor
from xgscm.star.settings import Settings
from xgscm.verification.coverage import Lines, summarize

SCORES = {
    "sps": "spatial probability score",
    "sps_frequency": "spatial probability score of the frequency map",
    "iiee": "area that the median outline gets wrong",
}


class Fold(NamedTuple):
    """Positions of the samples to fit, and of those to predict."""

    training: np.ndarray
    held_out: np.ndarray


def make_folds(index: pd.Index, folds: str | int, window: int | None, least: int) -> list[Fold]:
    """Split the samples. With k folds, every k-th sample is in the same one."""
    count = len(index)
    if folds == "forward":
        return _forward_folds(index, window, least)
    order = np.arange(count)
    if window is not None:
        raise GSCMError('window= goes only with folds="forward". Pass that, or leave it out.')
    k = count if folds == "loo" else int(folds)
    if k > count:
        raise GSCMError(f'folds={k} is more than the {count} samples. Pass fewer, or folds="loo".')
    if (fewest := count - -(-count // k)) < least:
        raise GSCMError(
            f"With folds={folds}, {fewest} of the {count} samples are left to fit, and a fit needs "
            f"{least}. Give more samples, or more folds=."
        )
    return [Fold(order[order % k != fold], order[fold::k]) for fold in range(k)]


def _forward_folds(index: pd.Index, window: int | None, least: int) -> list[Fold]:
    """Samples of one date are held out together, so that none is predicted from its own time."""
    times = np.array([as_number(label, "standard")[0] for label in index.get_level_values(0)])
    times = times if np.isfinite(times).all() else np.arange(len(index))
    order, first = times.argsort(kind="stable"), window or least
    starts = np.unique(times[order], return_index=True)[1]
    if not least <= first <= starts[-1]:
        raise GSCMError(
            f"window={first} must be at least {least}, and at most the {starts[-1]} samples before "
            "the last. Pass another window=, or give more samples."
        )
    return [
        Fold(order[start - window if window else 0 : start], order[start:stop])
        for start, stop in zip(starts, [*starts[1:], len(order)])
        if start >= first
    ]


def cross_validate(outlines: Outlines, settings: Settings, options: dict[str, Any]) -> xr.Dataset:
    """Coverage and scores of every held-out sample, with one Dask task for each fold."""
    check_count(len(outlines.polygons), settings)
    ray_options = pick(options, RayOptions)
    with collect_notes() as overall:
        star = build_star(outlines, ray_options)
    for note in overall:
        warn(*note)
    outlines, site = star.outlines, star.site
    Covariates.of(outlines.samples, settings.covariates).check_usable()
    folds = make_folds(
        outlines.samples.index,
        options.get("folds", "loo"),
        options.get("window"),
        settings.least_samples,
    )
    center = star.center
    if "test_center" in options:
        center = read_point(options["test_center"], "test_center", site.input_crs, site.crs)
    lines = Lines(center, options.get("lines", scoring.DEFAULT_LINES))
    line_options = pick(options, LineOptions) | {"crs": site.input_crs}
    shared = parallel.constant(
        partial(_run_fold, outlines, ray_options, settings, lines, line_options)
    )
    tasks = [parallel.task(operator.call, shared, fold, name="fold") for fold in folds]
    covered, scored, notes = zip(*parallel.compute(tasks, "folds", options.get("progress")))
    said = {note.kind for note in overall} | {"extrapolation"}
    groups.report(
        {k: [note for note in own if note.kind not in said] for k, own in enumerate(notes)}, "fold"
    )

    held_out = np.concatenate([fold.held_out for fold in folds])
    order = np.argsort(held_out)
    labels = scoring.label(outlines.samples.take(held_out[order]))
    levels = options.get("levels", scoring.DEFAULT_LEVELS)
    result = summarize(
        np.concatenate(covered, axis=1)[:, order],
        lines,
        lines.vary(outlines.polygons),
        levels,
        labels,
    )
    (dim,) = labels.dims
    for (name, meaning), values in zip(SCORES.items(), np.concatenate(scored, axis=1)):
        result[name] = dim, values[order], {"long_name": meaning, **area_attrs(site.crs)}
    numbers = np.repeat(np.arange(len(folds)), [len(fold.held_out) for fold in folds])
    return result.assign_coords(fold=(dim, numbers[order]))


def _run_fold(
    outlines: Outlines,
    ray_options: dict[str, Any],
    settings: Settings,
    lines: Lines,
    line_options: dict[str, Any],
    fold: Fold,
) -> tuple[np.ndarray, np.ndarray, list[Note]]:
    training, held_out = outlines.take(fold.training), outlines.take(fold.held_out)
    with collect_notes() as notes:
        try:
            estimate = fit_star(build_star(training, ray_options), settings, in_turn)
        except GSCMError as error:
            without = name_samples(outlines.samples.index, fold.held_out)
            raise GSCMError(f"The fit that holds out {without} failed. {error}") from None
        values = Covariates.of(held_out.samples, settings.covariates).values
        batches = (
            zip(values, held_out.polygons[:, None])
            if settings.covariates
            else [(values[0], held_out.polygons)]
        )
        found = [
            _score(
                predictive.predictor(estimate, at), training.polygons, outcomes, lines, line_options
            )
            for at, outcomes in batches
        ]
    covered, scored = (np.concatenate(parts, axis=1) for parts in zip(*found))
    return covered, scored, notes


def _score(
    model: Predictor,
    training: np.ndarray,
    outcomes: np.ndarray,
    lines: Lines,
    options: dict[str, Any],
) -> tuple[np.ndarray, np.ndarray]:
    covered = lines.covered(
        outcomes, scoring.regions(model, partial(bands.pointwise, model), options)
    )
    draws = model.draw(options.get("outlines", DEFAULT_OUTLINES), 0)
    quantiles = np.array([model.at_score(score) for score in (-3, 0, 3)])
    sps = scores.sps(
        draws.share_holding, quantiles, model.center, training, outcomes, model.site.crs
    )
    return covered, np.array([*sps, scores.iiee(bands.median(model), outcomes, model.site.crs)])
