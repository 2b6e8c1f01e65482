"""Which values are inside."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from xgscm.contours.decoding import Decoder
from xgscm.errors import GSCMError, warn

_CUSTOMARY_FILLS = (
    *(999, 999.9, 9999, 99999, 9.99e8, 1e20, 2**31, 2**32),
    # The ends of the types of two bytes, also as they are unpacked.
    *(end / 10**digits for end in (32767, 32768, 65535) for digits in range(5)),
)
# Cautious choices for images of masks. One that misses them is refused, and takes a threshold.
_PAPER_SHARE = 0.75  # of the frame: a region may fill one side of it, or two halves
_GRAY_EDGE = 7  # pixels: antialiasing and resampling blur an edge by up to three each way
_STRAY_SHARE = 1 / 2000  # of the rarer color


@dataclass(frozen=True)
class Threshold:
    """Inclusive bounds; with neither, the field must be a mask."""

    above: float | None
    below: float | None
    units: str

    def __post_init__(self) -> None:
        if self.above is not None and self.below is not None and self.above > self.below:
            raise GSCMError(
                f"No value is both above={self.above:g} and below={self.below:g}. Swap them, or "
                "give only one."
            )

    def depth(self, values: np.ndarray, missing: np.ndarray, decoder: Decoder) -> np.ndarray:
        """How far inside each value is: zero or more inside, and NaN where it is missing."""
        depth = np.full(values.shape, np.inf, np.result_type(values.dtype, np.float32))
        if self.above is None and self.below is None:
            inside = ~missing if decoder.numbers_regions else _mask(values, missing, decoder.name)
            depth = inside.astype(np.float32) - 0.5
        for bound, sign in ((self.above, 1), (self.below, -1)):
            if bound is not None:
                with np.errstate(over="ignore", invalid="ignore"):
                    past = sign * (values - depth.dtype.type(bound)) + decoder.slack(
                        bound, values.dtype
                    )
                np.minimum(depth, past, out=depth)
        depth[missing] = -0.5 if decoder.numbers_regions else np.nan
        return depth

    def warn_of_fills(self, least: float, greatest: float) -> None:
        """Warn if a customary fill value that the file does not declare counts as inside."""
        if self.above is None and self.below is not None:
            name, extreme = "above", least
        elif self.below is None and self.above is not None:
            name, extreme = "below", greatest
        else:
            return
        if np.isclose(abs(extreme), _CUSTOMARY_FILLS, rtol=2e-7, atol=0).any():
            warn(
                "fills",
                f"Cells of {extreme:g} count as inside, but that looks like a fill value. Mask "
                f"them with .where(), or leave them out with {name}=.",
            )

    def warn_if_all_inside(self, least: float, greatest: float) -> None:
        """Warn if the bounds take in every value, as ``above=0`` does on counts."""
        low = -np.inf if self.above is None else self.above
        high = np.inf if self.below is None else self.below
        if np.isfinite([low, high]).any() and low <= least <= greatest <= high:
            name, bound = ("below", high) if self.above is None else ("above", low)
            warn(
                "everything",
                f"{name}={bound:g} takes in every valid cell: the values run from {least:g} to "
                f"{greatest:g}, and a bound counts as inside. Pass a stricter {name}=.",
            )

    def warn_of_units(self, least: float, greatest: float) -> None:
        """Warn if a bound looks like a fraction on a field in percent, or the reverse."""
        percent = self.units.lower() in ("%", "percent", "percentage")
        unitless = self.units.lower() in ("", "1", "fraction") and least >= 0
        for name, bound in (("above", self.above), ("below", self.below)):
            if bound is None:
                continue
            # Fractions overshoot 1 a little; percentages pass 50, and an image's bytes reach 255.
            if (
                0 < bound < 1
                and greatest > 1.5
                and (percent or (unitless and 50 <= greatest < 255))
            ):
                meant = f"is a fraction, but the values reach {greatest:g}", 100 * bound
            elif 1 < bound <= 100 and (percent or unitless) and 0 < greatest <= 1.001:
                meant = (
                    f"looks like a percentage, but the values reach only {greatest:g}",
                    bound / 100,
                )
            else:
                continue
            warn("units", f"{name}={bound:g} {meant[0]}. Did you mean {name}={meant[1]:g}?")
            return


def _mask(values: np.ndarray, missing: np.ndarray, name: str) -> np.ndarray:
    marked = (values != 0) & ~missing
    present = values[marked]
    if (present == 1).all():
        return marked
    if not _is_black_and_white(values, missing):
        known = values[~missing]
        raise GSCMError(
            f"The values of {name} are not those of a mask: they run from {known.min():g} to "
            f"{known.max():g}. Say what is inside with above= or below=."
        )
    marked &= values > 127
    # An image is drawn white on black or black on white; the color of its frame is the paper.
    frame = np.concatenate([marked[0], marked[-1], marked[:, 0], marked[:, -1]])
    return ~marked if frame.mean() > _PAPER_SHARE else marked


def _is_black_and_white(values: np.ndarray, missing: np.ndarray) -> bool:
    """Whether values are 0 and 255, but for gray where the two meet and a few stray pixels."""
    black, white = (values == 0) & ~missing, (values == 255) & ~missing
    gray = ~(black | white | missing)
    if not gray.any():
        return True
    if not ((values[gray] > 0) & (values[gray] < 255)).all():
        return False
    edge = ndimage.maximum_filter(black, _GRAY_EDGE) & ndimage.maximum_filter(white, _GRAY_EDGE)
    return bool((gray & ~edge).sum() < _STRAY_SHARE * min(black.sum(), white.sum()))
