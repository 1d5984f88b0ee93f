"""Calls to a C receiver, the model's answer to each, and the bytes that templates/player.j2 reads."""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from nanorx.receiver import Table
from nanorx.receiver.blocks import blocks_of
from nanorx.receiver.blocks.description import Register
from nanorx.receiver.stream import Beat, StreamReceiver


class Call(IntEnum):
    TICK = 0  # takes an input of each molecule type. Without the timing loop or a front end, it is a read
    RESET = 1
    ALIGN = 2
    INIT = (
        3  # takes the first byte of the garbage that fills the receiver beforehand, its stride, and a layer
    )
    SWITCH = 4  # turns to the other of two receivers
    WRITE = 5  # takes an offset in the image, a length, and that many bytes
    LOAD = 6  # takes the size of the image
    LOOK = 7  # takes how many registers, then each one's number and value; answers with a wrong one's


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
    WRONG_STATUS = 0x0F
    EARLY = LOADED  # a tick never loads


class Status(IntEnum):
    """A bit for the result of each call that has such a name."""

    LOCKED = 1
    AWAKE = 2
    LAST = 4
    CRC_FAILED = 8


ANSWER_BITS = 6
CALL_BITS = 3
STATUS_BITS = len(Status)
MOST_SYMBOLS = 8
MOST_REPEATS = 255  # well within the AVR's watchdog
WRONG_MACRO, FIRST_REGISTER = 1, 2  # answers to a look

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
    """One call, which must leave `status`. `label` names the case that it belongs to.

    A tick is followed by `repeats` more, which are empty if it `fades`, and otherwise have its inputs. Only
    the last may decide, and all leave the same flags and status.
    """

    call: Call
    arguments: tuple[int, ...]
    answer: int
    label: str
    status: int = 0
    repeats: int = 0
    fades: bool = False

    @property
    def decides(self) -> bool:
        return self.call == Call.TICK and bool(self.answer & Answer.DECISION)

    @property
    def ticks(self) -> list[tuple[int, ...]]:
        """The inputs of each."""
        if self.call != Call.TICK:
            return []
        later = (0,) * len(self.arguments) if self.fades else self.arguments
        return [self.arguments, *[later] * self.repeats]


def layers_of(table: Table) -> list[Table]:
    """The whole receiver's table, and those behind its front end and its loops. The C has a call for each."""
    return list({id(each): each for each in (table, table.without_front_end, table.bare)}.values())


def status_calls(table: Table) -> dict[str, Status]:
    """Those that the receiver of a table has, by name."""
    roles = {port.role for block in blocks_of(table) for port in block.ports}
    return {bit.name.lower(): bit for bit in Status if bit.name.lower() in roles}


def status_of(model: StreamReceiver, beat: Beat) -> int:
    """The bits of `Status` after `beat`."""
    return model.locked | model.awake << 1 | beat.last << 2 | beat.crc_failed << 3


def registers_of(table: Table) -> list[Register]:
    """Those that the generated receiver has a field for."""
    return [register for block in blocks_of(table) for register in block.registers if register.c]


class Script(NamedTuple):
    """What a target plays: each step's bytes. A read's cost is measured in the `timed` steps at least."""

    packed: Sequence[bytes]
    timed: range = range(0)


class Answers(NamedTuple):
    """`stop` says why the answers end early. `cost` is that of the slowest read, in the target's own unit."""

    answers: bytes
    stop: str | None = None
    cost: int | None = None


@lru_cache(maxsize=4096)
def packed(step: Step, signed: bool = False) -> bytes:
    """One number for all but the arguments, and then those. Each takes a byte for every 7 bits, low first.

    With `signed`, an input's sign is its lowest bit, so that small ones stay short.
    """
    code = (step.repeats << 1 | step.fades) << STATUS_BITS | step.status
    code = (code << CALL_BITS | step.call) << ANSWER_BITS | step.answer
    arguments = step.arguments
    if signed and step.call == Call.TICK:
        arguments = tuple(~each << 1 | 1 if each < 0 else each << 1 for each in arguments)
    data = bytearray()
    for number in (code, *arguments):
        while number > 0x7F:
            data.append(number & 0x7F | 0x80)
            number >>= 7
        data.append(number)
    return bytes(data)


def describe(answer: int, step: Step, table: Table) -> str:
    """An answer to `step`, in words."""
    decision, bits = answer & Answer.DECISION, table.architecture.bits_per_symbol
    if 0 < decision <= 1 << bits:
        text = f"{'bit' if bits == 1 else 'bits'} {decision - 1:0{bits}b}"
    elif decision == Answer.EARLY and step.call == Call.TICK:
        text = "an early decision"
    elif decision == Answer.WRONG_STATUS:
        text = "the wrong " + " or ".join(f"`{name}`" for name in status_calls(table))
    else:
        text = _DESCRIPTIONS.get(decision, f"the value {decision - 1}")
    if answer & Answer.COUNTER_OVERFLOW:
        text += " with a counter overflow"
    if answer & Answer.SUM_OVERFLOW:
        text += " with a sum overflow"
    return text
