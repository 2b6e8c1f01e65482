"""Choosing where Dask runs."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import dask

from xgscm.errors import GSCMError

_LOCAL = ("threads", "processes", "synchronous")
_TIMEOUT = 10  # seconds


@contextmanager
def running_on(flags: Mapping[str, Any]) -> Iterator[None]:
    """Apply --scheduler and --workers. Without them, Dask's own configuration holds."""
    scheduler, workers = flags.get("scheduler"), flags.get("workers")
    if scheduler is None or scheduler in _LOCAL:
        settings = {"scheduler": scheduler, "num_workers": workers}
        # Worker processes would print other libraries' warnings; ours come back with the results.
        settings["multiprocessing.initializer"] = partial(warnings.simplefilter, "ignore")
        with dask.config.set({key: value for key, value in settings.items() if value}):
            yield
        return
    if ":" not in scheduler:
        raise GSCMError(
            f"--scheduler {scheduler} is unknown. Give {', '.join(_LOCAL)}, or an address such as "
            "tcp://HOST:8786."
        )
    if workers:
        raise GSCMError("--workers is for this machine; a cluster has its own. Leave it out.")
    with _connect(scheduler):
        yield


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise GSCMError(
            'A cluster needs the package distributed. Run: pip install "xgscm[distributed]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        return Client(address, timeout=_TIMEOUT)
    except (OSError, ValueError):
        raise GSCMError(
            f"No Dask scheduler answers at {address}. Check --scheduler, or leave it out to run "
            "on this machine."
        ) from None
