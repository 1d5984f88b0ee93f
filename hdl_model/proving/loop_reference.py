"""For the templates of the loops' reference: limits from the design file, and the core's inner wires."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from nanorx.receiver import Architecture
from nanorx.receiver.table.loops import CORRECTION, NOMINAL_STEP, Row, TimingConstants


@dataclass(frozen=True)
class SlotLimits:
    """The range of the timing loop's step, and that of the ticks in a slot."""

    lowest_step: int
    highest_step: int
    fewest_ticks: int
    most_ticks: int

    @classmethod
    def of(cls, timing: TimingConstants) -> "SlotLimits":
        lowest = NOMINAL_STEP + CORRECTION.lowest + (timing.frequency.lowest >> timing.frequency_bits)
        highest = NOMINAL_STEP + CORRECTION.highest + (timing.frequency.highest >> timing.frequency_bits)
        length = timing.ticks * NOMINAL_STEP
        # A slot starts with what its predecessor's last tick left over, which is less than a step.
        return cls(lowest, highest, length // highest, -(-length // lowest))


def heaviest_weights(rows: tuple[Row, ...], sizes: Architecture) -> tuple[list[list[int]], list[int]]:
    """The largest magnitude `[row][read]`, and a sum's bound after none to all of a slot's reads."""
    heaviest = np.abs(rows).reshape(len(rows), sizes.reads, -1).max(axis=2)
    return heaviest.tolist(), [0, *accumulate((heaviest.sum(axis=0) * sizes.count.highest).tolist())]


class InnerWires:
    """Names wires of the core for a template, which then declares those that are `used`."""

    def __init__(self, widths: Mapping[str, int]) -> None:
        self._widths = widths
        self.used: dict[str, int] = {}

    def __call__(self, path: str, bits: int = 1) -> str:
        """`bits` is for a wire of unknown width. One that an edited core does not have takes any value."""
        name = f"\\dut.{path} "
        self.used[name] = self._widths.get(path, bits)
        return name
