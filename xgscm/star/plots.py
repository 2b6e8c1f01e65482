"""The plots that only a star has: its rays, one sample's star polygon, and the sampler's traces."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.axes import Axes

from xgscm.errors import name_samples
from xgscm.plot import style
from xgscm.plot.canvas import Canvas
from xgscm.plot.charts import label_angles
from xgscm.plot.labels import position
from xgscm.plot.maps import Scene, backdrop, fill
from xgscm.star.dataset import Star
from xgscm.star.geometry.rays import angles, ray_ends, star_polygons
from xgscm.star.prediction.bands import pointwise
from xgscm.star.prediction.ray_distribution import RayDistribution

_MOST_TRACES = 5


def distances(
    star: Star,
    rays: RayDistribution,
    levels: Sequence[float],
    marked: int | None,
    ax: Axes | None,
    legend: bool,
) -> Axes:
    """Each sample's distances by angle, with the predicted median and bands, widest first."""
    ax, observed = style.axes(ax, (7.5, 4)), star.distance
    degrees = np.degrees(angles(observed.shape[1]))
    for level, alpha in zip(levels, np.linspace(0.6, 0.2, len(levels))[::-1]):
        band, label = pointwise(rays, level), f"{100 * level:g} % band"
        ax.fill_between(
            degrees, band.inner, band.outer, color=style.SKY, alpha=alpha, linewidth=0, label=label
        )
    lines = ax.plot(
        degrees, observed[:: len(observed) // 100 + 1].T, color="0.25", linewidth=0.4, alpha=0.5
    )
    lines[0].set_label("observed")
    ax.plot(degrees, rays.at_score(0), color=style.VERMILION, label="median")
    if marked is not None:
        name = name_samples(star.outlines.samples.index, [marked])
        ax.plot(degrees, observed[marked], color=style.MARKED, label=name)
    label_angles(ax, "ray")
    style.label_length(ax.yaxis, "distance from the center", rays.site.crs, observed.max())
    if legend:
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


def one_sample(star: Star, sample: Any, ax: Axes | None) -> Axes:
    """One outline, by default the worst fitting; its star polygon; and where they differ."""
    polygons = star.outlines.polygons
    share = star.differing_area / shapely.area(polygons)
    if sample is None:
        k = int(share.argmax())
    elif np.issubdtype(type(sample), np.integer) and 0 <= sample < len(share):
        k = int(sample)
    else:
        k = position(star.outlines.samples.index, sample)
    label, mean = name_samples(star.outlines.samples.index, [k]), 100 * star.differing_share
    title = f"{label}: {star.side}-estimate differs by {100 * share[k]:.1f} % (mean {mean:.1f} %)"
    scene = Scene(star.site, np.asarray(shapely.total_bounds(polygons)), polygons)
    outline, distances = polygons[k], star.distance[k]
    canvas = Canvas(ax, scene.site.crs, scene.bounds)
    (polygon,) = star_polygons(star.center, distances)
    differing = outline.symmetric_difference(polygon)
    backdrop(canvas, scene)
    fill(canvas, differing, style.ORANGE)
    ends = ray_ends(star.center, distances)[:: len(distances) // 120 + 1]
    rays = shapely.linestrings(np.stack([np.broadcast_to(star.center, ends.shape), ends], axis=1))
    canvas.lines(rays, color=style.SKY, linewidth=0.3)
    canvas.outlines(outline, color="black", linewidth=1.1, label="outline")
    canvas.outlines(polygon, color=style.BLUE, linewidth=1.0, label="star polygon")
    if share[k] > 0:
        style.legend_patch(canvas.ax, "differing area", facecolor=style.ORANGE)
    canvas.mark(star.center, marker="+", color="black", label="center")
    style.legend_below(canvas.ax)
    canvas.ax.set_title(title, fontsize="medium", parse_math=False)
    return canvas.ax
