"""The receiver for long runs: the same results as the plain model, from a compiled loop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nanorx.golden.arrays import Bits, Integers, RunStarts, as_counts, reset_mask
from nanorx.golden.symbols import bits_of
from nanorx.golden.tail import MAX_REGISTERS
from nanorx.support.arguments import checked

from ..stream import warn_if_blocks_are_ignored
from ..table import Table
from .kernel_table import KernelTable, can_saturate


class Decoded(NamedTuple):
    """What `FastReceiver.trace` returns. All but `bits` have an entry for each symbol.

    Parameters:
        bits: The Gray-coded bits of each symbol in turn, its highest first.
        sums: What was compared with the thresholds.
        states: The memory before the decision.
        counter_overflows, accumulator_overflows: Whether the symbol had one.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=1, memory_bits=0, levels=4), [[1]], [[20, 50, 90]])
    >>> decoded = FastReceiver(table).trace([[60], [300]])
    >>> decoded.bits.tolist(), decoded.sums.tolist(), decoded.counter_overflows.tolist()
    ([1, 1, 1, 0], [60, 255], [False, True])
    """

    bits: Bits
    sums: Integers
    states: Integers
    counter_overflows: NDArray[np.bool_]
    accumulator_overflows: NDArray[np.bool_]


@checked
class FastReceiver:
    """Takes whole symbols as `Receiver` does, and keeps its state from one call to the next.

    Parameters:
        table: The weights, thresholds and sizes. Counts have a row for each symbol, and `window` columns.

    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10])
    >>> FastReceiver(table).decode([[3, 1], [3, 2]]).tolist()
    [0, 1]
    """

    def __init__(self, table: Table) -> None:
        warn_if_blocks_are_ignored("FastReceiver", table, table.bare)
        self.table = table
        self._states: Integers = np.zeros(table.architecture.types, dtype=np.int64)
        self._tails: Integers = np.zeros((table.architecture.types, MAX_REGISTERS), dtype=np.int64)

    def reset(self) -> None:
        self._states[:] = 0
        self._tails[:] = 0

    def trace(self, counts: ArrayLike, run_starts: RunStarts = ()) -> Decoded:
        """Decode each row of arrivals, with a reset before each row in `run_starts`."""
        rows = as_counts(counts, self.table.architecture.window)
        record = np.empty((2, len(rows)), dtype=np.int64)
        bits, overflows = self._run(rows, run_starts, record)
        return Decoded(bits, *record, *overflows)

    def decode(self, counts: ArrayLike, run_starts: RunStarts = ()) -> Bits:
        """The bits of `trace`."""
        bits, _ = self._run(as_counts(counts, self.table.architecture.window), run_starts, None)
        return bits

    def _run(self, rows: Integers, run_starts: RunStarts, record: Integers | None) -> tuple[Bits, np.ndarray]:
        from .decoder_kernel import decode_rows

        resets = reset_mask(run_starts, len(rows))
        symbols, overflows = decode_rows(
            KernelTable.of(self.table),
            can_saturate(self.table),
            rows,
            resets,
            self._states,
            self._tails,
            record,
        )
        return bits_of(symbols, self.table.architecture.levels), overflows
