"""What a receiver is given between two resets, in any implementation."""

from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden.arrays import Integers, RunStarts
from nanorx.receiver import Architecture, Table
from nanorx.receiver.model import reads_in_time


@dataclass(frozen=True, eq=False)
class Run:
    """A reset, then `arrivals[read][type]`.

    `traffic` tells channel or recorded symbols from directed ones. `align` comes before each read in
    `aligns`. In the Verilog core alone, decisions are refused until the read `lost_from` overruns, and
    `table` is written to the RAM during the reset.
    """

    label: str
    arrivals: Integers
    traffic: bool = False
    aligns: tuple[int, ...] = ()
    lost_from: int | None = None
    table: Table | None = None

    def first(self, reads: int) -> "Run":
        return replace(self, arrivals=self.arrivals[:reads])

    def at_most(self, arrivals: int) -> "Run":
        return replace(self, arrivals=np.minimum(self.arrivals, arrivals))


def symbol_run(label: str, counts: Integers, sizes: Architecture, traffic: bool = False) -> Run:
    """A run of whole symbols. Reads that belong to none hold 1, which a receiver must ignore."""
    return Run(label, reads_in_time(counts, sizes, unused=1), traffic)


def traffic_runs(label: str, counts: Integers, run_starts: RunStarts, sizes: Architecture) -> list[Run]:
    parts = [part for part in np.split(counts, run_starts) if len(part)]
    return [
        symbol_run(label if len(parts) == 1 else f"{label}, run {number}", part, sizes, traffic=True)
        for number, part in enumerate(parts)
    ]
