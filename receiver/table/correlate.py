"""The constants of the block that times a packet by its correlation with a template."""

from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError

from .constants import Row, store
from .words import Word

SCORE = Word(16, signed=True)  # a running total and a score wrap in this, the width of an iCE40's block RAM
MAX_STEPS = 255  # with one total more than steps, that RAM is full
MAX_EDGES = 128
MAX_STEP_BITS = 12
MAX_SCORE_SHIFT = 32
_MAX_TICKS = (1 << 24) - 1


@dataclass(frozen=True, kw_only=True)
class CorrelateConstants:
    """For the block that times a packet. Times are in ticks.

    Parameters:
        template: A weight for each step, the oldest first. If they add up to 0, the idle level has no score.
        step_bits: A step has `2 ** step_bits` ticks.
        shift: The inputs are counted in units of `2 ** shift`.
        threshold: A score over this shows a packet.
        window: Scores count in this last part of the wake block's wait.
        hold: From the best score to the first decoded slot. A better score in that time starts it again.
    """

    template: Row
    step_bits: int
    shift: int
    threshold: int
    window: int
    hold: int

    def __post_init__(self) -> None:
        store(self, "template", 1, -MAX_EDGES, MAX_EDGES)
        store(self, "step_bits", 0, 0, MAX_STEP_BITS)
        store(self, "shift", 0, 0, MAX_SCORE_SHIFT)
        store(self, "threshold", 0, 0, SCORE.highest - 1)
        store(self, "window", 0, 1, _MAX_TICKS)
        store(self, "hold", 0, 1, _MAX_TICKS)
        if len(self.template) > MAX_STEPS:
            raise InputError(f"template has over {MAX_STEPS} steps; shorten it, and raise step_bits")
        if not 0 < len(self.edges) <= MAX_EDGES:
            raise InputError(
                f"from 0 back to 0, template rises and falls by {len(self.edges)}; give 2 to {MAX_EDGES}"
            )

    @property
    def edges(self) -> Row:
        """The ages, in steps, of the running totals that make a score. They are added and taken off in turn.

        That needs no multiplier: a weight of 1 over some steps is the difference of two totals.
        """
        changes = np.diff([0, *self.template[::-1], 0])
        ages = np.arange(len(changes))
        added, taken_off = ages.repeat(changes.clip(min=0)), ages.repeat((-changes).clip(min=0))
        return tuple(np.column_stack([added, taken_off]).ravel().tolist())

    @property
    def span(self) -> int:
        """The ticks that must be recorded before there is a score."""
        return (len(self.template) + 1) << self.step_bits

    @property
    def total(self) -> Word:
        return Word(SCORE.bits + self.shift)

    @property
    def ticks(self) -> Word:
        """Counts the ticks of a step, and above them the `position`."""
        return Word(self.position.bits + self.step_bits)

    @property
    def timer(self) -> Word:
        return Word(self.hold.bit_length())

    @property
    def position(self) -> Word:
        """An address of the ring of totals, which has a power of two of them."""
        return Word(len(self.template).bit_length())
