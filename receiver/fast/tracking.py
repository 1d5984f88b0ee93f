"""The tracking receiver for long runs: the same results as the plain model, from a compiled loop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats, Integers, as_counts
from nanorx.support.arguments import checked

from ..stream import warn_if_blocks_are_ignored
from ..table import Table
from .slot_receiver import SlotReceiver


class Tracked(NamedTuple):
    """What `FastTrackingReceiver.trace` returns. All but `bits` have an entry for each decision.

    Parameters:
        bits: The Gray-coded bits of each symbol in turn, its highest first.
        symbols: The number of each level.
        ends: The ticks from the reset to the end of the slot that gave the decision.
        locked, confidence: The lock detector's, after the decision.
        scales: The factor on the counts, after the decision.
        speeds: The nominal slot's length over that of the next slot.
        counter_overflows, accumulator_overflows: Whether there was one since the decision before.
        counts: `[decision][read]`, what the decoder was given, after any scaling.
        sums, states: As in `Decoded`.

    >>> from nanorx.receiver import load_design
    >>> receiver = FastTrackingReceiver(load_design("examples/tracking.toml").table)
    >>> silence = receiver.trace(np.zeros((130, 1), dtype=int))
    >>> silence.ends.tolist(), silence.locked.tolist(), silence.scales.tolist()
    ([64, 128], [False, False], [1.0, 1.0])
    """

    bits: Bits
    symbols: Integers
    ends: Integers
    locked: NDArray[np.bool_]
    confidence: Integers
    scales: Floats
    speeds: Floats
    counter_overflows: NDArray[np.bool_]
    accumulator_overflows: NDArray[np.bool_]
    counts: Integers
    sums: Integers = np.zeros(0, np.int64)
    states: Integers = np.zeros(0, np.int64)


@checked
class FastTrackingReceiver(SlotReceiver):
    """Takes ticks as `TrackingReceiver` does, and keeps its state from one call to the next.

    An overflow shows once its slot has ended.

    Parameters:
        table: A table that has `loops`.

    >>> from nanorx.receiver import load_design
    >>> receiver = FastTrackingReceiver(load_design("examples/tracking.toml").table)
    >>> receiver.trace(np.zeros((receiver.ticks * 3, 1), dtype=int)).bits.tolist()
    [0, 0, 0]
    """

    def __init__(self, table: Table) -> None:
        if table.loops is None:
            raise InputError("this table has no loops; set tracking.timing or tracking.gain")
        warn_if_blocks_are_ignored("FastTrackingReceiver", table, table.without_front_end)
        super().__init__(table, table.loops.ticks(table.architecture))

    def reset(self) -> None:
        super().reset()
        self._waiting = np.zeros((0, self.table.architecture.types), dtype=np.int64)

    def trace(self, arrivals: ArrayLike) -> Tracked:
        """Take `arrivals[tick][type]`. The ticks of an unfinished slot wait for the next call."""
        from .tracking_kernel import take_ticks

        sizes = self.table.architecture
        # More than a counter and one are all alike, and capping them keeps a segment's sum from overflowing.
        new = np.minimum(as_counts(arrivals, sizes.types), sizes.count.highest + 1)
        ticks = np.concatenate([self._waiting, new])
        # No slot is shorter than half of the nominal one.
        decisions, reads = self._room(2 * len(ticks) // self.ticks + 1)
        state = (self._registers, self._window, self._counts)
        taken, found = take_ticks(self._table, self._loops, *state, ticks, decisions, reads)
        self._waiting = ticks[taken:].copy()
        decisions = decisions[:found]
        return Tracked(confidence=decisions["confidence"].copy(), **self._take(decisions, reads[:found]))
