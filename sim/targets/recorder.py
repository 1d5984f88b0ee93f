"""Runs as calls to the C, each with the model's answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise

import numpy as np

from nanorx.receiver import Table, receiver_for
from nanorx.receiver.formats import Firmware
from nanorx.receiver.stream import NOTHING

from ..run import Run
from .steps import MOST_REPEATS, Answer, Call, Step, layers_of, registers_of, status_calls, status_of

# The first byte and the stride. Zero is here too, for a field that should start as something else.
GARBAGE = ((0xFF, 0), (0x01, 0), (0xA5, 0x3B), (0x80, 0), (0x02, 0x01), (0x00, 0))

_LARGEST_IMAGE_FOR_TWO_TABLES = 400  # bytes: an ATmega328P holds the image and both tables in RAM
_STEPS_BETWEEN_LOOKS = 16


@dataclass(frozen=True)
class Features:
    """What the C under test has. The generated receiver has them all; a user's adapter may leave some out.

    `registers` says that the fields of its state are known. `bare_decoder` says that its decoder can be
    called without the design's loops and front end.
    """

    state: bool = True
    reset: bool = True
    align: bool = True
    overflows: bool = True
    counter: bool = True
    locked: bool = True
    registers: bool = True
    bare_decoder: bool = True
    awake: bool = True
    last: bool = True
    crc_failed: bool = True


def tables_for(firmware: Firmware) -> int:
    """How many tables the two loadable receivers have between them."""
    return 2 if len(firmware.image) <= _LARGEST_IMAGE_FOR_TWO_TABLES else 1


class Recorder:
    """Plays runs into the model of one of `layers_of` the firmware's table, and keeps the steps.

    A look at the registers follows each other call, each change of status, and one decision in every
    `looks_apart`. `sums` holds the state and the sum of each decision so far; `packets` have ended.
    """

    def __init__(self, firmware: Firmware, layer: int, features: Features, looks_apart: int = 1) -> None:
        table = layers_of(firmware.table)[layer]
        self.model = receiver_for(table)
        self.own_word = (
            table.front_end.input(table.architecture) if table.front_end else table.architecture.count
        )
        self.word = firmware.input if table.front_end else firmware.arrivals
        if not features.counter:
            self.word = self.own_word
        self.sums: set[tuple[int, int]] = set()
        self.packets = 0
        self._layer = layer
        self._features = features
        self._looks_apart = looks_apart
        self._asked = sum(bit for name, bit in status_calls(table).items() if getattr(features, name))
        own = {register.name for register in registers_of(table) if features.registers}
        self._registers = [each for each in enumerate(registers_of(firmware.table)) if each[1].name in own]
        self._garbage = cycle(GARBAGE)
        self._steps: list[Step] = []
        self._label = ""
        self._image = b""
        self._beat = NOTHING
        self._decisions_since_look = 0
        self._look_at = 0

    def part(self, runs: Iterable[Run], from_garbage: bool = False, closely: bool = False) -> list[Step]:
        """The steps of `runs`. The first starts from garbage, and the others with a reset of the one before.

        `closely` looks at the registers after each tick with an overflow, which may never reach a decision.
        """
        for number, run in enumerate(runs):
            self._label = run.label
            self.model.reset()
            self._beat = NOTHING
            if from_garbage or number == 0 or not self._features.reset:
                self._call(Call.INIT, *next(self._garbage), self._layer)
            else:
                self._call(Call.RESET)
            self._play(run, closely)
        return self._take()

    def further(self, run: Run) -> list[Step]:
        """The steps of `run` without its reset."""
        self._play(run, closely=False)
        return self._take()

    def load(self, label: str, image: bytes, table: Table | None, size: int | None = None) -> list[Step]:
        """Offer an image that holds `table`, or with None one that must be refused."""
        changed = [at for at in range(len(image)) if image[at : at + 1] != self._image[at : at + 1]]
        steps = [
            Step(Call.WRITE, (start, end - start, *image[start:end]), 0, label)
            for start, end in _spans(changed)
        ]
        self._image = image
        if table:
            self.model = receiver_for(table)
        answer = Answer.LOADED if table else Answer.REFUSED
        return [*steps, Step(Call.LOAD, (len(image) if size is None else size,), answer, label)]

    def _take(self) -> list[Step]:
        steps, self._steps = self._steps, []
        self._look_at = 0
        return steps

    def _play(self, run: Run, closely: bool) -> None:
        held = replace(run, arrivals=run.arrivals.clip(self.word.lowest, self.word.highest))
        takes_counts = not (self._features.counter or self.model.sensors)
        for aligns, inputs in held.ticks():
            if aligns and self._features.align:
                self.model.align()
                self._call(Call.ALIGN)
            self._tick(self._within_a_count(inputs) if takes_counts else tuple(inputs), closely)

    def _call(self, call: Call, *arguments: int) -> None:
        self._steps.append(Step(call, arguments, self._flags(), self._label, self._status()))
        self._look()

    def _tick(self, inputs: tuple[int, ...], closely: bool) -> None:
        beat = self.model.beat(inputs)
        self._beat = beat
        flags, status = self._flags(), self._status()
        answer = flags
        if beat.decision:
            self.sums.add((beat.decision.state, beat.decision.sum))
            self._decisions_since_look += 1
            self.packets += beat.last
            if beat.valid:
                answer += beat.decision.bit + 1

        before = self._steps[-1] if self._steps else None
        is_alike = before and before.answer == flags and before.status == status
        if before and is_alike and (joined := _joined(before, inputs, answer)):
            self._steps[-1] = joined
        else:
            self._steps.append(Step(Call.TICK, inputs, answer, self._label, status))
        if (
            self._decisions_since_look >= self._looks_apart
            or len(self._steps) - self._look_at > _STEPS_BETWEEN_LOOKS * self._looks_apart
            or (before and before.status != status)
            or (closely and flags)
        ):
            self._look()

    def _within_a_count(self, inputs: Sequence[int]) -> tuple[int, ...]:
        """C that has no counter gets no more than a count in a whole read."""
        rooms = (self.word.highest - counter.count for counter in self.model.counters)
        return tuple(map(min, inputs, rooms))

    def _flags(self) -> int:
        bits = 0
        if self._features.overflows and self.model.counter_overflowed:
            bits |= Answer.COUNTER_OVERFLOW
        if self._features.overflows and self.model.accumulator_overflowed:
            bits |= Answer.SUM_OVERFLOW
        return bits

    def _status(self) -> int:
        return self._asked and self._asked & status_of(self.model, self._beat)

    def _look(self) -> None:
        self._decisions_since_look = 0
        self._look_at = len(self._steps)
        if not self._registers:
            return
        arguments = []
        for number, register in self._registers:
            value = (register.in_c or register.value)(self.model)
            if value is not None:
                arguments += [number, value % (1 << 32)]
        self._steps.append(Step(Call.LOOK, (len(arguments) // 2, *arguments), 0, self._label, self._status()))


def _joined(step: Step, inputs: tuple[int, ...], answer: int) -> Step | None:
    """`step` with one more tick, which gives `answer`, if it can hold that."""
    if step.call != Call.TICK or step.repeats == MOST_REPEATS:
        return None
    fades = not any(inputs) and any(step.arguments)
    if (fades or inputs == step.arguments) and (fades == step.fades or not step.repeats):
        return Step(step.call, step.arguments, answer, step.label, step.status, step.repeats + 1, fades)
    return None


def in_turn(first: list[Step], second: list[Step], rng: np.random.Generator) -> list[Step]:
    """The steps of two receivers, with a switch between them every few."""
    steps: list[Step] = []
    places = [0, 0]
    while places[0] < len(first) or places[1] < len(second):
        for turn, own in enumerate((first, second)):
            start = places[turn]
            places[turn] += int(rng.integers(1, 8))
            steps += own[start : places[turn]]
            steps.append(Step(Call.SWITCH, (), 0, steps[-1].label))
    return steps


def runs_in(steps: Sequence[Step]) -> list[Run]:
    """The runs that `steps` were made from, as far as they go."""
    starts = [number for number, step in enumerate(steps) if step.call in (Call.INIT, Call.RESET)]
    runs = []
    for start, end in pairwise([*starts, len(steps)]):
        rows: list[tuple[int, ...]] = []
        aligns = []
        for step in steps[start:end]:
            if step.call == Call.ALIGN:
                aligns.append(len(rows))
            rows += step.ticks
        if rows:
            runs.append(Run(steps[start].label, np.array(rows), aligns=tuple(aligns)))
    return runs


def _spans(offsets: list[int], gap: int = 4, longest: int = 128) -> list[tuple[int, int]]:
    """Short ranges that cover rising `offsets`."""
    spans: list[tuple[int, int]] = []
    for offset in offsets:
        if spans and offset - spans[-1][1] < gap and offset - spans[-1][0] < longest:
            spans[-1] = (spans[-1][0], offset + 1)
        else:
            spans.append((offset, offset + 1))
    return spans
