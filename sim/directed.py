"""Directed cases for one table."""

from collections import deque
from collections.abc import Callable

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Receiver, Table

from .stimulus import Run, symbol_run

_STATES_WITH_EXTREMES = 8
_ROUNDS, _CANDIDATES = 12, 64
_THOROUGH_WEIGHTS = 8192  # in a larger table, the search for exact ties is cut short


def directed_runs(table: Table, rng: np.random.Generator, most: int | None = None) -> list[Run]:
    """Every reachable table entry, sums on both sides of each threshold, full counters, a reset in mid-slot.

    No read has more than `most` arrivals.
    """
    sizes = table.architecture
    full = sizes.count.highest
    most = most or 2 * full + 3
    highest = min(full, most)
    slots = 2 * sizes.types + sizes.delay

    def steady(label: str, arrivals: Integers) -> Run:
        return Run(label, np.resize(arrivals, (slots * sizes.reads, sizes.types))).at_most(most)

    def cases(state: int, order: int) -> list[Integers]:
        rows = [
            *boundary_rows(table, state, highest, rng),
            rng.integers(1, min(highest, 3) + 1, sizes.window),
        ]
        if order < _STATES_WITH_EXTREMES:
            weights = table.weights[state]
            rows += [highest * (weights > 0), highest * (weights < 0), np.full(sizes.window, highest)]
        return rows

    # The symbol after this reset is a tie, so whatever survives the reset changes a decision.
    cut = steady("a reset in mid-slot", rng.integers(highest // 2, highest + 1, 7))
    runs = [cut.first(len(cut.arrivals) - max(sizes.reads // 2, 1))]
    runs += [symbol_run("the table walk", rows, sizes) for rows in _walk(table, cases)]
    runs.append(steady("full counters", np.array([full])))
    for molecule in range(sizes.types):
        overflowing = steady("overflowing counters", np.array([1]))
        overflowing.arrivals[:, molecule] = np.resize(
            [full + 1, 0, full + 2, 2 * full + 3, 1], slots * sizes.reads
        )
        runs.append(overflowing.at_most(most))
    runs.append(steady("empty reads", np.array([0])))
    return runs


def boundary_rows(table: Table, state: int, highest: int, rng: np.random.Generator) -> list[Integers]:
    """Counts whose sum is the threshold, and counts whose sum is one more; failing that, the nearest found.

    Rows with no empty read are preferred: then any one wrong weight changes one of the two decisions.
    """
    weights, threshold = table.weights[state], int(table.thresholds[state])
    word = table.architecture.accumulator
    typical = min(abs(threshold) // max(int(np.abs(weights).sum()), 1) + 2, highest)
    found = []
    for target, side in ((threshold, -1), (threshold + 1, 1)):
        best, best_cost = np.zeros_like(weights), np.inf
        for attempt in range(_ROUNDS if table.weights.size <= _THOROUGH_WEIGHTS else _ROUNDS // 4):
            least = int(attempt % 3 < 2)
            rows = rng.integers(
                least,
                min(typical << (attempt // 2 + 1), highest) + 1,
                (_CANDIDATES << attempt // 2, len(weights)),
            )
            missing = target - rows @ weights
            for read in rng.permutation(np.flatnonzero(weights)):
                moved = np.clip(rows[:, read] + np.round(missing / weights[read]), least, highest).astype(
                    np.int64
                )
                missing -= (moved - rows[:, read]) * weights[read]
                rows[:, read] = moved
            sums = np.zeros(len(rows), dtype=np.int64)
            for products in (rows * weights).T:
                sums = np.clip(sums + products, word.lowest, word.highest)
            beyond = side * (sums - target)
            costs = np.where(beyond >= 0, beyond, 2.0**63 - beyond) + 0.5 * (rows == 0).mean(axis=1)
            if costs.min() < best_cost:
                best, best_cost = rows[costs.argmin()].copy(), costs.min()
            if best_cost < 1:
                break
        found.append(best)
    return found


def _walk(table: Table, cases: Callable[[int, int], list[Integers]]) -> list[Integers]:
    """Runs of symbols that present each reachable state with each of its cases."""
    sizes, model = table.architecture, Receiver(table)
    moves: dict[int, list[tuple[Integers, int]]] = {}
    frontier = deque([0])
    while frontier:
        state = frontier.popleft()
        if state not in moves:
            moves[state] = [(row, _state_after(model, state, row)) for row in cases(state, len(moves))]
            frontier.extend(after for _, after in moves[state])
    pending = {state: list(reversed(each)) for state, each in moves.items()}

    def route(start: int) -> list[tuple[Integers, int]]:
        """The fewest symbols from `start` that end with a pending case."""
        paths: dict[int, list[tuple[Integers, int]]] = {start: []}
        queue = deque([start])
        while queue:
            state = queue.popleft()
            if pending[state]:
                return [*paths[state], pending[state].pop()]
            for move in moves[state]:
                if move[1] not in paths:
                    paths[move[1]] = [*paths[state], move]
                    queue.append(move[1])
        return []

    runs = []
    while any(pending.values()):  # a state that cannot be left takes a reset
        lanes: list[list[Integers]] = [[] for _ in range(sizes.types)]
        states = [0] * sizes.types
        while path := route(states[molecule := min(range(sizes.types), key=lambda each: len(lanes[each]))]):
            lanes[molecule] += [row for row, _ in path]
            states[molecule] = path[-1][1]
        rows = np.zeros((max(map(len, lanes)), sizes.types, sizes.window), dtype=np.int64)
        for molecule, lane in enumerate(lanes):
            rows[: len(lane), molecule] = np.reshape(lane, (-1, sizes.window))
        runs.append(rows.reshape(-1, sizes.window))
    return runs


def _state_after(model: Receiver, state: int, counts: Integers) -> int:
    decoder = model.decoders[0]
    decoder.memory.state = state
    return decoder.run(counts.tolist())[0].next_state
