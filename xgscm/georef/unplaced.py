"""Placing the cells of a curvilinear grid whose coordinates the model left out, as over land."""

import numpy as np

from xgscm.errors import GSCMError
from xgscm.georef.transform import from_vectors, to_vectors


def place_all(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two-dimensional longitudes and latitudes, with blanks estimated from the cells around."""
    blank = _blanks(lon, lat)
    if not blank.any() or blank.all():
        return lon, lat
    vectors = to_vectors(np.where(blank[..., None], 0, np.stack([lon, lat], axis=-1)))
    left = blank
    while left.any():
        down, down_weight = _along_columns(vectors, left)
        across, across_weight = _along_columns(vectors.swapaxes(0, 1), left.T)
        found = left & (down_weight + across_weight.T > 0)
        if not found.any():
            raise GSCMError("Too few cells have a longitude and latitude. Mend the coordinates.")
        guess = (down + across.swapaxes(0, 1))[found]
        vectors[found] = guess / np.linalg.norm(guess, axis=-1, keepdims=True)
        left = left & ~found
    placed = from_vectors(vectors)
    return np.where(blank, placed[..., 0], lon), np.where(blank, placed[..., 1], lat)


def _blanks(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """NaN, fill values, and blocks of cells that all claim one place, such as (0, 0)."""
    blank = ~((np.abs(lon) <= 720) & (np.abs(lat) <= 90.001))
    code = (lon == lat) & (np.abs(lat) < 90)
    values, counts = np.unique(lon[code], return_counts=True)
    # Halos and folds repeat a real place up to four times.
    blank |= code & np.isin(lon, values[counts > 4])
    # Coordinates that are mostly out of range are no angles at all, and are refused later.
    wild = blank & np.isfinite(lon + lat)
    return blank if len(np.unique(lat[wild])) <= 4 else np.zeros_like(blank)


def _along_columns(vectors: np.ndarray, blank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weighted estimates on the line through the two nearest known cells, and their weights.

    The error of such a line grows as the product of the distances to the two.
    """
    count = len(blank)
    own = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(blank, -1, own), axis=0)
    after = np.minimum.accumulate(np.where(blank, count, own)[::-1], axis=0)[::-1]
    row, column = np.nonzero(blank)
    low, high = before[row, column], after[row, column]
    first = np.where(low < 0, high + 1, low)
    second = np.where(high == count, low - 1, high)
    usable = (np.minimum(first, second) >= 0) & (np.maximum(first, second) < count)
    usable[usable] = ~(blank[first[usable], column[usable]] | blank[second[usable], column[usable]])
    row, column, first, second = row[usable], column[usable], first[usable], second[usable]
    share = ((row - first) / (second - first))[:, None]
    weighted, weights = np.zeros_like(vectors), np.zeros(blank.shape)
    weights[row, column] = ((row - first) * (row - second)).astype(float) ** -2
    line = (1 - share) * vectors[first, column] + share * vectors[second, column]
    weighted[row, column] = line * weights[row, column, None]
    return weighted, weights
