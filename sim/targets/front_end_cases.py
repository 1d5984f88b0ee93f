"""Cases for the calls of a receiver with a front end, beside the runs that every implementation is given."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from nanorx.receiver.blocks.wake import Mode

from ..run import Run
from ..stimulus.loop_sequencer import SpentError
from ..stimulus.packet_sequencer import PacketDriver
from .front_end_recorder import FrontEndRecorder
from .recorder import GARBAGE

_MOST_TICKS = 4000  # for one part of a case, since the plain model plays each
_MIXED_TURNS = 120
_CHANCE_OF_A_CALL = 0.03  # of a reset or an align, in a turn


class FrontEndCases:
    """Each public method records one kind of case. Their ordinary inputs come from `runs`."""

    def __init__(self, recorder: FrontEndRecorder, runs: Sequence[Run], rng: np.random.Generator) -> None:
        self._recorder = recorder
        self._rng = rng
        self._slot = recorder.model.ticks
        self._first_decision = self._slot * (1 + recorder.sizes.delay)
        self._inputs = np.concatenate([run.arrivals for run in runs])
        self._word = recorder.front_end.input(recorder.sizes)
        ends, sensor = (self._word.lowest, self._word.highest), recorder.front_end.sensor
        self._weakest, self._strongest = ends[::-1] if sensor and sensor.inverted else ends

    def whole_packet(self, ticks: int) -> None:
        """To the end of the rest after it. Its inputs seldom change, so that a self-test has room for it."""
        wake = self._recorder.front_end.wake
        if wake is None:
            return
        driver = PacketDriver(self._recorder.model.table, self._rng, ticks)

        def hold(height: int, ticks: int) -> None:
            for _ in range(ticks):
                driver.play([height] * driver.sizes.types)

        driver.reset("a whole packet of steady inputs")
        with suppress(SpentError):
            hold(driver.idle, (1 << wake.level_bits) + 1)
            driver.wake_up(at_once=True)
            hold(driver.idle, wake.wait)
            driver.send_preamble()
            full = max(driver.sizes.count.highest * driver.sizes.reads // self._slot, 1)
            while driver.mode is Mode.RECEIVING:
                hold(driver.height_for(int(full * self._rng.random() ** 3 + 0.5)), self._slot)
            hold(driver.idle, wake.pause + (1 << wake.level_bits))
            hold(driver.lowest, wake.rest + self._slot)
        for run in driver.finish():
            self._recorder.play(run)

    def starts(self) -> None:
        for _ in GARBAGE:
            self._recorder.begin("a start of the front end from garbage")
            self._reach(Mode.RECEIVING, self._weakest)
            self._follow(self._first_decision + self._slot)

    def limits(self) -> None:
        """The ends of every word: the largest sums, and the largest steps from the idle level either way."""
        recorder, word = self._recorder, self._word
        argument = recorder.word
        powers = [1 << bit for bit in range(word.bits, argument.highest.bit_length())]
        ends = [end + step for step in (1, 0, -1) for end in (word.highest, word.lowest)]
        tried = [argument.highest, argument.lowest, *ends, *powers, *(-each for each in powers)]
        values = list(dict.fromkeys(map(argument.saturate, tried)))
        for idle in (self._weakest, self._strongest):
            recorder.begin(f"the ends of the input, on an idle level of {idle:,}")
            self._reach(Mode.LISTENING, idle)
            self._hold(idle, 3)
            for value, molecule in product(values, range(recorder.sizes.types)):
                if recorder.features.align:
                    recorder.align()
                for _ in range(min(self._first_decision, _MOST_TICKS // len(values))):
                    recorder.tick(
                        [value if each == molecule else idle for each in range(recorder.sizes.types)]
                    )
        for value in values:
            recorder.begin(f"a first input of {value:,}")
            self._hold(value, 2)
            self._reach(Mode.LISTENING, self._weakest)

    def interruptions(self) -> None:
        """A reset and an align in each mode, and in mid-read."""
        recorder = self._recorder
        modes = reversed(Mode) if recorder.model.wake else [Mode.RECEIVING]
        for mode, (name, call) in product(modes, self._calls().items()):
            recorder.begin(f"{name} while {mode.name.lower()}")
            self._reach(mode, self._weakest)
            self._hold(
                self._strongest, self._first_decision + self._slot // 2 + 1 if mode is Mode.RECEIVING else 0
            )
            call()
            self._reach(Mode.RECEIVING, self._weakest)
            self._follow(self._first_decision + self._slot)

    def mixture(self) -> None:
        """Calls in a random order, shared between two receivers if there can be two."""
        recorder, features = self._recorder, self._recorder.features
        label = "two front ends in turn" if features.state else "the front end's calls in a random order"
        for _ in range(1 + features.state):
            if features.state:
                recorder.switch()
            recorder.begin(label)
            self._reach(Mode.LISTENING, self._weakest)
        longest = min(2 * self._slot, 4 * _MOST_TICKS // _MIXED_TURNS)
        for _ in range(_MIXED_TURNS):
            if features.state:
                recorder.switch()
            self._follow(int(self._rng.integers(1, longest + 1)))
            for call in self._calls().values():
                if self._rng.random() < _CHANCE_OF_A_CALL:
                    call()

    def _calls(self) -> dict[str, Callable[[], None]]:
        recorder = self._recorder
        calls = {"reset": recorder.reset, "align": recorder.align}
        return {name: call for name, call in calls.items() if getattr(recorder.features, name)}

    def _reach(self, mode: Mode, idle: int) -> None:
        """Settle on `idle`, then give the strongest input, until the wake block has come that far."""
        wake = self._recorder.model.wake
        for _ in range(_MOST_TICKS):
            if wake is None or wake.mode.value >= mode.value:
                return
            self._hold(idle if wake.mode is Mode.SETTLING else self._strongest, 1)

    def _hold(self, value: int, ticks: int) -> None:
        for _ in range(min(ticks, _MOST_TICKS)):
            self._recorder.tick([value] * self._recorder.sizes.types)

    def _follow(self, ticks: int) -> None:
        start = self._rng.integers(len(self._inputs))
        places = start + np.arange(min(ticks, _MOST_TICKS))
        self._recorder.follow(Run("", self._inputs.take(places, axis=0, mode="wrap")))
