"""Putting directed symbols in an order that brings the decoder to the state that each one needs."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table

from ..faults.search import Symbols
from ..faults.zones import zones_of
from .overlap import planted_runs


class Walk:
    """Routes through the table's states. `steering` are the symbols that may be used to get somewhere."""

    def __init__(self, table: Table, steering: Symbols) -> None:
        self._table = table
        self._steering = steering
        self._moves: dict[int, dict[int, Integers]] = {}
        for state, counts, after in zip(*steering, self.states_after(steering), strict=True):
            self._moves.setdefault(int(state), {}).setdefault(int(after), counts)

    def states_after(self, symbols: Symbols) -> Integers:
        return self._table.next_state[symbols.states, zones_of(self._table, *symbols)]

    def runs(self, steps: Sequence[Symbols]) -> Iterator[Integers]:
        """Runs of `counts[symbol][read]`, each from reset, that hold every case for every molecule type.

        Case `i` is the `i`-th symbol of each of `steps`, one straight after the other. Where symbols share
        their reads, other slots must come between them.
        """
        if self._table.architecture.looks_ahead:
            in_turn = Symbols.joined(list(steps)).at(
                np.arange(len(steps) * len(steps[0].states)).reshape(len(steps), -1).T.ravel()
            )
            yield from planted_runs(self._table, in_turn, self._steering, np.random.default_rng(0))
            return
        pending: dict[int, list[tuple[list[Integers], int]]] = {}
        ends = self.states_after(steps[-1]).tolist()
        for case, state in reversed(list(enumerate(steps[0].states.tolist()))):
            pending.setdefault(state, []).append(([step.counts[case] for step in steps], ends[case]))
        while self._route(0, pending):  # a state that cannot be left takes a reset
            rows, state = [], 0
            while pending and (route := self._route(state, pending)):
                way, start = route
                case_rows, state = pending[start].pop()
                rows += way + case_rows
                if not pending[start]:
                    del pending[start]
            yield from _for_each_type(np.array(rows), self._table.architecture.types)

    def _route(self, start: int, wanted: dict) -> tuple[list[Integers], int] | None:
        """The fewest symbols from `start` to any state in `wanted`, and that state."""
        came_from, queue = {start: start}, deque([start])
        while queue:
            state = queue.popleft()
            if state in wanted:
                way, place = [], state
                while place != start:
                    way.append(self._moves[came_from[place]][place])
                    place = came_from[place]
                return way[::-1], state
            for after in self._moves[state]:
                if after not in came_from:
                    came_from[after] = state
                    queue.append(after)
        return None


def _for_each_type(rows: Integers, types: int) -> Iterator[Integers]:
    """Give each type the same symbols. Beside them the other type gets other counts, so that a swap shows."""
    for molecule in range(types):
        lanes = [rows if each == molecule else rows[::-1] for each in range(types)]
        yield np.stack(lanes, axis=1).reshape(-1, rows.shape[1])
