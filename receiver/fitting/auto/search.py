"""The smallest receiver that scores within chance of the best, by changing one key at a time."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

Sizes = Mapping[str, int]

_LEAST_CHANCE = 0.2  # errors
_SPENT = 0.5  # of the chance spread. Smaller sizes err on the same symbols, so less than that shows a loss


class Axis(NamedTuple):
    """A design `key`, the `values` to try from the cheapest up, and the one to `start` from."""

    key: str
    values: tuple[int, ...]
    start: int


class Reason(NamedTuple):
    """Why `key` got its `value`: the `score` with that, and with the nearest `other` value that was tried.

    The other is the next cheaper one, if there is one. Its score is None if it could not be fitted.
    """

    key: str
    value: int
    score: float
    other: int | None = None
    other_score: float | None = None


def chance(score: float) -> float:
    """How much a count of errors differs between equally good receivers."""
    return math.hypot(math.sqrt(score), _LEAST_CHANCE)


class Search:
    """`judge` gives about the errors of a receiver with some sizes. The `axes` come cheapest first."""

    def __init__(self, axes: list[Axis], judge: Callable[[Sizes], float]) -> None:
        self._axes = axes
        self._judge = judge
        self._scores: dict[tuple[int, ...], float] = {}
        self._reasons: dict[str, Reason] = {}
        self._sizes = {axis.key: axis.start for axis in axes}

    def run(self) -> list[Reason]:
        """Grow while that clearly pays, and then give back all that is not needed, the dearest first."""
        before = None
        while before != self._sizes:
            before = self._sizes.copy()
            for axis in self._axes:
                self._grow(axis)
        for axis in reversed(self._axes):
            self._shrink(axis)
        return [
            self._reasons.get(key) or Reason(key, value, self._score()) for key, value in self._sizes.items()
        ]

    def _grow(self, axis: Axis) -> None:
        for value in axis.values[axis.values.index(self._sizes[axis.key]) + 1 :]:
            if self._score() <= _LEAST_CHANCE:
                return
            score = self._score({axis.key: value})
            if not self._moves(axis, value, score + chance(score) < self._score()):
                return

    def _shrink(self, axis: Axis) -> None:
        for value in reversed(axis.values[: axis.values.index(self._sizes[axis.key])]):
            score = self._score({axis.key: value})
            best = min(self._scores.values())
            enough = max(best + _SPENT * chance(best), self._score())
            if not self._moves(axis, value, math.isfinite(score) and score <= enough):
                return

    def _moves(self, axis: Axis, value: int, is_taken: bool) -> bool:
        own = self._sizes[axis.key], self._score()
        other = value, self._score({axis.key: value})
        kept, left = (other, own) if is_taken else (own, other)
        self._sizes[axis.key] = kept[0]
        self._reasons[axis.key] = Reason(
            axis.key, *kept, left[0], left[1] if math.isfinite(left[1]) else None
        )
        return is_taken

    def _score(self, changes: Sizes | None = None) -> float:
        sizes = {**self._sizes, **(changes or {})}
        point = tuple(sizes.values())
        if point not in self._scores:
            self._scores[point] = self._judge(sizes)
        return self._scores[point]
