"""The benches for each kind of design under test: our core, its netlist, or the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.folder import RtlFolder
from nanorx.hdl_model.synthesis import netlist
from nanorx.receiver import InputError
from nanorx.receiver.blocks.description import inner_scope

from ..run import Pace, Run, symbol_run
from ..stimulus.directed import within_ticks
from ..stimulus.protocol import Cycles, ProtocolCases, paced
from ..trace import trace
from .frames import CYCLES
from .interface import interface_of
from .job import Job
from .playback import EVERY_RUN, Playback
from .runner import Bench
from .runs import Effort, core_runs, runs_for
from .simulators import Simulator
from .timing import DutTiming, Holding
from .user_design import UserDesign, gather
from .wiring import (
    Wiring,
    core_registers,
    count_lane_bits,
    decoder_wiring,
    has_loops,
    top_wiring,
    user_wiring,
)

_BENCHES = f"{__package__}.benches"
_HARNESS = "nanorx_harness"

# Counters that cannot be loaded get every molecule as a pulse. Gates simulate some twenty times more slowly.
_CORE_EFFORT = Effort(cycles=4_000_000, largest=2**25)
_USER_EFFORT = Effort(cycles=20_000_000, largest=2**25)
_NETLIST_EFFORT = Effort(cycles=1_000_000, largest=2**17)

_OPENING_SLOTS = 8
_OPENING_SYMBOLS = 3


@dataclass(frozen=True)
class Plan:
    """The first `shares` of `benches` play `playback` between them. The first has all the traffic.

    If loops or a front end stand before the decoder, `decoder` has the cases that a bench gives it directly.
    """

    benches: list[Bench]
    playback: Playback
    decoder: Playback | None = None
    shares: int = 1


def core_playback(
    core: Core, traffic: list[Run], seed: int, effort: Effort, can_load: bool = False
) -> Playback:
    """The whole core. With `can_load`, large counts are loaded into its counters."""
    timing = DutTiming.of(core, traffic, can_load)
    rng = np.random.default_rng(seed)
    most = timing.most_arrivals
    traffic = [within_ticks(run, core.table, most) for run in traffic]
    runs = [*_opening(traffic, core, rng, most), *traffic, *core_runs(core, timing, rng, effort)]
    if most:
        runs = [run.at_most(most) for run in runs]
    clocks = timing.period * core.ticks_per_read
    shortened = {"CLOCKS_PER_READ": clocks} if clocks != core.timer else {}
    return Playback(core, runs, timing, replace(top_wiring(core), parameters=shortened), seed)


def plan_core(
    core: Core, files: Mapping[str, str | bytes], traffic: list[Run], seed: int, parts: bool
) -> Plan:
    """The whole receiver and, with `parts`, its decoder alone."""
    playback = core_playback(core, traffic, seed, _CORE_EFFORT, can_load=True)
    wiring = replace(
        playback.wiring,
        decoder=f"dut.{inner_scope(core.table)}.decoder",
        registers=core_registers(core),
        quiet_in_reset=RtlFolder.of(files).quiet_in_reset,
    )
    playback = replace(playback, wiring=wiring)
    scope = "timer_check.shipped.receiver" if playback.checks_timer else "dut.receiver"
    parameters = {name: value for name, value in core.parameters.items() if name in core.module_parameters}
    ticked = playback.timing.lockstep
    shares = {"receiver": EVERY_RUN}
    if ticked and parts:  # ticks are slow, and two benches can use two cores
        directed = 1 + len(traffic)
        shares = {
            "receiver": slice(directed),
            "front_end" if core.front_end else "loops": slice(directed, None),
        }
    benches = [bench_for(name, playback, files, parameters, scope, part) for name, part in shares.items()]
    decoder = None
    if parts:
        decoder = _bare_decoder_playback(playback) if ticked else _decoder_playback(playback)
        benches.append(bench_for("decoder", decoder, files, decoder.wiring.parameters))
    return Plan(benches, playback, decoder if ticked else None, len(shares))


def plan_netlist(core: Core, traffic: list[Run], seed: int) -> Plan:
    playback = replace(core_playback(core, traffic, seed, _NETLIST_EFFORT), wiring=top_wiring(core))
    assert playback.contract
    return Plan([bench_for("netlist", playback, netlist(playback.contract.core), {})], playback)


def plan_user(core: Core, design: UserDesign, traffic: list[Run], seed: int, simulator: Simulator) -> Plan:
    gathered = gather(design)
    interface = interface_of(design.top, gathered, simulator)
    if core.front_end and has_loops(design.ports, interface.ports):
        raise InputError(
            f"{design.top} has a tick or locked port, and --sources cannot check a front end; "
            "give your decoder alone, or put your files in a folder from `nanorx rtl` and give --rtl"
        )
    if core.front_end or (core.loops and not has_loops(design.ports, interface.ports)):
        traffic = _as_decoded(traffic, core)
        core = _bare(core)
    wiring = user_wiring(design.top, gathered.parameters, design.ports, interface.ports, core.table)
    timing = _user_timing(design, wiring, core)
    aligns = bool(wiring.signals & {"align", "first"})
    rng = np.random.default_rng(seed)
    runs = runs_for(core.table, timing, rng, _USER_EFFORT, aligns=aligns, overruns=False)
    if timing.lane_bits and not timing.lockstep:
        runs += [paced(run, Pace.THROTTLED) for run in runs if run.is_plain]
    playback = Playback(core, [*_opening(traffic, core, rng), *traffic, *runs], timing, wiring, seed)
    bench = bench_for(design.top, playback, gathered.files, gathered.parameters)
    bench = replace(
        bench,
        job=replace(bench.job, latency=design.max_latency, powers_up=gathered.translation is None),
        sources=gathered.sources,
        includes=gathered.includes,
        defines=gathered.defines,
        translation=gathered.translation,
        verilog_2005=interface.verilog_2005,
    )
    return Plan([bench], playback)


def _user_timing(design: UserDesign, wiring: Wiring, core: Core) -> DutTiming:
    controls_flow = "count_ready" in wiring.signals
    if "ready" not in wiring.signals:
        holding = Holding.NEVER
    elif controls_flow:
        holding = Holding.ALWAYS
    else:
        holding = Holding.TO_NEXT_SYMBOL
    cycles = 1 if controls_flow else design.cycles_per_read
    return DutTiming(
        Cycles(cycles, cycles, cycles),
        design.max_latency,
        holding,
        lane_bits=wiring.count_bits // core.sizes.types,
        reset_cycles=design.reset_cycles,
        settling=design.reset_cycles - 1,
        registers_inputs=True,
        lockstep=core.loops is not None,
    )


def _bare(core: Core) -> Core:
    return replace(core, table=core.table.bare)


def _as_decoded(traffic: list[Run], core: Core) -> list[Run]:
    """The reads that the model makes of the ticks in `traffic`, for a design that is only a decoder."""
    windows = ([decision.counts for decision in trace(run, core.table).decisions] for run in traffic)
    runs = [
        symbol_run(run.label, np.array(counts), core.sizes, traffic=True)
        for run, counts in zip(traffic, windows, strict=True)
        if counts
    ]
    if not runs:
        raise InputError("the traffic ends before the first decision; give more symbols")
    return runs


def _decoder_playback(receiver: Playback) -> Playback:
    """The decoder alone, with the runs that test it over time. The receiver's bench has the rest."""
    core = receiver.core
    opening, *others = receiver.runs
    runs = [opening, *(run for run in others if not run.is_plain and run.lost_from is None)]
    runs.append(paced(opening, Pace.THROTTLED))  # also since the last run must not be cut short
    if core.clocked_table:  # only here can a read follow a write at once
        runs += [run for run in others if run.table]
    return _as_decoder(receiver, core, runs)


