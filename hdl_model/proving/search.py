"""Looks for a counterexample and for a proof by turns, with more effort in each round."""

import time
from collections.abc import Collection, Iterator
from itertools import count

import numpy as np

from . import solver
from .circuit import Circuit
from .contract import Contract
from .counterexample import Counterexample, counterexample
from .lemmas import following_kept_counts, lemma_faults
from .simulation import CALM, Stimulus, random_stimuli, simulate
from .solver import Induction

_SEED = 1
_FIRST_SYMBOLS = 3
_FIRST_SEARCH_S = 3
_MOST_UNROLLED = 10**7  # gates, which take about a gigabyte
_INDUCTIONS = (
    Induction(1),
    Induction(2),
    Induction(8, pairs_wires=False),
    Induction(4),
    Induction(16, pairs_wires=False),
    *map(Induction, (8, 12, 20, 36, 68)),
)
# So many of the loops' wires are nearly always low that pairing them takes minutes. Lemmas do it instead.
_LOOP_INDUCTIONS = tuple(Induction(depth, pairs_wires=False) for depth in (1, 2, 4, 8, 16, 32))
_FIRST_INDUCTION_SHARE, _LATER_INDUCTION_SHARE = 0.6, 0.3
_GROWTH = 3.0
_TIMER_PREFERENCE = 10
_AFTER_REFUTATION_S = 3
_BRIEF_S = 1


