"""The model on runs of millions of reads, which the largest tables need."""

import numpy as np

from nanorx.receiver import Decision, FastReceiver
from nanorx.receiver.stream import StreamReceiver
from nanorx.receiver.table.words import running_sums

from .run import Run

LONG_RUN_READS = 200_000  # the plain model takes about as long for these as the compiled one does to load


def skip_ahead(model: StreamReceiver, run: Run) -> tuple[list[Decision], int]:
    """Take `model` from reset through most of a long run at once. Gives its decisions, and the reads taken.

    The caller steps through the other reads: the last few, or all those of a run that is short or aligns,
    or that passes through loops, a front end or tail registers.
    """
    table, sizes = model.table, model.table.architecture
    if model is not model.bare or table.tail:
        return [], 0
    slots = len(run.arrivals) // sizes.reads
    symbols = (slots - sizes.delay - 1) // sizes.types * sizes.types - sizes.types
    if len(run.arrivals) < LONG_RUN_READS or symbols <= 0 or run.aligns or run.lost_from is not None:
        return [], 0

    # One more symbol of each type is decided, for the state that it starts in.
    numbers = np.arange(symbols + sizes.types)[:, None]
    rows = run.arrivals[numbers * sizes.reads + np.arange(sizes.window), numbers % sizes.types]
    decoded = FastReceiver(table).trace(rows)
    reads = symbols * sizes.reads
    model.bare.restart(decoded.states[symbols:].tolist())
    model.counters[0].overflowed = bool((run.arrivals[:reads] > sizes.count.highest).any())
    model.bare.decoders[0].overflowed = bool(decoded.accumulator_overflows[:symbols].any())

    wraps = sizes.counter_overflow == "wrap"
    counts = rows & sizes.count.highest if wraps else np.minimum(rows, sizes.count.highest)
    sums = running_sums(table.weights[decoded.states] * counts, sizes.accumulator)
    zones = (decoded.sums[:, None] > table.threshold_rows[decoded.states]).sum(axis=1)
    bits = decoded.bits.reshape(len(rows), -1) @ (1 << np.arange(sizes.bits_per_symbol))[::-1]
    weights = list(map(tuple, table.weights.tolist()))
    thresholds = list(map(tuple, table.threshold_rows.tolist()))
    decisions = [
        Decision(
            state=state,
            counts=tuple(counts[number].tolist()),
            weights=weights[state],
            sums=tuple(sums[number].tolist()),
            threshold=thresholds[state][min(zone, sizes.zones - 2)],
            bit=int(bits[number]),
            next_state=int(decoded.states[number + sizes.types]),
            accumulator_overflow=bool(decoded.accumulator_overflows[number]),
            thresholds=thresholds[state],
            zone=zone,
            symbol=int(table.symbols[state, zone]),
        )
        for number, state, zone in zip(range(symbols), decoded.states.tolist(), zones.tolist(), strict=False)
    ]
    return decisions, reads
