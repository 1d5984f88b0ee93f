"""The compiled correlate block."""

from typing import Any

from nanorx.support.jit import inlined

from ..table.correlate import MAX_STEPS, SCORE
from ..table.front_end import FRACTION_BITS
from .kernel_front_end import KernelFrontEnd

_BITS = SCORE.bits
_HALF = -SCORE.lowest


@inlined
def record(constants: KernelFrontEnd, front: Any, types: int) -> None:
    for molecule in range(types):
        front.total += front.levels[molecule] >> FRACTION_BITS
    front.total &= (1 << _BITS + constants.score_shift) - 1
    front.recorded += 1
    if _ends_step(constants, front):
        front.totals[front.recorded >> constants.step_bits & MAX_STEPS] = front.total >> constants.score_shift


@inlined
def search(constants: KernelFrontEnd, front: Any) -> bool:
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
    for pair in range(0, len(constants.edges), 2):
        score += front.totals[newest - constants.edges[pair] & MAX_STEPS]
        score -= front.totals[newest - constants.edges[pair + 1] & MAX_STEPS]
    score = (score + _HALF & 2 * _HALF - 1) - _HALF
    if score > front.best:
        front.best = score
        front.hold = constants.hold
    return False


@inlined
def _ends_step(constants: KernelFrontEnd, front: Any) -> bool:
    return bool(front.recorded & (1 << constants.step_bits) - 1 == 0)
