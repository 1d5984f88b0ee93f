"""Idle gaps and back-pressure, as hard as each kind of design must bear."""

import numpy as np

from nanorx.golden.arrays import Integers

from ..run import Pace
from ..trace import Flags
from .frames import CONTROL, CYCLES, DUE, FOREVER, STALL, Control
from .timing import DutTiming, Holding

# These outlast a time-out of 8 bits and one of 16.
PAUSE, LONGEST_PAUSE = 300, 66_000

_MOST_PAUSES = 24
_CHANCES = (0.15, 0.6, 0.6, 0.95)  # of no gap, and of a stall: each run draws its own


def set_pace(
    rows: Integers, pace: Pace, ends: Flags, lasts: Flags, timing: DutTiming, rng: np.random.Generator
) -> None:
    """Change the frames of a run in place. `ends` and `lasts` mark those that end a symbol and a packet."""
    if not timing.period:
        rows[:, CYCLES] += _gaps(pace, ends, rng)
        if timing.lockstep and pace in (Pace.THROTTLED, Pace.PAUSED):
            # The next tick waits for the decision, so one that needs a further tick shows as late.
            rows[ends, DUE] = np.arange(ends.sum()) + 1
    if pace is Pace.STEADY or timing.holding is Holding.NEVER:
        return
    if pace is Pace.READY_AFTER_VALID:
        rows[:, CONTROL] |= Control.READY_AFTER_VALID
    rows[:, STALL] = _stalls(pace, rows[:, CYCLES], timing.holding, rng)
    if timing.holding is Holding.ALWAYS:
        return

    # Reads do not wait for this design, so take each decision at the last moment that it can hold it to.
    if timing.holding is Holding.ONE_READ_MORE and pace is not Pace.READY_AFTER_VALID:
        rows[1:, CONTROL] |= np.where(ends[:-1], Control.ACCEPT, 0)
    elif not timing.period:
        rows[ends, CONTROL] |= Control.ACCEPT
        rows[np.flatnonzero(ends) - 1, DUE] = np.arange(ends.sum())
        if timing.holding is Holding.TO_NEXT_TICK and pace is Pace.CONGESTED:
            _hold_up(rows, np.flatnonzero(ends & ~lasts)[1::2], timing, rng)
    elif timing.holding is Holding.TO_NEXT_TICK:
        rows[ends, CONTROL] |= Control.ACCEPT


def _hold_up(rows: Integers, frames: Integers, timing: DutTiming, rng: np.random.Generator) -> None:
    """Keep refusing while the next decision is being made, and give the loops that much longer."""
    cycles = rng.integers(1, timing.safe_spacing + 1, len(frames))
    rows[frames, CONTROL] &= ~Control.ACCEPT.value
    rows[frames, STALL] = cycles
    rows[frames, CYCLES] += cycles


def _gaps(pace: Pace, ends: Flags, rng: np.random.Generator) -> Integers:
    gaps = np.zeros(len(ends), dtype=np.int64)
    if pace is Pace.THROTTLED:
        gaps += rng.geometric(rng.choice(_CHANCES), len(ends)) - 1
    elif pace is Pace.PAUSED:
        gaps[rng.permutation(len(ends))[:_MOST_PAUSES]] = PAUSE
        gaps[np.flatnonzero(ends)[0] + 1] = LONGEST_PAUSE  # a decision waits, and a symbol has begun
    return gaps


def _stalls(pace: Pace, cycles: Integers, holding: Holding, rng: np.random.Generator) -> Integers:
    if pace in (Pace.READY_AFTER_VALID, Pace.ABANDONED):
        return np.zeros_like(cycles)
    if pace is Pace.THROTTLED:
        return np.where(rng.random(len(cycles)) < rng.choice(_CHANCES), rng.integers(1, cycles + 6), 0)
    if holding is not Holding.ALWAYS:
        return np.full_like(cycles, FOREVER)
    # A stall that outlasts its frame ends only when the design is too full to take the next read.
    return cycles + (PAUSE if pace is Pace.PAUSED else rng.integers(3, 20, len(cycles)))
