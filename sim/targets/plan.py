"""All the steps that a C receiver is put through, and what they leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, chain, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from nanorx.receiver import Receiver, Table
from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.image import image
from nanorx.support.progress import working

from ..faults import FaultCoverage, fault_coverage
from ..faults.zones import Cuts, reachable_states
from ..run import Run
from ..stimulus.budget import Budget
from ..stimulus.directed import directed_for
from ..stimulus.front_end import steady_packet
from ..stimulus.front_end_coverage import front_end_coverage
from ..stimulus.images import another_table, bad_images, extreme_tables, inverses, wrong_sizes
from ..stimulus.limits import limit_runs, table_walk
from ..stimulus.mixes import MIXED_SLOTS, Inputs, mixes
from ..stimulus.protocol import ProtocolCases
from ..stimulus.sequencer import ABOVE, ON
from .recorder import GARBAGE, Features, Recorder, in_turn, runs_in, tables_for
from .steps import Call, Script, Status, Step, layers_of, packed, status_calls

FIRST_LOAD = "the first load"
DIRECTED = "directed cases"
LOOPS = "directed cases through the loops"
FRONT_END = "directed cases through the front end"
WHOLE_PACKET = "a whole packet"
TRAFFIC = "traffic"
LONG_RUN = "a long run"
_MIXES = "random mixes"

_SLOTS_OF_EACH_RECEIVER = 60
_TIMED_READS = 5000
_TIMED_TICKS = 20_000
_LONG_RUN_SYMBOLS = 66_000  # past a 16-bit count
_LONG_RUN_READS = 300_000
_SWITCH = Step(Call.SWITCH, (), 0, "a switch to the other receiver")


class Effort(NamedTuple):
    """The ticks of each set of directed cases, the decisions between looks at the registers, and mixes."""

    ticks: int
    looks_apart: int = 1
    mixed_slots: int = MIXED_SLOTS


_WHOLE_EFFORT = Effort(Budget().ticks)


@dataclass(frozen=True, eq=False)
class Plan:
    """`parts` are played in order. Any but the first load can be cut short without harm to the next.

    `image_bytes` is the room that the loader's cases need, and `gaps` says what no step exercises.
    `packets` end in the traffic, if the receiver finds packets.
    """

    parts: dict[str, list[Step]]
    image_bytes: int
    gaps: list[str]
    firmware: Firmware
    packets: int | None

    @cached_property
    def steps(self) -> list[Step]:
        return list(chain.from_iterable(self.parts.values()))

    @cached_property
    def answers(self) -> bytes:
        return bytes(step.answer for step in self.steps)

    @cached_property
    def script(self) -> Script:
        start = len(self.parts[FIRST_LOAD])
        most = _TIMED_READS if self.firmware.call == "read" else _TIMED_TICKS
        totals = accumulate(len(step.ticks) for step in self.steps[start:])
        timed = sum(1 for _ in takewhile(lambda total: total <= most, totals))
        return Script(self.packed(self.steps), range(start, start + timed))

    def packed(self, steps: Sequence[Step]) -> list[bytes]:
        signed = self.firmware.input.signed
        return [packed(step, signed) for step in steps]

    def first(self, steps: int) -> dict[str, list[Step]]:
        """The parts, as far as the first `steps` reach."""
        starts = accumulate(map(len, self.parts.values()), initial=0)
        return {
            name: part[: max(steps - start, 0)]
            for (name, part), start in zip(self.parts.items(), starts, strict=False)
        }

    def coverage(self, played: dict[str, list[Step]]) -> FaultCoverage | None:
        """The faults that show in the starts of the parts, behind any front end."""
        table = self.firmware.table
        loops = decoder = None
        if LOOPS in played:
            traffic = [] if table.front_end else played[TRAFFIC]
            loops = fault_coverage(table.without_front_end, runs_in(played[LOOPS] + traffic))
        if DIRECTED in played:
            decoder = fault_coverage(table.bare, runs_in(played[DIRECTED]))
        if decoder and loops and loops.loops:
            return replace(decoder, gaps=decoder.gaps + loops.loops.gaps, loops=loops.loops)
        return decoder or loops

    def symbols(self, *parts: str) -> int:
        return sum(step.decides for part in parts for step in self.parts.get(part, ()))

    @cached_property
    def longest_run(self) -> int:
        """The most symbols between two starts. Only those that pass through every block count."""
        longest = symbols = layer = 0
        for step in self.steps:
            if step.call == Call.INIT:
                layer = step.arguments[-1]
            if step.call in (Call.INIT, Call.RESET, Call.SWITCH):
                symbols = 0
            elif layer == 0 and step.decides:
                symbols += 1
                longest = max(longest, symbols)
        return longest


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

    The receiver behind a front end, and the decoder behind loops, get their own cases if they can be called.
    """
    effort = effort or _WHOLE_EFFORT
    image_bytes = len(firmware.image) + (1 << 16 if roomy else 1)
    layers = layers_of(firmware.table)
    parts: dict[str, list[Step]] = {FIRST_LOAD: []}
    gaps = _gaps(firmware, features)
    for layer, table in enumerate(layers if features.bare_decoder else layers[:1]):
        recorder = Recorder(firmware, layer, features, effort.looks_apart)
        cases = _Cases(table, recorder, features, rng)
        if firmware.loadable and table is table.bare:
            parts[FIRST_LOAD] = cases.first_load(firmware)
        directed = directed_for(table, rng, Budget(effort.ticks), cases.most)
        name = FRONT_END if table.front_end else LOOPS if table.loops else DIRECTED
        parts[name] = recorder.part(directed)
        if layer == 0:
            recorder.packets = 0
            parts[TRAFFIC] = recorder.part(traffic, from_garbage=True)
            packets = recorder.packets if table.wake else None
        protocol = cases.protocol(effort.mixed_slots)
        parts |= {kind + name.removeprefix(DIRECTED): steps for kind, steps in protocol.items()}

        if table.front_end:
            if table.wake:
                parts[WHOLE_PACKET] = recorder.part(steady_packet(table, rng, effort.ticks))
            played = runs_in([*parts[name], *protocol[_MIXES]])
            gaps += front_end_coverage(table, played).gaps
        if table.loops and features.locked:
            gaps += _lock_gaps(parts[name] + (parts[TRAFFIC] if layer == 0 else []), table)
        if table is table.bare:
            parts["the limits"] = recorder.part(limit_runs(table, recorder.word.highest, rng), closely=True)
            if roomy:
                parts[LONG_RUN] = cases.long_run()
            gaps += _missed_ties(table, recorder.sums)
            if firmware.loadable:
                parts["the loader"] = cases.loader(firmware, image_bytes)
    return Plan(parts, image_bytes, gaps, firmware, packets)


