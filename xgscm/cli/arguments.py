"""Turning the flags that name files, or hold several numbers, into the library's options."""

import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import shapely

from xgscm.cli import values
from xgscm.errors import GSCMError, listing
from xgscm.files import arguments
from xgscm.files.discovery import exists, with_name
from xgscm.georef.plain import is_none, without_crs
from xgscm.star.inference.prior import Prior


def resolve(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags, with objects in place of the text that stands for them."""
    options = dict(flags)
    if "like" in flags and "resolution" in flags:
        raise GSCMError("--like gives a grid, and --resolution asks for a new one. Pass one.")
    if "within" in flags:
        options["within"] = _region(flags["within"])
    for name in {"like", "source"} & set(flags):
        grid = arguments.grid(flags[name], name)
        options[name] = without_crs(grid) if is_none(flags.get("crs")) else grid
    if "at" in flags:
        options["at"] = {name: _covariate(name, text, flags) for name, text in flags["at"].items()}
    if "prior" in flags:
        known = [field.name for field in fields(Prior)]
        if unknown := set(flags["prior"]) - set(known):
            raise GSCMError(f"--prior has no {listing(unknown)}. It has {listing(known)}.")
        options["prior"] = Prior(**flags["prior"])
    return options


def _region(text: str) -> Any:
    if values.are_numbers(text) and not Path(text).exists():
        box = values.numbers(text)
        if len(box) != 4 or not (box[0] < box[2] and box[1] < box[3]):
            raise GSCMError(
                f"--within {text} is no box. Give W,S,E,N without spaces; across 180°, count on, "
                "as in 110,-30,260,30."
            )
        return shapely.box(*box)
    return arguments.region(text)


def _covariate(name: str, text: str, flags: Mapping[str, Any]) -> Any:
    """A number or a date stays text. Anything else names files."""
    is_joined = name in flags.get("join", {})
    is_plain = values.are_numbers(text) or re.fullmatch(r"\d{4}-\d[\d:TZ+. -]*", text)
    names_files = not is_plain and (
        exists(with_name(text)[0]) or re.search(r"[/\\*]|\.[A-Za-z]", text)
    )
    return arguments.outline(text, dict(flags)) if is_joined or names_files else text
