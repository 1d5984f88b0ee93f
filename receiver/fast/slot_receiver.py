"""What the compiled receivers that take ticks share: the state around `take_slot`."""

import numpy as np

from ..table import Table
from .kernel_loops import KernelLoops, reset_registers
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
        self._taken = 0
        self._overflowed = np.zeros(2, dtype=np.bool_)

    @property
    def counter_overflowed(self) -> bool:
        return bool(self._overflowed[0] | self._registers["counter_overflowed"][0])

    @property
    def accumulator_overflowed(self) -> bool:
        return bool(self._overflowed[1] | self._registers["accumulator_overflowed"][0])
