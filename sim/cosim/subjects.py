"""The benches for each kind of design under test: our core, its netlist, or the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.synthesis import netlist

from ..stimulus import Pace, Run
from .cases import Budget, cases, core_cases, paced
from .interface import interface_of
from .job import Job
from .playback import Playback
from .runner import Bench
from .simulators import Simulator
from .timing import Holding, Timing
from .user_design import UserDesign, gather
from .wiring import Wiring, decoder_wiring, top_wiring, user_wiring

_BENCHES = f"{__package__}.benches"
_HARNESS = "nanorx_harness"

# Counters that cannot be loaded get every molecule as a pulse. Gates simulate some twenty times more slowly.
_USER_BUDGET = Budget(cycles=20_000_000, largest=2**25)
_NETLIST_BUDGET = Budget(cycles=1_000_000, largest=2**17)

_OPENING_SLOTS = 8


@dataclass(frozen=True)
class Plan:
    """The first of `benches` plays `playback`, which has all the traffic."""

    benches: list[Bench]
    playback: Playback


def core_playback(core: Core, traffic: list[Run], seed: int, budget: Budget | None) -> Playback:
    """The whole core. Without a `budget`, large counts are loaded into its counters."""
    timing = Timing.of(core, traffic, can_load=budget is None)
    runs = [_opening(traffic, core), *traffic, *core_cases(core, timing, np.random.default_rng(seed), budget)]
    if timing.most_arrivals:
        runs = [run.at_most(timing.most_arrivals) for run in runs]
    shortened = {"CLOCKS_PER_READ": timing.period} if timing.period != core.timer else {}
    return Playback(core, runs, timing, replace(top_wiring(core), parameters=shortened), seed)


def plan_core(
    core: Core, files: Mapping[str, str | bytes], traffic: list[Run], seed: int, parts: bool
) -> Plan:
    """The whole receiver and, with `parts`, each of its blocks alone."""
    playback = core_playback(core, traffic, seed, budget=None)
    playback = replace(playback, wiring=replace(playback.wiring, decoder="dut.receiver.decoder"))
    scope = "timer_check.shipped.receiver" if playback.checks_timer else "dut.receiver"
    benches = [_bench("receiver", playback, files, core.parameters, scope)]
    if parts:
        decoder = _decoder_playback(playback)
        benches.append(_bench("decoder", decoder, files, decoder.wiring.parameters))
        benches.append(block_bench("counter", core, files, seed))
        if core.options.asynchronous_pulses:
            benches.append(block_bench("synchroniser", core, files, seed))
    return Plan(benches, playback)


def block_bench(block: str, core: Core, files: Mapping[str, str | bytes], seed: int) -> Bench:
    """The counter or the synchroniser alone."""
    parameters = core.parameters_of(block)
    job = Job(core.table, [], parameters, seed)
    return Bench(block, f"{_BENCHES}.{block}", f"nanorx_{block}", job, files, parameters=parameters)


def plan_netlist(core: Core, traffic: list[Run], seed: int) -> Plan:
    playback = replace(core_playback(core, traffic, seed, _NETLIST_BUDGET), wiring=top_wiring(core))
    options = core.options.model_copy(update={"clocks_per_read": playback.timing.period or None})
    return Plan([_bench("netlist", playback, netlist(replace(core, options=options)), {})], playback)


def plan_user(core: Core, design: UserDesign, traffic: list[Run], seed: int, simulator: Simulator) -> Plan:
    gathered = gather(design)
    interface = interface_of(design.top, gathered, simulator)
    wiring = user_wiring(design.top, gathered.parameters, design.ports, interface.ports, core.sizes)
    timing = _user_timing(design, wiring, core.sizes.types)
    aligns = bool(wiring.signals & {"align", "first"})
    budget = None if timing.lane_bits else _USER_BUDGET
    runs = cases(core.table, timing, aligns, np.random.default_rng(seed), budget)
    if timing.lane_bits:
        runs += [paced(run, Pace.HINDERED) for run in runs if run.is_plain]
    playback = Playback(core, [_opening(traffic, core), *traffic, *runs], timing, wiring, seed)
    bench = _bench(design.top, playback, gathered.files, gathered.parameters)
    bench = replace(
        bench,
        sources=gathered.sources,
        includes=gathered.includes,
        defines=gathered.defines,
        verilog_2005=interface.verilog_2005,
    )
    return Plan([bench], playback)


def _user_timing(design: UserDesign, wiring: Wiring, types: int) -> Timing:
    controls_flow = "count_ready" in wiring.signals
    if "ready" not in wiring.signals:
        holding = Holding.NEVER
    elif controls_flow:
        holding = Holding.ALWAYS
    else:
        holding = Holding.TO_NEXT_SYMBOL
    return Timing(
        1 if controls_flow else design.cycles_per_read,
        design.max_latency,
        holding,
        lane_bits=wiring.count_bits // types,
        reset_cycles=design.reset_cycles,
        settling=design.reset_cycles - 1,
    )


def _decoder_playback(receiver: Playback) -> Playback:
    """The decoder alone, with the runs that test it over time. The receiver's bench has the rest."""
    core = receiver.core
    wiring = decoder_wiring(core)
    lane_bits = wiring.count_bits // core.sizes.types
    timing = Timing(1, receiver.timing.latency, Holding.ALWAYS, lane_bits=lane_bits, ignores_spare_bits=True)
    opening, *others = receiver.runs
    runs = [opening, *(run for run in others if not run.is_plain and run.lost_from is None)]
    return Playback(core, [*runs, paced(opening, Pace.HINDERED)], timing, wiring, receiver.seed)


def _bench(
    name: str,
    playback: Playback,
    files: Mapping[str, str | bytes],
    parameters: Mapping[str, int],
    scope: str = "dut",
) -> Bench:
    """The harness for `playback`, which must find `parameters` in the instance `scope`."""
    internals = playback.wiring.decoder is not None
    job = Job(
        playback.core.table, list(playback.runs), dict(parameters), playback.seed, internals, scope=scope
    )
    return Bench(name, f"{_BENCHES}.playback", _HARNESS, job, {**files, **playback.harness_files()})


def _opening(traffic: list[Run], core: Core) -> Run:
    """A few symbols on their own, so that a design that never answers fails at once."""
    return replace(traffic[0].first(_OPENING_SLOTS * core.sizes.reads), traffic=False)
