"""What the model does in a run, which a bench must know before it can lay out the cycles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Decision, PacketReceiver, Receiver, Table, TrackingReceiver

from ..faults.long_runs import skip_ahead
from ..packet_events import Witness
from ..stimulus import Run

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Course:
    """`model` is as the run leaves it. The flags have an entry for each tick, and hold just after it.

    Without loops a tick is a read. `full` says that one more molecule might overflow a counter.
    `gears` are those that the loops were in, and `largest_read` is the most arrivals of one type in a read.
    """

    model: Receiver | TrackingReceiver | PacketReceiver
    decisions: list[Decision]
    ends_segment: Flags
    ends_read: Flags
    decides: Flags
    locked: Flags
    full: Flags
    gears: set[int]
    largest_read: int


@dataclass(frozen=True)
class PacketCourse(Course):
    """With a front end. `decisions`, `lasts` and `decides` are of the symbols that are given out.

    For each tick, `decodes` also marks a preamble's decisions, `molecules` has the most of one type that
    `sensor` made, and `awake_before` and `locked_before` hold just before it. `events` are a `Witness`'s,
    without those of the last tick, since only the next tick shows what one did.
    """

    lasts: list[bool]
    decodes: Flags
    molecules: Integers
    awake_before: Flags
    locked_before: Flags
    events: set[str]


def follow_packets(run: Run, table: Table) -> PacketCourse:
    """`follow`, for a table with a front end."""
    witness, aligns = Witness(table), set(run.aligns)
    model = witness.model
    outputs = []
    gears = set()
    events: set[str] = set()
    molecules = np.zeros(len(run.arrivals), dtype=np.int64)
    ends_read, decodes, decides, locked, awake_before, locked_before, never = np.zeros(
        (7, len(run.arrivals)), dtype=bool
    )
    for tick, inputs in enumerate(run.arrivals[: run.lost_from].tolist()):
        if tick in aligns:
            witness.align()
        awake_before[tick], locked_before[tick] = model.awake, model.locked
        if tick == len(run.arrivals[: run.lost_from]) - 1:
            events = set(witness.events)
        position = witness.decoders.position
        if output := witness.step(inputs):
            outputs.append(output)
            decides[tick] = True
        if witness.molecules:
            molecules[tick] = max(witness.molecules)
            ends_read[tick] = witness.decoders.position != position
            decodes[tick] = model.decision is not None
        if isinstance(model.inner, TrackingReceiver):
            locked[tick] = model.locked
            if decodes[tick]:
                gears.add(model.inner.lock.gear)
    return PacketCourse(
        model=model,
        decisions=[output.decision for output in outputs],
        ends_segment=ends_read,
        ends_read=ends_read,
        decides=decides,
        locked=locked,
        full=never,
        gears=gears,
        largest_read=int(molecules.max()),
        lasts=[output.last for output in outputs],
        decodes=decodes,
        molecules=molecules,
        awake_before=awake_before,
        locked_before=locked_before,
        events=events,
    )


def follow(run: Run, table: Table) -> Course:
    """The model on `run`, up to the tick that is lost, if one is."""
    if table.front_end:
        return follow_packets(run, table)
    model = TrackingReceiver(table) if table.loops else Receiver(table)
    tracking = model if isinstance(model, TrackingReceiver) else None
    timing = tracking.timing if tracking else None
    decoders = model.receiver if isinstance(model, TrackingReceiver) else model
    aligns = set(run.aligns)
    decisions, start = skip_ahead(model, run) if isinstance(model, Receiver) else ([], 0)
    gears = {0}
    ends_segment, ends_read, decides, locked = np.zeros((4, len(run.arrivals)), dtype=bool)
    ends_segment[:start] = ends_read[:start] = True
    decides[table.architecture.window - 1 :: table.architecture.reads][: len(decisions)] = True
    for tick, arrivals in enumerate(run.arrivals[start : run.lost_from].tolist(), start):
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
