"""numba compilation with a disk cache. Import this only from kernel modules: numba loads slowly."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic, register_jitable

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


# Each option is given, or a function would inherit it from its first caller.
_PLAIN = {"_nrt": True, "fastmath": False}
_LEAN = {"_nrt": False, "fastmath": {"contract"}, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` without the GIL, cached on disk wherever numba finds a folder to write to."""
    return _compiled(function, **_PLAIN)


def lean(function: Callable[..., Any]) -> Any:
    """A `kernel` that makes no array and never divides by 0, and so need not count references to arrays.

    It never frees a random generator that Python gives it, so let a `kernel` pass that on.
    """
    return _compiled(function, **_LEAN)


def inlined(function: Callable[..., Any]) -> Any:
    """A `lean` step of an inner loop. Its code is copied into each caller, so a call costs nothing.

    A call from Python runs it as Python: an entry for that would take longer to compile than most steps.
    """
    return register_jitable(forceinline=True, **_LEAN)(function)


def _short_loops(_: object) -> tuple[Any, Callable[..., Any]]:
    """Call this in a function whose loops take only a few turns, and LLVM leaves them as they are.

    Unrolled loops and vectors cost such a function more than they save. The callers of an `inlined` one
    lose their vectors too.
    """

    def mark(context: Any, builder: Any, *_: object) -> Any:
        builder.function.attributes.add("optsize")  # no unrolling
        builder.function.attributes.add("noimplicitfloat")  # no vectors
        return context.get_dummy_value()

    return numba.void(), mark


short_loops: Any = intrinsic(_short_loops)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "forceinline": False, "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install and no writable home
        return numba.njit(**options)(function)
