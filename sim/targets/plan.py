"""All the steps that a C receiver is put through, and what they leave out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise, takewhile

import numpy as np

from nanorx.receiver import Table
from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.image import image

from ..directed import directed_runs
from ..faults import FaultCoverage, fault_coverage
from ..faults.zones import Cuts, reachable_states
from ..stimulus import Run
from .cases import Cases, all_phases, tried_phases
from .images import another_table, bad_images, extreme_tables, inverses, wrong_sizes
from .limits import limit_runs, table_walk
from .recorder import Features, Recorder, tables_for
from .steps import Call, Script, Step, packed

FIRST_LOAD = "the first load"
DIRECTED = "directed cases"
LIMITS = "the limits"
TRAFFIC = "traffic"
LONG_RUN = "a long run"

_TIMED_STEPS = 5000


@dataclass(frozen=True, eq=False)
class Plan:
    """`parts` are played in order. Any but the first load can be cut short without harm to the next.

    `image_bytes` is the room that the loader's cases need, and `gaps` says what no step exercises.
    """

    parts: dict[str, list[Step]]
    image_bytes: int
    gaps: list[str]
    bits_per_symbol: int

    @cached_property
    def steps(self) -> list[Step]:
        return list(chain.from_iterable(self.parts.values()))

    @cached_property
    def answers(self) -> bytes:
        return bytes(step.answer for step in self.steps)

    @cached_property
    def script(self) -> Script:
        start = len(self.parts[FIRST_LOAD])
        return Script(list(map(packed, self.steps)), range(start, min(start + _TIMED_STEPS, len(self.steps))))

    def symbols(self, *parts: str) -> int:
        return sum(step.decides for part in parts for step in self.parts.get(part, ()))

    def longest_run(self) -> int:
        """The most symbols between two starts."""
        longest = symbols = 0
        starts = (Call.INIT, Call.RESET, Call.SWITCH)
        for step in self.steps:
            if step.call in starts:
                longest = max(longest, symbols)
                symbols = 0
            elif step.answer:
                symbols += step.decides
        return max(longest, symbols)


def plan_for(
    firmware: Firmware,
    rng: np.random.Generator,
    features: Features = Features(),  # noqa: B008 (it is frozen)
    traffic: Sequence[Run] = (),
    roomy: bool = False,
) -> Plan:
    """With `roomy`, the cases that need a desktop's time and memory are there too."""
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
    return Plan(parts, image_bytes, gaps, table.architecture.bits_per_symbol)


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
        "reset and align far from a slot's edge": len(tried_phases(sizes)) == len(all_phases(sizes)),
        "two tables at once": not firmware.loadable or tables_for(firmware) > 1,
    }
    return [name for name, done in exercised.items() if not done]
