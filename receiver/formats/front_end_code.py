"""The front end as C sees it: the narrowest safe word for each value."""

from dataclasses import dataclass
from functools import cached_property

from ..table.architecture import Architecture
from ..table.front_end import FRACTION_BITS, FrontEnd, WakeConstants
from ..table.words import Word


def _unsigned(highest: int) -> Word:
    return Word.holding(0, highest, signed=False)


@dataclass(frozen=True)
class FrontEndWords:
    """The words of the registers and of the values on the way to them. None can overflow.

    C leaves the shift of a negative number to the compiler, so its levels count up from `lowest_level`.
    """

    front_end: FrontEnd
    sizes: Architecture

    @cached_property
    def input(self) -> Word:
        return self.front_end.input(self.sizes)

    @cached_property
    def tick(self) -> Word:
        """The place in a read."""
        return Word(max(self.front_end.tick_bits, 1))

    @cached_property
    def lowest_level(self) -> int:
        """The model's level for C's 0."""
        return self.front_end.lowest_level(self.sizes)

    @cached_property
    def highest_level(self) -> int:
        return (self.input.highest - self.input.lowest) << FRACTION_BITS

    @cached_property
    def level(self) -> Word:
        return _unsigned(self.highest_level)

    @cached_property
    def bias(self) -> int:
        """With wake, the idle level counts from `lowest_level` too, and takes it off."""
        return self.front_end.bias + (0 if self.front_end.wake else self.lowest_level)

    @cached_property
    def multiplier(self) -> int:
        return self.front_end.sensor.multiplier if self.front_end.sensor else 1

    @cached_property
    def molecule_bits(self) -> int:
        return FRACTION_BITS + (self.front_end.sensor.shift if self.front_end.sensor else 0)

    @cached_property
    def least_remainder(self) -> int:
        return -self.front_end.debt << self.molecule_bits

    @cached_property
    def remainder(self) -> Word:
        return Word.holding(self.least_remainder, (1 << self.molecule_bits) - 1, signed=True)

    @cached_property
    def most_owed(self) -> int:
        return max(self.highest_level + self.bias, 0) * self.multiplier + (1 << self.molecule_bits) - 1

    @cached_property
    def owed(self) -> Word:
        """A level over the idle one, with the bias, then times the multiplier, then with the remainder."""
        lowest = self.bias - (self.highest_level if self.front_end.wake else 0)
        least_owed = min(lowest, -1) * self.multiplier + self.least_remainder
        return Word.holding(least_owed, max(self.most_owed, self.highest_level, -self.bias), signed=True)

    @cached_property
    def level_sum(self) -> Word:
        return _unsigned(self.highest_level << self._wake.level_bits)

    @cached_property
    def idle_sum(self) -> Word:
        return _unsigned(self.highest_level << self._wake.idle_bits)

    @cached_property
    def rise(self) -> Word:
        """One over the margin is not kept."""
        return _unsigned(self._wake.margin)

    @cached_property
    def raised(self) -> Word:
        """A level plus the rise, or plus the slack."""
        return _unsigned(self.highest_level + max(self._wake.margin, self._wake.slack))

    @cached_property
    def symbols(self) -> Word:
        return _unsigned(len(self._wake.preamble) + self._wake.packet_symbols)

    @property
    def _wake(self) -> WakeConstants:
        assert self.front_end.wake
        return self.front_end.wake
