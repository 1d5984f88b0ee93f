"""Runs that test a receiver over time: traffic, and alignment."""

import numpy as np

from nanorx.golden import InputError, generate_traffic
from nanorx.receiver import Architecture, Design
from nanorx.receiver.captures import Capture

from .directed import boundary_rows
from .stimulus import Run, traffic_runs

MAX_READS = 10_000_000
RUN_READS = 80_000  # longer traffic is cut by resets, so that its runs can go to different cores


def traffic_for(design: Design, capture: Capture | None, symbols: int, rng: np.random.Generator) -> list[Run]:
    """The recording if there is one, or else the design's channel, or else counts near the thresholds."""
    table, sizes = design.table, design.table.architecture
    if (len(capture.counts) if capture else symbols) * sizes.window > MAX_READS:
        raise InputError(f"one comparison takes at most {MAX_READS:,} reads; give fewer symbols")
    if capture:
        return traffic_runs("the capture", capture.counts, capture.run_starts, sizes)
    if design.has_channel:
        traffic = generate_traffic(design.link, symbols, rng)
        starts = (
            traffic.run_starts
            if design.link.packet_symbols
            else range(0, symbols, 2 * (RUN_READS // 2 // sizes.reads))
        )
        return traffic_runs("channel traffic", traffic.counts, np.array(starts), sizes)
    states = rng.integers(sizes.states, size=8)
    rows = np.array(
        [row for state in states for row in boundary_rows(table, state, sizes.count.highest, rng)]
    )
    return traffic_runs("random traffic", rng.poisson(rng.choice(rows, symbols)), (), sizes)


def alignment_run(sizes: Architecture, rng: np.random.Generator) -> Run:
    """`align` on a slot's boundary, where it must change nothing, and at other places."""
    period = sizes.reads * sizes.types
    offsets = (0, 0, 1, 1, period - 1, sizes.reads, sizes.reads // 2, sizes.reads + 1)
    aligns = np.cumsum([period + offset for offset in offsets]).tolist()
    arrivals = rng.integers(0, min(sizes.count.highest, 24) + 1, (aligns[-1] + 2 * period, sizes.types))
    return Run("alignment", arrivals, aligns=(0, *aligns))
