"""numba compilation with a disk cache. Import this only from kernel modules: numba loads slowly."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numba
from numba.core import event

from .progress import working


class _Compiling(event.Listener):
    """Makes each compilation a step. They nest, and numba does one at a time."""

    def __init__(self) -> None:
        self._steps: list[AbstractContextManager] = []

    def on_start(self, _: object) -> None:
        self._steps.append(working("Compiling, once after an install"))
        self._steps[-1].__enter__()

    def on_end(self, _: object) -> None:
        if self._steps:
            self._steps.pop().__exit__(None, None, None)


event.register("numba:compile", _Compiling())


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
