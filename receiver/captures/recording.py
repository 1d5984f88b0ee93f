"""A recording before it is cut into reads."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats, Integers

from ..table.architecture import Architecture

_LARGEST_COUNT = 2.0**53


def slots_ahead(sizes: Architecture) -> int:
    """How many later rows of a recording join a slot's own row to decide its symbol."""
    return sizes.delay if sizes.looks_ahead else 0


def reads_in_row(sizes: Architecture) -> int:
    """A recording has each read once, so a row lacks those that look-ahead shares with later symbols."""
    return sizes.window - slots_ahead(sizes) * sizes.reads


@dataclass(frozen=True, eq=False)
class Piece:
    """Consecutive rows of one `run`.

    `symbols` has the sent level's number for each row, and `sent` for each slot of the run. The first of a
    run's totals counts `since` this time, if that is known. Among several files, `file` has the number of its
    own, and `origin` describes that one.
    """

    run: int
    values: Floats
    lines: Integers
    times: Floats | None = None
    symbols: Floats | None = None
    sent: Bits | None = None
    since: float | None = None
    file: int = 0
    origin: "Recording | None" = None

    def rows(self, chosen: slice | np.ndarray) -> "Piece":
        times = None if self.times is None else self.times[chosen]
        symbols = None if self.symbols is None else self.symbols[chosen]
        return replace(
            self, values=self.values[chosen], lines=self.lines[chosen], times=times, symbols=symbols
        )


def concatenated(pieces: list[Piece]) -> Piece:
    """Consecutive pieces of one run, as one."""

    def whole(name: str) -> Any:
        parts = [getattr(piece, name) for piece in pieces]
        return None if parts[0] is None else np.concatenate(parts)

    return replace(pieces[0], **{name: whole(name) for name in ("values", "lines", "times", "symbols")})


@dataclass(frozen=True, eq=False)
class Recording:
    """`kind` is that of `[capture]`. With `by_type`, the columns of the values are the two molecule types.

    `period` is the time between the samples of a trace that has no times. `sent` has symbols that the file
    holds beside its rows. A `live` recording cannot be waited for. If it `is_resampled`, its rows are cut
    into reads by time. `keys_used` are the keys of `[capture]` that helped to find its rows and columns. If
    it `is_plain_binary`, its sender numbered the levels in binary and not in the Gray code. If it
    `is_one_column`, nothing says how long its counts took. If several `files` were joined, `shares` may say
    how many of a list's sent symbols belong to each.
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
    is_plain_binary: bool = False
    is_one_column: bool = False
    files: int = 1
    shares: tuple[int, ...] = ()

    def runs(self) -> Iterator[tuple["Recording", Piece, Iterator[Piece]]]:
        """For each run, its own file, its first piece, and all of its pieces."""
        for _, pieces in itertools.groupby(self.pieces, lambda piece: piece.run):
            first = next(pieces)
            yield self._file_of(first), first, itertools.chain([first], pieces)  # noqa: B031

    def first_run(self) -> "Recording":
        return replace(self, pieces=[piece for piece in self.pieces if piece.run == 0])

    def start_of(self, first: Piece) -> float:
        """The time at which a run begins, if `capture.start_s` does not say."""
        return 0.0 if first.times is None or self.kind == "arrivals" else float(first.times[0])

    def _file_of(self, piece: Piece) -> "Recording":
        """This recording, with the name, the places and the times of the file that `piece` came from."""
        if (own := piece.origin) is None:
            return self
        period = own.period or self.period
        return replace(
            self, source=own.source, place=own.place, live=own.live, has_times=own.has_times, period=period
        )

    def share_of(self, piece: Piece, sent: Bits | None) -> Bits | None:
        """The part of a list of sent symbols that starts with the file of `piece`, if that is known."""
        if sent is None or not self.shares:
            return sent
        return sent[sum(self.shares[: piece.file]) :][: self.shares[piece.file]]

    @property
    def is_cut_by_time(self) -> bool:
        return self.kind == "arrivals" or self.is_resampled

    def require_counts(self, piece: Piece, cure: str) -> None:
        values = piece.values
        for row, column in np.argwhere((values < 0) | (values % 1 > 0) | (values > _LARGEST_COUNT))[:1]:
            value = values[row, column]
            if value < 0:
                fault = "negative"
            elif value > _LARGEST_COUNT:
                fault = "too large"
            else:
                fault = "not a whole number"
            raise InputError(f"{self.place(piece.lines[row])}: the count {value:g} is {fault}; {cure}")
