"""The charts of a cross-validation: coverage along the test lines, and reliability."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xgscm.plot import style
from xgscm.verification.coverage import share_covered

_LARGEST_DOT = 260  # square points


def coverage(result: xr.Dataset, ax: Axes | None) -> Axes:
    """Each test line's coverage, against the nominal level and its binomial range."""
    ax = style.axes(ax, (7.5, 4))
    result = result if "level" in result.dims else result.expand_dims("level")
    (dim,) = set(result["covered"].dims) - {"level", "line"}
    gaps = np.flatnonzero(np.diff(result["line"]) > 1) + 1  # lines that were left out
    by_angle = "angle" in result.coords
    along = np.degrees(result["angle"]) if by_angle else result["line"].astype(float)
    for k in range(result.sizes["level"]):
        one, color = result.isel(level=k), style.CYCLE[k % len(style.CYCLE)]
        label = f"{100 * float(one['level']):g} % band: {float(one['coverage']):.2f}"
        ax.plot(
            np.insert(np.asarray(along), gaps, np.nan),
            np.insert(share_covered(one, dim).to_numpy(), gaps, np.nan),
            ".-",
            color=color,
            linewidth=1,
            markersize=3,
            label=label,
        )
        ax.axhline(float(one["level"]), color=color, linestyle="--", linewidth=0.8)
    first = result.isel(level=0)
    shown = f"binomial range at {100 * float(first['level']):g} %"
    ax.axhspan(
        float(first["expected_low"]),
        float(first["expected_high"]),
        color=style.BLUE,
        alpha=0.1,
        linewidth=0,
        label=shown,
    )
    _shade_left_out(ax, result, np.asarray(along))
    if by_angle:
        label_angles(ax, "test line")
    else:
        ax.set_xlabel("number of the test line (see line_x and line_y for its place)")
    ax.set(ylim=(-0.02, 1.02), ylabel="share of outlines covered")
    style.legend_below(ax)
    return style.title(ax, f"How often the bands held the edges of {result.sizes[dim]} outlines")


def _shade_left_out(ax: Axes, result: xr.Dataset, along: np.ndarray) -> None:
    """Mark the test lines that have no coverage, and say why."""
    lines = result["line"].to_numpy()
    count = int(result["line"].attrs.get("tested", 0))
    kept = int(result["line"].attrs.get("kept", 0))
    if kept == count or kept != len(lines):  # or the user has taken some
        return
    step = 360 / count if "angle" in result.coords else 1
    missing = ~np.isin(np.arange(count), lines)
    ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    why = "no outline was seen there" if "line_x" in result.coords else "the outlines all agree"
    for k, (first, last) in enumerate(along[0] + (ends - lines[0] - 0.5) * step):
        label = None if k else f"{count - kept} of {count} lines left out: {why}"
        ax.axvspan(first, last, color=style.NOTHING, linewidth=0, zorder=0, label=label)


def reliability(result: xr.Dataset, ax: Axes | None) -> Axes:
    """How much of the area that was given a probability was inside, against that probability."""
    ax = style.axes(ax, (4.6, 5))
    given = result["mean_probability" if "mean_probability" in result else "bin"].to_numpy()
    share, area = result["observed_share"].to_numpy(), result["bin_area"].to_numpy()
    used = area > 0
    ax.plot((0, 1), (0, 1), color="0.4", linestyle="--", linewidth=0.8, label="reliable")
    ax.plot(given[used], share[used], color=style.BLUE, linewidth=1)
    ax.scatter(
        given[used],
        share[used],
        _LARGEST_DOT * area[used] / area.max(initial=0),
        color=style.BLUE,
        alpha=0.7,
        linewidths=0,
        label="held-out samples; dots grow with area",
    )
    ax.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04), aspect="equal")
    ax.set(xlabel="probability that was given", ylabel="share of the area that was inside")
    style.legend_below(ax)
    return style.title(ax, "Reliability of the probabilities")


def label_angles(ax: Axes, what: str) -> None:
    """Make the x axis one of directions from a center."""
    ax.set(
        xlim=(0, 360),
        xticks=range(0, 361, 45),
        xlabel=f"angle of the {what} (degrees, counter-clockwise from +x)",
    )
