"""The chart of coverage along the test lines."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xgscm.plot import style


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
    label_angles(ax, "test line")
    ax.set(ylim=(-0.02, 1.02), ylabel="share of outlines covered")
    style.legend_below(ax)
    return ax


def label_angles(ax: Axes, what: str) -> None:
    """Make the x axis one of directions from a center."""
    ax.set(
        xlim=(0, 360),
        xticks=range(0, 361, 45),
        xlabel=f"angle of the {what} (degrees, counter-clockwise from +x)",
    )
