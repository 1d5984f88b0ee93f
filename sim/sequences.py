"""Runs that test a receiver over time: traffic, alignment, and close decisions."""

from collections.abc import Sequence

import numpy as np

from nanorx.golden import InputError, generate_traffic
from nanorx.golden.arrays import Integers
from nanorx.receiver import Architecture, Design, Receiver, Table
from nanorx.receiver.captures import Capture

from .directed import boundary_rows
from .stimulus import Run, traffic_runs

MAX_READS = 10_000_000
_MOST_ALIGN_PHASES = 12
_READS_OF_ALIGN_PHASES = 512  # very long slots get fewer phases
_DRAWS_A_STATE = 3


def traffic_for(design: Design, capture: Capture | None, symbols: int, rng: np.random.Generator) -> list[Run]:
    """The recording if there is one, or else the design's channel, or else counts near the thresholds."""
    table, sizes = design.table, design.table.architecture
    if (len(capture.counts) if capture else symbols) * sizes.window > MAX_READS:
        raise InputError(f"one comparison takes at most {MAX_READS:,} reads; give fewer symbols")
    if capture:
        return traffic_runs("the capture", capture.counts, capture.run_starts, sizes)
    if design.has_channel:
        traffic = generate_traffic(design.link, symbols, rng)
        return traffic_runs("channel traffic", traffic.counts, traffic.run_starts, sizes)
    states = rng.integers(sizes.states, size=8)
    rows = np.array(
        [row for state in states for row in boundary_rows(table, state, sizes.count.highest, rng)]
    )
    return traffic_runs("random traffic", rng.poisson(rng.choice(rows, symbols)), (), sizes)


def alignment_run(sizes: Architecture, rng: np.random.Generator) -> Run:
    """`align` on a slot's boundary, where it must change nothing, and at other places."""
    period = sizes.reads * sizes.types
    offsets = {
        *range(min(period, _MOST_ALIGN_PHASES, max(_READS_OF_ALIGN_PHASES // period, 2))),
        period - 1,
        sizes.reads,
        sizes.reads // 2,
        sizes.reads + 1,
    }
    aligns = np.cumsum(np.repeat(sorted(offsets), 2) + period * (1 + sizes.delay)).tolist()
    arrivals = rng.integers(0, min(sizes.count.highest, 24) + 1, (aligns[-1] + 2 * period, sizes.types))
    return Run("alignment", arrivals, aligns=(0, *aligns))


class Sharpener:
    """Makes runs in which every sum is beside its threshold, so that any slip in time changes a decision.

    No read has more than `most` arrivals.
    """

    def __init__(self, table: Table, rng: np.random.Generator, most: int | None = None) -> None:
        self.table = table
        self._rng = rng
        self._highest = min(table.architecture.count.highest, most or table.architecture.count.highest)
        self._rows: dict[tuple[int, int], list[Integers]] = {}

    def run(self, label: str, reads: int, aligns: tuple[int, ...] = (), sides: Sequence[int] = ()) -> Run:
        """`sides` picks among the `boundary_rows` for each symbol in turn. Without it, chance does."""
        sizes = self.table.architecture
        model = Receiver(self.table)
        arrivals = np.ones((reads + sizes.window, sizes.types), dtype=np.int64)
        for read in range(reads):
            if read in aligns:
                model.align()
            slot, place = model.position
            if place == 0:
                molecule = slot % sizes.types
                rows = self._boundary(model.decoders[molecule].memory.state)
                side = sides[slot] if sides else self._rng.integers(len(rows))
                arrivals[read : read + sizes.window, molecule] = rows[side]
            model.step(*arrivals[read].tolist())
        return Run(label, arrivals[:reads], aligns=aligns)

    def _boundary(self, state: int) -> list[Integers]:
        key = (state, int(self._rng.integers(_DRAWS_A_STATE)))
        if key not in self._rows:
            self._rows[key] = boundary_rows(self.table, state, self._highest, self._rng)
        return self._rows[key]
