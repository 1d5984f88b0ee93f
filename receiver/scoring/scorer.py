"""Decoding a recording part by part, and adding up its score.

Scorers differ in how they find the sent symbol that a decision stands for.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Integers
from nanorx.golden.symbols import bits_of

from ..captures import Capture, Ticks, stream_capture, stream_ticks
from ..captures.files import Paths
from ..captures.rows import known_bits
from ..design import Design
from ..fast import Decoded, FastReceiver
from ..fast.packets import Heard
from ..fast.tracking import Tracked
from .score import Score
from .tally import Tally

Part = TypeVar("Part", Capture, Ticks)


class Scorer(ABC, Generic[Part]):
    def __init__(self, design: Design) -> None:
        self.design = design
        self.score = Score()
        self.locked = False  # at the latest decision
        self._sizes = design.table.architecture

    @property
    def awake(self) -> bool:
        return True

    def warm_up(self) -> None:
        """Load the compiled loop now, so that a live source's first part does not wait for it."""
        type(self)(self.design).take(self._quiet_slot())

    def forget(self) -> None:
        """Drop what grows with time. What came so far can then not be compared with sent bits."""

    @abstractmethod
    def _quiet_slot(self) -> Part: ...

    @abstractmethod
    def read(self, path: Paths, bits: str | Path | None) -> Iterator[Part]:
        """A recording's parts, each as soon as it has arrived."""

    @abstractmethod
    def parts_of(self, capture: Capture) -> Sequence[Part]: ...

    @abstractmethod
    def take(self, part: Part) -> list[Bits]:
        """The part's bits, split at each end of a packet."""

    def finish(self) -> Score:
        return self.score

    def run(self, parts: Iterable[Part]) -> Score:
        for part in parts:
            self.take(part)
        return self.finish()

    def _count(self, part: Part, trace: Decoded | Tracked | Heard) -> None:
        score = self.score
        score.is_plain_binary = part.is_plain_binary
        score.symbols += len(trace.counter_overflows)
        score.counter_overflows += int(trace.counter_overflows.sum())
        score.accumulator_overflows += int(trace.accumulator_overflows.sum())


class RowScorer(Scorer[Capture]):
    """For the receiver that is told where the slots are. Each row comes with its sent symbol."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._receiver = FastReceiver(design.table.bare)

    def read(self, path: Paths, bits: str | Path | None) -> Iterator[Capture]:
        return stream_capture(path, self.design, bits)

    def parts_of(self, capture: Capture) -> Sequence[Capture]:
        return [capture]

    def _quiet_slot(self) -> Capture:
        rows = np.zeros((1, self._sizes.window), np.int64)
        return Capture(rows, None, np.zeros(1, np.int64), self._sizes.levels)

    def take(self, part: Capture) -> list[Bits]:
        trace = self._receiver.trace(part.counts, part.run_starts)
        self._count(part, trace)
        self.score.runs += len(part.run_starts)
        self.score.tally += part.tally(trace.bits)
        if part.is_plain_binary:
            self.score.plain_binary_errors += part.plain_binary_errors(trace.bits)
        return [trace.bits]


class Match(NamedTuple):
    """The decisions of a run or a packet, from the recording's decision number `first` on.

    For each, it has the `sent` symbol or -1, that symbol's place among all that were sent, and the slots
    that slipped just before it.
    """

    first: int
    sent: np.ndarray
    places: Integers
    slips: Integers


class TickScorer(Scorer[Ticks]):
    """For a receiver that finds its own slots. With `keep`, it fills `traces` and `matches`."""

    def __init__(self, design: Design, keep: bool = False) -> None:
        super().__init__(design)
        self.traces: list[Tracked | Heard] = []
        self.matches: list[Match] = []
        self._keeps = keep
        self._sent = bytearray()

    def read(self, path: Paths, bits: str | Path | None) -> Iterator[Ticks]:
        return stream_ticks(path, self.design, bits)

    def parts_of(self, capture: Capture) -> Sequence[Ticks]:
        if not capture.ticks:
            raise InputError(
                f"{self.design.path}: loops need a capture's ticks; read the capture with this design"
            )
        return capture.ticks

    def forget(self) -> None:
        self._sent.clear()

    def matched(self, name: str) -> np.ndarray:
        """That array of the `matches`, for all of them."""
        return np.concatenate([getattr(match, name) for match in self.matches])

    def traced(self, name: str) -> np.ndarray:
        """That array of the `traces`, for the decisions of the `matches`."""
        rows = np.concatenate([match.first + np.arange(len(match.sent)) for match in self.matches])
        return np.concatenate([getattr(trace, name) for trace in self.traces])[rows]

    def _quiet_slot(self) -> Ticks:
        return Ticks(np.zeros((self.design.table.ticks, self._sizes.types), np.int64), np.empty(0, np.int8))

    def _record(self, part: Ticks, trace: Tracked | Heard) -> None:
        self._count(part, trace)
        self.score.runs += part.starts_run
        if len(trace.locked):
            self.locked = bool(trace.locked[-1])
        self._sent += part.sent.astype(np.int8).tobytes()
        if self._keeps:
            self.traces.append(trace)

    def _compare(self, decided: Bits, sent: np.ndarray) -> Tally:
        """Add symbols to the score. `sent` has -1 for one that is not known."""
        tally = self._tally(decided, sent)
        self.score.tally += tally
        self.score.plain_binary_errors += int(np.bitwise_count((sent ^ decided)[sent >= 0]).sum())
        return tally

    def _tally(self, decided: Bits, sent: np.ndarray) -> Tally:
        sizes, both = self._sizes, min(len(decided), len(sent))
        bits = bits_of(decided[:both], sizes.levels)
        return Tally.of(known_bits(sent[:both], sizes.levels), bits, sizes.bits_per_symbol)
