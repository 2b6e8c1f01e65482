"""What a field's stored numbers mean: packing, fill values, flags and valid ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xgscm.errors import GSCMError, show

_FILL_KEYS = ("_FillValue", "missing_value", "FillValue", "nodata", "nodatavals")
_MOST_CODES = 16  # more distinct values than this outside the valid range are data, not codes


@dataclass(frozen=True)
class Decoder:
    """Turns one field's numbers into physical values and a mask of the missing cells.

    xarray unpacks values but leaves `flag_values` and the valid range in stored units, and
    rioxarray unpacks nothing. So each code is looked for in every form that it may have.
    """

    name: str
    scale: float
    offset: float
    still_packed: bool
    unsigned: bool
    fills: np.ndarray
    flags: np.ndarray
    valid: np.ndarray  # (least, greatest), as the attributes give them
    valid_is_packed: bool
    valid_is_whole: bool
    may_have_lost_scale: bool
    may_be_classes: bool

    @classmethod
    def of(cls, field: xr.DataArray) -> "Decoder":
        """Read the conventions from a field's attributes and encoding."""
        attrs, encoding = field.attrs, field.encoding
        if field.dtype.kind not in "biuf":
            raise GSCMError(f"The variable {show(field.name)} holds no numbers. Name another.")
        still_packed = _packing(attrs) != (1, 0)
        scale, offset = _packing(attrs if still_packed else encoding)
        stored = field.dtype if still_packed else np.dtype(encoding.get("dtype", field.dtype))
        unsigned = str({**encoding, **attrs}.get("_Unsigned")).lower() == "true"
        fills = np.concatenate([_numbers(attrs.get(key)) for key in _FILL_KEYS])
        limits = [_numbers(attrs.get(key)) for key in ("valid_range", "valid_min", "valid_max")]
        valid = np.array(
            [*limits[0], -np.inf, np.inf][:2] if len(limits[0]) == 2 else [-np.inf, np.inf], float
        )
        for end, limit in enumerate(limits[1:]):
            valid[end] = limit[0] if len(limit) else valid[end]
        whole = all(limit.dtype.kind in "iu" for limit in limits if len(limit))
        if whole and valid[1] < 0 <= valid[0]:  # unsigned limits, kept in a signed type
            valid[1] += 2**8 if valid[1] >= -128 and stored != np.int16 else 2**16
        packed = (scale, offset) != (1, 0) and whole
        if (scale, offset) != (1, 0) and not whole and stored.kind in "iu":
            reach = abs(scale) * 2.0 ** (8 * stored.itemsize) + abs(offset)
            packed = bool(np.abs(valid[np.isfinite(valid)]).max(initial=0) > reach)
        flags = _numbers(attrs.get("flag_values"))
        classes = (
            len(flags) > 1
            and scale == 1
            and bool(((flags >= valid[0]) & (flags <= valid[1])).all())
            and bool(np.abs(flags).min() <= 1 or "units" not in attrs)
        )
        if flags.dtype.kind in "iu" or (flags == np.rint(flags)).all():
            # Zarr and JSON keep no type with an attribute, so the field's own must tell.
            size = stored.itemsize if unsigned or stored.kind == "u" else flags.dtype.itemsize
            flags = (
                _both_signs(flags, size) if size == 1 or unsigned or stored.kind == "u" else flags
            )
        return cls(
            "the field" if field.name is None else show(field.name),
            scale,
            offset,
            still_packed,
            unsigned,
            fills,
            flags,
            valid,
            packed,
            whole,
            may_have_lost_scale=(scale, offset) == (1, 0) and stored.kind == "f",
            may_be_classes=classes,
        )

    def decode(self, stored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The physical values, and which cells have none."""
        if stored.dtype.kind == "b":
            return stored, np.zeros(stored.shape, bool)
        if self.unsigned and stored.dtype.kind == "i":
            stored = stored.astype(stored.dtype.str.replace("i", "u"))
        values = stored * self.scale + self.offset if self.still_packed else stored
        missing = np.zeros(values.shape, bool)
        if values.dtype.kind == "f":
            missing = ~(np.abs(values) < min(1e30, float(np.finfo(values.dtype).max)))
        for fill in _both_signs(self.fills, stored.dtype.itemsize):
            missing |= self._equals(values, fill * self.scale + self.offset)
        scale = self._scale_of_codes(values, missing)
        flagged = np.zeros(values.shape, bool)
        unpacked = (self.flags != np.rint(self.flags)).any()
        for flag in self.flags if unpacked else self.flags * scale + self.offset:
            # A mean of many equal flags is off by more than one rounding.
            flagged |= self._equals(values, flag, 4e-6 * abs(flag) * self.may_have_lost_scale)
        # A variable that holds nothing but flags is a classification, and they are its values.
        if self.may_be_classes and (missing | flagged).all():
            return values, missing
        missing |= flagged
        return values, missing | self._invalid(values, missing, scale)

    def slack(self, value: float, dtype: np.dtype) -> float:
        """How far rounding can have moved a cell that was stored as exactly `value`."""
        if dtype.kind != "f":
            return 0.0
        if (self.scale, self.offset) != (1, 0):
            return min(
                3e-7 * (abs(value) + abs(self.offset)) + 1e-4 * abs(self.scale), abs(self.scale) / 4
            )
        exact = dtype.itemsize == 8 and abs(value) < 1e38 and float(np.float32(value)) == value
        return abs(value) * (1e-14 if exact else max(2e-7, float(np.finfo(dtype).eps) / 2))

    def _equals(self, values: np.ndarray, code: float, more: float = 0.0) -> np.ndarray:
        slack = self.slack(code, values.dtype) + more
        return (values >= np.float64(code - slack)) & (values <= np.float64(code + slack))

    def _scale_of_codes(self, values: np.ndarray, missing: np.ndarray) -> float:
        """The packing scale. Arithmetic drops it, but the codes among the values still tell it."""
        ranged = self.valid_is_whole and self.valid[0] == 0 and 1 < self.valid[1] < np.inf
        if not self.may_have_lost_scale or not (ranged or len(self.flags)):
            return self.scale
        top = float(values.max(where=~missing, initial=-np.inf))
        # A field of fractions or percentages can reach its end without any code being meant.
        if top <= 1 or top == 100:
            return 1.0
        for scale in (1, 0.1, 0.01, 0.004, 0.4, 0.5, 0.005, 0.001, 1e-4):
            if np.isclose(top, self.flags[self.flags > 100] * scale, 1e-5, 0).any():
                return scale
        for full in (1, 100) if ranged else ():
            # A share that was packed to fill its valid range, and a few codes above it.
            scale, above = full / self.valid[1], (values > 1.0001 * full) & ~missing
            if scale < 1 and full < top <= 2.56 * full:
                codes = len(np.unique(values[above]))
                if 5 * codes <= above.sum() and codes <= 6 < len(
                    np.unique(values[~above & ~missing])
                ):
                    return scale
        return 1.0

    def _invalid(self, values: np.ndarray, known: np.ndarray, scale: float) -> np.ndarray:
        if not np.isfinite(self.valid).any():
            return np.zeros(values.shape, bool)
        packed = np.sort(self.valid * scale + self.offset)
        first = self.valid_is_packed or (scale != self.scale and self.valid_is_whole)
        for low, high in (packed, self.valid) if first else (self.valid, packed):
            low, high = low - self.slack(low, values.dtype), high + self.slack(high, values.dtype)
            invalid = ((values < low) | (values > high)) & ~known
            few = invalid.sum() <= 0.2 * np.count_nonzero(~known & (values != 0))
            if few or len(np.unique(values[invalid])) <= _MOST_CODES:
                return invalid
        if self.may_have_lost_scale and self.valid_is_whole and (invalid | known).all():
            return np.zeros(values.shape, bool)  # the range is in packed units that are gone
        raise GSCMError(
            f"Many values of {self.name} lie outside its valid range ({self.valid[0]:g} to "
            f"{self.valid[1]:g}), as after a change of units. Mend or delete the attributes "
            "valid_range, valid_min and valid_max."
        )


def _packing(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    scale, offset = _numbers(attrs.get("scale_factor")), _numbers(attrs.get("add_offset"))
    return float(scale[0]) if len(scale) else 1.0, float(offset[0]) if len(offset) else 0.0


def _numbers(value: Any) -> np.ndarray:
    """The finite numbers in an attribute, which some writers store as text."""
    if isinstance(value, str):
        words = value.replace(",", " ").strip("[]() ").split()
        try:
            numbers = np.array(words, float)
        except ValueError:
            return np.zeros(0, int)
        value = (
            numbers.astype(int) if all(word.lstrip("-").isdigit() for word in words) else numbers
        )
    numbers = np.atleast_1d(value)
    return numbers[np.isfinite(numbers)] if numbers.dtype.kind in "iuf" else np.zeros(0, int)


def _both_signs(codes: np.ndarray, size: int) -> np.ndarray:
    """Codes, and the negative ones also as unsigned integers of `size` bytes would read."""
    codes = codes.astype(float)
    small = (codes < 0) & (codes >= -(2.0 ** (8 * size - 1))) & (size <= 2)
    return np.concatenate([codes, codes[small] + 2.0 ** (8 * size)])
