"""A recording before it is cut into reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats, Integers

_LARGEST_COUNT = 2.0**53


@dataclass(frozen=True, eq=False)
class Piece:
    """Consecutive rows of one `run`.

    `bits` has one for each row, and `sent` one for each symbol of the run. The first of a run's
    totals counts `since` this time, if that is known.
    """

    run: int
    values: Floats
    lines: Integers
    times: Floats | None = None
    bits: Floats | None = None
    sent: Bits | None = None
    since: float | None = None

    def rows(self, chosen: slice | np.ndarray) -> "Piece":
        times = None if self.times is None else self.times[chosen]
        bits = None if self.bits is None else self.bits[chosen]
        return replace(self, values=self.values[chosen], lines=self.lines[chosen], times=times, bits=bits)


@dataclass(frozen=True, eq=False)
class Recording:
    """`kind` is that of `[capture]`. With `by_type`, the columns of the values are the two molecule types.

    `period` is the time between the samples of a trace that has no times. `sent` has bits that the file holds
    beside its rows. A `live` recording cannot be waited for. If it `is_resampled`, its rows are cut into
    reads by time. `keys_used` are the keys of `[capture]` that helped to find its rows and columns.
    """

    source: str
    kind: str
    pieces: Iterable[Piece]
    place: Callable[[int], str]
    by_type: bool = False
    period: float | None = None
    sent: Bits | None = None
    live: bool = False
    has_times: bool = False
    is_resampled: bool = False
    keys_used: frozenset[str] = frozenset()

    def require_counts(self, piece: Piece, cure: str) -> None:
        values = piece.values
        for row, column in np.argwhere((values < 0) | (values % 1 > 0) | (values > _LARGEST_COUNT))[:1]:
            value = values[row, column]
            fault = (
                "negative" if value < 0 else "too large" if value > _LARGEST_COUNT else "not a whole number"
            )
            raise InputError(f"{self.place(piece.lines[row])}: the count {value:g} is {fault}; {cure}")
