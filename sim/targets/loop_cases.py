"""Cases for a tracking receiver's calls, beside the runs of ticks that every implementation is given."""

from collections.abc import Sequence

import numpy as np

from nanorx.receiver import FastTrackingReceiver, Table

from ..run import Run
from .loop_recorder import LoopRecorder
from .recorder import GARBAGE

_SLOTS_AFTER_A_START = 3
_MOST_TICKS = 8000  # for one part of a case, since the plain model plays each
_MIXED_TURNS = 120
_CHANCE_OF_A_CALL = 0.03  # of a reset or an align, in a turn


def _until_locked(table: Table, runs: Sequence[Run]) -> Run:
    """The shortest start of a run that ends in lock, or else the start of the longest run."""
    starts = []
    for run in runs:
        tracked = FastTrackingReceiver(table).trace(run.arrivals)
        starts += [run.arrivals[:end] for end in tracked.ends[tracked.locked][:1]]
    longest = max((run.arrivals for run in runs), key=len)
    return Run("", min(starts, key=len, default=longest[:_MOST_TICKS]))


class LoopCases:
    """Each public method records one kind of case. Their molecules come from `runs`."""

    def __init__(self, recorder: LoopRecorder, runs: Sequence[Run], rng: np.random.Generator) -> None:
        self._recorder = recorder
        self._rng = rng
        self._slot = recorder.model.ticks
        self._first_decision = self._slot * (1 + recorder.sizes.delay)
        self._arrivals = np.concatenate([run.arrivals for run in runs])
        self._learning = _until_locked(recorder.model.table, runs)

    def starts(self) -> None:
        for _ in GARBAGE:
            self._recorder.begin("a start of the loops from garbage")
            self._follow(self._first_decision + _SLOTS_AFTER_A_START * self._slot)

    def limits(self) -> None:
        """A case for each argument, since an overflow flag that is already set would hide the next."""
        recorder, sizes = self._recorder, self._recorder.sizes
        full = sizes.count.highest
        powers = [1 << bit for bit in range(sizes.counter_bits, recorder.most.bit_length())]
        for arrivals in (full - 1, full, *powers, recorder.most):
            for alone in np.eye(sizes.types, dtype=int).tolist():
                for before in (0, 1):
                    recorder.begin(f"{arrivals:,} molecules in one call, after {before}")
                    recorder.tick([before * each for each in alone])
                    recorder.tick([arrivals * each for each in alone])
                    self._follow(self._first_decision)

    def resets(self) -> None:
        """In mid-slot, with a lock to forget if a run finds one."""
        recorder, learning = self._recorder, self._learning
        recorder.begin("a reset of loops that have learnt")
        recorder.follow(learning)
        for _ in range(self._first_decision + self._slot // 2 + 1):
            recorder.tick([recorder.most] * recorder.sizes.types)
        recorder.reset()
        recorder.follow(learning)

    def mixture(self) -> None:
        """Calls in a random order, shared between two receivers if there can be two."""
        recorder, features = self._recorder, self._recorder.features
        label = "two tracking receivers in turn" if features.state else "the loops' calls in a random order"
        calls = recorder.optional_calls()
        recorder.begin_each(label)
        longest = min(2 * self._slot, 4 * _MOST_TICKS // _MIXED_TURNS)
        for _ in range(_MIXED_TURNS):
            if features.state:
                recorder.switch()
            self._follow(int(self._rng.integers(1, longest + 1)))
            for call in calls:
                if self._rng.random() < _CHANCE_OF_A_CALL:
                    call()

    def _follow(self, ticks: int) -> None:
        start = self._rng.integers(len(self._arrivals))
        places = start + np.arange(min(ticks, _MOST_TICKS))
        self._recorder.follow(Run("", self._arrivals.take(places, axis=0, mode="wrap")))
