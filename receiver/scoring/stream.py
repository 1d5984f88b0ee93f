"""Scoring a receiver that takes ticks and never sleeps. Its loops may slip by whole slots."""

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.symbols import wrong_bits

from ..captures import Ticks
from ..design import Design
from ..fast.packets import FastPacketReceiver, Heard
from ..fast.tracking import FastTrackingReceiver, Tracked
from .score import Score
from .scorer import Match, TickScorer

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


class StreamScorer(TickScorer):
    """It keeps a byte for each decision of a run, to find slips."""

    def __init__(self, design: Design, keep: bool = False) -> None:
        super().__init__(design, keep)
        table = design.table
        self._receiver = FastPacketReceiver(table) if table.front_end else FastTrackingReceiver(table)
        self._loops = table.loops
        self._sent_before = 0
        self._start_run()

    def take(self, part: Ticks) -> list[Bits]:
        if part.starts_run:
            self._end_run()
            self._start_run()
        trace = self._receiver.trace(part.counts)
        self._record(part, trace)
        self._watch_loops(trace)
        self._decided += trace.symbols.astype(np.uint8).tobytes()
        self._decisions += len(trace.symbols)
        return [trace.bits]

    def forget(self) -> None:
        super().forget()
        self._decided.clear()

    def finish(self) -> Score:
        self._end_run()
        return self.score

    def _start_run(self) -> None:
        self._receiver.reset()
        self._decided = bytearray()
        self._decisions = 0
        self._sent = bytearray()
        self._locked_at: int | None = None
        self._ends: Integers = np.empty(0, dtype=np.int64)
        self._scales: Floats = np.empty(0)
        self.score.locked = False

    def _watch_loops(self, trace: Tracked | Heard) -> None:
        if self._locked_at is None and trace.locked.any():
            self._locked_at = self._decisions + int(trace.locked.argmax()) + 1
        locked = np.r_[self.score.locked, trace.locked]
        self.score.locks_lost += int(np.count_nonzero(locked[:-1] & ~locked[1:]))
        self.score.locked = bool(locked[-1])
        self._ends = np.r_[self._ends, trace.ends][-_LATEST:]
        self._scales = np.r_[self._scales, trace.scales][-_LATEST_FOR_GAIN:]

    def _end_run(self) -> None:
        score, loops = self.score, self._loops
        if loops and score.runs:
            score.locked_at.append(self._locked_at)
            ends = self._ends[-(self._decisions // 2 + 1) :]  # the first half is spent on acquisition
            if loops.timing and len(ends) > 1:
                slot = np.polyfit(np.arange(len(ends)), ends - ends[0], 1)[0]
                score.clock_error = float(self._receiver.ticks / slot - 1)
            if loops.gain and len(self._scales):
                score.gain = float(1 / self._scales.mean())
        if self._decided and (self._sent or self._keeps):
            self._match(np.frombuffer(self._decided, np.uint8), np.frombuffer(self._sent, np.int8))
        self._sent_before += len(self._sent)

    def _match(self, decided: Bits, sent: np.ndarray) -> None:
        score = self.score
        aligned, slips = sent_for(decided, sent, self._sizes.levels, may_slip=bool(self._loops))
        self._compare(decided, aligned)
        if self._loops:
            score.before_lock += self._tally(decided, aligned[: self._locked_at])
            score.in_place += self._tally(decided, sent)
            score.slips += int(np.abs(slips).sum())
            score.slips_before_lock += int(np.abs(slips[: self._locked_at]).sum())
        if self._keeps:
            places = (np.arange(len(decided)) + slips.cumsum()).clip(0, len(sent))
            self.matches.append(
                Match(score.symbols - len(decided), aligned, self._sent_before + places, slips)
            )
