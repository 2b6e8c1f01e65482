"""The flag --select: keeping part of a coordinate or a column."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgscm.cli import values
from xgscm.errors import GSCMError, listing, show


def select(data: Any, name: str, wanted: str) -> Any:
    """The samples or rows whose `name` is among ``a,b`` or within ``a..b``, ends included."""
    column, dim = _column(data, name)
    keep = np.zeros(len(column), bool)
    for part in [wanted] if (column.astype(str) == wanted).any() else values.names(wanted):
        low, dots, high = part.partition("..")
        keep |= _reaches(column, name, low, 1) & _reaches(column, name, high if dots else low, -1)
    if not keep.any():
        raise GSCMError(
            f"--select {name}={wanted} leaves nothing. The values are {listing(column.unique())}."
        )
    return data[keep] if dim is None else data.isel({dim: np.flatnonzero(keep)})


def _column(data: Any, name: str) -> tuple[pd.Series, Hashable | None]:
    if isinstance(data, xr.Dataset):
        known = [key for key in (*data.dims, *data.variables) if data[key].ndim == 1]
    else:
        known = [key for key in data if key != data.geometry.name]
    base, _, part = (name, "", "") if name in known else name.rpartition(".")
    try:
        if base in known:
            found = getattr(data[base].dt, part) if part else data[base]
            return pd.Series(found.to_numpy()), found.dims[0] if isinstance(
                data, xr.Dataset
            ) else None
    except (AttributeError, TypeError):
        pass
    raise GSCMError(
        f"--select knows no {show(name)}. Name one of "
        f"{listing(dict.fromkeys(known), 12) or 'the columns, but there are none'}."
    )


def _reaches(column: pd.Series, name: str, bound: str, sign: int) -> np.ndarray:
    """Which values are at least (sign 1) or at most (sign -1) the bound, if there is one."""
    if not bound:
        return column.notna().to_numpy()
    if column.dtype.kind in "iuf":
        if not values.are_numbers(bound):
            raise GSCMError(f"--select {name} needs numbers, as in 5 or 5..10, not {show(bound)}.")
        limit = np.array(
            values.number(bound), column.to_numpy().dtype if column.dtype.kind == "f" else float
        )
        return sign * (column.to_numpy() - limit) >= 0
    text = column.map(str)
    if text[column.notna()].str.match(r"\d{4}-\d\d-\d\d([T ]|$)").all():  # dates, even as text
        if not re.fullmatch(r"\d{4}(-\d\d(-\d\d([T ][\d:]+)?)?)?", bound):
            raise GSCMError(f"--select {name} needs dates, as in 2008..2017-09, not {show(bound)}.")
        # A year or a month stands for all of it, in any calendar.
        bound, text = bound.replace("T", " "), text.str.replace("T", " ").str[: len(bound)]
    return (column.notna() & (text >= bound if sign > 0 else text <= bound)).to_numpy()
