"""Rewording the library's messages, which name Python options, so that they name flags."""

import re
from collections.abc import Iterable

from xgscm.cli.flags import EVERY, spelled

_PYTHON = "|".join(
    [
        r"(?<![^\s(])(?:xgscm)?\.(?P<call>at|Prior)\((?P<pairs>[^()]*)\)",
        r"(?<![^\s(])(?P<method>(?:shapely)?(?:\.[A-Za-z_]+)+\([^()]*\)|shapely\.[A-Z]\w+)",
        rf"(?<![^\s(])(?P<name>{'|'.join(EVERY)})="
        r"""(?:"(?P<word>[^"]*)"|\((?P<x>[^\s(),]+), (?P<y>[^\s(),]+)\)|(?P<switch>True|False)\b"""
        r"""|\[(?P<words>"[^"]*"(?:, "[^"]*")*)\]"""
        r"|(?P<bare>(?![.,;:)](?:\s|$))(?=\S)))?",
    ]
)


def with_flags(message: str, verbatim: Iterable[str] = ()) -> str:
    """A message in the command line's terms. The texts in `verbatim` are the user's own.

    Examples
    --------
    >>> with_flags('Pass outliers="drop", point=(x, y) or crs=.')
    'Pass --outliers drop, --point X Y or --crs.'
    >>> with_flags("rays=3 is empty. Pass min_rays=8.", verbatim=["rays=3"])
    'rays=3 is empty. Pass --min-rays 8.'
    """
    kept = sorted((text for text in verbatim if resembles_python(text)), key=len, reverse=True)
    own = "".join(rf"{re.escape(text)}(?!\w)|" for text in kept)
    return re.sub(own + _PYTHON, _reworded, message)


def resembles_python(text: str) -> bool:
    """Whether `with_flags` would change a text."""
    return re.search(_PYTHON, text) is not None


def _reworded(match: re.Match[str]) -> str:
    if match["call"]:
        return f"{spelled(match['call'].lower())} {match['pairs'].replace(', ', ' ')}"
    if match["method"]:
        return f"{match['method']} in Python"  # no flag mends the file itself
    if not match["name"]:
        return match[0]
    flag = spelled(match["name"])
    if match["switch"]:
        return flag if match["switch"] == "True" else spelled(f"no_{match['name']}")
    if match["x"]:
        return f"{flag} X Y" if match["x"] == "x" else f"{flag} {match['x']} {match['y']}"
    if match["words"]:
        return f"{flag} " + ",".join(re.findall('"([^"]*)"', match["words"]))
    if (word := match["word"]) is not None:
        return f"{flag} {word}" if re.fullmatch(r"[\w.:-]+", word) else f'{flag} "{word}"'
    return flag if match["bare"] is None else f"{flag} "
