"""The Markov chain over the decoder's state, the level of old interference, and the last sent symbols."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..symbols import bits_in_symbol, wrong_bits
from .interference import Older
from .result import LOWEST_RATE

_SETTLED = 1e-6
_STEPS_BEFORE_DAMPING = 150
_MOST_UPDATES = 4e9


@dataclass(frozen=True, eq=False)
class Chain:
    """`chances[state][zone][node][history]`. A distribution is `mass[state][node][history]`.

    A history is a number in base `levels`, with the newest sent symbol in its lowest digit. Those of `mass`
    are one symbol shorter. The symbol that is decided was sent `ahead` symbols before the newest.

    With look-ahead, successive decisions share counts. The chain takes their counts to be independent.
    """

    chances: Floats
    next_state: Integers
    older: Older
    symbols: Integers
    levels: int = 2
    ahead: int = 0

    def start(self, states: Integers | range = range(1)) -> Floats:
        """Random earlier symbols, with the decoder just reset or in any one of `states`."""
        count, _, nodes, histories = self.chances.shape
        mass = np.zeros((count, nodes, histories // self.levels))
        mass[states] = self.older.weights[:, None] / (len(states) * mass.shape[2])
        return mass

    def step(self, mass: Floats, grow: bool = False) -> tuple[Floats, float]:
        """The next distribution, with one more symbol of history if `grow`, and this symbol's error rate."""
        from .chain_kernel import step

        kept = mass.shape[2] * (self.levels if grow else 1)
        after, rate = step(mass, self.chances, self.next_state, self._losses, self._symbol_bits, kept)
        if (stays := self.older.persistence) < 1:
            redrawn = after.sum(axis=1, keepdims=True)
            after = stays * after + (1 - stays) * self.older.weights[:, None] * redrawn
        return after, rate

    def settle(self, mass: Floats, most_steps: int = 5000) -> tuple[Floats, float, float]:
        """The steady state that `mass` leads to, its error rate, and how much that was still moving."""
        rates: list[float] = []
        memory = mass.shape[2].bit_length() + 2
        updates = mass.size * self.levels * self.chances.shape[1]
        for number in range(int(np.clip(_MOST_UPDATES / updates, 200, most_steps))):
            after, rate = self.step(mass)
            rates.append(rate)
            steady = number > memory and np.ptp(rates[-3:]) <= _SETTLED * rate
            if steady and np.abs(after - mass).sum() < _SETTLED:
                return after, rate, 0.0
            mass = after if number < _STEPS_BEFORE_DAMPING else (mass + after) / 2  # a memory may be periodic
        return mass, rates[-1], 4 * abs(rates[-1] - rates[len(rates) * 7 // 8])

    def reachable(self) -> Integers:
        """The states that can follow a reset."""
        possible = self.chances.max(axis=(2, 3)) > LOWEST_RATE
        states = np.zeros(1, dtype=np.int64)
        while len(more := np.union1d(states, self.next_state[states][possible[states]])) > len(states):
            states = more
        return states

    def visits(self, mass: Floats) -> Floats:
        """`[state][node][history]`: `mass` once a new symbol is sent, with histories as in `chances`."""
        return np.repeat(mass, self.levels, axis=2) / self.levels

    def symbol_losses(self) -> Floats:
        """`[decided symbol][history]`: the share of the symbol's bits that are wrong."""
        return self._losses_after(self.chances.shape[3])

    def later_errors(self, horizon: int) -> Floats:
        """`[next state][node][history]`: the summed error rates of the `horizon` symbols after a decision."""
        states, _, nodes, histories = self.chances.shape
        stays = self.older.persistence
        at_once = np.einsum("sznh,szh->snh", self.chances, self.symbol_losses()[self.symbols])
        later = np.zeros((states, nodes, histories))
        for _ in range(horizon):
            expected = at_once + np.einsum("sznh,sznh->snh", self.chances, later[self.next_state])
            expected = sum(expected[..., each :: self.levels] for each in range(self.levels)) / self.levels
            expected = stays * expected + (1 - stays) * (self.older.weights @ expected)[:, None]
            later = np.tile(expected, self.levels)
        return later

    def sensitivity(self, mass: Floats, horizon: int) -> Floats:
        """`[state][boundary][node][history]`: the rate's derivative by the chance of exceeding a threshold.

        `mass` is the steady state. This counts the errors of `horizon` symbols, the present one included.
        """
        at_once = self.symbol_losses()[self.symbols][:, :, None]
        outcomes = at_once + self.later_errors(horizon - 1)[self.next_state]
        return self.visits(mass)[:, None] * np.diff(outcomes, axis=1)

    @cached_property
    def _symbol_bits(self) -> int:
        return bits_in_symbol(self.levels)

    @cached_property
    def _losses(self) -> Floats:
        """`[state][zone][history]`, for histories that end at the decided symbol."""
        return np.ascontiguousarray(self._losses_after(self.levels ** (self.ahead + 1))[self.symbols])

    def _losses_after(self, histories: int) -> Floats:
        sent = np.arange(histories) // self.levels**self.ahead % self.levels
        return wrong_bits(self.levels)[:, sent] / self._symbol_bits


def carry_over(mass: Floats, old: Older, new: Older) -> Floats:
    """Move `mass` to other nodes, keeping low interference low and high interference high."""

    def edges(older: Older) -> Floats:
        return np.r_[0, np.cumsum(older.weights)]

    before = edges(old)[None]
    after = edges(new)[:, None]
    shared = np.maximum(np.minimum(before[:, 1:], after[1:]) - np.maximum(before[:, :-1], after[:-1]), 0)
    return np.ascontiguousarray(shared / old.weights @ mass)
