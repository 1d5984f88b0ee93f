"""Calls to a C receiver, the model's answer to each, and the bytes that templates/player.j2 reads."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from nanorx.receiver import Table, TrackingReceiver
from nanorx.receiver.table.loops import Loops
from nanorx.receiver.table.words import Word


class Call(IntEnum):
    READ = 0  # takes the arrivals of each molecule type, for a decoder with no loops around it
    RESET = 1
    ALIGN = 2
    INIT = 3  # takes the first byte of the garbage that fills the receiver beforehand, and its stride
    SWITCH = 4  # turns to the other of two receivers
    WRITE = 5  # takes an offset in the image, a length, and that many bytes
    LOAD = 6  # takes the size of the image
    SUM = 7  # takes the low 32 bits that the receiver's running sum must have
    TICKS = 8  # takes `Ticks.arguments`
    LOOK = 9  # takes `locked` and any `registers_of` the loops; answers with the number of a wrong one
    INPUTS = 10  # takes `Inputs.arguments`, for the front end
    FRONT_LOOK = 11  # as LOOK, with the status, a bit for each of `front_end_registers` in use, and those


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
    # Ticks never load or look at a sum, so they use those numbers again.
    EARLY = LOADED
    WRONG_LOCK = WRONG_SUM
    WRONG_STATUS = WRONG_SUM


class Status(IntEnum):
    """A bit for the result of each call that has such a name."""

    LOCKED = 1
    AWAKE = 2
    LAST = 4


ANSWER_BITS = 6
MOST_SYMBOLS = 8
_MOST_EMPTY_TICKS = 63  # so that their number packs in a byte with `locked`
_MOST_REPEATS = 255  # well within the AVR's watchdog
STATUS_BITS = len(Status)

_DESCRIPTIONS: dict[int, str] = {
    0: "no decision",
    Answer.LOADED: "success",
    Answer.REFUSED: "a refusal",
    Answer.REFUSED_BUT_CHANGED: "a refusal but changed the table",
    Answer.WROTE_OUTSIDE: "a write past the end of its receiver",
    Answer.UNKNOWN_FLAG: "an unknown overflow flag",
    Answer.UNKNOWN_DECISION: "an unknown value",
}
_OF_TICKS: dict[int, str] = {Answer.EARLY: "an early decision", Answer.WRONG_LOCK: "the wrong `locked`"}
_OF_INPUTS: dict[int, str] = _OF_TICKS | {Answer.WRONG_STATUS: "the wrong `awake`, `last` or `locked`"}


class Step(NamedTuple):
    """One call. `label` names the case that it belongs to."""

    call: Call
    arguments: tuple[int, ...]
    answer: int
    label: str

    @property
    def decides(self) -> bool:
        return self.call in (Call.READ, Call.TICKS, Call.INPUTS) and bool(self.answer & Answer.DECISION)

    @property
    def calls(self) -> int:
        if self.call == Call.INPUTS:
            return 1 + (self.arguments[0] >> STATUS_BITS)
        return 1 + Ticks.of(self).empty if self.call == Call.TICKS else 1


class Ticks(NamedTuple):
    """A tick with `arrivals`, then `empty` ones. Only the last may decide. All leave the same flags and lock.

    Without the timing loop, a tick is a read.
    """

    arrivals: tuple[int, ...]
    empty: int
    locked: bool

    @classmethod
    def of(cls, step: Step) -> "Ticks":
        empty, locked = divmod(step.arguments[-1], 2)
        return cls(step.arguments[:-1], empty, bool(locked))

    @property
    def arguments(self) -> tuple[int, ...]:
        return (*self.arrivals, 2 * self.empty + self.locked)

    @property
    def has_room(self) -> bool:
        return self.empty < _MOST_EMPTY_TICKS


class Inputs(NamedTuple):
    """A tick with `values`, and `repeats` more. Only the last may decide. All leave one status and flags."""

    values: tuple[int, ...]
    repeats: int
    status: int

    @classmethod
    def of(cls, step: Step, word: Word) -> "Inputs":
        first, *numbers = step.arguments
        if word.signed:
            numbers = [~(each >> 1) if each & 1 else each >> 1 for each in numbers]
        return cls(tuple(numbers), *divmod(first, 1 << STATUS_BITS))

    def arguments(self, word: Word) -> tuple[int, ...]:
        """Where the values' `word` is signed, the sign is the lowest bit, so that small ones stay short."""
        numbers = self.values
        if word.signed:
            numbers = tuple(~each << 1 | 1 if each < 0 else each << 1 for each in numbers)
        return (self.repeats << STATUS_BITS | self.status, *numbers)

    @property
    def has_room(self) -> bool:
        return self.repeats < _MOST_REPEATS


def status_calls(table: Table) -> dict[str, Status]:
    """Those that the receiver of a table has, by name."""
    wake = table.front_end and table.front_end.wake
    blocks = {Status.LOCKED: table.loops, Status.AWAKE: wake, Status.LAST: wake}
    return {bit.name.lower(): bit for bit, block in blocks.items() if block}


def registers_of(loops: Loops) -> dict[str, Callable[[TrackingReceiver], int]]:
    """The generated receiver's fields that a look compares, and how to read each from the model."""
    names = {"lock.confidence": "lock.confidence", "lock.misses": "lock.misses"}
    if loops.timing:
        names |= {name: name for name in ("lock.lock_sum", "timing.phase", "timing.step", "timing.frequency")}
    if loops.gain:
        names["gain.factor"] = "gain.register"  # that word is C's own
    return {field: attrgetter(name) for field, name in names.items()}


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


def describe(answer: int, bits_per_symbol: int, call: Call = Call.READ) -> str:
    decision = answer & Answer.DECISION
    if 0 < decision <= 1 << bits_per_symbol:
        text = f"{'bit' if bits_per_symbol == 1 else 'bits'} {decision - 1:0{bits_per_symbol}b}"
    elif call == Call.TICKS and decision in _OF_TICKS:
        text = _OF_TICKS[decision]
    elif call == Call.INPUTS and decision in _OF_INPUTS:
        text = _OF_INPUTS[decision]
    else:
        text = _DESCRIPTIONS.get(decision, f"the value {decision - 1}")
    if answer & Answer.COUNTER_OVERFLOW:
        text += " with a counter overflow"
    if answer & Answer.SUM_OVERFLOW:
        text += " with a sum overflow"
    return text
