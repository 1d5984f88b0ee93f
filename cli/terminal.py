"""Terminal output. Results go to standard output; progress, warnings and errors to standard error."""

import json
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import typer

from nanorx.support.progress import working

from . import display


def say(text: str = "") -> None:
    with display.cleared():
        print(_printable(text, sys.stdout.encoding), flush=True)


def note(text: str) -> None:
    with display.cleared():
        print(_printable(text, sys.stderr.encoding), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


def finish(
    result: Mapping[str, Any],
    lines: Iterable[str],
    as_json: bool,
    *,
    passed: bool = True,
    interrupted: bool = False,
) -> None:
    """End a command: print `result` as JSON or `lines` as text, and exit with 1 unless it `passed`."""
    display.end()
    if as_json:
        print(json.dumps(result, allow_nan=False, default=_plain))
    else:
        say("\n".join(lines))
    if interrupted or not passed:
        raise typer.Exit(130 if interrupted else 1)


def columns(rows: Iterable[Sequence[object]], align: str = "") -> list[str]:
    """Lines with the cells of `rows` lined up. `align` has `<` or `>` for each column; the default is `<`."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = align.ljust(len(widths), "<")
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=False)
        ).rstrip()
        for row in cells
    ]


@contextmanager
def stoppable(description: str) -> Iterator[Callable[..., None]]:
    """`working`, for work that has a result so far.

    The first Ctrl-C waits for the next report, where the work can end in good order. A second ends it at
    once.
    """
    pressed = threading.Event()
    with working(description) as show, on_first_interrupt(pressed.set):

        def report(fraction: float, status: str = "") -> None:
            if pressed.is_set():
                pressed.clear()
                raise KeyboardInterrupt
            show(fraction, status)

        yield report


@contextmanager
def on_first_interrupt(act: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C calls `act`, and raises nothing."""

    def hold(*_: object) -> None:
        act()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    can_hold = usual and threading.current_thread() is threading.main_thread()
    try:
        if can_hold:
            signal.signal(signal.SIGINT, hold)
        yield
    finally:
        if can_hold:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _printable(text: str, encoding: str | None) -> str:
    """Show control characters as escapes, so that a user's text cannot drive the terminal."""
    shown = "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
    return shown.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