class _Cases:
    """The steps of one layer that are more than a list of runs."""

    def __init__(
        self, table: Table, recorder: Recorder, features: Features, rng: np.random.Generator
    ) -> None:
        self._table = table
        self._recorder = recorder
        self._features = features
        self._rng = rng
        self.most = None if features.counter else table.architecture.count.highest
        self._cases = ProtocolCases(table, rng, self.most)

    def protocol(self, mixed_slots: int) -> dict[str, list[Step]]:
        recorder, cases, features = self._recorder, self._cases, self._features
        starts = cases.close("a start from garbage", 2 * self._table.architecture.types, (ON, ABOVE))
        parts = {
            "starts": recorder.part([run for run in starts for _ in GARBAGE], from_garbage=True),
            "the largest inputs": recorder.part(
                cases.arguments(recorder.word, recorder.own_word), closely=True
            ),
        }
        parts[_MIXES] = self._mixed(self._table, mixed_slots)
        if features.state:
            first, second = (self._mixed(self._table, _SLOTS_OF_EACH_RECEIVER) for _ in range(2))
            parts["two receivers"] = in_turn(first, second, self._rng)
        return parts

    def first_load(self, firmware: Firmware) -> list[Step]:
        steps: list[Step] = []
        for _ in range(2):
            steps += self._recorder.load("the design's image", firmware.image, self._table)
            steps.append(_SWITCH)
        return steps

    def long_run(self) -> list[Step]:
        """One run that outlasts any 16-bit count. The model plays it only until it repeats itself."""
        recorder, sizes = self._recorder, self._table.architecture
        (close,) = self._cases.close(LONG_RUN, 4 * sizes.types)
        flood = np.full((sizes.reads * sizes.types, sizes.types), recorder.word.highest)
        whole_rounds = len(close.arrivals) // len(flood) * len(flood)
        lap = Run(LONG_RUN, np.vstack([close.arrivals[:whole_rounds], flood]))
        steps = recorder.part([lap])
        seen: dict[tuple, int] = {}
        while (place := _place_of(recorder.model.bare)) not in seen:
            seen[place] = len(steps)
            steps += [step for step in recorder.further(lap) if step.call == Call.TICK]
        loop = steps[seen[place] :]
        reads = min(_LONG_RUN_SYMBOLS * sizes.reads, _LONG_RUN_READS)
        return steps + loop * (reads // sum(len(step.ticks) for step in loop))

    def loader(self, firmware: Firmware, image_bytes: int) -> list[Step]:
        recorder, rng = self._recorder, self._rng
        other = another_table(self._table, rng)
        good = image(other)
        steps = []
        for size in wrong_sizes(len(good), image_bytes):
            steps += recorder.load(f"an image of {size:,} bytes", good, None, size)
        for label, bad in bad_images(other):
            steps += recorder.load(label, bad, None)
        steps += self._close("the table after refused images")
        if tables_for(firmware) > 1:
            own = self._mixed(self._table, _SLOTS_OF_EACH_RECEIVER)
            steps += [_SWITCH, *recorder.load("an image of another table", good, other), _SWITCH]
            steps += in_turn(own, self._mixed(other, _SLOTS_OF_EACH_RECEIVER), rng)
        for name, table in (*extreme_tables(self._table).items(), ("another table", other)):
            steps += recorder.load(f"an image of {name}", image(table), table)
            steps += self._close(name)
        runs = [*directed_for(other, rng, Budget()), *limit_runs(other, recorder.word.highest, rng)]
        steps += recorder.part(replace(run, label=f"{run.label}, with another table") for run in runs)
        for name, table in inverses(other, rng).items():
            steps += recorder.load(f"an image with {name}", image(table), table)
            steps += recorder.part(table_walk(f"the table walk, with {name}", table, rng))
        return steps

    def _close(self, label: str) -> list[Step]:
        cases = ProtocolCases(self._recorder.model.table, self._rng, self.most)
        return self._recorder.part(cases.close(label, 2 * self._table.architecture.types, (ON, ABOVE)))

    def _mixed(self, table: Table, slots: int) -> list[Step]:
        return self._recorder.part(mixes(table, self._rng, Inputs(self._features.align), self.most, slots))


def _place_of(model: Receiver) -> tuple:
    decoders = [(each.memory.state, each.tail.values, *each.counts) for each in model.decoders]
    return (model.counter_overflowed, model.accumulator_overflowed, *decoders)


def _lock_gaps(steps: Sequence[Step], table: Table) -> list[str]:
    changes = {
        bool(step.status & Status.LOCKED)
        for before, step in pairwise(steps)
        if step.call == Call.TICK and (before.status ^ step.status) & Status.LOCKED
    }
    if table.front_end:  # the loops have cases of their own
        return [] if changes else ["lock behind the front end"]
    return [
        name for name, change in (("finding lock", True), ("losing lock", False)) if change not in changes
    ]


def _missed_ties(table: Table, sums: set[tuple[int, int]]) -> list[str]:
    """Where symbols share their reads, a tie's counts may lead away from the state that it is for.

    With tail registers, chance chooses the states.
    """
    sizes = table.architecture
    if not (sizes.looks_ahead or table.tail):
        return []
    cuts = Cuts.of(table, reachable_states(table, sizes.count.highest))
    missed = sum(
        not {(state, threshold), (state, threshold + 1)} <= sums
        for state, threshold in zip(cuts.states.tolist(), cuts.thresholds(table).tolist(), strict=True)
    )
    return [f"a sum on, or just above, {missed:,} of {len(cuts.states):,} thresholds"] if missed else []


def _gaps(firmware: Firmware, features: Features) -> list[str]:
    table, sizes = firmware.table, firmware.table.architecture
    has_layers = table.bare is not table
    exercised = {
        "a start from garbage and two receivers at once (the adapter names no state)": features.state,
        "reset (not in the adapter)": features.reset,
        "align (not in the adapter)": features.align,
        "overflow flags (not in the adapter)": features.overflows,
        **{f"`{name}` (not in the adapter)": getattr(features, name) for name in status_calls(table)},
        f"reads of over {sizes.count.highest:,} molecules (the adapter takes counts)": features.counter,
        "the directed cases of the decoder alone": features.bare_decoder,
        "two tables at once": not firmware.loadable or tables_for(firmware) > 1,
        "the loops or the front end with another table": not (firmware.loadable and has_layers),
    }
    return [name for name, done in exercised.items() if not done]
