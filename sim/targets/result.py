"""Comparing what the C answered with the model, and saying where they part."""

from dataclasses import dataclass, field

import numpy as np

from nanorx.receiver.formats import Firmware
from nanorx.receiver.table.words import Word

from ..faults import FaultCoverage
from .front_end_registers import front_end_registers
from .plan import Plan
from .steps import Call, Inputs, Outcome, Status, Step, Ticks, describe, registers_of

_READS_SHOWN = 8
_LOOKED_AT = Word(32, signed=True)
_SIGNED_REGISTERS = ("remainder", "lock_sum", "frequency")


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
        coverage: The stuck bits that the directed cases would have shown.
        not_exercised: What a pass does not cover.
        loops: The tracking loops that were compared too: "timing", "gain", both or neither.
        front_end: The same for "sensor" and "wake".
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


def compare(plan: Plan, outcome: Outcome) -> tuple[int, str | None]:
    """How many calls differ, and the first of them in words. The call that a program stops in is one."""
    given = np.frombuffer(outcome.answers[: len(plan.answers)], np.uint8)
    wrong = np.flatnonzero(given != np.frombuffer(plan.answers, np.uint8)[: len(given)]).tolist()
    if len(given) < len(plan.answers):
        wrong.append(len(given))
    if not wrong:
        return 0, None
    first = wrong[0]
    if first == len(given):
        found = outcome.stop or "stopped"
    elif plan.steps[first].call == Call.SUM:
        found = "has another running sum than the model"
        first -= 1  # the read that left it
    elif plan.steps[first].call == Call.LOOK:
        found = _wrong_register(plan, plan.steps[first], int(given[first]))
        first -= 1
    elif plan.steps[first].call == Call.FRONT_LOOK:
        found = _wrong_at_the_front(plan, plan.steps[first], int(given[first]))
        first -= 1
    else:
        step, bits = plan.steps[first], plan.firmware.table.architecture.bits_per_symbol
        theirs, ours = (describe(int(answer), bits, step.call) for answer in (given[first], step.answer))
        if step.call == Call.TICKS and Ticks.of(step).locked:
            ours += " while locked"
        if step.call == Call.INPUTS and (status := Inputs.of(step, plan.firmware.input).status):
            ours += f", with {_status_text(status)}"
        found = f"gave {theirs}, and the model {ours}"
    place, call = _place(plan.steps, first, plan.firmware)
    return len(wrong), f"{place}: the C {found} ({call})"


def _wrong_register(plan: Plan, look: Step, answer: int) -> str:
    assert plan.firmware.table.loops
    names = ["locked", *registers_of(plan.firmware.table.loops)][: len(look.arguments)]
    if not 1 <= answer <= len(names):
        return "damaged the test's own memory"
    return (
        f"has another {names[answer - 1]} than the model's {_LOOKED_AT.value(look.arguments[answer - 1]):,}"
    )


def _wrong_at_the_front(plan: Plan, look: Step, answer: int) -> str:
    status, in_use, *values = look.arguments
    names = list(front_end_registers(plan.firmware.table))
    used = [name for place, name in enumerate(names) if in_use >> place & 1]
    expected = dict(zip(used, values, strict=True))
    if answer == 1:
        return f"has the wrong `awake`, `last` or `locked`; the model has {_status_text(status)}"
    if answer == len(names) + 2:
        macros = ", ".join(f"{name} {value}" for name, value in plan.firmware.macros.items())
        return f"has another macro in its header than the design's {macros}"
    if answer > len(names) + 2 or (name := names[answer - 2]) not in expected:
        return "damaged the test's own memory"
    value = _LOOKED_AT.value(expected[name]) if name.endswith(_SIGNED_REGISTERS) else expected[name]
    return f"has another {name} than the model's {value:,}"


def _status_text(status: int) -> str:
    return " and ".join(f"`{bit.name.lower()}`" for bit in Status if status & bit) or "none of them"


def _place(steps: list[Step], index: int, firmware: Firmware) -> tuple[str, str]:
    """The symbol and case that a step belongs to, and its call."""
    step = steps[index]
    start = index
    if step.call == Call.LOAD:
        return step.label, "in load"
    while start and steps[start].call != Call.INIT:
        start -= 1
    earlier = [each for each in steps[start:index] if each.call != Call.SUM]
    place = f"symbol {sum(each.decides for each in earlier)} of {step.label}"
    if step.call == Call.TICKS:
        return place, _ticks_text(earlier, Ticks.of(step), firmware.inner_call)
    if step.call == Call.INPUTS:
        return place, _inputs_text(earlier, Inputs.of(step, firmware.input), firmware.call)
    if step.call != Call.READ:
        return place, f"in {step.call.name.lower()}"
    reads = [step]
    for each in reversed(earlier[1 - _READS_SHOWN :]):
        if each.call != Call.READ or each.decides:
            break
        reads.insert(0, each)
    return place, "in the last of the reads " + ", ".join(
        "/".join(map(str, each.arguments)) for each in reads
    )


def _inputs_text(earlier: list[Step], inputs: Inputs, name: str) -> str:
    first = sum(each.calls for each in earlier if each.call == Call.INPUTS)
    text = f"in {name} {first:,}, with {'/'.join(map(str, inputs.values))}"
    return f"{text}, or the {inputs.repeats} like it that follow" if inputs.repeats else text


def _ticks_text(earlier: list[Step], ticks: Ticks, name: str) -> str:
    first = sum(each.calls for each in earlier if each.call == Call.TICKS)
    text = f"in {name} {first:,}, with {'/'.join(map(str, ticks.arrivals))} molecules"
    return f"{text}, or the {ticks.empty} empty after it" if ticks.empty else text
