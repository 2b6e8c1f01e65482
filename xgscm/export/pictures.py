"""Saving figures without a screen, and the figure of a check."""

from collections.abc import Sequence
from io import BytesIO
from math import ceil, sqrt
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.figure import Figure

from xgscm.atomic import write_bytes
from xgscm.plot import style
from xgscm.plot.canvas import Canvas
from xgscm.protocols import Finding

MOST_PANELS = 36

unseen = plt.ioff  # a context in which new figures open no window


def axes(size: tuple[float, float]) -> Any:
    """The axes of a figure that pyplot does not know, so that any thread can draw it."""
    return Figure(size, layout="compressed").subplots()


def save(drawn: Any, path: Path) -> None:
    """Write the figure of some axes, or a figure, and close it."""
    content = BytesIO()
    try:
        drawn.figure.savefig(content, format="png", dpi=150, bbox_inches="tight")
    finally:
        plt.close(drawn.figure)
    write_bytes(path, content.getbuffer())


def of_findings(titles: Sequence[str], findings: Sequence[Finding]) -> Any:
    """Each group's outlines with the strays marked; for a lone group, also its close-up."""
    close_up = findings[0].close_up if len(findings) == 1 else None
    count = min(len(findings), MOST_PANELS) + (close_up is not None)
    columns = ceil(sqrt(count))
    rows, size = ceil(count / columns), 5.6 if count <= 2 else 3.6
    figure, grid = plt.subplots(
        rows, columns, figsize=(size * columns, size * rows), layout="constrained", squeeze=False
    )
    for title, finding, ax in zip(titles, findings[:MOST_PANELS], grid.flat):
        _draw_outlines(finding, ax)
        ax.set_title(title, fontsize="medium", parse_math=False)
    if close_up is not None:
        close_up(grid.flat[1])
    for ax in grid.flat[count:]:
        ax.set_visible(False)
    return figure


def _draw_outlines(finding: Finding, ax: Any) -> None:
    if finding.outlines is None or finding.empty.all():
        ax.set_axis_off()
        return
    polygons, site = finding.outlines.polygons, finding.outlines.site
    canvas = Canvas(ax, site.crs, np.asarray(shapely.total_bounds(polygons)))
    if site.region is not None:
        canvas.outlines(site.region, color="0.35", linewidth=0.6, linestyle=":", label="within")
    canvas.outlines(
        polygons[~finding.stray], color=style.BLUE, linewidth=0.6, alpha=0.6, label="outlines"
    )
    canvas.outlines(polygons[finding.stray], color=style.VERMILION, linewidth=1.2, label="strays")
    if finding.center is not None:
        canvas.mark(finding.center, marker="+", color="black", label="center")
    style.legend_below(ax)
