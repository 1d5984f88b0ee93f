"""Integer words of a fixed width."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nanorx.golden.arrays import Integers


@dataclass(frozen=True)
class Word:
    """`bits` bits, unsigned or in two's complement."""

    bits: int
    signed: bool = False

    @classmethod
    def holding(cls, lowest: int, highest: int, signed: bool) -> "Word":
        """The narrowest word for every value from `lowest` to `highest`."""
        magnitude = max(int(highest), -int(lowest) - 1, 0).bit_length()
        return cls(max(magnitude + signed, 1), signed)

    @cached_property
    def lowest(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @cached_property
    def highest(self) -> int:
        return (1 << (self.bits - self.signed)) - 1

    @property
    def stored(self) -> "Word":
        """The smallest machine word, of 8, 16, 32 or 64 bits, that holds this one."""
        return Word(max(1 << (self.bits - 1).bit_length(), 8), self.signed)

    @property
    def c_type(self) -> str:
        return f"{'' if self.signed else 'u'}int{self.stored.bits}_t"

    def saturate(self, value: int) -> int:
        if value > self.highest:
            return self.highest
        return self.lowest if value < self.lowest else value

    def pattern(self, value: int) -> int:
        """The bits of `value`, read as an unsigned number."""
        return int(value) & ((1 << self.bits) - 1)

    def value(self, pattern: int) -> int:
        """The number that the low bits of `pattern` stand for."""
        return self.pattern(pattern - self.lowest) + self.lowest

    def __str__(self) -> str:
        return f"{self.bits}-bit {'signed' if self.signed else 'unsigned'}"


def running_sums(products: Integers, word: Word) -> Integers:
    """The accumulator after each read. Only the symbols in which it saturates are added read by read."""
    sums = products.cumsum(axis=1)
    (saturating,) = np.nonzero((sums.min(axis=1) < word.lowest) | (sums.max(axis=1) > word.highest))
    if len(saturating):
        by_read = products[saturating].T.copy()
        before = 0
        for row in by_read:
            before = np.minimum(np.maximum(before + row, word.lowest), word.highest, out=row)
        sums[saturating] = by_read.T
    return sums
