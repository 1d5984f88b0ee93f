"""All the steps that a C receiver is put through, and what they leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, chain, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from nanorx.receiver import Table
from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.image import image
from nanorx.support.progress import working

from ..faults import FaultCoverage, fault_coverage
from ..faults.zones import Cuts, reachable_states
from ..run import Run
from ..stimulus.decoder import directed_runs
from ..stimulus.front_end import FULL_TICKS, directed_packet_runs
from ..stimulus.front_end_coverage import front_end_coverage
from ..stimulus.images import another_table, bad_images, extreme_tables, inverses, wrong_sizes
from ..stimulus.limits import limit_runs, table_walk
from ..tick_stimulus import FULL, Budget, directed_tick_runs
from .cases import Cases, all_phases, tried_phases
from .front_end_cases import FrontEndCases
from .front_end_recorder import FrontEndRecorder
from .loop_cases import LoopCases
from .loop_recorder import LoopRecorder, runs_in
from .recorder import Features, Recorder, tables_for
from .steps import Call, Script, Step, Ticks, packed, status_calls

FIRST_LOAD = "the first load"
DIRECTED = "directed cases"
LOOPS = "directed cases through the loops"
FRONT_END = "directed cases through the front end"
WHOLE_PACKET = "a whole packet"
LIMITS = "the limits"
TRAFFIC = "traffic"
LONG_RUN = "a long run"

_TIMED_CALLS = 5000
_TIMED_TICKS = 20_000
_LEAST_SLOTS = 4  # so that the longest slots still reach a decision
_ANY_MOLECULES = 1 << 44  # in C a molecule takes no time


class Effort(NamedTuple):
    """The ticks of each set of directed cases, and the decisions from one look at the loops to the next."""

    ticks: int
    looks_apart: int = 1


_WHOLE_EFFORT = Effort(FULL.ticks)


@dataclass(frozen=True, eq=False)
class Plan:
    """`parts` are played in order. Any but the first load can be cut short without harm to the next.

    `image_bytes` is the room that the loader's cases need, and `gaps` says what no step exercises.
    `packets` is how many end in the traffic, if the receiver finds packets.
    """

    parts: dict[str, list[Step]]
    image_bytes: int
    gaps: list[str]
    firmware: Firmware
    packets: int | None = None

    @cached_property
    def steps(self) -> list[Step]:
        return list(chain.from_iterable(self.parts.values()))

    @cached_property
    def answers(self) -> bytes:
        return bytes(step.answer for step in self.steps)

    @cached_property
    def script(self) -> Script:
        start = len(self.parts[FIRST_LOAD])
        most = _TIMED_TICKS if self.firmware.call != "read" else _TIMED_CALLS
        totals = accumulate(step.calls for step in self.steps[start:])
        timed = sum(1 for _ in takewhile(lambda total: total <= most, totals))
        return Script(list(map(packed, self.steps)), range(start, start + timed))

    def first(self, steps: int) -> dict[str, list[Step]]:
        """The parts, as far as the first `steps` reach."""
        starts = accumulate(map(len, self.parts.values()), initial=0)
        return {
            name: part[: max(steps - start, 0)]
            for (name, part), start in zip(self.parts.items(), starts, strict=False)
        }

    def coverage(self, played: dict[str, list[Step]]) -> FaultCoverage | None:
        """The faults that show in the starts of the parts, behind any front end."""
        if FRONT_END in played and DIRECTED not in played:
            return None
        table = self.firmware.table.with_parts(front_end=None)
        if table.loops is None:
            return coverage_of(table, played[DIRECTED])
        found = fault_coverage(table, runs_in(played[LOOPS] + played[TRAFFIC]))
        if DIRECTED not in played:
            return found
        assert found.loops
        decoder = coverage_of(table.with_parts(loops=None), played[DIRECTED])
        return replace(decoder, gaps=decoder.gaps + found.loops.gaps, loops=found.loops)

    def symbols(self, *parts: str) -> int:
        return sum(step.decides for part in parts for step in self.parts.get(part, ()))

    def longest_run(self) -> int:
        """The most symbols between two starts. Only those that pass through every block count."""
        table = self.firmware.table
        counted = Call.INPUTS if table.front_end else Call.TICKS if table.loops else Call.READ
        longest = symbols = 0
        starts = (Call.INIT, Call.RESET, Call.SWITCH)
        for step in self.steps:
            if step.call in starts:
                longest = max(longest, symbols)
                symbols = 0
            elif step.answer and step.call == counted:
                symbols += step.decides
        return max(longest, symbols)


@working("Working out the model's answers")
def plan_for(
    firmware: Firmware,
    rng: np.random.Generator,
    features: Features = Features(),  # noqa: B008 (it is frozen)
    traffic: Sequence[Run] = (),
    roomy: bool = False,
    effort: Effort | None = None,
) -> Plan:
    """With `roomy`, the cases that need a desktop's time and memory are there too.

    With loops, `traffic` is runs of ticks. The bare decoder then has its own cases too, if it can be called.
    With a front end, `traffic` is its inputs, and the same goes for the whole receiver behind it.
    """
    if firmware.table.front_end:
        return _front_end_plan(firmware, rng, features, traffic, roomy, effort or _WHOLE_EFFORT)
    if firmware.table.loops is None:
        return _decoder_plan(firmware, rng, features, traffic, roomy)
    effort = effort or _WHOLE_EFFORT
    parts = _loop_parts(LoopRecorder(firmware, features, effort.looks_apart), rng, traffic, effort.ticks)
    gaps = _lock_gaps(parts) if features.locked else ["`locked` (not in the adapter)"]
    if not features.bare_decoder:
        return Plan({FIRST_LOAD: []} | parts, 0, _gaps(firmware, features) + gaps, firmware)
    bare = replace(firmware, table=firmware.table.with_parts(loops=None))
    decoder = _decoder_plan(bare, rng, features, (), roomy)
    # The first load stays first, and the traffic is that of the loops.
    parts = {FIRST_LOAD: [], **parts, **decoder.parts, TRAFFIC: parts[TRAFFIC]}
    if firmware.loadable:
        gaps.append("the loops with another table")
    return Plan(parts, decoder.image_bytes, decoder.gaps + gaps, firmware)


def _front_end_plan(
    firmware: Firmware,
    rng: np.random.Generator,
    features: Features,
    traffic: Sequence[Run],
    roomy: bool,
    effort: Effort,
) -> Plan:
    table, recorder = firmware.table, FrontEndRecorder(firmware, features)
    directed = directed_packet_runs(table, rng, min(effort.ticks, FULL_TICKS))
    if not features.align:
        directed = [replace(run, aligns=()) for run in directed]
    parts: dict[str, list[Step]] = {FIRST_LOAD: []}
    for run in traffic:
        recorder.play(run)
    parts[TRAFFIC] = recorder.take()
    packets = recorder.packets if recorder.model.wake else None
    for run in directed:
        recorder.play(run)
    parts[FRONT_END] = recorder.take()
    cases = FrontEndCases(recorder, directed, rng)
    for name, record in (
        (WHOLE_PACKET, partial(cases.whole_packet, effort.ticks)),
        ("starts of the front end", cases.starts),
        ("the limits of an input", cases.limits),
        ("resets and aligns of the front end", cases.interruptions),
        ("mixed calls of the front end", cases.mixture),
    ):
        record()
        parts[name] = recorder.take()
    gaps = [f"`{name}` (not in the adapter)" for name in status_calls(table) if not getattr(features, name)]
    if missed := front_end_coverage(table, directed).missed:
        gaps.append(f"in the front end's directed cases, {', '.join(missed)}")
    gaps.append("stuck bits in the front end (not scored)")
    if table.loops and not recorder.has_locked:
        gaps.append("lock behind the front end")
    if packets == 0:
        gaps.append("a whole packet of traffic")
    if not features.bare_decoder:
        gaps.append("the directed cases of the receiver behind the front end")
        return Plan(parts, 0, _gaps(firmware, features) + gaps, firmware, packets)
    behind = plan_for(
        replace(firmware, table=table.with_parts(front_end=None)), rng, features, (), roomy, effort
    )
    if firmware.loadable:
        gaps.append("the front end with another table")
    # The first load stays first, and the traffic is that of the front end.
    parts = {**parts, **behind.parts, TRAFFIC: parts[TRAFFIC]}
    return Plan(parts, behind.image_bytes, behind.gaps + gaps, firmware, packets)


def _loop_parts(
    recorder: LoopRecorder, rng: np.random.Generator, traffic: Sequence[Run], ticks: int
) -> dict[str, list[Step]]:
    most = None if recorder.features.counter else recorder.most
    least = recorder.model.ticks * (_LEAST_SLOTS + recorder.sizes.delay)
    budget = Budget(max(ticks, least), _ANY_MOLECULES)
    directed = directed_tick_runs(recorder.model.table, rng, budget, most)
    parts = {}
    for name, runs in ((LOOPS, directed), (TRAFFIC, traffic)):
        for run in runs:
            recorder.play(run)
        parts[name] = recorder.take()
    cases = LoopCases(recorder, directed, rng)
    for name, record, possible in (
        ("starts of the loops", cases.starts, True),
        ("the limits of a call", cases.limits, True),
        ("resets of the loops", cases.resets, recorder.features.reset),
        ("mixed calls of the loops", cases.mixture, True),
    ):
        if possible:
            record()
            parts[name] = recorder.take()
    return parts


def _lock_gaps(parts: dict[str, list[Step]]) -> list[str]:
    changes = set()
    locked = False
    for step in chain(parts[LOOPS], parts[TRAFFIC]):
        if step.call == Call.INIT:
            locked = False
        elif step.call == Call.TICKS and Ticks.of(step).locked != locked:
            locked = not locked
            changes.add(locked)
    return [
        name for name, change in (("finding lock", True), ("losing lock", False)) if change not in changes
    ]


def _decoder_plan(
    firmware: Firmware, rng: np.random.Generator, features: Features, traffic: Sequence[Run], roomy: bool
) -> Plan:
    table = firmware.table
    recorder = Recorder(firmware, features)
    cases = Cases(recorder, rng)
    parts = {}
    if firmware.loadable:
        for _ in range(2):
            recorder.load("the design's image", firmware.image, table)
            recorder.switch()
    parts[FIRST_LOAD] = recorder.take()

    directed = directed_runs(table, rng, recorder.most)
    limits = limit_runs(table, cases.rows(), recorder.most, rng)
    for name, runs in ((DIRECTED, directed), (LIMITS, limits), (TRAFFIC, traffic)):
        for run in runs:
            recorder.play(run, with_sums=name == LIMITS)
        parts[name] = recorder.take()
    for name, record, possible in (
        ("starts", cases.starts, True),
        ("overflows", cases.overflows, features.overflows),
        ("resets", cases.resets, features.reset),
        ("aligns", cases.aligns, features.align),
        ("mixed calls", cases.mixture, True),
    ):
        if possible:
            record()
            parts[name] = recorder.take()
    if roomy:
        parts[LONG_RUN] = cases.long_run()
    gaps = _gaps(firmware, features) + _missed_ties(table, recorder.sums)

    image_bytes = len(firmware.image) + (1 << 16 if roomy else 1)
    if firmware.loadable:
        _record_loader(recorder, cases, image_bytes, rng)
        parts["the loader"] = recorder.take()
    return Plan(parts, image_bytes, gaps, firmware)


def coverage_of(table: Table, steps: Sequence[Step]) -> FaultCoverage:
    """The faults that show in `steps`, which are the directed part or the start of it."""
    starts = [number for number, step in enumerate(steps) if step.call == Call.INIT]
    runs = []
    for start, end in pairwise([*starts, len(steps)]):
        reads = takewhile(lambda step: step.call == Call.READ, steps[start + 1 : end])
        runs.append(Run(steps[start].label, np.array([step.arguments for step in reads])))
    return fault_coverage(table, runs)


def _record_loader(recorder: Recorder, cases: Cases, image_bytes: int, rng: np.random.Generator) -> None:
    firmware = recorder.firmware
    other = another_table(firmware.table, rng)
    good = image(other)
    recorder.begin("the table after refused images")
    for size in wrong_sizes(len(good), image_bytes):
        recorder.load(f"an image of {size:,} bytes", good, None, size)
    for label, bad in bad_images(other):
        recorder.load(label, bad, None)
    cases.ties(1)
    for name, table in (*extreme_tables(firmware.table).items(), ("another table", other)):
        recorder.load(f"an image of {name}", image(table), table)
        for side in (0, 1):
            recorder.begin(name)
            cases.ties(side)
    if tables_for(firmware) > 1:
        cases.mixture()
        recorder.load("an image of another table", good, other)
    for run in (
        *directed_runs(other, rng, recorder.most),
        *limit_runs(other, cases.rows(), recorder.most, rng),
    ):
        recorder.play(Run(f"{run.label}, with another table", run.arrivals))
    for name, table in inverses(other, rng).items():
        recorder.load(f"an image with {name}", image(table), table)
        for run in table_walk(f"the table walk, with {name}", table, rng):
            recorder.play(run)


def _missed_ties(table: Table, sums: set[tuple[int, int]]) -> list[str]:
    """Where symbols share their reads, a tie's counts may lead away from the state that it is for."""
    sizes = table.architecture
    if not sizes.looks_ahead:
        return []
    cuts = Cuts.of(table, reachable_states(table, sizes.count.highest))
    missed = sum(
        not {(state, threshold), (state, threshold + 1)} <= sums
        for state, threshold in zip(cuts.states.tolist(), cuts.thresholds(table).tolist(), strict=True)
    )
    return [f"a sum on, or just above, {missed:,} of {len(cuts.states):,} thresholds"] if missed else []


def _gaps(firmware: Firmware, features: Features) -> list[str]:
    sizes = firmware.table.architecture
    exercised = {
        "a start from garbage and two receivers at once (the adapter names no state)": features.state,
        "reset (not in the adapter)": features.reset,
        "align (not in the adapter)": features.align,
        "overflow flags (not in the adapter)": features.overflows,
        f"reads of over {sizes.count.highest:,} molecules (the adapter takes counts)": features.counter,
        "reset and align at every place in a slot": features.bare_decoder,
        "reset and align far from a slot's edge": not features.bare_decoder
        or len(tried_phases(sizes)) == len(all_phases(sizes)),
        "two tables at once": not firmware.loadable or tables_for(firmware) > 1,
    }
    return [name for name, done in exercised.items() if not done]
