"""Co-simulation of a design, from stimulus to verdict."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.folder import RtlFolder, rtl_folder_files, wrong_word
from nanorx.receiver import Design, InputError
from nanorx.receiver.captures import Capture
from nanorx.support.arguments import checked
from nanorx.support.cores import available_cores
from nanorx.support.errors import require_not_negative
from nanorx.support.processes import as_finished

from ..coverage import joined
from ..faults import FaultCoverage
from ..stimulus.silence import require_symbols
from ..stimulus.traffic import traffic_of
from .advice import advice, skipped_blocks
from .frames import arrivals_on_read_cycle
from .gaps import not_exercised, shortcuts
from .plans import Plan, plan_core, plan_netlist, plan_user
from .runner import BenchResult, run_bench
from .simulators import Simulator, environment_for
from .spelling import argument
from .user_design import UserDesign
from .watching import possible_pairs

SAMPLED_SIGNALS = ("pulse", "read", "count", "sum", "state", "m_axis_tvalid", "m_axis_tdata")


@dataclass(frozen=True)
class CosimResult:
    """What `cosimulate` found.

    Parameters:
        symbols, directed_symbols: How many symbols of traffic, and of directed cases, agreed with the model.
        benches: The names of the benches that ran.
        failures: At most one for each bench, since a bench stops at its first difference.
        coverage: What the compared symbols reached, beside each `_total`, and how often each event happened.
        notes: The shortcuts that were taken.
        waves: Waveform files by name.
        samples: The core's main signals, with a value for each of the first cycles.
        not_exercised: A phrase for each thing that a pass says nothing about.
        faults: After a pass, the stuck-at faults that the directed symbols would have shown.
        loops_checked: Whether the Verilog was compared with the tracking loops. None if the design has none.
        decoder_faults: With loops or a front end, `faults` for the bench that drives the decoder directly.
        front_end_checked: The same as `loops_checked`, for the front end. With it, `faults` is None.
        event_pairs: The events that the random mixes brought together in one cycle.

    >>> result = CosimResult(7, 0, ["receiver"], ["receiver: symbol 7 differs"], {}, [], {}, {})
    >>> result.passed, result.mismatches
    (False, 1)
    """

    symbols: int
    directed_symbols: int
    benches: list[str]
    failures: list[str]
    coverage: dict[str, int]
    notes: list[str]
    waves: dict[str, bytes] = field(repr=False)
    samples: dict[str, list[int | str]] = field(repr=False)
    not_exercised: list[str] = field(default_factory=list)
    faults: FaultCoverage | None = None
    loops_checked: bool | None = None
    decoder_faults: FaultCoverage | None = None
    front_end_checked: bool | None = None
    event_pairs: list[tuple[str, str]] = field(default_factory=list)

    @property
    def mismatches(self) -> int:
        return len(self.failures)

    @property
    def passed(self) -> bool:
        return not self.failures


@checked
def cosimulate(
    design: Design,
    *,
    symbols: int = 2000,
    seed: int = 1,
    capture: Capture | None = None,
    rtl: str | Path | None = None,
    netlist: bool = False,
    liberty: str | Path | None = None,
    user: UserDesign | None = None,
    simulator: Simulator = "icarus",
    waves: bool = False,
) -> CosimResult:
    """Compare Verilog with the integer model, on traffic and on directed cases.

    The Verilog is the design's own core, unless one of `rtl`, `netlist` and `user` is given. With tracking
    loops or a front end, the whole receiver is compared tick by tick.

    Parameters:
        design: Its table gives the right answers, and its link the traffic.
        symbols: How many symbols of traffic to draw.
        seed: For the traffic and the directed cases.
        capture: A recording to play in place of drawn traffic.
        rtl: A folder from `nanorx rtl`, to test as it is.
        netlist: Test the core's synthesised iCE40 netlist.
        liberty: Test its netlist in the standard cells of this `.lib` file instead.
        user: Your own decoder or receiver, to test at its ports.
        simulator: "icarus" or "verilator".
        waves: Keep each bench's waveform.

    >>> from nanorx.receiver import load_design
    >>> cosimulate(load_design("examples/design.toml"), symbols=100).passed  # doctest: +SKIP
    True
    """
    require_not_negative(seed=seed)
    netlist = netlist or liberty is not None
    if (rtl is not None) + netlist + (user is not None) > 1:
        raise InputError(f"give only one of {argument('rtl')}, {argument('netlist')} and {argument('user')}")
    environment_for(simulator)
    core = Core.from_design(design)
    shipped = rtl_folder_files(Path(rtl)) if rtl is not None else None
    if shipped:
        RtlFolder.of(shipped).require_fit(core, rtl)
    traffic = traffic_of(design, capture, symbols, np.random.default_rng(seed))
    require_symbols(design.table, traffic)
    if user:
        plan = plan_user(core, user, traffic, seed, simulator)
    elif netlist:
        plan = plan_netlist(core, traffic, seed, liberty)
    else:
        # Verilator takes long to build each bench, and the whole receiver's sees every internal value.
        plan = plan_core(core, shipped or core.files(), traffic, seed, parts=simulator == "icarus")

    results = _run_all(plan, simulator, waves)
    failures = [
        f"{bench.name}: {result.failure}"
        for bench, result in zip(plan.benches, results, strict=True)
        if result.failure
    ]
    skipped_loops = design.tracks and not plan.playback.core.loops
    skipped_front_end = core.front_end and not plan.playback.core.front_end
    if plan.adapter and failures:  # its later benches fail for the same cause
        if not results[0].outcome.traffic_symbols:
            plan.adapter.roles.refuse_narrowed(failures[0])
        failures = ["; ".join([failures[0], *advice(plan.adapter, core, results)])]
    main = results[0].outcome
    compared = main.traffic_symbols
    played = zip(plan.playback.runs, plan.playback.symbols, strict=True)
    sent = sum(symbols for run, symbols in played if run.traffic)
    if not failures and compared != sent:
        failures.append(f"only {compared} of {sent} symbols were compared")
    if shipped and (word := wrong_word(core, shipped)):
        failures.append(word)
    shares = [result.outcome for result in results[: plan.shares]]
    coverage = joined([outcome.coverage for outcome in shares])
    seen = {tuple(pair) for outcome in shares for pair in outcome.pairs}
    possible = possible_pairs(plan.playback.wiring)
    if not failures:
        coverage |= {
            "mixes": sum(run.mixed for run in plan.playback.runs),
            "event_pairs": len(seen.intersection(possible)),
            "event_pairs_total": len(possible),
            "cycles_of_every_output": sum(outcome.judged_cycles for outcome in shares),
            "random_power_ups": sum(outcome.power_ups for outcome in shares),
        }
        timing = plan.playback.timing
        if timing.lane_bits and not timing.lockstep:  # a decoder has no counter: the bench limits its counts
            coverage["counter_overflows"] = 0
        if not (timing.sample_bits or timing.lane_bits):
            coverage["arrivals_on_read_cycle"] = sum(map(arrivals_on_read_cycle, plan.playback.frames))
        coverage |= plan.playback.scored.summary()
    gaps = not_exercised(plan.playback, coverage, plan.decoder)
    if not failures and (unseen := [" with ".join(pair) for pair in possible if pair not in seen]):
        gaps.append(f"in one cycle, {', '.join(unseen)}")
    if not failures and not coverage["random_power_ups"]:
        gaps.append("random values at power-up (only for Verilog RTL in Icarus)")
    if plan.adapter:
        gaps = [*skipped_blocks(plan.adapter, core), *gaps, *plan.adapter.roles.tie_gaps]
    return CosimResult(
        symbols=compared,
        directed_symbols=sum(outcome.compared for outcome in shares) - compared,
        benches=[bench.name for bench in plan.benches],
        failures=failures,
        coverage=coverage,
        notes=shortcuts(plan.playback, traffic),
        waves={name: data for result in results for name, data in result.waves.items()},
        samples=dict(zip(SAMPLED_SIGNALS, map(list, zip(*main.samples, strict=True)), strict=False)),
        not_exercised=gaps,
        faults=None if failures or plan.playback.core.front_end else plan.playback.faults,
        loops_checked=not skipped_loops if design.tracks else None,
        decoder_faults=plan.decoder.faults if plan.decoder and not failures else None,
        front_end_checked=not skipped_front_end if core.front_end else None,
        event_pairs=[pair for pair in possible if pair in seen],
    )


def _run_all(plan: Plan, simulator: Simulator, waves: bool) -> list[BenchResult]:
    cancelled = threading.Event()
    with ThreadPoolExecutor(available_cores()) as pool:
        try:
            running = [pool.submit(run_bench, bench, simulator, waves, cancelled) for bench in plan.benches]
            # In order, so that the first bench's error is the one that is shown.
            return [next(as_finished([each])).result() for each in running]
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
