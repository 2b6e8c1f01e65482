"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile at the first call, without the GIL, and cache on disk where that is possible.

    Kernels are never `parallel`: concurrent ones can abort, and Dask does the threading.
    numba's cache does not notice changes in another file, so a kernel calls only kernels of
    its own module.
    """
    try:
        kernel = numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # no folder is writable
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, kernel)
