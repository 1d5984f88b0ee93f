"""Making calls to the model, and keeping them as steps for the C."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle
from typing import Generic, TypeVar

from nanorx.receiver import PacketReceiver, Receiver, Table, TrackingReceiver
from nanorx.receiver.formats import Firmware

from ..run import Run
from .steps import Answer, Call, Step

# The first byte and the stride. Zero is here too, for a field that should start as something else.
GARBAGE = ((0xFF, 0), (0x01, 0), (0xA5, 0x3B), (0x80, 0), (0x02, 0x01), (0x00, 0))

_LARGEST_IMAGE_FOR_TWO_TABLES = 400  # bytes: an ATmega328P holds the image and both tables in RAM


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


def overflow_bits(model: Receiver | TrackingReceiver | PacketReceiver, features: Features) -> int:
    """The model's flags, as an answer has them."""
    bits = 0
    if features.overflows and model.counter_overflowed:
        bits |= Answer.COUNTER_OVERFLOW
    if features.overflows and model.accumulator_overflowed:
        bits |= Answer.SUM_OVERFLOW
    return bits


def tables_for(firmware: Firmware) -> int:
    """How many tables the two loadable receivers have between them."""
    return 2 if len(firmware.image) <= _LARGEST_IMAGE_FOR_TWO_TABLES else 1


Model = TypeVar("Model", Receiver, TrackingReceiver, PacketReceiver)


class CallRecorder(ABC, Generic[Model]):
    """The calls that every receiver has. Of two models, `model` takes them. `label` goes on each step."""

    def __init__(self, model: Model, other: Model, features: Features) -> None:
        self.model: Model = model
        self.features = features
        self.sizes = model.table.architecture
        self.label = ""
        self.steps: list[Step] = []
        self._other: Model = other
        self._garbage = cycle(GARBAGE)

    def take(self) -> list[Step]:
        """The steps since the last call of this."""
        self._close()
        steps, self.steps = self.steps, []
        return steps

    def begin(self, label: str) -> None:
        """Start a case from a receiver that is full of garbage."""
        self._close()
        self.label = label
        self.model.reset()
        self._record(Call.INIT, *next(self._garbage))

    def begin_each(self, label: str) -> None:
        """`begin`, on both receivers if there can be two."""
        self.begin(label)
        if self.features.state:
            self.switch()
            self.begin(label)

    def reset(self) -> None:
        self.model.reset()
        self._record(Call.RESET)

    def align(self) -> None:
        self.model.align()
        self._record(Call.ALIGN)

    def optional_calls(self) -> list[Callable[[], None]]:
        """Those of `reset` and `align` that the C has."""
        offered = ((self.reset, self.features.reset), (self.align, self.features.align))
        return [call for call, has in offered if has]

    def switch(self) -> None:
        self._close()
        self.model, self._other = self._other, self.model
        self.steps.append(Step(Call.SWITCH, (), 0, self.label))

    @abstractmethod
    def _record(self, call: Call, *arguments: int) -> None: ...

    def _close(self) -> None:
        """End the step that later ticks could still have joined, if there are such steps."""


class Recorder(CallRecorder[Receiver]):
    """Two models, of which `model` takes the calls. `label` goes on each step.

    `sums` holds the state and the sum of each decision so far.
    """

    def __init__(self, firmware: Firmware, features: Features) -> None:
        super().__init__(Receiver(firmware.table), Receiver(firmware.table), features)
        self.firmware = firmware
        self.most = (firmware.arrivals if features.counter else self.sizes.count).highest
        self.sums: set[tuple[int, int]] = set()
        self._image = b""

    def read(self, *arrivals: int) -> None:
        arrivals = tuple(min(each, self.most) for each in arrivals)
        decision = self.model.step(*arrivals)
        if decision:
            self.sums.add((decision.state, decision.sum))
        self._record(Call.READ, *arrivals, answer=decision.bit + 1 if decision else 0)

    def play(self, run: Run, with_sums: bool = False) -> None:
        """`with_sums` looks at the running sum after an overflow, which may never reach a decision."""
        self.begin(run.label)
        for read, arrivals in enumerate(run.arrivals.tolist()):
            if read in run.aligns:
                self.align()
            self.read(*arrivals)
            if with_sums and (self.model.counter_overflowed or self.model.accumulator_overflowed):
                self._look_at_sum()

    def load(self, label: str, image: bytes, table: Table | None, size: int | None = None) -> None:
        """Offer an image that holds `table`, or with None one that must be refused."""
        changed = [at for at in range(len(image)) if image[at : at + 1] != self._image[at : at + 1]]
        for start, end in _spans(changed):
            self.steps.append(Step(Call.WRITE, (start, end - start, *image[start:end]), 0, label))
        self._image = image
        answer = Answer.LOADED if table else Answer.REFUSED
        self.steps.append(Step(Call.LOAD, (len(image) if size is None else size,), answer, label))
        if table:
            self.model = Receiver(table)

    def _look_at_sum(self) -> None:
        slot, _ = self.model.position
        decoder = self.model.decoders[slot % self.sizes.types]
        if self.features.registers and decoder.counts:
            self.steps.append(Step(Call.SUM, (decoder.sum % (1 << 32),), 0, self.label))

    def _record(self, call: Call, *arguments: int, answer: int = 0) -> None:
        answer |= overflow_bits(self.model, self.features)
        self.steps.append(Step(call, arguments, answer, self.label))


def _spans(offsets: list[int], gap: int = 4, longest: int = 128) -> list[tuple[int, int]]:
    """Short ranges that cover rising `offsets`."""
    spans: list[tuple[int, int]] = []
    for offset in offsets:
        if spans and offset - spans[-1][1] < gap and offset - spans[-1][0] < longest:
            spans[-1] = (spans[-1][0], offset + 1)
        else:
            spans.append((offset, offset + 1))
    return spans
