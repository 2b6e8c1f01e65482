"""The chart of each sample's area, once its gaps are filled."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from xgscm.errors import show
from xgscm.plot import style

_MOST_TICKS = 12


def of_filled(filled: xr.Dataset, ax: Axes | None) -> Axes:
    """The areas with their ranges, and what was visible of them."""
    ax = style.axes(ax, (7.5, 4))
    columns = filled[["area", "area_low", "area_high", "area_seen"]]
    columns = columns if columns["area"].ndim else columns.expand_dims("sample")
    (dim,) = columns["area"].dims
    labels = columns[dim].to_numpy()
    if labels.dtype.kind in "iufM":
        columns = columns.sortby(dim) if dim in columns.coords else columns
        along = columns[dim].to_numpy()
    else:
        along = np.arange(len(labels))
        ticks = along[:: -(-len(along) // _MOST_TICKS)]
        texts = [show(label) for label in labels[ticks]]
        ax.set_xticks(ticks, texts, rotation=30, ha="right", parse_math=False)
    if labels.dtype.kind == "M":
        ax.xaxis.set_major_locator(dates := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    elif labels.dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))

    unit, scale = filled["area"].attrs.get("units", "").replace("2", "²"), 1.0
    if unit == "m²" and columns["area_high"].max() > 1e5:
        unit, scale = "km²", 1e-6
    area, low, high, seen = (scale * column.to_numpy() for column in columns.data_vars.values())
    level = filled["area_low"].attrs.get("level")
    named = "range" if level is None else f"{100 * level:g} % range"
    ax.plot(along, area, ".-", color=style.BLUE, linewidth=0.8, label="area")
    ax.vlines(along, low, high, color=style.BLUE, alpha=0.4, linewidth=4, label=named)
    ax.plot(along, seen, "_", color=style.VERMILION, label="seen inside")
    ax.set_ylim(bottom=0)
    ax.set_ylabel(f"area ({unit})" if unit else "area")
    ax.set_xlabel(show(dim), parse_math=False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return style.title(ax, "Area of each sample, with its gaps filled", pad=30)
