"""The benches for each kind of design under test: our core, its netlist, or the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import promises_quiet_reset
from nanorx.hdl_model.synthesis import netlist
from nanorx.receiver import InputError
from nanorx.receiver.blocks.description import inner_scope

from .. import tick_stimulus
from ..run import Pace, Run, symbol_run
from ..trace import trace
from .frames import CYCLES
from .interface import interface_of
from .job import Job
from .loop_cases import core_loop_cases, loop_cases, within_ticks
from .packet_cases import opening_packet, packet_cases
from .playback import EVERY_RUN, Playback
from .runner import Bench
from .runs import Budget, cases, core_cases, paced
from .simulators import Simulator
from .timing import Holding, Spacing, Timing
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
_USER_BUDGET = Budget(cycles=20_000_000, largest=2**25)
_NETLIST_BUDGET = Budget(cycles=1_000_000, largest=2**17)

_OPENING_SLOTS = 8

# With loops, ticks and the molecules between them share the cycles of a budget.
_SHARE_OF_TICKS = 1 / 4
_SHARE_OF_TIMED_TICKS = 1 / 2  # a timer's ticks hold their molecules
_LOADED_BUDGET = Budget(cycles=4_000_000, largest=2**25)
_LOADED_MOLECULES = 2**60


@dataclass(frozen=True)
class Plan:
    """The first `shares` of `benches` play `playback` between them. The first has all the traffic.

    If loops or a front end stand before the decoder, `decoder` has the cases that a bench gives it directly.
    """

    benches: list[Bench]
    playback: Playback
    decoder: Playback | None = None
    shares: int = 1


def core_playback(core: Core, traffic: list[Run], seed: int, budget: Budget | None) -> Playback:
    """The whole core. Without a `budget`, large counts are loaded into its counters."""
    timing = Timing.of(core, traffic, can_load=budget is None)
    rng = np.random.default_rng(seed)
    most = timing.most_arrivals
    if core.front_end:
        directed = packet_cases(core, timing, rng, budget or _LOADED_BUDGET)
    elif core.loops:
        traffic = [within_ticks(run, core.table, most) for run in traffic] if most else traffic
        directed = core_loop_cases(core, timing, rng, _tick_budget(timing, budget))
    else:
        directed = core_cases(core, timing, rng, budget)
    opening = opening_packet(core.table, timing, rng) if core.front_end else _opening(traffic, core)
    runs = [opening, *traffic, *directed]
    if most:
        runs = [run.at_most(most) for run in runs]
    clocks = timing.period * core.ticks_per_read
    shortened = {"CLOCKS_PER_READ": clocks} if clocks != core.timer else {}
    return Playback(core, runs, timing, replace(top_wiring(core), parameters=shortened), seed)


def plan_core(
    core: Core, files: Mapping[str, str | bytes], traffic: list[Run], seed: int, parts: bool
) -> Plan:
    """The whole receiver and, with `parts`, each of its blocks alone."""
    playback = core_playback(core, traffic, seed, budget=None)
    wiring = replace(
        playback.wiring,
        decoder=f"dut.{inner_scope(core.table)}.decoder",
        registers=core_registers(core),
        quiet_in_reset=promises_quiet_reset(files),
    )
    playback = replace(playback, wiring=wiring)
    scope = "timer_check.shipped.receiver" if playback.checks_timer else "dut.receiver"
    parameters = {name: value for name, value in core.parameters.items() if name in core.module_parameters}
    ticked = playback.timing.spacing is not None
    shares = {"receiver": EVERY_RUN}
    if ticked and parts:  # ticks are slow, and two benches can use two cores
        directed = 1 + len(traffic)
        shares = {
            "receiver": slice(directed),
            "front_end" if core.front_end else "loops": slice(directed, None),
        }
    benches = [_bench(name, playback, files, parameters, scope, part) for name, part in shares.items()]
    decoder = None
    if parts:
        decoder = _bare_decoder_playback(playback) if ticked else _decoder_playback(playback)
        benches.append(_bench("decoder", decoder, files, decoder.wiring.parameters))
        benches.append(block_bench("counter", core, files, seed))
        if core.options.asynchronous_pulses:
            benches.append(block_bench("synchroniser", core, files, seed))
    return Plan(benches, playback, decoder if ticked else None, len(shares))


def block_bench(block: str, core: Core, files: Mapping[str, str | bytes], seed: int) -> Bench:
    """The counter or the synchroniser alone."""
    parameters = core.parameters_of(block)
    job = Job(core.table, [], parameters, seed)
    return Bench(block, f"{_BENCHES}.{block}", f"nanorx_{block}", job, files, parameters=parameters)


def plan_netlist(core: Core, traffic: list[Run], seed: int) -> Plan:
    playback = replace(core_playback(core, traffic, seed, _NETLIST_BUDGET), wiring=top_wiring(core))
    clocks = playback.timing.period * core.ticks_per_read
    options = core.options.model_copy(update={"clocks_per_read": clocks or None})
    return Plan([_bench("netlist", playback, netlist(replace(core, options=options)), {})], playback)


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
    budget = None if timing.lane_bits else _USER_BUDGET
    rng = np.random.default_rng(seed)
    if core.loops:
        runs = loop_cases(core.table, timing, aligns, rng, _tick_budget(timing, budget))
    else:
        runs = cases(core.table, timing, aligns, rng, budget)
        if timing.lane_bits:
            runs += [paced(run, Pace.HINDERED) for run in runs if run.is_plain]
    playback = Playback(core, [_opening(traffic, core), *traffic, *runs], timing, wiring, seed)
    bench = _bench(design.top, playback, gathered.files, gathered.parameters)
    bench = replace(
        bench,
        job=replace(bench.job, latency=design.max_latency),
        sources=gathered.sources,
        includes=gathered.includes,
        defines=gathered.defines,
        translation=gathered.translation,
        verilog_2005=interface.verilog_2005,
    )
    return Plan([bench], playback)


def _user_timing(design: UserDesign, wiring: Wiring, core: Core) -> Timing:
    controls_flow = "count_ready" in wiring.signals
    if "ready" not in wiring.signals:
        holding = Holding.NEVER
    elif controls_flow:
        holding = Holding.ALWAYS
    else:
        holding = Holding.TO_NEXT_SYMBOL
    cycles = 1 if controls_flow else design.cycles_per_read
    return Timing(
        cycles,
        design.max_latency,
        holding,
        lane_bits=wiring.count_bits // core.sizes.types,
        reset_cycles=design.reset_cycles,
        settling=design.reset_cycles - 1,
        spacing=Spacing(cycles, cycles, cycles) if core.loops else None,
    )


def _tick_budget(timing: Timing, budget: Budget | None) -> tick_stimulus.Budget:
    """Without a `budget`, molecules cost nothing, since they are loaded or come as counts."""
    assert timing.spacing
    cycles = (budget or _LOADED_BUDGET).cycles
    share = _SHARE_OF_TIMED_TICKS if timing.period else _SHARE_OF_TICKS
    ticks = int(cycles * share) // max(timing.period, timing.spacing.after_tick)
    molecules = int(cycles * (1 - _SHARE_OF_TICKS)) if budget else _LOADED_MOLECULES
    return tick_stimulus.Budget(min(ticks, tick_stimulus.FULL.ticks), molecules)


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
    runs.append(paced(opening, Pace.HINDERED))
    if core.clocked_table:  # only here can a read follow a write at once
        runs += [run for run in others if run.table]
    return _as_decoder(receiver, core, runs)


def _bare_decoder_playback(receiver: Playback) -> Playback:
    """The decoder alone, with all its cases: a sensor or the gain loop does not let every count through."""
    core = _bare(receiver.core)
    runs = core_cases(core, _decoder_timing(receiver), np.random.default_rng(receiver.seed), None)
    runs = [run for run in runs if run.lost_from is None]
    return _as_decoder(receiver, core, runs)


def _as_decoder(receiver: Playback, core: Core, runs: list[Run]) -> Playback:
    wiring = decoder_wiring(core, receiver.wiring.quiet_in_reset)
    return Playback(core, runs, _decoder_timing(receiver), wiring, receiver.seed)


def _decoder_timing(receiver: Playback) -> Timing:
    lane_bits = count_lane_bits(receiver.core)
    return Timing(1, receiver.timing.latency, Holding.ALWAYS, lane_bits=lane_bits, ignores_spare_bits=True)


def _bench(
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
        lockstep=playback.timing.spacing is not None,
    )
    files = {**files, **playback.harness_files(part)}
    cycles = sum(int(rows[:, CYCLES].sum()) for rows in playback.frames[part])
    return Bench(name, f"{_BENCHES}.playback", _HARNESS, job, files, cycles=cycles)


def _opening(traffic: list[Run], core: Core) -> Run:
    """A few symbols on their own, so that a design that never answers fails at once."""
    return replace(traffic[0].first(_OPENING_SLOTS * core.sizes.reads * core.ticks_per_read), traffic=False)
