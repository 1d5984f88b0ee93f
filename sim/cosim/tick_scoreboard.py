"""The comparison of a receiver that has loops with the integer model, tick by tick."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from nanorx.receiver import Table, TrackingReceiver

from .scoreboard import Scoreboard, Seen

# Other watched values have the model's own names.
_MODEL_NAMES = {"counter_overflow": "counter_overflowed", "accumulator_overflow": "accumulator_overflowed"}


class TickScoreboard(Scoreboard):
    """Give it each tick with `tick`, and each decision with `check_at`.

    `watched` names the values that come with a tick. A decision may take `latency` cycles, or with 0, until
    the next tick.
    """

    def __init__(self, table: Table, watched: Sequence[str], latency: int, *, internals: bool) -> None:
        super().__init__(table.with_parts(loops=None, front_end=None), internals=internals)
        self._loops = table.loops
        self._front_end = table.front_end
        self._watched = watched
        self._getters = [self._getter(name) for name in watched]
        self._latency = latency
        self._due: deque[tuple[int, int]] = deque()  # the tick and the cycle of each outstanding decision
        self._last_taken = 0
        self._start_run()

    def reset(self, label: str = "the stimulus", table: Table | None = None) -> None:
        super().reset(label, table and table.with_parts(loops=None, front_end=None))
        self._start_run()

    def align(self) -> None:
        self.coverage.events["aligns"] += 1
        self._tracking.align()

    def tick(self, arrivals: Sequence[int], cycle: int, offers: bool, seen: list[Seen]) -> None:
        """`seen` has the watched values in the tick's own cycle, and `offers` says that a decision waits."""
        model = self._tracking
        if any(arrivals):
            had_overflowed = model.counter_overflowed
            model.add(*arrivals)
            self.coverage.events["counter_overflows"] += model.counter_overflowed and not had_overflowed
        self._compare_when_due(cycle, offers, seen)

        was_locked = model.locked
        position = self._model.position
        decision = model.tick()
        if self._model.position != position:
            self._await(position[0], decision)
        if decision:
            self._due.append((self._ticks, cycle))
            self.coverage.sample_lock(model.lock.gear, was_locked, model.locked)
        self._ticks += 1

    def check_at(self, bit: Seen, cycle: int) -> None:
        self.check(bit)
        self._due.popleft()
        self._last_taken = cycle

    def _start_run(self) -> None:
        self._tracking = TrackingReceiver(self.table.with_parts(loops=self._loops))
        self._model = self._tracking.receiver
        self._ticks = 0
        self._due.clear()

    def _watched_model(self) -> object:
        return self._tracking

    def _getter(self, name: str) -> Callable[[Any], int]:
        return _never if name == "overrun" else attrgetter(_MODEL_NAMES.get(name, name))

    def _compare_when_due(self, cycle: int, offers: bool, seen: list[Seen]) -> None:
        if len(self._due) <= offers:
            self._compare(seen)
            self.coverage.events["ticks"] += 1
        elif not offers:
            self._require_in_time(cycle)

    def _compare(self, seen: list[Seen]) -> None:
        model = self._watched_model()
        expected = [value(model) for value in self._getters]
        if seen == expected:
            return
        for name, theirs, ours in zip(self._watched, seen, expected, strict=True):
            if theirs != ours:
                shown = "X or Z" if isinstance(theirs, str) else theirs
                self.fail(
                    f"tick {self._ticks} of {self._label}: {name} is {shown} in the Verilog "
                    f"and {int(ours)} in the model (after {self._expected} symbols; {self._model_state()})"
                )

    def _require_in_time(self, cycle: int) -> None:
        tick, since = self._due[0]
        if cycle - max(since, self._last_taken) > self._latency:
            self.fail(
                f"tick {self._ticks} of {self._label}: the Verilog has not decided symbol "
                f"{self._decisions[0][0]} after {cycle - since} cycles, and the model did at tick {tick}"
            )

    def _model_state(self) -> str:
        model = self._tracking
        parts = [f"gear {model.lock.gear}"]
        if model.timing:
            parts.append(f"step {model.timing.step}")
        if model.gain:
            parts.append(f"gain {model.gain.register}")
        return f"the model has {', '.join(parts)}"

    def _expected_flags(self) -> Mapping[str, bool]:
        model = self._tracking
        return {
            **super()._expected_flags(),
            "counter_overflow": model.counter_overflowed,
            "locked": model.locked,
        }

    def _moment(self) -> str:
        return f"tick {max(self._ticks - 1, 0)}, "


def _never(model: TrackingReceiver) -> bool:
    """The model cannot overrun, and no tick is compared once one has been lost."""
    return False
