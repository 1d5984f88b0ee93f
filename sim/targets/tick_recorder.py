"""What the recorders of ticks share: making calls to a model, and keeping them as steps for the C."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import cycle
from typing import Generic, TypeVar

from nanorx.receiver import PacketReceiver, TrackingReceiver

from ..stimulus import Run
from .recorder import GARBAGE, Features, overflow_bits
from .steps import Call, Step

Model = TypeVar("Model", TrackingReceiver, PacketReceiver)


class TickRecorder(ABC, Generic[Model]):
    """Two models, of which `model` takes the calls. `label` goes on each step.

    A look at the registers follows each call that is no tick.
    """

    def __init__(self, model: Model, other: Model, features: Features) -> None:
        self.model: Model = model
        self.features = features
        self.sizes = model.table.architecture
        self.label = ""
        self._other: Model = other
        self._garbage = cycle(GARBAGE)
        self._steps: list[Step] = []

    def take(self) -> list[Step]:
        """The steps since the last call of this."""
        self._close()
        steps, self._steps = self._steps, []
        return steps

    def begin(self, label: str) -> None:
        """Start a case from a receiver that is full of garbage."""
        self._close()
        self.label = label
        self.model.reset()
        self._record(Call.INIT, *next(self._garbage))

    def reset(self) -> None:
        self.model.reset()
        self._record(Call.RESET)

    def align(self) -> None:
        self.model.align()
        self._record(Call.ALIGN)

    def switch(self) -> None:
        self._close()
        self.model, self._other = self._other, self.model
        self._steps.append(Step(Call.SWITCH, (), 0, self.label))

    def play(self, run: Run) -> None:
        self.begin(run.label)
        self.follow(run)

    def follow(self, run: Run) -> None:
        """The ticks and aligns of `run`, without its reset."""
        aligns = set(run.aligns if self.features.align else ())
        for tick, inputs in enumerate(run.arrivals.tolist()):
            if tick in aligns:
                self.align()
            self.tick(inputs)

    @abstractmethod
    def tick(self, inputs: Sequence[int], /) -> None: ...

    @abstractmethod
    def _look(self) -> None: ...

    @abstractmethod
    def _close(self) -> None:
        """End the step that later ticks could still have joined."""

    def _record(self, call: Call, *arguments: int) -> None:
        self._close()
        self._steps.append(Step(call, arguments, overflow_bits(self.model, self.features), self.label))
        self._look()
