"""Comparing what the C answered with the model, and saying where they part."""

from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from nanorx.receiver.formats import Firmware
from nanorx.receiver.table.words import Word

from ..faults import FaultCoverage
from .plan import Plan
from .steps import FIRST_REGISTER, WRONG_MACRO, Answers, Call, Status, Step, describe, registers_of

_INPUTS_SHOWN = 8


@dataclass(frozen=True)
class FirmwareResult:
    """What `run_firmware` found. A figure that the target or the C does not give is None.

    Parameters:
        target: Where the C ran.
        symbols, directed_symbols: How many decisions were compared, in traffic and in directed cases.
        mismatches: How many calls differ from the model.
        failure: The first of them, in words.
        flash_bytes: The code, the table and the compiler's helpers.
        ram_bytes, stack_bytes: One receiver, and the stack of a read.
        cycles_per_read, instructions_per_read: The most that any read took, on AVR and in an emulator.
            With the timing loop or a front end they, and the stack, are those of a tick.
        self_test: Whether the folder's self-test passed, or None if it was not run.
        coverage: The stuck-at faults that the directed cases would have shown.
        not_exercised: What a pass does not cover.
        loops: The tracking loops that were compared too: "timing", "gain", both or neither.
        front_end: The same for "sensor", "wake", "crc" and "correlate".
        packets: How many whole packets the traffic gave, or None without wake.

    >>> FirmwareResult("avr", 2000, 900, 0, None, 210, 5, 4, 80, None).passed
    True
    """

    target: str
    symbols: int
    directed_symbols: int
    mismatches: int
    failure: str | None
    flash_bytes: int | None
    ram_bytes: int | None
    stack_bytes: int | None
    cycles_per_read: int | None
    instructions_per_read: int | None
    self_test: bool | None = None
    coverage: FaultCoverage | None = None
    not_exercised: list[str] = field(default_factory=list)
    loops: list[str] = field(default_factory=list)
    front_end: list[str] = field(default_factory=list)
    packets: int | None = None

    @property
    def passed(self) -> bool:
        return not self.mismatches


def compare(plan: Plan, outcome: Answers) -> tuple[int, str | None]:
    """How many calls differ, and the first of them in words. The call that a program stops in is one."""
    given = np.frombuffer(outcome.answers[: len(plan.answers)], np.uint8)
    wrong = np.flatnonzero(given != np.frombuffer(plan.answers, np.uint8)[: len(given)]).tolist()
    if len(given) < len(plan.answers):
        wrong.append(len(given))
    if not wrong:
        return 0, None
    first = wrong[0]
    step, table = plan.steps[first], plan.firmware.table
    if first == len(given):
        found = outcome.stop or "stopped"
    elif step.call == Call.LOOK:
        found = _wrong_register(plan.firmware, step, int(given[first]))
        first -= 1  # the call that left it
    else:
        theirs, ours = (describe(int(answer), step, table) for answer in (given[first], step.answer))
        found = f"gave {theirs}, and the model {ours}"
        if step.status:
            found += ", with " + " and ".join(f"`{bit.name.lower()}`" for bit in Status if step.status & bit)
    place, call = _place(plan.steps, first)
    return len(wrong), f"{place}: the C {found} ({call})"


def _wrong_register(firmware: Firmware, look: Step, answer: int) -> str:
    if answer == WRONG_MACRO:
        macros = ", ".join(f"{name} {value}" for name, value in firmware.macros.items())
        return f"has another macro in its header than the design's {macros}"
    number = answer - FIRST_REGISTER
    expected = dict(zip(look.arguments[1::2], look.arguments[2::2], strict=True))
    if number not in expected:
        return "damaged the test's own memory"
    register = registers_of(firmware.table)[number]
    value = Word(32, register.signed and not register.in_c).value(expected[number])
    return f"has another {register.c} than the model's {value:,}"


def _place(steps: list[Step], index: int) -> tuple[str, str]:
    """The symbol and case that a step belongs to, and its call."""
    step = steps[index]
    if step.call == Call.LOAD:
        return step.label, "in load"
    start = index
    while start and steps[start].call not in (Call.INIT, Call.RESET):
        start -= 1
    earlier = [each for each in steps[start:index] if each.call == Call.TICK]
    place = f"symbol {sum(each.decides for each in earlier)} of {step.label}"
    if step.call != Call.TICK:
        return place, f"in {step.call.name.lower()}"
    undecided = takewhile(lambda each: not each.decides, reversed(earlier))
    inputs = [tick for each in (*reversed(list(undecided)), step) for tick in each.ticks]
    shown = ", ".join("/".join(map(str, tick)) for tick in inputs[-_INPUTS_SHOWN:])
    which = f"one of the last {step.repeats + 1}" if step.repeats else "the last"
    return place, f"in {which} of the inputs {shown}"
