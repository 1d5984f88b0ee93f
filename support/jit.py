"""numba compilation with a disk cache. Import this only from kernel modules: numba loads slowly."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` without the GIL, cached on disk wherever numba finds a folder to write to."""
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # a read-only install and no writable home
        return numba.njit(nogil=True)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For a small step of a kernel's inner loop: its code is copied into each caller, so a call is free."""
    return numba.njit(inline="always")(function)
