"""The integer table: the one thing that the model, the Verilog and the C all read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nanorx.golden import InputError
from nanorx.golden.arrays import Integers, as_integers

from .architecture import Architecture
from .memory import shift_register
from .words import Word


@dataclass(frozen=True, init=False, eq=False)
class Table:
    """Read-only `weights[state][read]`, `thresholds[state]` and `next_state[state][bit]`.

    Every word is checked against `architecture`. Without `next_state` the memory is a shift register.
    """

    architecture: Architecture
    weights: Integers
    thresholds: Integers
    next_state: Integers

    def __init__(
        self,
        architecture: Architecture,
        weights: ArrayLike,
        thresholds: ArrayLike,
        next_state: ArrayLike | None = None,
    ) -> None:
        states = architecture.states
        if next_state is None:
            next_state = shift_register(architecture.memory_bits)
        object.__setattr__(self, "architecture", architecture)
        self._store("weights", weights, (states, architecture.window))
        self._store("thresholds", thresholds, (states,))
        self._store("next_state", next_state, (states, 2))
        self._require_fit("weights", architecture.weight, "weight_bits")
        self._require_fit("thresholds", architecture.accumulator, "accumulator_bits")
        if place := self._first_outside("next_state", 0, states - 1):
            raise InputError(f"{place}, but the states are 0 to {states - 1}; correct it")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Table)
            and self.architecture == other.architecture
            and np.array_equal(self.weights, other.weights)
            and np.array_equal(self.thresholds, other.thresholds)
            and np.array_equal(self.next_state, other.next_state)
        )

    @property
    def is_shift_register(self) -> bool:
        return np.array_equal(self.next_state, shift_register(self.architecture.memory_bits))

    @property
    def stores_weights(self) -> bool:
        """False for one read with weight 1 in every state, which needs no weights and no multiplier."""
        return self.architecture.window > 1 or bool(np.any(self.weights != 1))

    @property
    def size_bits(self) -> int:
        """Bits of storage. A shift register and a constant weight of 1 take none."""
        architecture = self.architecture
        return (
            self.stores_weights * self.weights.size * architecture.weight_bits
            + self.thresholds.size * architecture.accumulator.bits
            + (not self.is_shift_register) * self.next_state.size * architecture.memory_bits
        )

    def _store(self, name: str, values: ArrayLike, shape: tuple[int, ...]) -> None:
        array = as_integers(values, name).copy()
        if array.shape != shape:
            sizes = self.architecture
            raise InputError(
                f"{name} has shape {list(array.shape)}, but memory_bits = {sizes.memory_bits}, reads = "
                f"{sizes.reads} and delay = {sizes.delay} need {list(shape)}; change those keys or the table"
            )
        array.flags.writeable = False
        object.__setattr__(self, name, array)

    def _require_fit(self, name: str, word: Word, key: str) -> None:
        if place := self._first_outside(name, word.lowest, word.highest):
            needs_sign = not word.signed and getattr(self, name).min() < 0
            cure = "set signed_weights = true" if needs_sign else f"raise {key}"
            raise InputError(f"{place}, outside a {word} word ({word.lowest} to {word.highest}); {cure}")

    def _first_outside(self, name: str, lowest: int, highest: int) -> str | None:
        array = getattr(self, name)
        for index in np.argwhere((array < lowest) | (array > highest))[:1]:
            return f"{name}{''.join(f'[{i}]' for i in index)} is {array[tuple(index)]}"
        return None
