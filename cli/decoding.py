"""The receivers that `decode` streams a recording through, and their totals."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nanorx.golden.arrays import Bits
from nanorx.receiver import Design, FastReceiver
from nanorx.receiver.captures import stream_capture, stream_ticks
from nanorx.receiver.captures.chance import Tally
from nanorx.receiver.captures.followed import Follower
from nanorx.receiver.captures.packets import Listener

from .summaries.followed import followed_lines
from .summaries.packets_heard import received_lines


class Totals(NamedTuple):
    report: dict[str, Any]
    tally: Tally
    plain_binary_errors: int
    faults: list[str]
    notes: list[str]


class FixedClock:
    """The receiver without loops, which is told where the slots are."""

    def __init__(self, design: Design) -> None:
        self.is_plain_binary = False
        self._design = design
        self._tally = Tally()
        self._plain_binary_errors = 0
        self._counts = dict.fromkeys(("symbols", "runs", "counter_overflows", "accumulator_overflows"), 0)

    def bits(self, capture: list[Path], sent: Path | None) -> Iterator[Bits]:
        receiver = FastReceiver(self._design.table)
        for part in stream_capture(capture, self._design, sent):
            decoded = receiver.trace(part.counts, part.run_starts)
            self.is_plain_binary = part.is_plain_binary
            if part.is_plain_binary:
                self._plain_binary_errors += part.plain_binary_errors(decoded.bits)
            self._tally += part.tally(decoded.bits)
            self._counts["symbols"] += len(part.counts)
            self._counts["runs"] += len(part.run_starts)
            self._counts["counter_overflows"] += int(decoded.counter_overflows.sum())
            self._counts["accumulator_overflows"] += int(decoded.accumulator_overflows.sum())
            yield decoded.bits

    def finish(self) -> Totals:
        fault = self._tally.guessing_fault()
        return Totals(self._counts, self._tally, self._plain_binary_errors, [fault] if fault else [], [])


class OwnClock:
    """The receiver that takes ticks: with loops, or with a sensor block and no `wake`."""

    def __init__(self, design: Design) -> None:
        self.is_plain_binary = False
        self._design = design
        self._follower = Follower(design.table)

    def bits(self, capture: list[Path], sent: Path | None) -> Iterator[Bits]:
        for part in stream_ticks(capture, self._design, sent):
            self.is_plain_binary = part.is_plain_binary
            yield self._follower.take(part).bits

    def finish(self) -> Totals:
        followed = self._follower.finish()
        report = {
            "symbols": followed.symbols,
            "runs": len(followed.locked_at),
            "counter_overflows": followed.counter_overflows,
            "accumulator_overflows": followed.accumulator_overflows,
        }
        faults = list(filter(None, (followed.guessing_fault(), followed.slip_fault())))
        if not self._design.table.loops:
            return Totals(report, followed.tally, followed.plain_binary_errors, faults, [])
        notes = followed_lines(followed)
        return Totals(
            report | followed.as_dict(), followed.tally, followed.plain_binary_errors, faults, notes
        )


class Waking:
    """The receiver with `wake`. No bits, between two parts, mark the end of a packet."""

    def __init__(self, design: Design) -> None:
        self.is_plain_binary = False
        self._design = design
        self._listener = Listener(design)

    def bits(self, capture: list[Path], sent: Path | None) -> Iterator[Bits]:
        width = self._design.architecture.bits_per_symbol
        is_open = False
        for part in stream_ticks(capture, self._design, sent):
            heard = self._listener.take(part)
            ends = width * (np.flatnonzero(heard.last) + 1)
            for number, bits in enumerate(np.split(heard.bits, ends)):
                if is_open and (number or part.starts_run):
                    is_open = False
                    yield bits[:0]
                if len(bits):
                    is_open = True
                    yield bits

    def finish(self) -> Totals:
        received = self._listener.finish()
        keys = ("symbols", "runs", "counter_overflows", "accumulator_overflows")
        report = {key: getattr(received, key) for key in keys} | received.as_dict()
        return Totals(
            report, received.tally, 0, received.cuts() + received.faults(), received_lines(received)
        )


def decoding_for(design: Design) -> FixedClock | OwnClock | Waking:
    if design.wakes:
        return Waking(design)
    return OwnClock(design) if design.table.loops or design.table.front_end else FixedClock(design)
