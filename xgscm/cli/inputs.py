"""The data and the options that a command hands to the library."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from xgscm.cli import arguments
from xgscm.cli.console import Console
from xgscm.cli.flags import spelled
from xgscm.cli.parser import Request
from xgscm.cli.selection import select
from xgscm.errors import GSCMError
from xgscm.files import join_grids, join_layers
from xgscm.files.csv.table import read_table
from xgscm.files.discovery import Kind, expand, kind_of, opening
from xgscm.files.grids import open_field
from xgscm.files.layers import read_layer
from xgscm.options import FieldOptions, SourceOptions, VectorOptions, declared

_FOR_FIELDS = {"variable", *declared(FieldOptions)}
_FOR_LAYERS = {"layer", *declared(VectorOptions, SourceOptions)}


@dataclass(frozen=True, eq=False)
class Input:
    """A Dataset or a GeoDataFrame, and every flag as an option."""

    paths: list[Path]
    data: Any
    variable: str | None
    options: dict[str, Any]


def read(request: Request, console: Console) -> Input:
    """Open the request's files, and those that its flags name."""
    paths, flags = expand(request.files), request.flags
    console.keep_verbatim(text for path in paths for text in (str(path), path.name, path.stem))
    is_field = kind_of(paths[0]).is_field
    foreign = _FOR_LAYERS - _FOR_FIELDS if is_field else _FOR_FIELDS - _FOR_LAYERS
    if misplaced := sorted(foreign & set(flags)):
        kinds = ("vectors", "a grid") if is_field else ("grids", "vectors")
        cure = {"sample": "Use --dim.", "dim": "Use --sample."}.get(misplaced[0], "Leave it out.")
        raise GSCMError(
            f"{spelled(misplaced[0])} is for {kinds[0]}, but {paths[0]} holds {kinds[1]}. {cure}"
        )
    options = arguments.resolve(flags)
    if is_field:
        data = _field(paths, flags)
    else:
        data, sample = _layer(paths, flags)
        options |= {"sample": sample} if sample else {}
    console.keep_verbatim(_texts(data))
    for name, wanted in flags.get("select", {}).items():
        data = select(data, _in_full(name, data), wanted)
    for key in {"covariates", "by"} & set(options):
        options[key] = tuple(_in_full(name, data) for name in options[key])
    return Input(paths, data, flags.get("variable"), options)


def _field(paths: Sequence[Path], flags: Mapping[str, Any]) -> xr.Dataset:
    as_mask = "above" not in flags and "below" not in flags
    files = {path: open_field(path, as_mask=as_mask) for path in paths}
    return files[paths[0]] if len(paths) == 1 else join_grids.join(files, flags)


def _layer(paths: Sequence[Path], flags: Mapping[str, Any]) -> tuple[Any, tuple[str, ...]]:
    files, sample = {}, flags.get("sample", ())
    for path in paths:
        if kind_of(path) is Kind.TABLE:
            with opening(path, "a table"):
                files[path], found = read_table(path, flags.get("sample", ()), flags.get("by", ()))
            sample = sample or found
        else:
            files[path] = read_layer(path, flags.get("layer"), "--layer ")
    return (files[paths[0]], sample) if len(paths) == 1 else join_layers.join(files, sample, flags)


def _in_full(name: str, data: Any) -> str:
    """``time.year`` for ``year``, where the samples have dates and nothing else of that name."""
    if name not in ("year", "month") or name in data or "time" not in data:
        return name
    return f"time.{name}" if data["time"].dtype.kind in "MO" else name


def _texts(data: Any) -> Iterator[str]:
    """The names and the labels that messages may quote."""
    columns = (
        data.variables if isinstance(data, xr.Dataset) else data.drop(columns=data.geometry.name)
    )
    for name, column in columns.items():
        yield str(name)
        if column.ndim == 1 and column.dtype.kind in "OUT":
            yield from {cell for cell in column.to_numpy() if isinstance(cell, str)}
