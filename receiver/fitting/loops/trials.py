"""The closed loop on the training symbols, from a wrong start, clock and strength."""

import itertools
from dataclasses import dataclass

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.golden.symbols import wrong_bits

from ...derive.loops import LEAST_BLOCK_BITS
from ...fast.tracking import FastTrackingReceiver
from ...table import Table
from ...table.architecture import Architecture
from ...table.loops import LOCKS_AT
from .signal import Signal

_START_ERROR = 0.25  # slots; from within this, no slot may slip
_CLOCK_ERROR = 0.015
_GAIN_ERROR = 1.6
_COST_OF_NO_LOCK = 0.02  # errors a symbol
_LATENESS_OF_AN_ERROR = 0.5  # slots. The square of the lateness ranks loops that make no errors
_FAR_STARTS = (0.4, 0.6)  # of the period


@dataclass(frozen=True, eq=False)
class _Trial:
    """`counts[tick][type]` from the time `start` on, in slots from the start of `sent`."""

    counts: Integers
    sent: np.ndarray
    first: int
    start: float
    tick: float
    may_slip: bool


class Trials:
    """Stretches of up to `symbols`, spread over the training symbols."""

    def __init__(
        self, signals: list[Signal], sizes: Architecture, ticks: int, timing: bool, gain: bool, symbols: int
    ) -> None:
        starts = [(0.0, False)] * 6
        clocks = [0.0]
        if timing:
            near = np.linspace(-_START_ERROR, _START_ERROR, 4)
            starts = [(start, False) for start in near] + [(sizes.types * far, True) for far in _FAR_STARTS]
            clocks = [-_CLOCK_ERROR, _CLOCK_ERROR]
        strongest = max(int(signal.slots(0, sizes.reads).max()) for signal in signals)
        louder = float(np.clip(0.9 * sizes.count.highest / max(strongest, 1), 1, _GAIN_ERROR))
        gains = [1 / _GAIN_ERROR, 1.0, louder] if gain else [1.0]
        cases = list(zip(itertools.product(starts, clocks), itertools.cycle(gains), strict=False))
        places = [
            (signal, first)
            for signal in signals
            for first in range(0, max(len(signal.sent) - symbols, 0) + 1, symbols // 4)
        ]
        self._trials = []
        for number, (((lateness, may_slip), clock), strength) in enumerate(cases):
            signal, first = places[number * len(places) // len(cases)]
            tick = (1 + clock) / ticks
            counts = signal.cut(first + lateness, tick, first + symbols, strength)
            self._trials.append(_Trial(counts, signal.sent, first, first + lateness, tick, may_slip))

    def score(self, table: Table) -> float:
        """About the bit errors in a symbol. The later in a trial, the more they count."""
        receiver = FastTrackingReceiver(table)
        return float(np.mean([self._score(receiver, trial) for trial in self._trials]))

    def _score(self, receiver: FastTrackingReceiver, trial: _Trial) -> float:
        sizes = receiver.table.architecture
        receiver.reset()
        tracked = receiver.trace(trial.counts)
        if not len(tracked.symbols):
            return 0.0
        numbers = trial.first + np.arange(len(tracked.symbols))
        lateness = trial.start + trial.tick * tracked.ends - (numbers + 1 + sizes.delay)
        if trial.may_slip:
            slipped = sizes.types * np.round(lateness / sizes.types).astype(np.int64)
            numbers = numbers + slipped
            lateness = lateness - slipped
        sent = trial.sent[numbers.clip(0, len(trial.sent) - 1)]
        costs = wrong_bits(sizes.levels)[sent, tracked.symbols]
        costs = costs + np.minimum((lateness / _LATENESS_OF_AN_ERROR) ** 2, 1)
        within_reach = min(len(costs) >> LEAST_BLOCK_BITS, LOCKS_AT)
        unlocked = max(within_reach - int(tracked.confidence[-1]), 0) / max(within_reach, 1)
        return float(np.average(costs, weights=np.arange(1, len(costs) + 1))) + _COST_OF_NO_LOCK * unlocked
