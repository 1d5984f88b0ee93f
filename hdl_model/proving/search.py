"""Looks for a counterexample and for a proof by turns, with more effort in each round."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import count

import numpy as np

from nanorx.support.processor_time import processor_time

from . import solver
from .circuit import Circuit
from .climbing import Leg, climb
from .contract import Contract
from .counterexample import Counterexample, counterexample
from .lemmas import flushed_faults, following_kept_counts, lemma_faults
from .simulation import Slice, Stimulus, calm_levels, random_stimuli, simulate
from .solver import Induction

_SEED = 1
_FIRST_SYMBOLS = 3
_FIRST_SEARCH_S = 3
_MOST_UNROLLED = 10**7  # gates, which take about a gigabyte
_FLUSHING = Induction(1, pairs_wires=False, flushes=True)
_INDUCTIONS = (
    Induction(1),
    Induction(2),
    Induction(8, pairs_wires=False),
    _FLUSHING,
    Induction(4),
    Induction(16, pairs_wires=False),
    *map(Induction, (8, 12, 20, 36, 68)),
)
# So many of the loops' wires are nearly always low that pairing them takes minutes. Lemmas do it instead.
_LOOP_INDUCTIONS = tuple(Induction(depth, pairs_wires=False) for depth in (1, 2, 4, 8, 16, 32))
_FIRST_INDUCTION_SHARE, _LATER_INDUCTION_SHARE = 0.6, 0.3
_GROWTH = 3.0
_TIMER_PREFERENCE = 10
_CLIMB_PREFERENCE = 32  # with written lemmas, a first induction that fails mostly means a fault
_AFTER_REFUTATION_S = 3
_BRIEF_S = 1
_INSTANT_S = 0.05  # too short for a step


class Search:
    """After `run`, each claim is `proved`, broken by the `counterexample`, or holds for its `depths` cycles.

    Each has a budget of `seconds` of processor time, and has `spent` that of the steps which were about it.
    So a hard claim cannot use up the time of an easy one.
    """

    def __init__(self, contract: Contract, circuit: Circuit, claims: Collection[str], seconds: float) -> None:
        self.proved: set[str] = set()
        self.counterexample: Counterexample | None = None
        self.depths = dict.fromkeys(claims, 0)
        self.spent = dict.fromkeys(claims, 0.0)
        self._contract = contract
        self._faults = {name: circuit.signals[f"fault_{name}"][0] for name in claims}
        self._rng = np.random.default_rng(_SEED)
        self._borrowing = _borrowing(circuit, 1) if contract.looks_inside else None
        self._circuit = following_kept_counts(_borrowing(circuit, 0), self._rng)
        self._lemmas = lemma_faults(self._circuit, self._rng)
        self._inductions = iter(_LOOP_INDUCTIONS if self._borrowing else _INDUCTIONS)
        if contract.can_stall:  # no induction looks back over a stall
            self._inductions = iter(dict.fromkeys((_INDUCTIONS[0], _FLUSHING, *_INDUCTIONS)))
        self._calm_cycles = (_FIRST_SYMBOLS * contract.core.sizes.window + 2) * contract.least_spacing
        self._seconds = seconds

    def run(self) -> None:
        contract = self._contract
        random_runs, climbs = self._random_runs(), self._climbs()
        with self._step(self._open):
            any(random_runs)  # up to the end of the first, which finds most faults
        if not contract.looks_inside:  # or else too few cycles are within a solver's reach
            self._search_calm_runs(_FIRST_SEARCH_S)
        self._induce(_FIRST_INDUCTION_SHARE)
        if self._unsettled and contract.can_stall:
            self._induce(_FIRST_INDUCTION_SHARE)

        for effort in count(1):
            if not self._unsettled:
                break
            seconds = _GROWTH**effort / 2
            # A search comes first, since a deep induction is slow to fail.
            if contract.looks_inside:
                self._simulate(climbs, _CLIMB_PREFERENCE * seconds)
            else:
                self._search_calm_runs(4 * seconds)
            for name in self._unsettled:
                self._seek_invariant(name, seconds)
            stop = processor_time() + 2 * seconds
            while self._unsettled and processor_time() < stop and self._induce(_LATER_INDUCTION_SHARE):
                pass
            stop = processor_time() + 2 * seconds
            while self._search_calm_runs(stop - processor_time()):
                pass
            if names := self._unsettled:
                self._search_all_runs(names, min(seconds, self._left(names)))
            # A solver never gets to the end of a long timer's period.
            is_beyond_solver = any(contract.timer > self.depths[name] for name in self._unsettled)
            self._simulate(random_runs, seconds * (_TIMER_PREFERENCE if is_beyond_solver else 1))
        if unsearched := [name for name in self._open if not self.depths[name]]:
            self._search_all_runs(unsearched, _BRIEF_S)

    @property
    def _open(self) -> list[str]:
        closed = {*self.proved, *(self.counterexample.claims if self.counterexample else ())}
        return [name for name in self._faults if name not in closed]

    @property
    def _unsettled(self) -> list[str]:
        """The open claims that are worth another step."""
        if self.counterexample:
            return []
        return [name for name in self._open if self._left([name]) > _INSTANT_S]

    def _left(self, names: Collection[str]) -> float:
        """The time that all of these claims can still afford."""
        return min((self._seconds - self.spent[name] for name in names), default=0)

    @contextmanager
    def _step(self, names: Collection[str]) -> Iterator[None]:
        started = processor_time()
        yield
        for name in names:
            self.spent[name] += processor_time() - started

    def _any_fault(self, names: Collection[str]) -> int:
        return self._circuit.any_of(self._faults[name] for name in names)

    def _refute(self, stimulus: Stimulus | None) -> None:
        if stimulus and not self.counterexample:
            self.counterexample = counterexample(self._contract, self._circuit, stimulus, self._faults)

    def _random_runs(self) -> Iterator[bool]:
        """Simulate a slice at each step, and say whether it ended a run."""
        fault = self._circuit.any_of(self._faults.values())
        for stimulus in random_stimuli(self._circuit, self._rng, self._contract.timer):
            for each in simulate(self._circuit, stimulus, [], fault):
                if each.stopped_lanes:
                    self._refute(stimulus.lane(each.calmest_stopped_lane))
                yield False
            yield True

    def _climbs(self) -> Iterator[None]:
        for leg in climb(self._circuit, self._rng, [], self._any_fault(self._faults)):
            self._refute(leg.stimulus)
            yield

    def _simulate(self, runs: Iterator[object], seconds: float) -> None:
        names = self._unsettled
        stop = processor_time() + min(seconds, self._left(names))
        with self._step(names):
            while not self.counterexample and processor_time() < stop:
                next(runs)

    def _search_all_runs(self, names: Collection[str], seconds: float) -> None:
        cleared = min(self.depths[name] for name in names)
        with self._step(names):
            depth, stimulus = solver.bounded(self._circuit, self._any_fault(names), seconds, cleared)
        for name in names:
            self.depths[name] = max(self.depths[name], depth)
        self._refute(stimulus)

    def _search_calm_runs(self, seconds: float) -> bool:
        """With the timing fixed, the solver has only the counts to find, and gets much further.

        Says whether it cleared the present length of run, which it then doubles.
        """
        names = self._unsettled
        if not names or seconds <= 0 or self._calm_cycles * self._circuit.nodes > _MOST_UNROLLED:
            return False
        levels = calm_levels(self._circuit)
        if "count" in self._contract.ports:
            levels["free_read"] = 1
        fault = self._any_fault(names)
        cycles = self._contract.reset_cycles + self._calm_cycles
        seconds = min(seconds, self._left(names))
        with self._step(names):
            clear, stimulus = solver.unrolled(self._circuit.tied(levels), fault, cycles, seconds)
        self._refute(stimulus and stimulus.tied(self._circuit, levels))
        if clear:
            self._calm_cycles *= 2
        return clear

    def _induce(self, share: float) -> bool:
        """Try the next induction, if one is left, for up to `share` of a budget."""
        induction = next(self._inductions, None)
        if induction is None:
            return False
        faults = [*self._faults.values(), *self._lemmas]
        names = self._unsettled or self._open
        seconds = min(
            _AFTER_REFUTATION_S if self.counterexample else share * self._seconds, self._left(names)
        )
        if self._borrowing:
            faults.append(self._borrowing.signals["borrowed_is_same"][0] ^ 1)
        circuit = self._borrowing or self._circuit
        with self._step(names):
            if induction.flushes:
                circuit, flushed = flushed_faults(circuit, self._rng)
                if not flushed:
                    return True
                faults = [*self._faults.values(), *flushed]
            proved = solver.inductive(circuit, faults, self._contract.reset_cycles, induction, seconds)
        if self._borrowing and not proved[-1]:
            return True  # what was proved is then about another reference
        self.proved |= {name for name, holds in zip(self._faults, proved, strict=False) if holds}
        return True

    def _seek_invariant(self, name: str, seconds: float) -> None:
        """For one claim alone, which leaves out all the logic that it does not depend on."""
        seconds = min(seconds, self._left([name]))
        with self._step([name]):
            if solver.unreachable(self._circuit, [self._faults[name]], self._contract.reset_cycles, seconds):
                self.proved.add(name)


def _borrowing(circuit: Circuit, level: int) -> Circuit:
    """Say whether the reference multiplies the core's operands, or its own."""
    return circuit.tied({"borrows": level}) if "borrows" in circuit.signals else circuit


def reached(circuit: Circuit, claims: Collection[str], seconds: float) -> set[str]:
    """The claims for which a run is found in which they have something to check."""
    circuit = _borrowing(circuit, 0)
    goals = {name: circuit.signals[f"reached_{name}"][0] for name in claims}
    deadline = processor_time() + seconds  # a busy machine must not make a proof look vacuous
    found: set[str] = set()
    rng, probes = np.random.default_rng(_SEED), list(goals.values())
    runs: Iterator[Slice | Leg]
    if "height" in circuit.signals:
        runs = climb(circuit, rng, probes)
    else:
        runs = (each for run in random_stimuli(circuit, rng) for each in simulate(circuit, run, probes))
    for each in runs:
        found |= {name for name, words in zip(goals, each.words.T, strict=True) if words.any()}
        if len(found) == len(goals) or processor_time() > deadline:
            break
    return found
