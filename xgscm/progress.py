"""Progress bars, which appear for long work if someone watches."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from importlib.util import find_spec
from typing import Any

_PATIENCE = 2.0  # seconds before a bar appears unasked
_wish: ContextVar[bool | None] = ContextVar("progress", default=None)


@contextmanager
def by_default(progress: bool | None) -> Iterator[None]:
    """Settle `progress` for the bars of steps that have no such option."""
    token = _wish.set(progress)
    try:
        yield
    finally:
        _wish.reset(token)


def is_shown(progress: bool | None) -> bool:
    """Whether a bar may appear."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return next(wish for wish in (progress, _wish.get(), watched) if wish is not None)


@contextmanager
def bar(total: int, name: str, progress: bool | None) -> Iterator[Callable[[], Any]]:
    """A function to call as each of `total` steps ends."""
    if not total or not is_shown(progress):
        yield lambda: None
        return
    # Without widgets, the plain bar works in a notebook too.
    widgets = "ipykernel" in sys.modules and find_spec("ipywidgets")
    bars = import_module("tqdm.notebook" if widgets else "tqdm")
    delay = 0 if progress or _wish.get() else _PATIENCE
    with bars.tqdm(total=total, desc=name, unit="", delay=delay) as shown:
        yield shown.update