class Search:
    """After `run`, `proved` has the time that each proved claim took. Open ones hold for `depth` cycles."""

    def __init__(self, contract: Contract, circuit: Circuit, claims: Collection[str], seconds: float) -> None:
        self.proved: dict[str, float] = {}
        self.counterexample: Counterexample | None = None
        self.depth = 0
        self._contract = contract
        self._faults = {name: circuit.signals[f"fault_{name}"][0] for name in claims}
        self._rng = np.random.default_rng(_SEED)
        self._borrowing = _borrowing(circuit, 1) if contract.core.loops else None
        self._circuit = following_kept_counts(_borrowing(circuit, 0), self._rng)
        self._lemmas = lemma_faults(self._circuit, self._rng)
        self._inductions = iter(_LOOP_INDUCTIONS if self._borrowing else _INDUCTIONS)
        self._calm_cycles = (_FIRST_SYMBOLS * contract.core.sizes.window + 2) * contract.least_spacing
        self._seconds = seconds
        self._started = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def run(self) -> None:
        contract = self._contract
        random_runs = self._random_runs()
        any(random_runs)  # up to the end of the first, which finds most faults
        if not contract.core.loops:  # with loops, too few cycles are within a solver's reach
            self._search_calm_runs(_FIRST_SEARCH_S)
        self._induce(_FIRST_INDUCTION_SHARE)

        for effort in count(1):
            if not self._unsettled:
                break
            seconds = _GROWTH**effort / 2
            self._search_calm_runs(4 * seconds)  # first, since a deep induction is slow to fail
            stop = self.elapsed + 2 * seconds
            while self._unsettled and self.elapsed < stop and self._induce(_LATER_INDUCTION_SHARE):
                pass
            stop = self.elapsed + 2 * seconds
            while self._search_calm_runs(stop - self.elapsed):
                pass
            if self._unsettled:
                self._search_all_runs(self._left(seconds))
            # A solver never gets to the end of a long timer's period.
            stop = self.elapsed + self._left(
                seconds * (_TIMER_PREFERENCE if contract.timer > self.depth else 1)
            )
            while self._unsettled and self.elapsed < stop:
                next(random_runs)
            if self._unsettled:
                self._seek_invariant(self._left(2 * seconds))
        if self._open and (self.counterexample or not self.depth):
            fault = self._circuit.any_of(self._open.values())
            self.depth = solver.bounded(self._circuit, fault, _BRIEF_S)[0]

    @property
    def _open(self) -> dict[str, int]:
        closed = {*self.proved, *(self.counterexample.claims if self.counterexample else ())}
        return {name: fault for name, fault in self._faults.items() if name not in closed}

    @property
    def _unsettled(self) -> bool:
        return bool(self._open and not self.counterexample and self._left(1))

    def _left(self, most: float) -> float:
        return max(min(most, self._seconds - self.elapsed), 0)

    def _refute(self, stimulus: Stimulus | None) -> None:
        if stimulus:
            self.counterexample = counterexample(self._contract, self._circuit, stimulus, self._faults)

    def _random_runs(self) -> Iterator[bool]:
        """Simulate a slice at each step, and say whether it ended a run."""
        fault = self._circuit.any_of(self._faults.values())
        for stimulus in random_stimuli(self._circuit, self._rng, self._contract.timer):
            for each in simulate(self._circuit, stimulus, [], fault):
                if lanes := each.stopped_lanes:
                    calmest = (lanes & -lanes).bit_length() - 1
                    self._refute(stimulus.lane(calmest))
                yield False
            yield True

    def _search_all_runs(self, seconds: float) -> None:
        depth, stimulus = solver.bounded(self._circuit, self._circuit.any_of(self._open.values()), seconds)
        self.depth = max(self.depth, depth)
        self._refute(stimulus)

    def _search_calm_runs(self, seconds: float) -> bool:
        """With the timing fixed, the solver has only the counts to find, and gets much further.

        Says whether it cleared the present length of run, which it then doubles.
        """
        if not self._unsettled or seconds <= 0 or self._calm_cycles * self._circuit.nodes > _MOST_UNROLLED:
            return False
        levels = CALM if self._contract.counts_pulses else CALM | {"free_read": 1}
        fault = self._circuit.any_of(self._open.values())
        cycles = self._contract.reset_cycles + self._calm_cycles
        clear, stimulus = solver.unrolled(self._circuit.tied(levels), fault, cycles, self._left(seconds))
        self._refute(stimulus and stimulus.tied(self._circuit, levels))
        if clear:
            self._calm_cycles *= 2
        return clear

    def _induce(self, share: float) -> bool:
        """Try the next induction, if one is left, for up to `share` of all the time."""
        induction = next(self._inductions, None)
        if induction is None:
            return False
        faults = [*self._faults.values(), *self._lemmas]
        seconds = self._left(_AFTER_REFUTATION_S if self.counterexample else share * self._seconds)
        if self._borrowing:
            faults.append(self._borrowing.signals["borrowed_is_same"][0] ^ 1)
        circuit = self._borrowing or self._circuit
        proved = solver.inductive(circuit, faults, self._contract.reset_cycles, induction, seconds)
        if self._borrowing and not proved[-1]:
            return True  # what was proved is then about another reference
        for name, holds in zip(self._faults, proved, strict=False):
            if holds:
                self.proved.setdefault(name, self.elapsed)
        return True

    def _seek_invariant(self, seconds: float) -> None:
        if solver.unreachable(self._circuit, list(self._open.values()), self._contract.reset_cycles, seconds):
            self.proved |= dict.fromkeys(self._open, self.elapsed)


def _borrowing(circuit: Circuit, level: int) -> Circuit:
    """Say whether the loops' reference multiplies the core's operands, or its own."""
    return circuit.tied({"borrows": level}) if "borrows" in circuit.signals else circuit


def reached(circuit: Circuit, claims: Collection[str], seconds: float) -> set[str]:
    """The claims for which a run is found in which they have something to check."""
    circuit = _borrowing(circuit, 0)
    goals = {name: circuit.signals[f"reached_{name}"][0] for name in claims}
    deadline = time.process_time() + seconds  # a busy machine must not make a proof look vacuous
    found: set[str] = set()
    for stimulus in random_stimuli(circuit, np.random.default_rng(_SEED)):
        for each in simulate(circuit, stimulus, list(goals.values())):
            found |= {name for name, words in zip(goals, each.words.T, strict=True) if words.any()}
            if len(found) == len(goals) or time.process_time() > deadline:
                return found
    return found
