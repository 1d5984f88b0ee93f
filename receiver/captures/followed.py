"""A tracking receiver's run through a recording: what it found, and its errors and slips."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.symbols import bits_of, wrong_bits

from ..fast.packets import FastPacketReceiver, Heard
from ..fast.tracking import FastTrackingReceiver, Tracked
from ..table import Table
from .chance import Tally, near_chance
from .rows import Ticks, known_bits

_LATEST = 1024  # decisions, over which the clock error is measured
_LATEST_FOR_GAIN = 16


def sent_for(
    decided: np.ndarray, sent: np.ndarray, levels: int, may_slip: bool = True
) -> tuple[np.ndarray, Integers]:
    """The sent symbol that each of a run's decisions stands for, or -1; and the slots slipped just before it.

    A slip is positive where sent symbols were passed over. It takes about 20 good bits after it to show one.

    >>> sent = np.random.default_rng(1).integers(2, size=100)
    >>> decided = np.delete(sent, 50)
    >>> aligned, slips = sent_for(decided, sent, levels=2)
    >>> int(np.sum(aligned != decided)), int(slips.sum())
    (0, 1)
    """
    offsets = np.zeros(len(decided), dtype=np.int64)
    if may_slip and np.any(sent >= 0):
        from .slips_kernel import find_offsets

        offsets = find_offsets(decided.astype(np.int8), sent.astype(np.int8), wrong_bits(levels))
    places = np.arange(len(decided)) + offsets
    is_sent = (places >= 0) & (places < len(sent))
    return np.r_[sent, -1].astype(np.int8)[np.where(is_sent, places, -1)], np.diff(offsets, prepend=0)


@dataclass
class Followed:
    """Totals over all runs. Each decision is compared with the sent symbol that it stands for.

    `before_lock` and `slips_before_lock` are the parts of `tally` and `slips` up to each run's first lock.
    `in_place` compares decision `k` with symbol `k`, whatever slipped. `locked_at` has, for each run, how
    many symbols it took to lock, or None. `locked`, `clock_error` and `gain` are as the last run ended, and
    mean what the keys of `[impairments]` mean. A loop that the receiver lacks finds None.
    """

    symbols: int = 0
    counter_overflows: int = 0
    accumulator_overflows: int = 0
    tally: Tally = field(default_factory=Tally)
    before_lock: Tally = field(default_factory=Tally)
    in_place: Tally = field(default_factory=Tally)
    plain_binary_errors: int = 0
    slips: int = 0
    slips_before_lock: int = 0
    locked_at: list[int | None] = field(default_factory=list)
    locks_lost: int = 0
    locked: bool = False
    clock_error: float | None = None
    gain: float | None = None

    def guessing_fault(self) -> str | None:
        """Looking for slips flatters a guesser a little, so errors near chance are a fault too."""
        return near_chance(self.tally)

    def slip_fault(self) -> str | None:
        if not self.slips:
            return None
        return (
            f"{self.slips:,} slot{'s' * (self.slips > 1)} slipped, {self.slips_before_lock:,} before lock, "
            "so later bits are out of place; errors are counted after moving them back, and would otherwise "
            f"be {self.in_place.errors:,}"
        )

    def as_dict(self) -> dict[str, Any]:
        """What the loops add to a command's JSON."""
        keys = ("locked", "locked_at", "locks_lost", "clock_error", "gain")
        report = {key: getattr(self, key) for key in keys}
        if self.tally.compared:
            report |= {
                "slips": self.slips,
                "slips_before_lock": self.slips_before_lock,
                "errors_before_lock": self.before_lock.errors,
                "compared_before_lock": self.before_lock.compared,
                "errors_in_place": self.in_place.errors,
            }
        return report


class Follower:
    """Takes a recording's ticks part by part. It keeps a byte for each decision of a run, to find slips."""

    def __init__(self, table: Table) -> None:
        self._receiver = (FastPacketReceiver if table.front_end else FastTrackingReceiver)(table)
        self._followed = Followed()
        self._ends: Integers
        self._scales: Floats
        self._decided = bytearray()
        self._sent = bytearray()

    def take(self, part: Ticks) -> Tracked | Heard:
        followed = self._followed
        if part.starts_run:
            self._start_run()
        tracked = self._receiver.trace(part.counts)
        self._decided += tracked.symbols.astype(np.uint8).tobytes()
        self._sent += part.sent.astype(np.int8).tobytes()
        locked = np.r_[followed.locked, tracked.locked]
        if followed.locked_at[-1] is None and locked.any():
            followed.locked_at[-1] = self._in_run + int(locked.argmax())
        followed.locks_lost += int(np.count_nonzero(locked[:-1] & ~locked[1:]))
        followed.locked = bool(locked[-1])
        followed.symbols += len(tracked.symbols)
        followed.counter_overflows += int(tracked.counter_overflows.sum())
        followed.accumulator_overflows += int(tracked.accumulator_overflows.sum())
        self._in_run += len(tracked.symbols)
        self._ends = np.r_[self._ends, tracked.ends][-_LATEST:]
        self._scales = np.r_[self._scales, tracked.scales][-_LATEST_FOR_GAIN:]
        return tracked

    def finish(self) -> Followed:
        self._end_run()
        return self._followed

    def _start_run(self) -> None:
        self._end_run()
        self._receiver.reset()
        self._followed.locked_at.append(None)
        self._followed.locked = False
        self._in_run = 0
        self._ends = np.empty(0, dtype=np.int64)
        self._scales = np.empty(0)

    def _end_run(self) -> None:
        followed, loops = self._followed, self._receiver.table.loops
        if not followed.locked_at:
            return
        ends = self._ends[-(self._in_run // 2 + 1) :]  # the first half is spent on finding the slots
        if loops and loops.timing and len(ends) > 1:
            slot = np.polyfit(np.arange(len(ends)), ends - ends[0], 1)[0]
            followed.clock_error = float(self._receiver.ticks / slot - 1)
        if loops and loops.gain and len(self._scales):
            followed.gain = float(1 / self._scales.mean())
        if self._sent:
            self._compare(np.frombuffer(self._decided, np.uint8), np.frombuffer(self._sent, np.int8))
        self._decided = bytearray()
        self._sent = bytearray()

    def _compare(self, decided: Bits, sent: np.ndarray) -> None:
        followed, sizes = self._followed, self._receiver.table.architecture

        def tally(symbols: np.ndarray) -> Tally:
            bits = bits_of(decided[: len(symbols)], sizes.levels)
            return Tally.of(known_bits(symbols, sizes.levels), bits, sizes.bits_per_symbol)

        aligned, slips = sent_for(decided, sent, sizes.levels, may_slip=bool(self._receiver.table.loops))
        before_lock = slice(followed.locked_at[-1])
        followed.tally += tally(aligned)
        followed.before_lock += tally(aligned[before_lock])
        followed.in_place += tally(sent[: len(decided)])
        differences = (aligned ^ decided)[aligned >= 0]
        followed.plain_binary_errors += int(np.bitwise_count(differences).sum())
        followed.slips += int(np.abs(slips).sum())
        followed.slips_before_lock += int(np.abs(slips[before_lock]).sum())


def follow(table: Table, parts: Iterable[Ticks]) -> tuple[list[Tracked | Heard], Followed]:
    """What the receiver makes of each part, such as each run of `Capture.ticks`, and the totals."""
    follower = Follower(table)
    return [follower.take(part) for part in parts], follower.finish()
