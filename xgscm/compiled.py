"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _Cache(FunctionCache):
    """A cache whose full disk stops no work."""

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            with suppress(OSError):
                self.flush()  # the index may now name an older version's code


def compiled(function: Function) -> Function:
    """Compile at the first call, without the GIL, and cache on disk where that is possible.

    Kernels are never `parallel`: concurrent ones can abort, and Dask does the threading.
    numba's cache does not notice changes in another file, so a kernel calls only kernels of
    its own module.
    """
    kernel = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError):  # no folder is writable
        vars(kernel)["_cache"] = _Cache(function)  # what cache=True does, with numba's own class
    return cast(Function, kernel)
