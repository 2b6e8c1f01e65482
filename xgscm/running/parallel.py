"""Running tasks on whichever Dask scheduler is active, with a progress bar."""

import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import dask
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before threadpoolctl looks)
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.delayed import Delayed
from threadpoolctl import ThreadpoolController

_PATIENCE = 2.0  # seconds before a bar appears unasked


class _BlasLimit:
    """Holds BLAS at one thread from when the first task starts until the last one ends."""

    def __init__(self) -> None:
        self.lock, self.users, self.limit = threading.Lock(), 0, ExitStack()
        self.controller = ThreadpoolController()


_blas = _BlasLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread: Dask does the threading, and sums then round alike everywhere."""
    with _blas.lock:
        if not _blas.users:
            _blas.limit.enter_context(_blas.controller.limit(limits=1))
        _blas.users += 1
    try:
        yield
    finally:
        with _blas.lock:
            _blas.users -= 1
            if not _blas.users:
                _blas.limit.close()


def task(function: Callable[..., Any], *arguments: Any, name: str) -> Delayed:
    """A call for later. Arguments that are themselves delayed are computed first."""
    wrapped = [a if isinstance(a, Delayed) else constant(a) for a in arguments]
    return dask.delayed(_call, pure=False)(constant(function), *wrapped, dask_key_name=_key(name))


def constant(value: Any) -> Delayed:
    """A value that is sent once to each worker that needs it, and is never looked into."""
    return dask.delayed(value, name=_key("input"), traverse=False)


def on_dask(name: str, progress: bool | None) -> Callable[[Sequence[Callable[[], Any]]], list[Any]]:
    """A runner that makes each function a Dask task."""
    return lambda functions: compute([task(f, name=name) for f in functions], name, progress)


def compute(tasks: Sequence[Delayed], name: str, progress: bool | None) -> list[Any]:
    """The tasks' results. The bar counts these tasks, not those that they depend on."""
    client: Any = getattr(get_scheduler(collections=list(tasks[:1])), "__self__", None)
    with _bar(len(tasks), name, progress) as tick:
        if type(client).__name__ == "Client":
            from distributed import as_completed

            futures = client.compute(list(tasks))
            for future in as_completed(futures, loop=client.loop):
                tick()
                if future.status == "error":
                    future.result()
            return client.gather(futures)
        keys = {one.key for one in tasks}
        count = (None, None, None, lambda key, *_: key in keys and tick(), None)
        # The process scheduler would else hand six tasks to one worker.
        # Libraries swap the warning filters, and in threads they can leave an "ignore" behind.
        with warnings.catch_warnings():
            return list(dask.compute(*tasks, chunksize=1, callbacks=[count, *Callback.active]))


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    with one_thread():
        return function(*arguments)


def _key(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex}"


@contextmanager
def _bar(total: int, name: str, progress: bool | None) -> Iterator[Callable[[], Any]]:
    in_notebook = "ipykernel" in sys.modules
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield lambda: None
        return
    # Without widgets, the plain bar works in a notebook too.
    bars = import_module("tqdm.notebook" if in_notebook and find_spec("ipywidgets") else "tqdm")
    with bars.tqdm(total=total, desc=name, unit="", delay=0 if progress else _PATIENCE) as bar:
        yield bar.update
