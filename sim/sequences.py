"""Runs that test a receiver over time: traffic, alignment, and close decisions."""

from collections.abc import Sequence

import numpy as np

from nanorx.golden import InputError, generate_traffic
from nanorx.golden.arrays import Integers
from nanorx.receiver import Architecture, Design, Receiver, Table
from nanorx.receiver.captures import Capture

from .faults.zones import zones_of
from .run import Run, traffic_runs, window_run
from .stimulus.decoder import boundary_rows

MAX_READS = 10_000_000
_MOST_ALIGN_PHASES = 12
_READS_OF_ALIGN_PHASES = 512  # very long slots get fewer phases
_DRAWS_A_STATE = 3
_TRIES_A_WINDOW = 12


def traffic_for(design: Design, capture: Capture | None, symbols: int, rng: np.random.Generator) -> list[Run]:
    """The recording if there is one, or else the design's channel, or else counts near the thresholds."""
    table, sizes = design.table, design.table.architecture
    if (len(capture.counts) if capture else symbols) * sizes.window > MAX_READS:
        raise InputError(f"one comparison takes at most {MAX_READS:,} reads; give fewer symbols")
    if capture:
        return traffic_runs("the capture", capture.counts, capture.run_starts, sizes)
    if design.has_channel:
        traffic = generate_traffic(design.link, symbols, rng, design.impairments)
        label = "channel traffic" if design.impairments.ideal else "impaired channel traffic"
        return traffic_runs(label, traffic.counts, traffic.run_starts, sizes)
    states = rng.integers(sizes.states, size=8)
    rows = np.array(
        [row for state in states for row in boundary_rows(table, state, sizes.count.highest, rng)]
    )
    run = window_run("random traffic", rng.poisson(rng.choice(rows, symbols)), sizes, traffic=True)
    return [run.first((symbols + sizes.delay) * sizes.reads)]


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
    spans = (np.repeat(sorted(offsets), 2) + period * (1 + sizes.delay)).tolist()
    if sizes.looks_ahead:  # also while the first window fills: in each of its slots, and between them
        for filled in range(period, sizes.window, period):
            spans += [filled + 1, sizes.window + 1, filled, sizes.window - filled + 1]
    aligns = np.cumsum(spans).tolist()
    reads = aligns[-1] + max(2 * period, sizes.window)
    arrivals = rng.integers(0, min(sizes.count.highest, 24) + 1, (reads, sizes.types))
    return Run("alignment", arrivals, aligns=(0, *aligns))


class Sharpener:
    """Makes runs in which sums are beside a threshold, so that any slip in time changes a decision.

    That is every sum, unless windows overlap. Then it is those of windows that lie end to end, so that each
    read is still part of a close decision. No read has more than `most` arrivals.
    """

    def __init__(self, table: Table, rng: np.random.Generator, most: int | None = None) -> None:
        self.table = table
        self._rng = rng
        self._highest = min(table.architecture.count.highest, most or table.architecture.count.highest)
        self._rows: dict[tuple[int, int], list[Integers]] = {}

    def run(
        self, label: str, reads: int, aligns: tuple[int, ...] = (), sides: Sequence[int] = (), sure: int = 0
    ) -> Run:
        """`sides` picks among the `boundary_rows` for each symbol in turn. Without it, chance does.

        Where windows overlap, the close decisions start with that of symbol `sure`.
        """
        sizes = self.table.architecture
        model = Receiver(self.table)
        arrivals = np.ones((reads + sizes.window, sizes.types), dtype=np.int64)
        next_close = 0
        for read in range(reads):
            if read in aligns:
                model.align()
            slot, place = model.position
            if place == 0 and slot in (0, sure, next_close):
                molecule = slot % sizes.types
                state = model.decoders[molecule].memory.state
                undecided = min(slot, sizes.delay) if sizes.looks_ahead else 0
                counts = arrivals[read - undecided * sizes.reads : read + sizes.window, molecule]
                is_close = self._plant(counts, state, sides[slot] if sides else None)
                next_close = slot + 1 + (sizes.delay if sizes.looks_ahead and is_close else 0)
            model.step(*arrivals[read].tolist())
        return Run(label, arrivals[:reads], aligns=aligns)

    def _plant(self, counts: Integers, state: int, side: int | None) -> bool:
        """End `counts` with a close window, if one is found. The first symbol of `counts` is in `state`.

        The window changes the undecided symbols before it, and so the state that it must be close in.
        """
        sizes = self.table.architecture
        guess = state
        for _ in range(_TRIES_A_WINDOW):
            rows = self._boundary(guess)
            counts[-sizes.window :] = rows[self._rng.integers(len(rows)) if side is None else side]
            reached = state
            for start in range(0, len(counts) - sizes.window, sizes.reads):
                (zone,) = zones_of(
                    self.table, np.array([reached]), counts[None, start : start + sizes.window]
                )
                reached = int(self.table.next_state[reached, zone])
            if reached == guess:
                return True
            guess = reached
        return False

    def _boundary(self, state: int) -> list[Integers]:
        key = (state, int(self._rng.integers(_DRAWS_A_STATE)))
        if key not in self._rows:
            self._rows[key] = boundary_rows(self.table, state, self._highest, self._rng)
        return self._rows[key]
