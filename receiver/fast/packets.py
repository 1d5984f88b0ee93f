"""The receiver behind a front end, for long runs: the plain model's results, from a compiled loop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats, Integers, as_integers
from nanorx.support.arguments import checked

from ..table import Table
from .slot_receiver import SlotReceiver


class Heard(NamedTuple):
    """What `FastPacketReceiver.trace` returns. Times are in ticks since the reset, to the end of a tick.

    Parameters:
        bits: The Gray-coded bits of the packets' symbols.
        symbols, ends, last: For each of those symbols, its level, its time and whether it ends its packet.
        locked, scales, speeds: The loops after each, as in `Tracked`.
        wakes: The time of each wake.
        rejections: The time at which each wrong preamble or low score ended one.
        counter_overflows, accumulator_overflows: For each symbol, whether there was one since the one before.
        counts: `[symbol][read]`, as the decoder was given them.
        crc_failed: For each symbol, whether it ends a packet that fails `link.crc`.
        sums, states: As in `Decoded`.

    >>> from nanorx.receiver import load_design
    >>> receiver = FastPacketReceiver(load_design("examples/packets.toml").table)
    >>> receiver.trace([[0]] * 100 + [[255]]).wakes.tolist()
    [101]
    """

    bits: Bits
    symbols: Integers
    ends: Integers
    last: NDArray[np.bool_]
    locked: NDArray[np.bool_]
    scales: Floats
    speeds: Floats
    wakes: Integers
    rejections: Integers
    counter_overflows: NDArray[np.bool_]
    accumulator_overflows: NDArray[np.bool_]
    counts: Integers
    crc_failed: NDArray[np.bool_] = np.zeros(0, np.bool_)
    sums: Integers = np.zeros(0, np.int64)
    states: Integers = np.zeros(0, np.int64)


@checked
class FastPacketReceiver(SlotReceiver):
    """Takes ticks as `PacketReceiver` does, and keeps its state from one call to the next.

    An overflow shows once its slot has ended.

    Parameters:
        table: A table that has a `front_end`.

    >>> from nanorx.receiver import load_design
    >>> FastPacketReceiver(load_design("examples/packets.toml").table).ticks
    32
    """

    def __init__(self, table: Table) -> None:
        from .packets_kernel import KernelFrontEnd

        if table.front_end is None:
            raise InputError("this table has no front end; set tracking.wake, or use FastReceiver")
        self._front_end = KernelFrontEnd.of(table)
        super().__init__(table, table.ticks)

    def reset(self) -> None:
        super().reset()
        self._front = self._front_end.reset_registers()

    def trace(self, inputs: ArrayLike) -> Heard:
        """Take `inputs[tick][type]`: raw samples if the table has a sensor, and otherwise counts."""
        from .packets_kernel import Event, take_inputs

        sizes = self.table.architecture
        ticks = as_integers(inputs, "inputs")
        if ticks.size == 0 or (ticks.ndim == 1 and sizes.types == 1):
            ticks = ticks.reshape(-1, sizes.types)
        if ticks.ndim != 2 or ticks.shape[1] != sizes.types:
            raise InputError(f"inputs has shape {ticks.shape}; give a row of {sizes.types} for each tick")
        if not self.table.sensor and ticks.min(initial=0) < 0:
            raise InputError("inputs holds a negative number; a count of molecules is 0 or more")
        # No slot is shorter than half of the nominal one, and a wake is followed by a decision, or else by
        # a rejection and the time to settle.
        wake = self.table.wake
        rejected = len(ticks) >> wake.level_bits if wake and self.table.correlate else 0
        events, reads = self._room(4 * len(ticks) // self.ticks + 2 * rejected + 3)
        constants = (self._table, self._loops, self._front_end)
        state = (self._registers, self._front, self._window, self._counts)
        events = events[: take_inputs(*constants, *state, np.ascontiguousarray(ticks), events, reads)]
        kinds = events["event"]
        decided = np.flatnonzero(kinds >= Event.SYMBOL)
        return Heard(
            last=kinds[decided] >= Event.LAST,
            wakes=events["end"][kinds == Event.WAKE],
            rejections=events["end"][kinds == Event.REJECTED],
            crc_failed=kinds[decided] == Event.LAST_OF_WRONG,
            **self._take(events[decided], reads[decided]),
        )
