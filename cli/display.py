"""Shows the running steps on standard error: live bars on a terminal, and a line now and then in a log.

A thread of its own does it, so a step that reports nothing still shows its name and its time.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Protocol

from nanorx.support.progress import Step, running

if TYPE_CHECKING:
    from rich.console import Console

_SECONDS_BETWEEN_LOOKS = 0.2
_SHOWN_AFTER_SECONDS = 1.0  # so that short steps do not flicker
_FIRST_LOG_LINE_SECONDS = 10.0  # each further wait is twice as long, up to the next
_LONGEST_LOG_SILENCE_SECONDS = 60.0
_BAR_WIDTH = 16
_SPINNER = "|/-\\"


class _View(Protocol):
    def show(self, steps: list[Step]) -> None: ...

    def clear(self) -> None: ...


class _Log:
    def __init__(self) -> None:
        self._wait = _FIRST_LOG_LINE_SECONDS
        self._last = time.monotonic()

    def show(self, steps: list[Step]) -> None:
        if time.monotonic() - self._last < self._wait:
            return
        self._last = time.monotonic()
        self._wait = min(2 * self._wait, _LONGEST_LOG_SILENCE_SECONDS)
        command, *inner = steps
        said = "; ".join(" ".join(filter(None, (each.name, _percent(each), each.status))) for each in inner)
        print(f"{command.name}, {_elapsed(command)}: {said or 'working'}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        pass


class _Bars:
    def __init__(self, console: "Console") -> None:
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        self._bar = ProgressBar
        self._grid = Table.grid
        self._new_live = lambda: Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._live: Live | None = None

    def show(self, steps: list[Step]) -> None:
        grid = self._grid(padding=(0, 1))
        spinner = _SPINNER[int(time.monotonic() / _SECONDS_BETWEEN_LOOKS) % len(_SPINNER)]
        for step in steps:
            sign = spinner if step.done is None else self._bar(1.0, step.done, _BAR_WIDTH)
            grid.add_row(step.name, _elapsed(step), sign, _percent(step), step.status)
        if self._live is None:
            self._live = self._new_live()
            self._live.start()
        self._live.update(grid, refresh=True)

    def clear(self) -> None:
        if self._live:
            self._live.stop()
            self._live = None


_lock = threading.RLock()
_view: _View | None = None


@contextmanager
def showing() -> Iterator[None]:
    """Show the running steps until this ends, or until `end`."""
    global _view
    _view = _view_for_standard_error()
    ended = threading.Event()
    thread = threading.Thread(target=_watch, args=(ended,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        end()


@contextmanager
def cleared() -> Iterator[None]:
    """Take the bars off the screen while something else is printed."""
    with _lock:
        if _view:
            _view.clear()
        yield


def end() -> None:
    global _view
    with cleared():
        _view = None


def _view_for_standard_error() -> _View:
    if not sys.stderr.isatty():
        return _Log()
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    return _Log() if console.is_dumb_terminal else _Bars(console)


def _watch(ended: threading.Event) -> None:
    while not ended.wait(_SECONDS_BETWEEN_LOOKS):
        now = time.monotonic()
        # Of steps with one name, the innermost knows the most.
        steps = {step.name: step for step in running() if now - step.started >= _SHOWN_AFTER_SECONDS}
        with _lock, suppress(OSError):  # the work goes on if the reader of standard error has gone
            if _view and steps:
                _view.show(list(steps.values()))


def _percent(step: Step) -> str:
    done = step.done
    return "" if done is None else f"{done:.0%}"


def _elapsed(step: Step) -> str:
    minutes, seconds = divmod(int(time.monotonic() - step.started), 60)
    return f"{minutes}:{seconds:02}"
