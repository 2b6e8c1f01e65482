"""Turning the flags that name files, or hold several numbers, into the library's options."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import shapely
import xarray as xr

from xgscm.cli import values
from xgscm.contours.decoding import Decoder
from xgscm.contours.threshold import Threshold
from xgscm.contours.variable import candidates, choose
from xgscm.errors import GSCMError, listing, show
from xgscm.files.csv.table import read_table
from xgscm.files.discovery import Kind, expand, kind_of
from xgscm.files.grids import open_field
from xgscm.files.layers import read_layer
from xgscm.georef.reading import read_grid
from xgscm.star.inference.prior import Prior


def resolve(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags, with objects in place of the text that stands for them."""
    options = dict(flags)
    if "like" in flags and "resolution" in flags:
        raise GSCMError("--like gives a grid, and --resolution asks for a new one. Pass one.")
    if "within" in flags:
        options["within"] = _region(flags["within"])
    for name in {"like", "source"} & set(flags):
        options[name] = _grid(flags[name], name)
    if "prior" in flags:
        known = [field.name for field in fields(Prior)]
        if unknown := set(flags["prior"]) - set(known):
            raise GSCMError(f"--prior has no {listing(unknown)}. It has {listing(known)}.")
        options["prior"] = Prior(**flags["prior"])
    return options


def _file(text: str, option: str) -> tuple[Path, str | None]:
    """FILE, or FILE:NAME for one of its layers or variables."""
    file, _, name = text.rpartition(":")
    named = len(file) > 1 and not Path(text).exists() and Path(file).expanduser().exists()
    try:
        path, *more = expand([file if named else text])
    except GSCMError as error:
        raise GSCMError(f"--{option}: {error}") from None
    if more:
        raise GSCMError(f"--{option} takes one file, but {text} stands for {1 + len(more)}.")
    return path, name if named else None


def _grid(text: str, option: str) -> xr.Dataset:
    path, name = _file(text, option)
    if not kind_of(path).is_field:
        raise GSCMError(f"--{option} needs a grid, such as netCDF or GeoTIFF; {path} is none.")
    data = open_field(path, as_mask=False)
    if name is None:
        return data
    _refuse_unless_named(data, name, path, option)
    return data.drop_vars([other for other in candidates(data) if other != name])


def _region(text: str) -> Any:
    if values.are_numbers(text) and not Path(text).exists():
        box = values.numbers(text)
        if len(box) != 4 or not (box[0] < box[2] and box[1] < box[3]):
            raise GSCMError(
                f"--within {text} is no box. Give W,S,E,N without spaces; across 180°, count on, "
                "as in 110,-30,260,30."
            )
        return shapely.box(*box)
    path, name = _file(text, "within")
    if kind_of(path) is Kind.TABLE:
        return read_table(path, (), ())[0]
    if kind_of(path) is Kind.VECTOR:
        return read_layer(path, name, f"--within {path}:")
    data = open_field(path, as_mask=True)
    _refuse_unless_named(data, name, path, "within")
    return _mask(data, name, path)


def _refuse_unless_named(data: xr.Dataset, name: str | None, path: Path, option: str) -> None:
    found = candidates(data)
    if found and name not in data.data_vars and (name is not None or len(found) > 1):
        raise GSCMError(
            f"Name one of the variables of {path} ({listing(found, 12)}), as in "
            f"--{option} {path}:{show(found[0])}."
        )


def _mask(data: xr.Dataset, name: str | None, path: Path) -> xr.DataArray:
    """The region is read as a sample's mask would be, and keeps the file's CRS."""
    field, _ = choose(data, name)
    grid, decoder = read_grid(field, data), Decoder.of(field)
    refusal = GSCMError(
        f"--within {path} is no mask. Give one field of 0 and 1, or of 0 and 255, or polygons."
    )
    if field.size != grid.shape[0] * grid.shape[1]:
        raise refusal
    stored = field.transpose(..., *grid.dims).to_numpy().reshape(grid.shape)
    try:
        depth = Threshold(None, None, "").depth(*decoder.decode(stored), decoder)
    except GSCMError:
        raise refusal from None
    return grid.label(depth >= 0, "within", {})
