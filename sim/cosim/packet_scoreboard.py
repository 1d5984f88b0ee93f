"""The comparison of a core that has a front end with the integer model, tick by tick."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from nanorx.receiver import PacketReceiver, TrackingReceiver
from nanorx.receiver.wake import Mode

from .scoreboard import Seen
from .tick_scoreboard import TickScoreboard
from .wiring import LAST_BIT


class PacketScoreboard(TickScoreboard):
    """A tick brings the front end's inputs, and a decision has `m_axis_tlast` in its bit `LAST_BIT`."""

    def align(self) -> None:
        self.coverage.events["aligns"] += 1
        self._receiver.align()

    def tick(self, arrivals: Sequence[int], cycle: int, offers: bool, seen: list[Seen]) -> None:
        model, events = self._receiver, self.coverage.events
        self._compare_when_due(cycle, offers, seen)

        receiving = model.wake is None or model.wake.mode is Mode.RECEIVING
        was_awake, was_locked, had_overflowed = model.awake, model.locked, model.counter_overflowed
        position = self._model.position
        output = model.step(*arrivals)
        if receiving and self._model.position != position:
            self._await(position[0], model.decision, given=output is not None)
            if model.decision and isinstance(model.inner, TrackingReceiver):
                self.coverage.sample_lock(model.inner.lock.gear, was_locked, model.locked)
        if output:
            self._due.append((self._ticks, cycle))
            self._lasts.append(output.last)
        if model.awake and not was_awake:
            events["wakes"] += 1
        if model.counter_overflowed and not had_overflowed:
            events["counter_overflows"] += 1
        self._ticks += 1

    def check_at(self, bit: Seen, cycle: int) -> None:
        if isinstance(bit, str) or not self._lasts:
            super().check_at(bit, cycle)
            return
        symbol, _ = self._decisions[0]
        last, expected = bit >> LAST_BIT & 1, self._lasts.popleft()
        super().check_at(bit & ~(1 << LAST_BIT), cycle)
        if last != expected:
            self.fail(
                f"{self._moment()}symbol {symbol} of {self._label}: "
                f"m_axis_tlast is {last} in the Verilog and {int(expected)} in the model"
            )
        self.coverage.events["packets"] += last

    def _start_run(self) -> None:
        self._receiver = PacketReceiver(self.table.with_parts(loops=self._loops, front_end=self._front_end))
        self._model = self._receiver.decoders
        self._ticks = 0
        self._due.clear()
        self._lasts: deque[bool] = deque()

    def _watched_model(self) -> PacketReceiver:
        return self._receiver

    def _getter(self, name: str) -> Callable[[Any], int]:
        if name == "wake.mode":
            return attrgetter("wake.mode.value")
        if name == "wake.rise":  # the Verilog has no room for the one that wakes it
            return lambda model: model.wake.rise if model.wake.mode is Mode.LISTENING else 0
        if name.endswith("]"):
            molecule = int(name[-2])
            if name.startswith("wake"):
                return lambda model: model.wake.idle_sums[molecule]
            return lambda model: model.sensors[molecule].remainder
        return super()._getter(name)

    def _model_state(self) -> str:
        wake = self._receiver.wake
        return f"the model is {wake.mode.name.lower() if wake else 'receiving'}"

    def _expected_flags(self) -> Mapping[str, bool]:
        return {
            "counter_overflow": self._receiver.counter_overflowed,
            "accumulator_overflow": self._receiver.accumulator_overflowed,
        }
