"""The tracking loops as C sees them: the narrowest safe word for each value."""

from dataclasses import dataclass
from functools import cached_property

from ..table.architecture import Architecture
from ..table.loops import CORRECTION, SCALE_BITS, Loops
from ..table.tail import Tail
from ..table.words import Word


def _unsigned(highest: int) -> Word:
    return Word.holding(0, highest, signed=False)


@dataclass(frozen=True)
class LoopWords:
    """The words of the registers and of the values on the way to them. None can overflow."""

    loops: Loops
    sizes: Architecture
    tail: Tail | None = None

    @cached_property
    def slot_sum(self) -> Word:
        """A count is multiplied in this word too."""
        return Word(max(self.loops.slot_sum(self.sizes).bits, self.sizes.counter_bits + 1), signed=True)

    @cached_property
    def block_sum(self) -> Word:
        return self.loops.block_sum(self.sizes)

    @cached_property
    def moved_frequency(self) -> Word:
        """The frequency plus a correction, before it saturates."""
        assert self.loops.timing
        return Word(max(self.loops.timing.frequency.bits, CORRECTION.bits) + 1, signed=True)

    @cached_property
    def error_size(self) -> Word:
        """The size of either loop's error, with room to round it up and to double it to 16 bits."""
        timing = self.slot_sum.highest if self.loops.timing else 0
        gain = self.loops.gain.total.highest if self.loops.gain else 0
        return Word(max(_unsigned(max(timing, gain) + 1).bits, 16))

    @cached_property
    def product(self) -> Word:
        """A count times 8 bits of the scale, plus the remainder."""
        return Word(self.sizes.counter_bits + SCALE_BITS)

    @cached_property
    def tail_product(self) -> Word:
        """A tail register times its weight in the gain loop."""
        assert self.tail and self.loops.gain and self.loops.gain.tail
        part = self.loops.gain.tail
        most = max(word.highest * weight for word, weight in zip(self.tail.words, part.weights, strict=True))
        return Word(max(most.bit_length(), part.shift + 1, 16))

    @cached_property
    def unheard(self) -> Word:
        return _unsigned(self.loops.lock.floor + 1)

    @cached_property
    def block_count(self) -> Word:
        """Of a block's symbols, or its misses."""
        return _unsigned(1 << self.loops.lock.block_bits)
