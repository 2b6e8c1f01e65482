"""Maps of a probability, and of draws."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap

from xgscm.georef.site import Site
from xgscm.georef.transform import move
from xgscm.plot import style
from xgscm.plot.canvas import Canvas

_MOST_OBSERVED = 100
_BLUES = LinearSegmentedColormap.from_list(
    "chance", ["white", *colormaps["Blues"](np.linspace(0.13, 0.78, 6))]
)


class Scene(NamedTuple):
    """What every map shows behind its subject."""

    site: Site
    bounds: np.ndarray
    observed: np.ndarray


def probability(
    scene: Scene,
    chance: Callable[[np.ndarray], np.ndarray],
    median: shapely.Geometry,
    band: shapely.Geometry,
    level: float,
    ax: Axes | None,
    legend: bool,
) -> Axes:
    """The probability, with the observed outlines, the median and a band."""
    canvas = Canvas(ax, scene.site.crs, scene.bounds)
    image = canvas.image(lambda xy: np.ma.masked_equal(chance(xy), 0), cmap=_BLUES, vmin=0, vmax=1)
    backdrop(canvas, scene)
    canvas.outlines(band, color=style.VERMILION, linewidth=1.0, label=f"{100 * level:g} % band")
    canvas.outlines(median, color="black", linewidth=1.3, label="median")
    if legend:
        bar = canvas.ax.inset_axes((1.03, 0, 0.035, 1))
        canvas.ax.figure.colorbar(image, cax=bar, label="probability of being inside")
        style.legend_below(canvas.ax)
    return canvas.ax


def frequency(scene: Scene, share: Callable[[np.ndarray], np.ndarray], ax: Axes | None) -> Axes:
    """How often each place was inside."""
    canvas = Canvas(ax, scene.site.crs, scene.bounds)
    image = canvas.image(lambda xy: np.ma.masked_equal(share(xy), 0), cmap=_BLUES, vmin=0, vmax=1)
    backdrop(canvas, scene)
    bar = canvas.ax.inset_axes((1.03, 0, 0.035, 1))
    canvas.ax.figure.colorbar(image, cax=bar, label="share of the samples that saw it inside")
    return canvas.ax


def draws(scene: Scene, polygons: np.ndarray, ax: Axes | None, legend: bool) -> Axes:
    """A few simulated outlines among the observed ones."""
    canvas = Canvas(ax, scene.site.crs, scene.bounds)
    backdrop(canvas, scene)
    for k, (polygon, color) in enumerate(zip(polygons, style.CYCLE)):
        canvas.outlines(
            polygon, color=color, linewidth=1.1, label=None if k else "draws, one in each color"
        )
    if legend:
        style.legend_below(canvas.ax)
    return canvas.ax


def backdrop(canvas: Canvas, scene: Scene) -> None:
    """Draw the cells without data, `within` and the observed outlines."""
    site = scene.site
    if site.grid is not None and (no_data := np.asarray(site.no_data)).any():
        mesh, own = site.grid.mesh, site.grid.crs
        never = mesh.arrange(no_data)

        def has_no_data(xy: np.ndarray) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                row, column, on_grid = mesh.cell_of(mesh.locate(move(xy, site.crs, own)))
            return never[row, column] & on_grid

        fill(canvas, has_no_data, style.LAND)
    if site.region is not None:
        canvas.outlines(site.region, color="0.35", linewidth=0.6, linestyle=":", label="within")
    some = scene.observed[:: len(scene.observed) // _MOST_OBSERVED + 1]
    fading = float(np.clip(2 / np.sqrt(len(some) + 1), 0.2, 0.6))
    canvas.outlines(some, color="0.25", linewidth=0.4, alpha=fading, label="observed")


def fill(canvas: Canvas, inside: Callable[[np.ndarray], Any], color: str) -> None:
    """Color the places that are inside."""
    canvas.image(lambda xy: np.where(inside(xy), 1.0, np.nan), cmap=ListedColormap([color]))
