"""numba compilation with a disk cache. Import this only from kernel modules: numba loads slowly."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` without the GIL, cached on disk wherever numba finds a folder to write to."""
    return _compiled(
        function, _nrt=True, forceinline=False, fastmath=False
    )  # or it would inherit from an `inlined` caller


def inlined(function: Callable[..., Any]) -> Any:
    """For a step of an inner loop, which makes no array and never divides by 0. A call to it costs nothing.

    Its code is copied into each caller, and it does not count the references to the arrays that it is given.
    """
    return _compiled(function, forceinline=True, error_model="numpy", fastmath={"contract"}, _nrt=False)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # a read-only install and no writable home
        return numba.njit(nogil=True, **options)(function)
