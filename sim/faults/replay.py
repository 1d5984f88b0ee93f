"""Which of the loops' faults some runs of ticks would have shown at the ports."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
from nanorx.receiver.fast.kernel_loops import KernelLoops
from nanorx.receiver.fast.kernel_table import KernelTable

from ..run import Run
from .loop_sites import LoopFault
from .loop_wires import no_values

_TICK, _SYMBOL, _LOCKED, _TYPE, _STATE, _FEEDBACK, _COUNTS = range(7)


class Replay:
    """Runs of ticks, played without a fault. `ports[decision]` is its tick, its symbol and `locked`."""

    def __init__(self, table: Table, runs: Sequence[Run]) -> None:
        from .loop_kernel import NO_FAULT, play

        assert table.loops
        sizes = table.architecture
        self._types = sizes.types
        arrivals = np.concatenate([np.zeros((1, sizes.types), np.int64), *(run.arrivals for run in runs)])
        arrived = np.minimum(arrivals, sizes.count.highest).cumsum(axis=0)
        loops = KernelLoops.of(table)
        self._stimulus = KernelTable.of(table), loops, arrived, _breaks(runs)
        # No slot is shorter than half of the nominal one.
        slots = 2 * len(arrivals) // table.loops.ticks(sizes)
        record = np.zeros((slots + 1, _COUNTS + sizes.window), dtype=np.int64)
        self._record = record[: play(*self._stimulus, NO_FAULT, no_values(), record)]
        self.ports = self._record[:, :_TYPE]

    def decoded(self) -> list[Integers]:
        """For each molecule type, a row for each decision: its state, its feedback and its counts."""
        return [self._record[self._record[:, _TYPE] == molecule, _STATE:] for molecule in range(self._types)]

    def shows(self, faults: Sequence[LoopFault]) -> NDArray[np.bool_]:
        from .loop_kernel import shown

        if not len(self._record):
            return np.zeros(len(faults), dtype=bool)
        rows = np.array([(each.wire, each.lane, each.kept, each.forced) for each in faults], dtype=np.int64)
        return shown(*self._stimulus, rows.reshape(-1, 4), no_values(), self._record)


def _breaks(runs: Sequence[Run]) -> Integers:
    rows, start = [], 0
    for run in runs:
        ticks = len(run.arrivals)
        edges = [0, *sorted(tick for tick in run.aligns if tick < ticks), ticks]
        rows += [(start + edges[each], start + edges[each + 1], each == 0) for each in range(len(edges) - 1)]
        start += ticks
    return np.array(rows, dtype=np.int64).reshape(-1, 3)
