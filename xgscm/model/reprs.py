"""What was fitted and how well, as a few rows of text or HTML."""

from collections.abc import Hashable, Mapping
from html import escape

from xgscm.errors import listing, name_samples, show
from xgscm.inference.diagnostics import has_converged
from xgscm.prediction.conditions import Conditions
from xgscm.star.estimate import StarEstimate

Rows = list[tuple[str, str]]
_MOST_GROUPS = 12


def of_fit(estimate: StarEstimate, conditions: Conditions) -> Rows:
    """The rows for one fit."""
    star, settings, site = estimate.star, estimate.settings, estimate.star.site
    count, rays = star.distance.shape
    index, fixed = star.outlines.samples.index, (estimate.regression.sigma == 0).sum()
    labels = name_samples(index, [0, -1]).replace(
        f"{show(index[0])}, ", f"{show(index[0])} ... ", 1
    )
    model = (
        f"{settings.method}, {settings.distribution} distances, {settings.correlation} correlation"
    )
    rows = [
        ("samples", f"{count} ({labels})"),
        ("plane", ("plain coordinates" if site.crs is None else show(site.crs.name))),
        ("rays", f"{rays} ({fixed} fixed) from ({star.center[0]:.7g}, {star.center[1]:.7g})"),
        ("differing area", f"{100 * star.differing_share:.1f} % ({star.side}-estimate)"),
        ("model", model + (", with detail" if settings.detail else "")),
        ("sampler", _sampler(estimate)),
    ]
    if settings.covariates:
        at = conditions.at
        rows.append(
            (
                "covariates",
                listing(f"{k} = {at[k]:.6g}" if k in at else k for k in settings.covariates),
            )
        )
    if conditions.sightings:
        rows.append(("sightings", str(len(conditions.sightings))))
    return rows


def of_fits(estimates: Mapping[Hashable, StarEstimate], failures: Mapping[Hashable, str]) -> Rows:
    """A row for each of the first few fits and failures."""
    rows = [
        (
            show(label),
            f"{len(one.star.distance)} samples, {one.star.distance.shape[1]} rays, differing area "
            f"{100 * one.star.differing_share:.1f} %, {_sampler(one)}",
        )
        for label, one in list(estimates.items())[:_MOST_GROUPS]
    ]
    rows += [
        (show(label), f"failed: {message}")
        for label, message in list(failures.items())[:_MOST_GROUPS]
    ]
    more = len(estimates) + len(failures) - len(rows)
    return [*rows, ("...", f"and {more} more")] if more else rows


def as_text(title: str, rows: Rows) -> str:
    """The rows, aligned."""
    width = max(len(name) for name, _ in rows)
    return "\n".join([f"<{title}>", *(f"  {name:<{width}}  {value}" for name, value in rows)])


def as_html(title: str, rows: Rows) -> str:
    """The rows as a table in the notebook's own colors. The classes keep MathJax out of labels."""
    cell = 'style="text-align:left;vertical-align:top;padding:2px 12px 2px 0"'
    body = "".join(
        f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(value)}</td></tr>"
        for name, value in rows
    )
    content = f"<b>{escape(title)}</b><table>{body}</table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def _sampler(estimate: StarEstimate) -> str:
    _, r_hat, ess = estimate.sampled
    verdict = "" if has_converged(r_hat, ess) else " (not converged)"
    return f"R-hat {r_hat.max():.3f}, ESS {ess.min():.0f}{verdict}"