def _bare_decoder_playback(receiver: Playback) -> Playback:
    """The decoder alone, with all its cases: a sensor or the gain loop does not let every count through."""
    core = _bare(receiver.core)
    runs = core_runs(core, _decoder_timing(receiver), np.random.default_rng(receiver.seed), _CORE_EFFORT)
    return _as_decoder(receiver, core, runs)


def _as_decoder(receiver: Playback, core: Core, runs: list[Run]) -> Playback:
    wiring = decoder_wiring(core, receiver.wiring.quiet_in_reset)
    return Playback(core, runs, _decoder_timing(receiver), wiring, receiver.seed)


def _decoder_timing(receiver: Playback) -> DutTiming:
    lane_bits = count_lane_bits(receiver.core)
    return DutTiming(
        Cycles(1, 1, 1), receiver.timing.latency, Holding.ALWAYS, lane_bits=lane_bits, ignores_spare_bits=True
    )


def bench_for(
    name: str,
    playback: Playback,
    files: Mapping[str, str | bytes],
    parameters: Mapping[str, int],
    scope: str = "dut",
    part: slice = EVERY_RUN,
) -> Bench:
    """The harness for a `part` of `playback`, which must find `parameters` in the instance `scope`."""
    internals = playback.wiring.decoder is not None
    watched = list(playback.wiring.watched)
    job = Job(
        playback.core.table,
        list(playback.runs[part]),
        dict(parameters),
        playback.seed,
        internals,
        scope,
        watched,
        lockstep=playback.timing.lockstep,
        port_roles=list(playback.watched_ports),
        contract=playback.contract,
        powers_up=True,
    )
    files = {**files, **playback.harness_files(part)}
    cycles = sum(int(rows[:, CYCLES].sum()) for rows in playback.frames[part])
    return Bench(name, f"{_BENCHES}.playback", _HARNESS, job, files, cycles=cycles)


def _opening(traffic: list[Run], core: Core, rng: np.random.Generator, most: int | None = None) -> list[Run]:
    """A few symbols on their own, so that a design that never answers fails at once."""
    run = replace(traffic[0].first(_OPENING_SLOTS * core.table.ticks), traffic=False)
    if trace(run, core.table).decisions:
        return [run]
    return ProtocolCases(core.table, rng, most).close("the first symbols", _OPENING_SYMBOLS) or [run]
