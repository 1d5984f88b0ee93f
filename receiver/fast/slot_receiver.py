"""What the compiled receivers that take ticks share: the state around `take_slot`."""

from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.golden.symbols import bits_of

from ..table import Table
from ..table.loops import NOMINAL_STEP, UNIT_GAIN
from .kernel_loops import DECISION, KernelLoops, reset_registers
from .kernel_table import KernelTable


class SlotReceiver:
    """A kernel clears its overflow flags as it records them, so `_overflowed` keeps the recorded ones."""

    def __init__(self, table: Table, ticks: int) -> None:
        self.table = table
        self.ticks = ticks
        self._table = KernelTable.of(table)
        self._loops = KernelLoops.of(table)
        self.reset()

    def reset(self) -> None:
        sizes = self.table.architecture
        self._registers = reset_registers()
        self._window = np.zeros((sizes.types, sizes.window), dtype=np.int64)
        self._counts = np.zeros((sizes.types, self._loops.segments), dtype=np.int64)
        self._overflowed = np.zeros(2, dtype=np.bool_)

    @property
    def counter_overflowed(self) -> bool:
        return bool(self._overflowed[0] | self._registers["counter_overflowed"][0])

    @property
    def accumulator_overflowed(self) -> bool:
        return bool(self._overflowed[1] | self._registers["accumulator_overflowed"][0])

    def _room(self, decisions: int) -> tuple[np.ndarray, Integers]:
        """For a kernel's records of `DECISION`, and the decoder's reads for each."""
        return np.empty(decisions, DECISION), np.empty((decisions, self.table.architecture.window), np.int64)

    def _take(self, decisions: np.ndarray, reads: Integers) -> dict[str, Any]:
        """Keep the overflows of `decisions`, and return the fields that every trace has."""
        column = {name: decisions[name].copy() for name in DECISION.names or ()}
        self._overflowed |= [column["counter_overflowed"].any(), column["accumulator_overflowed"].any()]
        return {
            "bits": bits_of(column["symbol"], self.table.architecture.levels),
            "symbols": column["symbol"],
            "ends": column["end"],
            "locked": column["locked"] & bool(self.table.loops),
            "scales": column["gain"] / UNIT_GAIN,
            "speeds": column["step"] / NOMINAL_STEP,
            "counter_overflows": column["counter_overflowed"],
            "accumulator_overflows": column["accumulator_overflowed"],
            "counts": reads.copy(),
            "sums": column["sum"],
            "states": column["state"],
        }
