"""Which long steps are running. Nothing is printed here: the command line looks, and shows what it finds."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(eq=False)
class Step:
    """Call it with the share that is done, or None if that is not known, and perhaps a short status."""

    name: str
    done: float | None = None
    status: str = ""
    started: float = field(default_factory=time.monotonic)

    def __call__(self, done: float | None, status: str = "") -> None:
        self.done = done
        self.status = status


_running: list[Step] = []


def running() -> list[Step]:
    """The steps of every thread, the oldest first."""
    return _running.copy()


@contextmanager
def working(name: str) -> Iterator[Step]:
    """Name a step that can take over a second or two. It also serves as a function's decorator."""
    step = Step(name)
    _running.append(step)
    try:
        yield step
    finally:
        _running.remove(step)


def working_through(name: str, items: Collection[Item]) -> Iterator[Item]:
    """`items`, as a step in which each is an equal share."""
    with working(name) as step:
        for number, item in enumerate(items):
            step(number / len(items))
            yield item
