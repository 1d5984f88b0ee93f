"""The compiled loop of the sequence detector."""

import math

import numpy as np

from nanorx.support.jit import kernel

from .arrays import Bits, Floats, Integers

_BEAM = 20.0  # a path whose log-likelihood is this far behind is dropped
_LEAST_MEAN = 1e-9


@kernel
def detect_runs(
    counts: Integers,
    sent: int,
    levels: Floats,
    taps: Floats,
    floor: Floats,
    gains: Floats,
    keeps: Floats,
    start: tuple[Floats, Floats, float],
    states: int,
) -> Bits:
    """A survivor has what its own symbols add to the `coming` turns, and its `path`, the newest first.

    Final decisions go to integrators that all survivors share, each of which adds `gains[integrator][read]`.
    """
    first_coming, first_registers, level_before = start
    wait, reads = taps.shape
    flat_taps = taps.ravel()
    decided = np.zeros((len(counts), sent), dtype=np.uint8)
    # Two generations take turns.
    coming = np.zeros((2, states, wait * reads))
    paths = np.zeros((2, states, wait), dtype=np.uint8)
    scores = np.zeros((2, states))
    state_of = np.zeros((2, states), dtype=np.int64)
    # For each state that a turn reaches: the best branch into it.
    reached = np.zeros(states, dtype=np.int64)
    branch_scores = np.full(states, -np.inf)
    parents = np.zeros(states, dtype=np.int64)
    shared = np.zeros(reads)
    for run in range(len(counts)):
        registers = first_registers.copy()
        coming[0, 0] = first_coming.ravel()
        scores[0, 0] = state_of[0, 0] = 0
        survivors = 1
        leader = 0
        for turn in range(counts.shape[1]):
            old, new = turn & 1, 1 - (turn & 1)
            for read in range(reads):
                shared[read] = floor[read]
                for register in range(len(keeps)):
                    shared[read] += gains[register, read] * registers[register]

            branches = 0
            best = -np.inf
            for parent in range(survivors):
                for symbol in range(len(levels) if turn < sent else 1):
                    level = levels[symbol] if turn < sent else 0.0
                    score = scores[old, parent]
                    for read in range(reads):
                        mean = max(
                            shared[read] + coming[old, parent, read] + level * taps[0, read], _LEAST_MEAN
                        )
                        score += counts[run, turn, read] * math.log(mean) - mean
                    state = (state_of[old, parent] * len(levels) + symbol) & (states - 1)
                    if branch_scores[state] == -np.inf:
                        reached[branches] = state
                        branches += 1
                    if score > branch_scores[state]:
                        branch_scores[state] = score
                        parents[state] = parent
                        best = max(best, score)

            survivors = 0
            for state in reached[:branches]:
                score, parent = branch_scores[state] - best, parents[state]
                branch_scores[state] = -np.inf
                if score < -_BEAM:
                    continue
                symbol = state & (len(levels) - 1)
                level = levels[symbol] if turn < sent else 0.0
                _extend(coming[old, parent, reads:], flat_taps[reads:], level, coming[new, survivors])
                _shift_in(paths[old, parent], symbol, paths[new, survivors])
                scores[new, survivors] = score
                state_of[new, survivors] = state
                if score == 0:
                    leader = survivors
                survivors += 1

            final = turn - wait + 1
            level = level_before
            if 0 <= final < sent:
                decided[run, final] = paths[new, leader, wait - 1]
                level = levels[decided[run, final]]
            for register in range(len(keeps)):
                registers[register] = keeps[register] * registers[register] + level
        turns = counts.shape[1]
        for turn in range(max(turns - wait + 1, 0), sent):
            decided[run, turn] = paths[turns & 1, leader, turns - 1 - turn]
    return decided


@kernel
def _extend(coming: Floats, taps: Floats, level: float, extended: Floats) -> None:
    for place in range(len(taps)):
        extended[place] = coming[place] + level * taps[place]
    extended[len(taps) :] = 0.0


@kernel
def _shift_in(path: Bits, symbol: int, longer: Bits) -> None:
    longer[0] = symbol
    for age in range(len(path) - 1):
        longer[np.uint64(age + 1)] = path[age]
