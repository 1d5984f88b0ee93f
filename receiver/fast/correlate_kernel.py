"""The compiled correlate block. `front` is the front end's registers, which include `REGISTERS`."""

from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import inlined

from ..table import Table
from ..table.correlate import MAX_STEPS, SCORE, CorrelateConstants
from ..table.front_end import FRACTION_BITS
from .kernel_table import numbers_of

REGISTERS = [
    *((name, np.int64) for name in ("total", "recorded", "best", "hold")),
    ("totals", np.int64, MAX_STEPS + 1),
]
_ABSENT = CorrelateConstants(template=(1,), step_bits=0, shift=0, threshold=0, window=1, hold=1)
_BITS = SCORE.bits
_HALF = -SCORE.lowest


def constants_of(table: Table) -> tuple[np.void, Integers]:
    """The numbers, and the edges."""
    constants = table.correlate or _ABSENT
    numbers = numbers_of(constants, present=bool(table.correlate), steps=len(constants.template))
    return numbers, np.array(constants.edges, dtype=np.int64)


@inlined
def record(constants: Any, front: Any, types: int) -> None:
    for molecule in range(types):
        front.total += front.levels[molecule] >> FRACTION_BITS
    front.total &= (1 << _BITS + constants.shift) - 1
    front.recorded += 1
    if _ends_step(constants, front):
        front.totals[front.recorded >> constants.step_bits & MAX_STEPS] = front.total >> constants.shift


@inlined
def search(constants: Any, edges: Integers, front: Any) -> bool:
    if front.hold:
        front.hold -= 1
        if front.hold == 0:
            return True
    newest = front.recorded >> constants.step_bits
    if not (
        0 < front.timer <= constants.window and _ends_step(constants, front) and newest > constants.steps
    ):
        return False
    score = 0
    for pair in range(0, len(edges), 2):
        score += front.totals[newest - edges[pair] & MAX_STEPS]
        score -= front.totals[newest - edges[pair + 1] & MAX_STEPS]
    score = (score + _HALF & 2 * _HALF - 1) - _HALF
    if score > front.best:
        front.best = score
        front.hold = constants.hold
    return False


@inlined
def _ends_step(constants: Any, front: Any) -> bool:
    return bool(front.recorded & (1 << constants.step_bits) - 1 == 0)
