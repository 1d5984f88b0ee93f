"""What the model does in a run, which a bench must know before it can lay out the cycles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Decision, Receiver, Table, TrackingReceiver

from ..stimulus import Run

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Course:
    """`model` is as the run leaves it. The flags have an entry for each tick, and hold just after it.

    Without loops a tick is a read. `full` says that one more molecule might overflow a counter.
    `gears` are those that the loops were in, and `largest_read` is the most arrivals of one type in a read.
    """

    model: Receiver | TrackingReceiver
    decisions: list[Decision]
    ends_segment: Flags
    ends_read: Flags
    decides: Flags
    locked: Flags
    full: Flags
    gears: set[int]
    largest_read: int


def follow(run: Run, table: Table) -> Course:
    """The model on `run`, up to the tick that is lost, if one is."""
    model = TrackingReceiver(table) if table.loops else Receiver(table)
    tracking = model if isinstance(model, TrackingReceiver) else None
    timing = tracking.timing if tracking else None
    decoders = model.receiver if isinstance(model, TrackingReceiver) else model
    aligns = set(run.aligns)
    decisions = []
    gears = {0}
    ends_segment, ends_read, decides, locked = np.zeros((4, len(run.arrivals)), dtype=bool)
    for tick, arrivals in enumerate(run.arrivals[: run.lost_from].tolist()):
        if tick in aligns:
            model.align()
        segment = timing and timing.segment
        position = decoders.position
        decision = tracking.tick() if tracking and not any(arrivals) else model.step(*arrivals)
        if timing and timing.segment == segment:
            continue
        ends_segment[tick] = True
        ends_read[tick] = decoders.position != position
        if decision:
            decides[tick] = True
            decisions.append(decision)
        if decision and tracking:
            locked[tick] = tracking.locked
            gears.add(tracking.lock.gear)

    latest_decision = np.maximum.accumulate(decides * np.arange(len(decides)))
    counted = _counted(run, ends_read)
    full = (counted >= table.architecture.count.highest) & ~ends_read
    return Course(
        model,
        decisions,
        ends_segment,
        ends_read,
        decides,
        locked[latest_decision],
        full,
        gears,
        int(counted.max()),
    )


def _counted(run: Run, ends_read: Flags) -> Integers:
    """For each tick, the most arrivals of one type since its read began."""
    starts = np.r_[True, ends_read[:-1]]
    starts[list(run.aligns)] = True
    totals = run.arrivals.cumsum(axis=0)
    before = (totals - run.arrivals)[starts]
    return np.asarray((totals - before[starts.cumsum() - 1]).max(axis=1))
