"""The traffic on which the Verilog and the C are compared with the model."""

import numpy as np

from nanorx.golden import InputError, generate_packets, generate_ticks, generate_traffic
from nanorx.golden.arrays import Integers, RunStarts
from nanorx.receiver import Design, Table
from nanorx.receiver.captures import Capture
from nanorx.receiver.table.front_end import WakeConstants

from ..run import Run, symbol_run, window_run
from ..trace import trace
from .decoder import boundary_rows
from .front_end import made_up_packets
from .loops import locked_traffic
from .sensing import inputs_for

MAX_TICKS = 10_000_000
_SPARE_SLOTS = 3


def traffic_of(design: Design, capture: Capture | None, symbols: int, rng: np.random.Generator) -> list[Run]:
    """The recording if there is one, or else `symbols` of the design's channel, or else made-up ones.

    A receiver that wakes gets whole packets.
    """
    table = design.table
    if capture:
        return _recorded(table, capture)
    _require_few(symbols * table.ticks, f"give at most {MAX_TICKS // table.ticks:,} symbols")
    if not design.has_channel:
        return _made_up(table, symbols, rng)
    label = "channel traffic" if design.impairments.ideal else "impaired channel traffic"
    if table.bare is table:
        traffic = generate_traffic(design.link, symbols, rng, design.impairments)
        return _numbered(label, _of_symbols(table, traffic.counts, traffic.run_starts))
    streams = [_packets(design, table.wake, symbols, rng)] if table.wake else _streams(design, symbols, rng)
    return _numbered(label, [inputs_for(design, counts) for counts in streams])


def as_decoded(traffic: list[Run], table: Table) -> list[Run]:
    """The reads that the model makes of the ticks in `traffic`, for a design that is only a decoder."""
    windows = ([decision.counts for decision in trace(run, table).decisions] for run in traffic)
    runs = [
        symbol_run(run.label, np.array(counts), table.architecture, traffic=True)
        for run, counts in zip(traffic, windows, strict=True)
        if counts
    ]
    if not runs:
        raise InputError("the traffic ends before the first decision; give more symbols")
    return runs


def _require_few(ticks: float, cure: str) -> None:
    if ticks > MAX_TICKS:
        raise InputError(f"one comparison takes at most {MAX_TICKS:,} reads or ticks; {cure}")


def _numbered(label: str, streams: list[Integers]) -> list[Run]:
    streams = [each for each in streams if len(each)]
    return [
        Run(label if len(streams) == 1 else f"{label}, run {number}", each, traffic=True)
        for number, each in enumerate(streams)
    ]


def _of_symbols(table: Table, counts: Integers, run_starts: RunStarts) -> list[Integers]:
    return [
        symbol_run("", part, table.architecture).arrivals
        for part in np.split(counts, run_starts)
        if len(part)
    ]


def _recorded(table: Table, capture: Capture) -> list[Run]:
    if table.bare is table:
        streams = _of_symbols(table, capture.counts, capture.run_starts)
    elif capture.ticks:
        streams = [run.counts for run in capture.ticks]
    else:
        raise InputError("this capture has no ticks, which the design needs; read it with that design")
    _require_few(sum(map(len, streams)), "give a shorter capture")
    return _numbered("the capture", streams)


def _made_up(table: Table, symbols: int, rng: np.random.Generator) -> list[Run]:
    if table.front_end:
        return made_up_packets(table, symbols, rng, MAX_TICKS)
    if table.loops:
        return locked_traffic(table, symbols, rng, 2 * MAX_TICKS)
    sizes = table.architecture
    states = rng.integers(sizes.states, size=8)
    rows = np.array(
        [row for state in states for row in boundary_rows(table, state, sizes.count.highest, rng)]
    )
    run = window_run("random traffic", rng.poisson(rng.choice(rows, symbols)), sizes, traffic=True)
    return [run.first((symbols + sizes.delay) * sizes.reads)]


def _streams(design: Design, symbols: int, rng: np.random.Generator) -> list[Integers]:
    """One for each packet, if the link has them, up to the last decision that is wanted.

    The timing loop sets a slot's length, so too many are drawn.
    """
    table = design.table
    slots = max(min(3 * symbols // 2 + 2, MAX_TICKS // table.ticks), symbols)
    packet = design.link.packet_symbols or slots
    streams: list[Integers] = []
    for first in range(0, slots, packet):
        length = min(packet, slots - first) + table.architecture.delay
        counts = generate_ticks(design.link, design.impairments, table.ticks, length, rng).counts
        ends = np.flatnonzero(trace(Run("", inputs_for(design, counts)), table, symbols).valid)
        if len(ends) == symbols:
            return [*streams, counts[: ends[-1] + 1]]
        streams.append(counts)
        symbols -= len(ends)
    return streams


def _packets(design: Design, wake: WakeConstants, symbols: int, rng: np.random.Generator) -> Integers:
    """Some come as soon as the receiver listens, and others after its rest."""
    ticks, known = design.table.ticks, wake.lead + wake.preamble
    packets = -(-symbols // wake.packet_symbols)
    deaf = (wake.pause + (1 << wake.level_bits)) / ticks + design.architecture.delay + 1
    longest = wake.rest / ticks + _SPARE_SLOTS
    _require_few(packets * (len(known) + wake.packet_symbols + deaf + longest) * ticks, "give fewer symbols")
    gaps = deaf + longest * rng.random(packets + 1) ** 2
    return generate_packets(design.link, design.impairments, ticks, known, gaps, rng).counts
