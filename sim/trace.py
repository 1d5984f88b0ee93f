"""The expected trace of a run: what the model does in each tick."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Decision, Table, receiver_for
from nanorx.receiver.stream import StreamReceiver

from .long_runs import skip_ahead
from .run import Run

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Trace:
    """`model` is as the run leaves it, and `decisions` are those that it gave out.

    Each array has an entry for each tick, which is 0 for one that is lost. Most are fields of its `Beat`:
    `decides` marks any decision, and `molecules` has the most of one type. `locked` and `awake` hold as the
    tick comes. `gears` are those that the loops were in. `moves` has the tick, the state and the next
    state of each decision, unless the run is a long one.
    """

    model: StreamReceiver
    decisions: list[Decision]
    ends_segment: Flags
    ends_read: Flags
    decides: Flags
    valid: Flags
    last: Flags
    crc_failed: Flags
    scored: Flags
    molecules: Integers
    locked: Flags
    awake: Flags
    gears: set[int]
    moves: list[tuple[int, int, int]]


def trace(run: Run, table: Table, symbols: int | None = None) -> Trace:
    """The answer to `run`, from a reset. It stops early if it has given out so many `symbols`."""
    model = receiver_for(table)
    decisions, skipped = skip_ahead(model, run)

    def flags() -> Flags:
        return np.zeros(len(run.arrivals), dtype=bool)

    found = Trace(
        model=model,
        decisions=decisions,
        ends_segment=flags(),
        ends_read=flags(),
        decides=flags(),
        valid=flags(),
        last=flags(),
        crc_failed=flags(),
        scored=flags(),
        molecules=np.zeros(len(run.arrivals), dtype=np.int64),
        locked=flags(),
        awake=flags(),
        gears=set(),
        moves=[],
    )
    sizes = table.architecture
    for each_read in (found.ends_segment, found.ends_read, found.awake):
        each_read[:skipped] = True
    for each_symbol in (found.decides, found.valid):
        each_symbol[sizes.window - 1 :: sizes.reads][: len(decisions)] = True

    for tick, (aligns, inputs) in enumerate(run.ticks(skipped), skipped):
        if aligns:
            model.align()
        found.locked[tick] = model.locked
        found.awake[tick] = model.awake
        beat = model.beat(inputs)
        if beat.molecules:
            found.molecules[tick] = max(beat.molecules)
        elif beat.scored:
            found.scored[tick] = True
        if not beat.ends_segment:
            continue
        found.ends_segment[tick] = True
        found.ends_read[tick] = beat.ends_read
        if beat.decision:
            found.decides[tick] = True
            found.valid[tick] = beat.valid
            found.last[tick] = beat.last
            found.moves.append((tick, beat.decision.state, beat.decision.next_state))
            found.crc_failed[tick] = beat.crc_failed
            if model.lock:
                found.gears.add(model.lock.gear)
            if beat.valid:
                decisions.append(beat.decision)
            if len(decisions) == symbols:
                break
    return found


def counted(run: Run, expected: Trace) -> Integers:
    """For each tick, the most arrivals of one type since its read began."""
    starts = np.r_[True, expected.ends_read[:-1]]
    starts[list(run.aligns)] = True
    totals = run.arrivals.cumsum(axis=0)
    before = (totals - run.arrivals)[starts]
    return np.asarray((totals - before[starts.cumsum() - 1]).max(axis=1))
