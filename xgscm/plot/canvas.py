"""Drawing things of the working plane on plain axes, or on a cartopy axis in its projection."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from pyproj import CRS

from xgscm.errors import GSCMError
from xgscm.geometry.overlap import lattice
from xgscm.geometry.repair import polygon_parts
from xgscm.georef.transform import geodetic, move
from xgscm.plot import style

_PIXELS = 500


class Canvas:
    """Axes that show a box of the working plane."""

    def __init__(self, ax: Any, crs: CRS | None, bounds: np.ndarray) -> None:
        tall = float(np.clip((bounds[3] - bounds[1]) / (bounds[2] - bounds[0]), 0.4, 1.2))
        self.ax: Any = style.axes(ax, (6.6, 1.3 + 4.8 * tall))
        self.crs = crs
        self.projection = getattr(self.ax, "projection", None)
        if self.projection is not None and crs is None:
            raise GSCMError(
                "The outlines have no CRS, so they have no place on a cartopy axis. Fit with crs=."
            )
        self.size = (bounds[2:] - bounds[:2]).max()
        bounds = bounds + 0.04 * self.size * np.array([-1, -1, 1, 1])
        shown = self._to_axes(np.vstack([lattice(bounds, 101), bounds.reshape(2, 2)]))
        shown = shown[np.isfinite(shown).all(axis=1)]
        self.view = np.concatenate([shown.min(axis=0), shown.max(axis=0)])
        if self.projection is None:
            self.ax.set_aspect("equal")
            style.label_length(self.ax.xaxis, "x", crs, self.size)
            style.label_length(self.ax.yaxis, "y", crs, self.size)
        if self.projection is None or self.ax.get_autoscale_on():  # else the user set an extent
            self.ax.set(xlim=self.view[0::2], ylim=self.view[1::2])

    def image(self, values: Callable[[np.ndarray], np.ndarray], **looks: Any) -> Any:
        """Show a function of points of the working plane."""
        pixels = values(self._from_axes(lattice(self.view, _PIXELS))).reshape(_PIXELS, _PIXELS)
        limits = {"xlim": self.ax.get_xlim(), "ylim": self.ax.get_ylim()}
        image = self.ax.imshow(
            pixels, origin="lower", extent=self.view[[0, 2, 1, 3]], interpolation="nearest", **looks
        )
        self.ax.set(**limits)
        return image

    def outlines(self, polygons: Any, **looks: Any) -> None:
        """Draw the boundaries of polygons."""
        self.lines(shapely.get_rings(polygon_parts(polygons)), **looks)

    def lines(self, lines: np.ndarray, **looks: Any) -> None:
        """Draw lines, broken where a projection cuts them."""
        paths = []
        for line in (
            lines if self.projection is None else shapely.segmentize(lines, self.size / 300)
        ):
            xy = self._to_axes(shapely.get_coordinates(line))
            if self.projection is None:
                paths.append(xy)
            else:
                whole = np.hypot(*np.diff(xy, axis=0).T) < np.ptp(self.projection.x_limits) / 4
                paths += np.split(xy, np.flatnonzero(~whole) + 1)
        if paths:
            self.ax.add_collection(LineCollection(paths, **looks), autolim=False)

    def mark(self, point: np.ndarray, **looks: Any) -> None:
        """Mark one point."""
        self.ax.plot(
            *self._to_axes(point[None]).T, linestyle="none", scalex=False, scaley=False, **looks
        )

    def _to_axes(self, xy: np.ndarray) -> np.ndarray:
        if self.projection is None or self.crs is None:
            return xy
        lonlat = move(xy, self.crs, geodetic(self.crs))
        return self.projection.transform_points(self.projection.as_geodetic(), *lonlat.T)[:, :2]

    def _from_axes(self, xy: np.ndarray) -> np.ndarray:
        if self.projection is None or self.crs is None:
            return xy
        lonlat = self.projection.as_geodetic().transform_points(self.projection, *xy.T)[:, :2]
        with np.errstate(invalid="ignore"):
            return move(lonlat, geodetic(self.crs), self.crs)
