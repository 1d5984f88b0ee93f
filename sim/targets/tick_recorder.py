"""What the recorders of ticks share: playing a run, and looking at the registers."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TypeVar

from nanorx.receiver import PacketReceiver, TrackingReceiver

from ..run import Run
from .recorder import CallRecorder, overflow_bits
from .steps import Call, Step

Model = TypeVar("Model", TrackingReceiver, PacketReceiver)


class TickRecorder(CallRecorder[Model]):
    """A look at the registers follows each call that is no tick."""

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
    def _close(self) -> None: ...

    def _record(self, call: Call, *arguments: int) -> None:
        self._close()
        self.steps.append(Step(call, arguments, overflow_bits(self.model, self.features), self.label))
        self._look()
