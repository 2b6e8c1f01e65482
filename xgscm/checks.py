"""Checks of single arguments. Each returns the clean value or raises a `GSCMError`."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from xgscm.errors import GSCMError, show

Check = Callable[[str, Any], Any]


def refuse(name: str, value: Any, need: str) -> GSCMError:
    """The error for an argument that is not what it must be."""
    return GSCMError(f"{name}={show(repr(value) if isinstance(value, str) else value)} {need}.")


def anything(name: str, value: Any) -> Any:
    """Pass a value that is checked where it is used."""
    return value


def number(name: str, value: Any) -> float:
    """A finite number."""
    scalar = value.item() if getattr(value, "ndim", None) == 0 else value
    if isinstance(scalar, bool) or not isinstance(scalar, numbers.Real):
        raise refuse(name, value, "must be a number")
    if not np.isfinite(float(scalar)):
        raise refuse(name, value, "must be finite")
    return float(scalar)


def some_numbers(name: str, value: Any) -> tuple[float, ...]:
    """One or several finite numbers."""
    several = isinstance(value, list | tuple | set | frozenset | range) or np.ndim(value)
    values = list(value) if several else [value]
    if not values:
        raise refuse(name, value, "must hold a number, such as 1")
    return tuple(number(name, one) for one in values)


def greater_than(bound: float) -> Check:
    """A number above `bound`."""

    def check(name: str, value: Any) -> float:
        if number(name, value) <= bound:
            raise refuse(
                name, value, f"must be greater than {bound:g}" if bound else "must be positive"
            )
        return float(value)

    return check


positive = greater_than(0)


def share(example: float) -> Check:
    """A number strictly between 0 and 1."""

    def check(name: str, value: Any) -> float:
        if not 0 < number(name, value) < 1:
            raise refuse(name, value, f"must lie strictly between 0 and 1, such as {example}")
        return float(value)

    return check


def levels(name: str, value: Any) -> tuple[float, ...]:
    """One or several probability levels."""
    values = list(value) if np.ndim(value) else [value]
    if not values:
        raise refuse(name, value, "must hold a level, such as 0.8")
    return tuple(share(0.8)(name, level) for level in values)


def whole(least: int, most: float = np.inf) -> Check:
    """A whole number in a range."""

    def check(name: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
            raise refuse(name, value, f"must be a whole number of {least} or more")
        if int(value) > most:
            raise refuse(name, value, f"is past the limit of {most:,}")
        return int(value)

    return check


def seed(name: str, value: Any) -> int:
    """A seed; a NumPy generator gives its next number as one."""
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**63))
    return int(whole(0)(name, value))


def one_of(choices: Sequence[str]) -> Check:
    """One of some words."""

    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise refuse(name, value, "must be one of " + ", ".join(f'"{c}"' for c in choices))
        return value

    return check


def switch(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise refuse(name, value, "must be True or False")
    return bool(value)


def names(name: str, value: Any) -> tuple[Any, ...]:
    """One name or a list of names."""
    values = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(item, str | int) for item in values):
        raise refuse(name, type(value).__name__, "must be a name or a list of names")
    if len(set(values)) < len(values):
        raise refuse(name, value, "names one thing twice; name each once")
    return values


def one_name(name: str, value: Any) -> Any:
    """A single name."""
    if not isinstance(value, str | int):
        raise refuse(name, value, "must be one name")
    return value


def mapping(name: str, value: Any) -> dict[str, Any]:
    """Names with a value each."""
    if not hasattr(value, "keys"):
        raise refuse(name, value, 'must map names to values, as in {"year": 2030}')
    return dict(value)
