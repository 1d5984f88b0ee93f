"""The sizes and word lengths of a receiver: all that is fixed in hardware, without the table's contents."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from nanorx.golden import InputError
from nanorx.golden.analysis.parts import Limits
from nanorx.golden.decoder import MAX_MEMORY_BITS
from nanorx.golden.link import Modulation, molecule_types

from .words import Word

CounterOverflow = Literal["saturate", "wrap"]

# With these, every product and sum is exact in a 64-bit integer.
LIMITS = {
    "reads": (1, 128),
    "memory_bits": (0, MAX_MEMORY_BITS),
    "counter_bits": (1, 24),
    "weight_bits": (1, 24),
    "accumulator_bits": (1, 62),
}


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """The paper's `N` is `reads` and its `B` is `memory_bits`.

    With `accumulator_bits=None`, the accumulator is just wide enough for any table with these word lengths,
    so that it stays safe when the table is replaced.

    >>> Architecture(reads=4, memory_bits=3, counter_bits=8, weight_bits=4).accumulator
    Word(bits=14, signed=False)
    """

    reads: int
    memory_bits: int
    counter_bits: int = 8
    weight_bits: int = 4
    signed_weights: bool = False
    accumulator_bits: int | None = None
    counter_overflow: CounterOverflow = "saturate"
    modulation: Modulation = "csk"
    delay: int = 0

    def __post_init__(self) -> None:
        for name, (lowest, highest) in LIMITS.items():
            value = getattr(self, name)
            if value is None and name == "accumulator_bits":
                continue
            if value not in range(lowest, highest + 1):
                raise InputError(f"{name} is {value}; give a whole number from {lowest} to {highest}")
            object.__setattr__(self, name, int(value))
        if self.counter_overflow not in ("saturate", "wrap"):
            raise InputError(f'counter_overflow is {self.counter_overflow!r}; give "saturate" or "wrap"')
        molecule_types(self.modulation, self.delay)

    @cached_property
    def types(self) -> int:
        """Molecule types, each with its own counter and state."""
        return molecule_types(self.modulation, self.delay)

    @cached_property
    def window(self) -> int:
        """Reads that decide one symbol: the length of a row of weights."""
        return self.reads * (1 + self.delay)

    @cached_property
    def states(self) -> int:
        return 1 << self.memory_bits

    @cached_property
    def count(self) -> Word:
        return Word(self.counter_bits)

    @cached_property
    def weight(self) -> Word:
        return Word(self.weight_bits, self.signed_weights)

    @cached_property
    def state(self) -> Word:
        """The word of a `next_state` entry: one bit even when there is no memory."""
        return Word(max(self.memory_bits, 1))

    @cached_property
    def full_accumulator(self) -> Word:
        """The narrowest accumulator that cannot overflow."""
        most = self.window * self.count.highest
        return Word.holding(most * self.weight.lowest, most * self.weight.highest, self.signed_weights)

    @cached_property
    def accumulator(self) -> Word:
        """The word of the sum, and of the thresholds."""
        if self.accumulator_bits is None:
            return self.full_accumulator
        return Word(self.accumulator_bits, self.signed_weights)

    @cached_property
    def limits(self) -> Limits:
        """Where counts and sums overflow, as the analysis and the compiled loops take it."""
        return Limits(
            highest_count=self.count.highest,
            wraps=self.counter_overflow == "wrap",
            lowest_sum=self.accumulator.lowest,
            highest_sum=self.accumulator.highest,
        )
