"""The loops' constants and registers, in the form that compiled loops take."""

from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.golden.tail import MAX_REGISTERS

from ..table import Table
from ..table.loops import GEARS, NOMINAL_STEP, UNIT_GAIN, LockConstants

MOST_TYPES = 2
_NO_LOCK = LockConstants(block_bits=2, floor=0)

REGISTERS = np.dtype(
    [
        *((name, np.int64) for name in ("phase", "step", "frequency", "gain", "slots", "ticks")),
        *((name, np.int64) for name in ("confidence", "symbols", "lock_sum", "misses")),
        *((name, np.int64) for name in ("last_sum", "last_state")),
        *((name, np.int64, MOST_TYPES) for name in ("states", "histories", "totals")),
        ("tails", np.int64, (MOST_TYPES, MAX_REGISTERS)),
        *((name, np.bool_) for name in ("locked", "heard", "heard_before", "varied")),
        *((name, np.bool_) for name in ("counter_overflowed", "accumulator_overflowed")),
    ],
    align=True,
)
# What is kept of a decision. `event` is for a front end.
DECISION = np.dtype(
    [
        *(
            (name, np.int64)
            for name in ("event", "symbol", "end", "sum", "state", "gain", "step", "confidence")
        ),
        *((name, np.bool_) for name in ("locked", "counter_overflowed", "accumulator_overflowed")),
    ],
    align=True,
)


def reset_registers(receivers: int = 1) -> np.ndarray:
    """A record of `REGISTERS` for each of several receivers, as after a reset."""
    registers = np.zeros(receivers, dtype=REGISTERS)
    registers["step"] = NOMINAL_STEP
    registers["gain"] = UNIT_GAIN
    return registers


class KernelLoops(NamedTuple):
    """Without the timing loop, a segment is a read and a tick. Without loops, it is the bare receiver."""

    types: int
    reads: int
    delay: int
    segments: int
    segments_in_read: int
    symbol_bits: int
    history_mask: int
    block: int
    floor: int
    quiet_symbol: int
    has_timing: bool
    segment_phase: int
    frequency_bits: int
    lock_threshold: int
    has_gain: bool
    mean: int
    highest_total: int
    rows: Integers  # [error or lock][view][type, that of the turn first][segment]
    shifts: Integers  # [timing or gain][gear]
    by_history: Integers  # [history][expected, tolerance or learns]
    tail_weights: Integers  # the gain loop's, for each tail register
    tail_shift: int

    @classmethod
    def of(cls, table: Table) -> "KernelLoops":
        sizes, loops, timing, gain = table.architecture, table.loops, table.timing, table.gain
        lock = loops.lock if loops else _NO_LOCK
        rows = np.zeros((2, 1, sizes.types, sizes.reads), dtype=np.int64)
        shifts = np.zeros((2, GEARS), dtype=np.int64)
        by_history = np.ones((1 << loops.history_bits if loops else 1, 3), dtype=np.int64)
        if timing:
            rows = np.array([timing.error_rows, timing.lock_rows], dtype=np.int64)
            shifts[0] = timing.shifts
        if gain:
            shifts[1] = gain.shifts
            by_history[:] = np.transpose([gain.expected, gain.tolerances, gain.learns])
        return cls(
            types=sizes.types,
            reads=sizes.reads,
            delay=sizes.delay,
            segments=rows.shape[3],
            segments_in_read=rows.shape[3] // sizes.reads,
            symbol_bits=sizes.bits_per_symbol,
            history_mask=len(by_history) - 1,
            block=1 << lock.block_bits,
            floor=lock.floor,
            quiet_symbol=lock.quiet_symbol,
            has_timing=bool(timing),
            segment_phase=1 << timing.phase.bits if timing else NOMINAL_STEP,
            frequency_bits=timing.frequency_bits if timing else 0,
            lock_threshold=timing.lock_threshold if timing else 0,
            has_gain=bool(gain),
            mean=gain.mean if gain else 0,
            highest_total=gain.total.highest if gain else 0,
            rows=rows,
            shifts=shifts,
            by_history=by_history,
            tail_weights=np.array(gain.tail.weights if gain and gain.tail else (), dtype=np.int64),
            tail_shift=gain.tail.shift if gain and gain.tail else 0,
        )
