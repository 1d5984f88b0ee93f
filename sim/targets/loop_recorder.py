"""Making calls to the tracking model, and keeping them as steps for the C."""

from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np

from nanorx.receiver import TrackingReceiver
from nanorx.receiver.formats import Firmware

from ..run import Run
from .recorder import Features, overflow_bits
from .steps import Call, Step, Ticks, registers_of
from .tick_recorder import TickRecorder


class LoopRecorder(TickRecorder[TrackingReceiver]):
    """A look at the loops follows one decision in every `looks_apart`."""

    def __init__(self, firmware: Firmware, features: Features, looks_apart: int = 1) -> None:
        super().__init__(TrackingReceiver(firmware.table), TrackingReceiver(firmware.table), features)
        self.most = (firmware.arrivals if features.counter else self.sizes.count).highest
        self._registers = list(registers_of(self.model.loops).values()) if features.registers else []
        self._looks = cycle([False] * (looks_apart - 1) + [True])
        self._open: Ticks | None = None  # those that an empty tick may still join
        self._open_answer = 0

    def tick(self, arrivals: Sequence[int]) -> None:
        is_empty = not any(arrivals)
        if not is_empty:
            arrivals = self._allowed(arrivals)
        decision = self.model.step(*arrivals)
        flags, locked = overflow_bits(self.model, self.features), self._locked()
        ticks = self._open
        if is_empty and ticks and ticks.has_room and (flags, locked) == (self._open_answer, ticks.locked):
            self._open = Ticks(ticks.arrivals, ticks.empty + 1, locked)
        else:
            self._close()
            self._open = Ticks(tuple(arrivals), 0, locked)
        self._open_answer = flags
        if decision:
            self._open_answer |= decision.bit + 1
            self._close()
            is_due = next(self._looks)
            if is_due and self._registers:
                self._look()

    def _allowed(self, arrivals: Sequence[int]) -> list[int]:
        """As many as the argument holds. C that has no counter gets no more than a count in a whole read."""
        if self.features.counter:
            return [min(each, self.most) for each in arrivals]
        rooms = (self.most - counter.count for counter in self.model.counters)
        return list(map(min, arrivals, rooms))

    def _locked(self) -> bool:
        return self.features.locked and self.model.locked

    def _look(self) -> None:
        values = [self._locked(), *(register(self.model) for register in self._registers)]
        self.steps.append(Step(Call.LOOK, tuple(value % (1 << 32) for value in values), 0, self.label))

    def _close(self) -> None:
        if self._open:
            self.steps.append(Step(Call.TICKS, self._open.arguments, self._open_answer, self.label))
            self._open = None


def runs_in(steps: Sequence[Step]) -> list[Run]:
    """The runs that `LoopRecorder.play` made `steps` from, as far as they go."""
    starts = [number for number, step in enumerate(steps) if step.call == Call.INIT]
    runs = []
    for start, end in pairwise([*starts, len(steps)]):
        rows: list[tuple[int, ...]] = []
        aligns = []
        for step in steps[start:end]:
            if step.call == Call.ALIGN:
                aligns.append(len(rows))
            elif step.call == Call.TICKS:
                ticks = Ticks.of(step)
                rows += [ticks.arrivals, *[(0,) * len(ticks.arrivals)] * ticks.empty]
        if rows:
            runs.append(Run(steps[start].label, np.array(rows), aligns=tuple(aligns)))
    return runs
