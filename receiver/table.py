"""The integer table: the one thing that the model, the Verilog and the C all read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nanorx.golden import InputError
from nanorx.golden.analysis import Rule
from nanorx.golden.arrays import Integers, as_integers
from nanorx.golden.decoder import shift_register
from nanorx.support.notebook import html_table

from .architecture import Architecture
from .words import Word

# Sums are whole numbers. In floating point, a threshold raised by this keeps rounding errors away from a tie.
HALF_STEP = 0.5

_STATES_IN_A_NOTEBOOK = 32


@dataclass(frozen=True, eq=False)
class Array:
    """One part of a table as a memory holds it: state by state, in words of one width."""

    name: str
    values: Integers
    word: Word

    @property
    def rows(self) -> list[list[int]]:
        return self.values.reshape(len(self.values), -1).tolist()

    @property
    def patterns(self) -> list[int]:
        """Each word's bits, as an unsigned number."""
        return [self.word.pattern(value) for value in self.values.ravel().tolist()]

    @property
    def hex_words(self) -> list[str]:
        return [f"{pattern:0{-(-self.word.bits // 4)}x}" for pattern in self.patterns]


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

    def _repr_html_(self) -> str:
        states = self.architecture.states
        shown = min(states, _STATES_IN_A_NOTEBOOK)
        caption = f"Table of {self.size_bits:,} bits"
        if shown < states:
            caption += f": the first {shown} of {states:,} states"
        columns = [[" ".join(map(str, row)) for row in array.rows[:shown]] for array in self.arrays]
        header = ["state", *(array.name for array in self.arrays)]
        return html_table(caption, header, zip(range(shown), *columns, strict=True))

    def with_parts(self, **parts: Any) -> "Table":
        """A copy with another `architecture`, or other arrays, named as in the constructor."""
        own = {array.name: array.values for array in self.all_arrays}
        return Table(**{"architecture": self.architecture, **own, **parts})

    @property
    def is_shift_register(self) -> bool:
        return np.array_equal(self.next_state, shift_register(self.architecture.memory_bits))

    @property
    def stores_weights(self) -> bool:
        """False for one read with weight 1 in every state, which needs no weights and no multiplier."""
        return self.architecture.window > 1 or bool(np.any(self.weights != 1))

    @property
    def all_arrays(self) -> list[Array]:
        return [
            Array("weights", self.weights, self.architecture.weight),
            Array("thresholds", self.thresholds, self.architecture.accumulator),
            Array("next_state", self.next_state, self.architecture.state),
        ]

    @property
    def arrays(self) -> list[Array]:
        """What a table file lists: a shift register needs no `next_state`."""
        return self.all_arrays[: 2 if self.is_shift_register else 3]

    @property
    def stored_arrays(self) -> list[Array]:
        """What a receiver must store."""
        return self.arrays[0 if self.stores_weights else 1 :]

    @property
    def size_bits(self) -> int:
        return sum(array.values.size * array.word.bits for array in self.stored_arrays)

    @property
    def rule(self) -> Rule:
        """This table for `nanorx.golden.analysis.error_rate`."""
        return Rule(
            self.weights.astype(float),
            self.thresholds.astype(float) + HALF_STEP,
            self.next_state.copy(),
            self.architecture.limits,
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
