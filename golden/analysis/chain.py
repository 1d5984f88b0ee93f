"""The Markov chain over the decoder's state, the level of old interference, and the last sent bits."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from .interference import Older

_SETTLED = 1e-6
_STEPS_BEFORE_DAMPING = 150
_MOST_UPDATES = 1e9


@dataclass(frozen=True, eq=False)
class Chain:
    """`chances[state][decision][node][history]`. A distribution is `mass[state][node][history]`."""

    chances: Floats
    next_state: Integers
    older: Older

    def start(self, states: Integers | range = range(1)) -> Floats:
        """Random earlier bits, with the decoder just reset or in any one of `states`."""
        count, _, nodes, histories = self.chances.shape
        mass = np.zeros((count, nodes, histories // 2))
        mass[states] = self.older.weights[:, None] / (len(states) * mass.shape[2])
        return mass

    def step(self, mass: Floats, grow: bool = False) -> tuple[Floats, float]:
        """The next distribution, with one more bit of history if `grow`, and this symbol's error rate."""
        from .chain_kernel import step

        after, rate = step(mass, self.chances, self.next_state, mass.shape[2] << grow)
        if (stays := self.older.persistence) < 1:
            after = stays * after + (1 - stays) * self.older.weights[:, None] * after.sum(
                axis=1, keepdims=True
            )
        return after, rate

    def settle(self, mass: Floats, most_steps: int = 5000) -> tuple[Floats, float, float]:
        """The steady state that `mass` leads to, its error rate, and how much that was still moving."""
        rates: list[float] = []
        memory = mass.shape[2].bit_length() + 2
        for number in range(int(np.clip(_MOST_UPDATES / mass.size, 200, most_steps))):
            after, rate = self.step(mass)
            rates.append(rate)
            steady = number > memory and np.ptp(rates[-3:]) <= _SETTLED * rate
            if steady and np.abs(after - mass).sum() < _SETTLED:
                return after, rate, 0.0
            mass = after if number < _STEPS_BEFORE_DAMPING else (mass + after) / 2  # a memory may be periodic
        return mass, rates[-1], 4 * abs(rates[-1] - rates[len(rates) * 7 // 8])

    def reachable(self) -> Integers:
        """The states that can follow a reset."""
        possible, states = self.chances.max(axis=(2, 3)) > 1e-100, np.zeros(1, dtype=np.int64)
        while len(more := np.union1d(states, self.next_state[states][possible[states]])) > len(states):
            states = more
        return states

    def sensitivity(self, mass: Floats, horizon: int) -> Floats:
        """`[state][node][history]`: the error rate's derivative by the chance of deciding 1.

        `mass` is the steady state. This counts the errors that a decision causes in the next `horizon`
        symbols.
        """
        _, _, _, histories = self.chances.shape
        wrong = (np.arange(histories) & 1) != np.arange(2)[:, None, None]
        ahead, stays = np.zeros_like(mass), self.older.persistence
        for _ in range(horizon):
            outcomes = wrong + np.tile(ahead, 2)[self.next_state]
            expected = np.einsum("sdnh,sdnh->snh", self.chances, outcomes)
            ahead = (expected[..., 0::2] + expected[..., 1::2]) / 2
            ahead = stays * ahead + (1 - stays) * (self.older.weights @ ahead)[:, None]
        return np.repeat(mass, 2, axis=2) / 2 * (outcomes[:, 1] - outcomes[:, 0])


def carry_over(mass: Floats, old: Older, new: Older) -> Floats:
    """Move `mass` to other nodes, keeping low interference low and high interference high."""

    def edges(older: Older) -> Floats:
        return np.r_[0, np.cumsum(older.weights)]

    a, b = edges(old)[None], edges(new)[:, None]
    shared = np.maximum(np.minimum(a[:, 1:], b[1:]) - np.maximum(a[:, :-1], b[:-1]), 0)
    return np.ascontiguousarray(shared / old.weights @ mass)
