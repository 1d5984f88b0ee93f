"""The tail registers' constants, which are stored with a table, and the word lengths that follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.tail import MAX_REGISTERS, GoldenTail
from nanorx.support.arguments import checked

from .architecture import Architecture
from .constants import Row, require_length, store
from .words import Word

STEP = Word(16)
MAX_DECAY = 10
SCALE_LIMITS = (-15, 32)  # C may shift by these, and the feedback fits 60 bits


def scaled(value: int, scale: int) -> int:
    """`value * 2 ** scale`, rounded down."""
    return value << scale if scale >= 0 else value >> -scale


@checked
@dataclass(frozen=True, kw_only=True)
class Tail:
    """The constants of a decoder's tail registers. Each molecule type has a set, which is 0 after a reset.

        feedback = sum over registers of sign * floor(value * 2 ** scale)
        value    = value + steps[register][symbol] - (value >> decay)      after each decision

    The decoder takes the feedback off its sum before it compares that with the thresholds.

    Parameters:
        steps: `[register][symbol]`, 0 or more, for 1 to 3 registers.
        decays, scales: One for each register.
        signs: 1 or -1 for each register.

    >>> tail = Tail(steps=((0, 13),), decays=(3,), scales=(1,), signs=(1,))
    >>> tail.highest, str(tail.words[0])
    ((104,), '7-bit unsigned')
    """

    steps: tuple[Row, ...]
    decays: Row
    scales: Row
    signs: Row

    def __post_init__(self) -> None:
        if not 1 <= len(self.steps) <= MAX_REGISTERS:
            raise InputError(f"steps has {len(self.steps)} rows; give one for each of 1 to 3 tail registers")
        store(self, "steps", 2, 0, STEP.highest)
        store(self, "decays", 1, 1, MAX_DECAY)
        store(self, "scales", 1, *SCALE_LIMITS)
        store(self, "signs", 1, -1, 1)
        for name in ("decays", "scales", "signs"):
            require_length(name, getattr(self, name), self.registers, "tail register")
        if 0 in self.signs:
            raise InputError("signs holds 0; give 1 or -1")

    @property
    def registers(self) -> int:
        return len(self.steps)

    @cached_property
    def highest(self) -> Row:
        """Each register's, at which it leaks as much as its largest step adds. So none can overflow."""
        return tuple(max(steps) << decay for steps, decay in zip(self.steps, self.decays, strict=True))

    @cached_property
    def words(self) -> tuple[Word, ...]:
        return tuple(Word.holding(0, highest, signed=False) for highest in self.highest)

    def feedback(self, values: Sequence[int]) -> int:
        terms = zip(values, self.scales, self.signs, strict=True)
        return sum(sign * scaled(value, scale) for value, scale, sign in terms)

    def stepped(self, values: Sequence[int], symbol: int) -> Row:
        terms = zip(values, self.steps, self.decays, strict=True)
        return tuple(value + steps[symbol] - (value >> decay) for value, steps, decay in terms)

    @property
    def feedback_range(self) -> tuple[int, int]:
        """The least and the most, for any contents of the registers."""
        tops = list(zip(self.words, self.signs, strict=True))
        least = self.feedback([word.highest if sign < 0 else 0 for word, sign in tops])
        most = self.feedback([word.highest if sign > 0 else 0 for word, sign in tops])
        return least, most

    def raised(self, sizes: Architecture) -> Word:
        """The word of a threshold plus the feedback."""
        least, most = self.feedback_range
        total, signed = sizes.accumulator, sizes.signed_weights or -1 in self.signs
        return Word.holding(total.lowest + least, max(total.highest + most, -least), signed)

    def formulas(self) -> list[str]:
        """A line for each register, for comments and summaries."""
        lines = []
        for number, (scale, sign) in enumerate(zip(self.scales, self.signs, strict=True)):
            name = f"tail{number}"
            term = f"{name} << {scale}" if scale >= 0 else f"{name} >> {-scale}"
            lines.append(
                f"{name}, {self.words[number].bits} bits: sum {'-' if sign > 0 else '+'}= {term}; then "
                f"{name} += {list(self.steps[number])}[symbol] - ({name} >> {self.decays[number]})"
            )
        return lines

    @property
    def golden(self) -> GoldenTail:
        factors = np.array(self.signs) * 2.0 ** np.array(self.scales)
        return GoldenTail(np.array(self.steps, dtype=float), np.array(self.decays), factors, whole=True)

    def require_fit(self, sizes: Architecture) -> None:
        require_length("a row of steps", self.steps[0], sizes.levels, "level")
