"""Calls to a C receiver, the model's answer to each, and the bytes that templates/player.j2 reads."""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple


class Call(IntEnum):
    READ = 0  # takes the arrivals of each molecule type
    RESET = 1
    ALIGN = 2
    INIT = 3  # takes the first byte of the garbage that fills the receiver beforehand, and its stride
    SWITCH = 4  # turns to the other of two receivers
    WRITE = 5  # takes an offset in the image, a length, and that many bytes
    LOAD = 6  # takes the size of the image
    SUM = 7  # takes the low 32 bits that the receiver's running sum must have


class Answer(IntEnum):
    """An answer has 6 bits: the decided bits plus 1 (0 for none), and above it the overflow flags."""

    DECISION = 0x0F
    COUNTER_OVERFLOW = 0x10
    SUM_OVERFLOW = 0x20
    # No decision gives these.
    LOADED = 0x0A
    REFUSED = 0x0B
    REFUSED_BUT_CHANGED = 0x0C
    WROTE_OUTSIDE = 0x0D
    UNKNOWN_FLAG = 0x0E
    UNKNOWN_DECISION = 0x09
    WRONG_SUM = 0x0F


ANSWER_BITS = 6
MOST_SYMBOLS = 8

_DESCRIPTIONS: dict[int, str] = {
    0: "no decision",
    Answer.LOADED: "success",
    Answer.REFUSED: "a refusal",
    Answer.REFUSED_BUT_CHANGED: "a refusal but changed the table",
    Answer.WROTE_OUTSIDE: "a write past the end of its receiver",
    Answer.UNKNOWN_FLAG: "an unknown overflow flag",
    Answer.UNKNOWN_DECISION: "an unknown value",
}


class Step(NamedTuple):
    """One call. `label` names the case that it belongs to."""

    call: Call
    arguments: tuple[int, ...]
    answer: int
    label: str

    @property
    def decides(self) -> bool:
        return self.call == Call.READ and bool(self.answer & Answer.DECISION)


class Script(NamedTuple):
    """What a target plays: each step's bytes. A read's cost is measured in the `timed` steps at least."""

    packed: Sequence[bytes]
    timed: range = range(0)


class Outcome(NamedTuple):
    """`stop` says why the answers end early. `cost` is that of the slowest read, in the target's own unit."""

    answers: bytes
    stop: str | None = None
    cost: int | None = None


@lru_cache(maxsize=4096)
def packed(step: Step) -> bytes:
    """The call with its answer, then the arguments. A number takes a byte for every 7 bits, low first."""
    data = bytearray()
    for number in (step.call << ANSWER_BITS | step.answer, *step.arguments):
        while number > 0x7F:
            data.append(number & 0x7F | 0x80)
            number >>= 7
        data.append(number)
    return bytes(data)


def describe(answer: int, bits_per_symbol: int) -> str:
    decision = answer & Answer.DECISION
    if 0 < decision <= 1 << bits_per_symbol:
        text = f"{'bit' if bits_per_symbol == 1 else 'bits'} {decision - 1:0{bits_per_symbol}b}"
    else:
        text = _DESCRIPTIONS.get(decision, f"the value {decision - 1}")
    if answer & Answer.COUNTER_OVERFLOW:
        text += " with a counter overflow"
    if answer & Answer.SUM_OVERFLOW:
        text += " with a sum overflow"
    return text
