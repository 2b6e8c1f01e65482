"""Timing, and peak memory."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any


def seconds(
    work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The best of some runs, after one that warms the caches."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most that Python and NumPy hold at once; GEOS's own memory is not seen."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def in_new_process(code: str, env: dict[str, str] | None = None) -> tuple[float, str]:
    """How long a new Python takes over some code, and what it prints."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code], env=env, check=True, capture_output=True, text=True
    )
    return time.perf_counter() - start, done.stdout
