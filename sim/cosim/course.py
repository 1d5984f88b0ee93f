"""What the model does in a run, which a bench must know before it can lay out the cycles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nanorx.receiver import Decision, Receiver, Table, TrackingReceiver

from ..stimulus import Run

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Course:
    """`model` is as the run leaves it. The flags have an entry for each tick, and hold just after it.

    Without loops a tick is a read. `full` says that one more molecule might overflow a counter.
    `gears` are those in which the loops moved, and `largest_read` is the most arrivals of one type in a read.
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


def model_of(table: Table) -> Receiver | TrackingReceiver:
    return TrackingReceiver(table) if table.loops else Receiver(table)


def follow(run: Run, table: Table) -> Course:
    """The model on `run`, up to the tick that is lost, if one is."""
    model = model_of(table)
    tracking = model if isinstance(model, TrackingReceiver) else None
    timing = tracking.timing if tracking else None
    decoders = model.receiver if isinstance(model, TrackingReceiver) else model
    highest = table.architecture.count.highest
    aligns = set(run.aligns)
    decisions = []
    gears = set()
    flags = np.zeros((len(run.arrivals), 5), dtype=bool)
    for tick, arrivals in enumerate(run.arrivals[: run.lost_from].tolist()):
        if tick in aligns:
            model.align()
        segment = timing.segment if timing else None
        position = decoders.position
        gear = tracking.lock.gear if tracking else 0
        if decision := model.step(*arrivals):
            decisions.append(decision)
            gears.add(gear)
        flags[tick] = (
            not timing or timing.segment != segment,
            decoders.position != position,
            decision is not None,
            tracking is not None and tracking.locked,
            max(counter.count for counter in model.counters) == highest,
        )
    ends_segment, ends_read, decides, locked, full = flags.T
    if run.lost_from is not None:
        locked[run.lost_from :] = locked[run.lost_from - 1]
    starts = sorted({0, *aligns, *(np.flatnonzero(ends_read) + 1).tolist()} - {len(flags)})
    largest_read = int(np.add.reduceat(run.arrivals, starts).max())
    return Course(model, decisions, ends_segment, ends_read, decides, locked, full, gears, largest_read)
