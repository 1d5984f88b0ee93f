"""What B bits should remember: a search over all machines of 2^B states, for two levels."""

import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from nanorx.golden import Link
from nanorx.golden.analysis.parts import Interference, Trellis
from nanorx.golden.arrays import Floats, Integers
from nanorx.support.cores import available_cores

from ..table import HALF_STEP, Table
from .starts import machine_like, middle_weights

MAX_SEARCHED_BITS = 8
_SYMBOLS = 24
_BINS = 160
_THRESHOLDS = 64
_STATE_STEPS = 120_000  # a restart's steps times its states, so that its time does not grow with them
_MERGING_SYMBOLS, _UNMERGED = 64, 1e-3


class MachineSearch:
    """A quick model in which ISI is one number, and every state has the same weights."""

    def __init__(self, links: Sequence[Link], derived: Table) -> None:
        interferences = [Interference(link) for link in links]
        self._derived = derived
        self._weights = middle_weights(derived)
        pull = interferences[0].taps[1 : _SYMBOLS + 1] @ np.abs(self._weights)
        self._shifts = np.round(pull * _BINS / max(pull.sum(), 1e-300)).astype(np.int64)
        places = np.linspace(0, 1, self._shifts.sum() + 1)[:, None]

        models = []
        for interference in interferences:
            low, high = interference.link.levels
            older = interference.older(len(pull) + 1, None, 5)
            recent = (low + (high - low) * places) * interference.taps[1 : _SYMBOLS + 1].sum(axis=0)
            means = interference.of_bits(0, 1)[:, None, None] + older.means[:, None] + recent
            models.append((means, older.weights))
        middles = models[0][0].mean(axis=(0, 1)) @ self._weights
        word = derived.architecture.accumulator
        reach = np.sqrt(models[0][0].mean(axis=(0, 1, 2)) @ self._weights**2)
        grid = np.linspace(middles.min() - 2 * reach, middles.max() + 2 * reach, _THRESHOLDS)
        self._thresholds = np.unique(grid.clip(word.lowest, word.highest).astype(np.int64))
        self._costs = np.zeros((len(places), len(self._thresholds)))
        for means, shares in models:
            trellis = Trellis(means.reshape(-1, means.shape[-1]), derived.architecture.limits, 128, 64)
            for column, threshold in enumerate(self._thresholds):
                chances = trellis(self._weights.astype(float), threshold + HALF_STEP)
                zero, one = chances.reshape(2, *means.shape[:3])
                self._costs[:, column] += shares @ (one[0] + zero[1]) / 2

    def tables(self, restarts: int, seed: int) -> Iterator[tuple[float, Table] | None]:
        """Each restart's machine with its quick score, or None if it would not recover from errors."""
        from .machines_kernel import anneal, log_score

        states = self._derived.architecture.states
        starts = self._starts()

        def run(number: int) -> Integers:
            rng = np.random.default_rng([seed, number])
            heat = (0.3, 0.1, 0.03)[number % 3] * min(8 / states, 1)
            steps = min(_STATE_STEPS // states, 300 * states**2)
            return anneal(starts[number // 3 % len(starts)], self._shifts, self._costs, heat, steps, rng)

        pool = ThreadPoolExecutor(available_cores())
        try:
            for machine in pool.map(run, range(restarts)):
                if merges(machine):
                    yield log_score(machine, self._shifts, self._costs), self._table(machine)
                else:
                    yield None
        finally:
            pool.shutdown(cancel_futures=True)

    def _starts(self) -> list[Integers]:
        """The design's own memory, and the best few quantised leaky integrators."""
        from .machines_kernel import log_score

        top = self._derived.architecture.states - 1
        machines = {}
        for keep, add, bias in itertools.product(
            np.linspace(0.3, 0.9, 13), np.linspace(0.15, 0.7, 12), (0.1, 0.5, 0.9)
        ):
            after = keep * np.arange(top + 1)[:, None] + [0, add * top] + bias
            machine = after.astype(np.int64).clip(0, top)
            machines[machine.tobytes()] = machine
        ranked = sorted(machines.values(), key=lambda each: log_score(each, self._shifts, self._costs))
        own = np.ascontiguousarray(self._derived.next_state[:, [0, -1]])
        return [ranked[0], own, *ranked[1:3]]

    def _table(self, machine: Integers) -> Table:
        """States are numbered by rising ISI, so that a reset suits an empty channel."""
        from .machines_kernel import histograms

        shares: Floats = histograms(machine, self._shifts, len(self._costs))
        visits = shares.sum(axis=1)
        link_rises = self._derived.weights.sum() >= 0
        level = shares @ np.arange(shares.shape[1]) / visits.clip(1e-300) * (1 if link_rises else -1)
        order = np.lexsort((level, visits < 1e-6))
        shares += 1e-30 * shares.sum(axis=0)  # a state that is never visited takes the pooled threshold
        thresholds = self._thresholds[(shares @ self._costs).argmin(axis=1)]
        return machine_like(self._derived, thresholds[order], np.argsort(order)[machine[order]])


def merges(next_state: Integers) -> bool:
    """Whether two copies in any two states, given the same random bits, soon end in the same state."""
    apart = 1 - np.eye(len(next_state))
    for _ in range(_MERGING_SYMBOLS):
        apart = np.mean([apart[np.ix_(each, each)] for each in next_state.T], axis=0)
    return bool(np.max(apart) < _UNMERGED)
