"""The slopes of a fit: a star's by ray, and those of any shape as maps."""

from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xgscm.errors import GSCMError, show
from xgscm.georef.crs import is_lonlat
from xgscm.georef.reading import read_grid
from xgscm.georef.transform import geodetic, move
from xgscm.plot import style
from xgscm.plot.canvas import Canvas
from xgscm.plot.charts import label_angles


def slopes(table: xr.Dataset, ax: Any, cmap: Any) -> Any:
    """A panel for each covariate; the axes, or an array of them if there are several."""
    count = table["covariate"].size
    if not count:
        raise GSCMError("The fit has no covariates, so it has no slopes. Fit with covariates=.")
    by_ray = "ray" in table.dims
    if ax is None and count > 1:
        size = (7.5, (3.4 if by_ray else 5) * count)
        ax = plt.subplots(count, figsize=size, layout="compressed")[1]
    if np.size(ax) != count:
        raise GSCMError(
            f"ax= must hold one axes for each covariate, and the table has {count}. Pass that "
            "many, or pick one with .sel(covariate=...)."
        )
    drawn = []
    for k, panel in enumerate(np.ravel(ax)):
        one = table.isel(covariate=k, missing_dims="ignore")
        drawn.append(_by_ray(one, panel) if by_ray else _map(one, panel, cmap))
        style.title(drawn[-1], f"How the edge moves with {show(one['covariate'].item())}")
    return drawn[0] if count == 1 else ax


def _label(axis: Any, slope: xr.DataArray) -> None:
    """Large slopes show kilometers, though the data stay in meters."""
    label = slope.attrs.get("long_name", "slope")
    if ", in m " in label and abs(slope).max() > 2000:
        label = label.replace(", in m ", ", in km ")
        axis.set_major_formatter(style.kilometers())
    axis.set_label_text(fill(label, 36))


def _by_ray(one: xr.Dataset, ax: Axes | None) -> Axes:
    ax = style.axes(ax, (7.5, 4))
    degrees, slope, reach = np.degrees(one["angle"]), one["slope"], 2 * one["standard_error"]
    ax.plot(degrees, slope, color=style.BLUE, label="slope")
    looks: dict[str, Any] = {"color": style.SKY, "alpha": 0.4, "linewidth": 0}
    ax.fill_between(degrees, slope - reach, slope + reach, label="± 2 standard errors", **looks)
    ax.axhline(0, color="black", linewidth=0.5)
    label_angles(ax, "ray")
    _label(ax.yaxis, slope)
    style.legend_below(ax)
    return ax


def _map(one: xr.Dataset, ax: Axes | None, cmap: Any) -> Axes:
    grid = read_grid(one["slope"], one)
    slope = grid.mesh.arrange(one["slope"].transpose(*grid.dims).to_numpy())
    known = np.isfinite(slope)
    if not known.any():
        raise GSCMError("No cell has a slope, since no edge moves. Give outlines that differ.")
    crs = grid.plane or grid.crs
    crs = geodetic(crs) if crs is not None and is_lonlat(crs) else crs
    row, column = np.nonzero(known)
    around = [(row + k).clip(0, slope.shape[0] - 1) for k in (-1, 1)]
    xy = move(grid.mesh.centers(np.array(around), column).reshape(-1, 2), grid.crs, crs)
    xy = xy[np.isfinite(xy).all(axis=1)]
    canvas = Canvas(ax, crs, np.concatenate([xy.min(axis=0), xy.max(axis=0)]))
    if is_lonlat(grid.crs):
        canvas.graticule()
    sizes = np.abs(slope[known])
    most = np.quantile(sizes, 0.98) or sizes.max() or 1  # a few wild cells would pale the rest
    picture = canvas.cells(grid, lambda row, column: slope[row, column])
    image = canvas.show(picture, cmap=style.colormap(cmap, "RdBu"), vmin=-most, vmax=most)
    canvas.ax.set_facecolor(style.LAND)
    _label(style.color_bar(canvas.ax, image, "", extend="both").ax.yaxis, one["slope"])
    style.legend_patch(canvas.ax, "no slope: no edge came by", facecolor=style.LAND)
    style.legend_below(canvas.ax)
    return canvas.ax
