"""Axes that an outer join has doubled, because the samples' coordinates differed by rounding."""

import numpy as np
import xarray as xr

from xgscm.errors import GSCMError, show

# In cells. A twelfth of a degree that is written with two decimals is off by 0.04.
_ROUNDING = 0.05
_SURELY_ROUNDING = 1e-3  # so near that a single pair tells
_FEWEST_CELLS = 5  # fewer clusters are more likely stretches of cells with gaps between them


def refuse_doubled(axis: xr.DataArray, values: np.ndarray) -> None:
    """Refuse an axis with tight clusters of coordinates: each sample would be NaN in stripes."""
    steps = np.diff(np.unique(values))
    if len(steps) < _FEWEST_CELLS:
        return
    ordered = np.sort(steps)
    # The median by length is a true cell's width, however many slivers there are.
    cell = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    sliver = steps < _ROUNDING * cell
    widths = np.bincount(np.cumsum(~sliver), steps * sliver) / cell  # of each cluster
    # The fine part of a stretched grid is a run of slivers too, but a long one.
    if not sliver.any() or len(widths) < _FEWEST_CELLS or widths.max() > 2 * _ROUNDING:
        return
    if np.count_nonzero(widths) > 1 or widths.max() < _SURELY_ROUNDING:
        raise GSCMError(
            f"The axis {show(axis.name)} has {sliver.sum()} coordinates that all but repeat "
            f"others ({steps[sliver].max():.2g} apart, in cells of {cell:.3g}), as after an outer "
            "join of grids that differ by rounding. Join the samples again with "
            'xr.concat(..., join="override").'
        )
