"""The sizes and word lengths of a receiver: all that is fixed in hardware, without the table's contents."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from nanorx.golden import InputError
from nanorx.golden.analysis.parts import Limits
from nanorx.golden.decoder import MAX_MEMORY_BITS
from nanorx.golden.link import Modulation, molecule_types
from nanorx.golden.symbols import bits_in_symbol
from nanorx.support.arguments import checked

from .words import Word

CounterOverflow = Literal["saturate", "wrap"]

MAX_ZONES = 16

# With these, every product and sum is exact in a 64-bit integer.
LIMITS = {
    "reads": (1, 128),
    "memory_bits": (0, MAX_MEMORY_BITS),
    "counter_bits": (1, 24),
    "weight_bits": (1, 24),
    "accumulator_bits": (1, 62),
}


@checked
@dataclass(frozen=True, kw_only=True)
class Architecture:
    """The sizes that are fixed in hardware.

    Parameters:
        reads: Counter reads in a slot: the paper's `N`.
        memory_bits: Bits of state for each molecule type: the paper's `B`.
        counter_bits, weight_bits: The widths of a count and of a weight.
        signed_weights: Whether weights, sums and thresholds are two's complement.
        accumulator_bits: The width of the saturating sum. With `None` it is just wide enough for any table
            with these word lengths, so that it stays safe when the table is replaced.
        counter_overflow: Whether a full counter stays full, or returns to 0.
        modulation: "csk" for one molecule type, or "mcsk" for two that take turns.
        delay: Later slots whose reads also decide a symbol.
        levels: How many levels the sender has: 2, 4 or 8.
        zones: Into how many zones a state's thresholds cut the sum. 0 gives one for each level.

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
    levels: int = 2
    zones: int = 0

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
        bits_in_symbol(self.levels)
        object.__setattr__(self, "zones", self.zones or self.levels)
        if self.zones not in range(self.levels, MAX_ZONES + 1):
            raise InputError(
                f"zones is {self.zones}; with {self.levels} levels give {self.levels} to {MAX_ZONES}"
            )

    @cached_property
    def types(self) -> int:
        """Molecule types, each with its own counter and state."""
        return molecule_types(self.modulation, self.delay)

    @cached_property
    def window(self) -> int:
        """Reads that decide one symbol: the length of a row of weights."""
        return self.reads * (1 + self.delay)

    @cached_property
    def looks_ahead(self) -> bool:
        """Whether successive symbols share reads, as they do in CSK with a delay."""
        return self.delay >= self.types

    @cached_property
    def bits_per_symbol(self) -> int:
        return bits_in_symbol(self.levels)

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
    def symbol(self) -> Word:
        return Word(self.bits_per_symbol)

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
