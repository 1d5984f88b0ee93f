"""The benches for each kind of design under test: our core, its netlist, or the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.folder import RtlFolder
from nanorx.hdl_model.standard_cells import cell_netlist
from nanorx.hdl_model.synthesis import netlist
from nanorx.receiver.blocks.description import inner_scope

from ..run import Pace, Run
from ..stimulus.directed import within_ticks
from ..stimulus.protocol import Cycles, ProtocolCases, paced
from ..stimulus.traffic import as_decoded
from ..trace import trace
from .adapter import INSTANCE, STIRRING_CYCLES, Adapter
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
    MARK_BITS,
    adapter_wiring,
    core_registers,
    count_lane_bits,
    decoder_wiring,
    top_wiring,
)

_BENCHES = f"{__package__}.benches"
_HARNESS = "nanorx_harness"

# Counters that cannot be loaded get every molecule as a pulse. Gates simulate some twenty times more slowly.
_CORE_EFFORT = Effort(cycles=4_000_000, largest=2**25)
_USER_EFFORT = Effort(cycles=20_000_000, largest=2**25)
_NETLIST_EFFORT = Effort(cycles=1_000_000, largest=2**17)

_OPENING_SLOTS = 8
_OPENING_SYMBOLS = 3
_STIRRED_RUNS, _STIRRED_SYMBOLS = 16, 4


@dataclass(frozen=True)
class Plan:
    """The first `shares` of `benches` play `playback` between them. The first has all the traffic.

    If loops or a front end stand before the decoder, `decoder` has the cases that a bench gives it directly.
    A user's design is inside its `adapter`.
    """

    benches: list[Bench]
    playback: Playback
    decoder: Playback | None = None
    shares: int = 1
    adapter: Adapter | None = None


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


def plan_netlist(core: Core, traffic: list[Run], seed: int, liberty: str | Path | None = None) -> Plan:
    playback = replace(core_playback(core, traffic, seed, _NETLIST_EFFORT), wiring=top_wiring(core))
    assert playback.contract
    built = playback.contract.core
    files = cell_netlist(built, liberty, seed) if liberty else netlist(built)
    bench = bench_for("netlist", playback, files, {})
    # A netlist's flip-flops have initial values, so it powers up only once.
    return Plan([replace(bench, job=replace(bench.job, powers_up=False))], playback)


def plan_user(core: Core, design: UserDesign, traffic: list[Run], seed: int, simulator: Simulator) -> Plan:
    gathered = gather(design)
    interface = interface_of(design.top, gathered, simulator)
    adapter = Adapter.of(design, interface.ports, core, gathered.parameters)
    if adapter.core.table is not core.table:
        traffic = as_decoded(traffic, core.table)
    core, wiring, timing = adapter.core, adapter_wiring(adapter), adapter.timing
    rng = np.random.default_rng(seed)
    most = timing.most_arrivals
    traffic = [within_ticks(run, core.table, most) for run in traffic]
    runs = runs_for(core.table, timing, rng, _USER_EFFORT, aligns="align" in adapter.ports, overruns=False)
    if timing.lane_bits and not timing.lockstep:
        runs += [paced(run, Pace.THROTTLED) for run in runs if run.is_plain]
    runs = [*_opening(traffic, core, rng, most), *traffic, *runs]
    playback = Playback(core, [run.at_most(most) for run in runs] if most else runs, timing, wiring, seed)

    def bench_of(name: str, playback: Playback, files: Mapping[str, str]) -> Bench:
        bench = bench_for(name, playback, {**gathered.files, **files}, gathered.parameters, f"dut.{INSTANCE}")
        job = replace(
            bench.job,
            latency=timing.latency,
            powers_up=gathered.translation is None,
            runs_on=bool(timing.period) and "align" not in adapter.ports,
        )
        return replace(
            bench,
            job=job,
            sources=gathered.sources,
            includes=gathered.includes,
            defines=gathered.defines,
            verilog_2005=interface.verilog_2005,
        )

    benches = [replace(bench_of(design.top, playback, adapter.files()), translation=gathered.translation)]
    if adapter.roles.spare:  # GHDL cannot repeat this bench, which reloads memories
        stirred = bench_of("spare_inputs", _stirred_playback(playback, rng), adapter.files(stirs=True))
        benches.append(replace(stirred, module=f"{_BENCHES}.spare_inputs"))
    return Plan(benches, playback, adapter=adapter)


def _stirred_playback(main: Playback, rng: np.random.Generator) -> Playback:
    """Short runs, with resets that are long enough for the adapter to stir the spare inputs in them."""
    most = main.timing.most_arrivals
    cases = ProtocolCases(main.core.table, rng, most)
    label = "a run after spare inputs changed"
    runs = [
        run for _ in range(_STIRRED_RUNS) for run in cases.close(label, _STIRRED_SYMBOLS) or main.runs[:1]
    ]
    timing = replace(main.timing, reset_cycles=main.timing.reset_cycles + STIRRING_CYCLES)
    return replace(main, runs=[run.at_most(most) for run in runs] if most else runs, timing=timing)


def _bare(core: Core) -> Core:
    return replace(core, table=core.table.bare)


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
        marks=[mark for mark in MARK_BITS if mark in playback.wiring.signals],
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
