"""The benches for each kind of design under test: our core, its netlist, or the user's own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.synthesis import netlist

from ..directed import directed_runs
from ..sequences import RUN_READS
from ..stimulus import Run
from .cases import core_runs
from .frames import Timing
from .job import Job
from .playback import Playback, core_connections
from .runner import Bench
from .user_design import UserDesign, gather

_BENCHES = f"{__package__}.benches"
_HARNESS = "nanorx_harness"

# Without a way to load the counters, a directed read has at most this many pulses.
_MOST_DIRECTED_PULSES = 4200
# The decoder alone wakes Python on every clock. The receiver's bench runs the rest.
_DECODER_CYCLES_A_RUN = 500
_OPENING_SLOTS = 8


@dataclass(frozen=True)
class Plan:
    """The first `shares` of `benches` take the traffic between them. The first has the directed cases."""

    benches: list[Bench]
    playbacks: Sequence[Playback] = ()

    @property
    def shares(self) -> int:
        return max(len(self.playbacks), 1)


def core_playback(core: Core, traffic: list[Run], seed: int, can_load: bool) -> Playback:
    timing = Timing.of(core, traffic, can_load)
    most = None if can_load else timing.most_arrivals or _MOST_DIRECTED_PULSES
    runs = [_opening(traffic, core), *traffic, *core_runs(core, np.random.default_rng(seed), most)]
    if timing.most_arrivals:
        runs = [run.at_most(timing.most_arrivals) for run in runs]
    shortened = {"CLOCKS_PER_READ": timing.period} if timing.period != core.timer else {}
    return Playback(core, runs, timing, seed, core_connections(core), parameters=shortened)


def plan_core(
    core: Core, files: Mapping[str, str | bytes], traffic: list[Run], seed: int, parts: bool
) -> Plan:
    """The whole receiver and, with `parts`, each of its blocks alone."""
    traffic, *others = _shares(traffic) if parts else [traffic]
    playbacks = [core_playback(core, traffic, seed, can_load=True)]
    playbacks += [
        replace(playbacks[0], runs=runs, seed=seed + number) for number, runs in enumerate(others, 1)
    ]
    benches = [
        Bench(
            f"receiver_{number}" if number else "receiver",
            f"{_BENCHES}.receiver",
            _HARNESS,
            Job(core.table, list(playback.runs), core.parameters, seed),
            {**files, **playback.harness_files(True)},
        )
        for number, playback in enumerate(playbacks)
    ]
    job = benches[0].job
    reads = max(_DECODER_CYCLES_A_RUN // core.cycles_per_read, 3 * core.sizes.window)
    rewritten = next((number for number, run in enumerate(job.runs) if run.table), None)
    decoder_runs = [run.first(reads) for run in job.runs[:rewritten] if run.lost_from is None]
    del decoder_runs[2 : 1 + len(traffic)]
    built = {
        "decoder": True,
        "counter": True,
        "timer": core.timer,
        "synchroniser": core.options.asynchronous_pulses,
    }
    for part in built if parts else ():
        if built[part]:
            parameters = core.parameters_of(part)
            part_job = replace(job, runs=decoder_runs if part == "decoder" else [], parameters=parameters)
            benches.append(
                Bench(part, f"{_BENCHES}.{part}", f"nanorx_{part}", part_job, files, parameters=parameters)
            )
    return Plan(benches, playbacks)


def plan_netlist(core: Core, traffic: list[Run], seed: int) -> Plan:
    playback = core_playback(core, traffic, seed, can_load=False)
    timed = replace(
        core, options=core.options.model_copy(update={"clocks_per_read": playback.timing.period or None})
    )
    files = netlist(timed) | replace(playback, parameters={}).harness_files(False)
    job = Job(core.table, list(playback.runs), {}, seed, internals=False)
    return Plan([Bench("netlist", f"{_BENCHES}.receiver", _HARNESS, job, files)], [playback])


def plan_user(core: Core, design: UserDesign, traffic: list[Run], seed: int) -> Plan:
    gathered, ports = gather(design), design.ports
    files, sources = gathered.files, gathered.sources
    most = _MOST_DIRECTED_PULSES if ports.pulse else None
    runs = [_opening(traffic, core), *traffic, *directed_runs(core.table, np.random.default_rng(seed), most)]
    job = Job(
        core.table,
        runs,
        dict(gathered.parameters),
        seed,
        False,
        ports,
        design.cycles_per_read,
        design.max_latency,
    )
    if not ports.pulse:
        return Plan(
            [
                Bench(
                    design.top,
                    f"{_BENCHES}.decoder",
                    design.top,
                    job,
                    files,
                    sources,
                    gathered.parameters,
                    gathered.includes,
                    gathered.defines,
                )
            ]
        )

    signals = {
        ports.clock: "clk",
        ports.reset_n or ports.reset: "!rst" if ports.reset_n else "rst",
        ports.pulse: f"pulse[{core.sizes.types - 1}:0]",
        ports.read: "read",
        ports.align: "1'b0",
        ports.bit: "data",
        ports.bit_valid: "valid",
        ports.bit_ready: "ready",
    }
    connections = {port: signal for port, signal in signals.items() if port}
    timing = Timing(design.cycles_per_read, design.max_latency, stalls=False)
    playback = Playback(core, runs, timing, seed, connections, design.top, gathered.parameters)
    harness = playback.harness_files(False)
    return Plan(
        [
            Bench(
                design.top,
                f"{_BENCHES}.receiver",
                _HARNESS,
                job,
                {**files, **harness},
                sources,
                {},
                gathered.includes,
                gathered.defines,
            )
        ],
        [playback],
    )


def wrong_word(core: Core, files: Mapping[str, bytes]) -> str | None:
    """Compare the memory files word by word. No stimulus reaches every state, or sees cut-off bits."""
    for array in core.table.stored_arrays:
        name = f"{array.name}.mem"
        text = re.sub(r"//.*|/\*[\s\S]*?\*/", " ", files.get(name, b"").decode(errors="replace"))
        words = text.replace("_", "").lower().split()
        if len(words) != array.values.size:
            return f"{name} has {len(words)} words, and the table has {array.values.size}"
        for index, (word, expected) in enumerate(zip(words, array.hex_words, strict=True)):
            if word.lstrip("0") != expected.lstrip("0"):
                return f"word {index} of {name} is {word}, and the table has {expected}"
    return None


def _shares(traffic: list[Run]) -> list[list[Run]]:
    shares: list[list[Run]] = []
    reads = RUN_READS
    for run in traffic:
        if reads >= RUN_READS // 2:
            shares, reads = [*shares, []], 0
        shares[-1].append(run)
        reads += len(run.arrivals)
    return shares


def _opening(traffic: list[Run], core: Core) -> Run:
    """A few symbols on their own, so that a design that never answers fails at once."""
    return replace(traffic[0].first(_OPENING_SLOTS * core.sizes.reads), traffic=False)
