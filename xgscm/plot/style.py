"""Colors, axes and units that all the figures share."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation
from pyproj import CRS

from xgscm.georef.crs import is_lonlat, unit_name

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
LAND = "#c8c8c8"


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The axes given, or those of a new figure."""
    return plt.subplots(figsize=size, layout="compressed")[1] if ax is None else ax


def label_length(axis: Any, name: str, crs: CRS | None, extent: float) -> None:
    """Label an axis of map units. Long ones show kilometers, though the data stay in meters."""
    unit = unit_name(crs)
    if is_lonlat(crs):
        name, unit = {"x": "longitude", "y": "latitude"}.get(name, name), "°"
    if unit == "m" and extent > 2000:
        unit = "km"
        axis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{value / 1000:.8g}".replace("-", "−"))
        )
    else:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.8g}".replace("-", "−")))
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_label_text(f"{name} ({unit})" if unit else name)


def legend_below(ax: Axes) -> None:
    """A legend that hides no data, and leaves room for a title."""
    drop = 0.55 if ax.get_xlabel() else 0.3  # inches
    below = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    looks: dict[str, Any] = {
        "frameon": False,
        "fontsize": "small",
        "columnspacing": 1.2,
        "borderaxespad": 0,
    }
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=5, **looks)
