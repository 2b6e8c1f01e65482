"""Charts along the rays, along the test lines, and along the sampler's steps."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from pyproj import CRS

from xgscm.plot import style
from xgscm.star.geometry.rays import angles

_MOST_TRACES = 5


def distances(
    observed: np.ndarray,
    quantiles: np.ndarray,
    level: float,
    crs: CRS | None,
    ax: Axes | None,
    legend: bool,
) -> Axes:
    """Each sample's distances by angle, with the predicted median and band."""
    ax = style.axes(ax, (7.5, 4))
    degrees = np.degrees(angles(observed.shape[1]))
    ax.fill_between(
        degrees,
        quantiles[0],
        quantiles[2],
        color=style.SKY,
        alpha=0.5,
        linewidth=0,
        label=f"{100 * level:g} % band",
    )
    lines = ax.plot(
        degrees, observed[:: len(observed) // 100 + 1].T, color="0.25", linewidth=0.4, alpha=0.5
    )
    lines[0].set_label("observed")
    ax.plot(degrees, quantiles[1], color=style.VERMILION, label="median")
    _label_angles(ax, "ray")
    style.label_length(ax.yaxis, "distance from the center", crs, observed.max())
    if legend:
        style.legend_below(ax)
    return ax


def coverage(result: xr.Dataset, ax: Axes | None) -> Axes:
    """Each test line's coverage, against the nominal level and its binomial range."""
    ax = style.axes(ax, (7.5, 4))
    result = result if "level" in result.dims else result.expand_dims("level")
    (dim,) = set(result["covered"].dims) - {"level", "line"}
    gaps = np.flatnonzero(np.diff(result["line"]) > 1) + 1  # lines that were left out
    degrees = np.insert(np.degrees(result["angle"].to_numpy()), gaps, np.nan)
    for k in range(result.sizes["level"]):
        one, color = result.isel(level=k), style.CYCLE[k % len(style.CYCLE)]
        label = f"{100 * float(one['level']):g} % band: {float(one['coverage']):.2f}"
        ax.plot(
            degrees,
            np.insert(one["covered"].mean([dim]).to_numpy(), gaps, np.nan),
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
    _label_angles(ax, "test line")
    ax.set(ylim=(-0.02, 1.02), ylabel="share of outlines covered")
    style.legend_below(ax)
    return ax


def traces(draws: np.ndarray, names: Sequence[str], ax: Any) -> Any:
    """Each ensemble's draws of a few parameters; on a single axes, of κ alone."""
    spread = np.unique(np.linspace(0, len(names) - 1, _MOST_TRACES).round().astype(int)).tolist()
    shown = sorted(spread, key=lambda k: names[k] != "kappa")
    if ax is None:
        _, ax = plt.subplots(
            len(shown), sharex=True, figsize=(7.5, 1.2 + 1.2 * len(shown)), layout="constrained"
        )
    panels = np.ravel(ax)[: len(shown)]
    for panel, k in zip(panels, shown):
        for chain, values in enumerate(draws[..., k]):
            color = style.CYCLE[chain % len(style.CYCLE)]
            panel.plot(values, color=color, linewidth=0.4, alpha=0.7, label=f"ensemble {chain}")
        panel.set(
            ylabel="kappa (radians)" if names[k] == "kappa" else names[k], xlim=(0, draws.shape[1])
        )
    panels[-1].set_xlabel("draw")
    if len(draws) <= 8:
        style.legend_below(panels[-1])
    return ax


def _label_angles(ax: Axes, what: str) -> None:
    ax.set(
        xlim=(0, 360),
        xticks=range(0, 361, 45),
        xlabel=f"angle of the {what} (degrees, counter-clockwise from +x)",
    )
