"""A run of the C, for people and programs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nanorx.receiver.formats import ArduinoLibrary
    from nanorx.sim.targets import FirmwareResult


def firmware_json(result: "FirmwareResult") -> dict[str, Any]:
    return {
        "passed": result.passed,
        **vars(result),
        "coverage": result.coverage and result.coverage.summary(),
    }


def firmware_lines(result: "FirmwareResult") -> list[str]:
    if not result.passed:
        calls = "1 call" if result.mismatches == 1 else f"{result.mismatches:,} calls"
        return [f"C on {result.target}: MISMATCH in {calls}", f"  {result.failure}"]
    packets = "" if result.packets is None else f" in {result.packets:,} packet{'s' * (result.packets != 1)}"
    verdict = (
        f"C on {result.target}: {result.symbols:,} symbols{packets} and "
        f"{result.directed_symbols:,} directed ones, 0 mismatches"
    )
    compared = [
        f"the {' and '.join(names)} {kind}{'s' * (len(names) > 1)}"
        for names, kind in ((result.front_end, "block"), (result.loops, "loop"))
        if names
    ]
    if compared:
        verdict += f" with {', and '.join(compared)}"
    if result.self_test:
        verdict += "; the self-test passes"
    behind = "Behind the front end: " if result.front_end else ""
    details = [
        _costs(result),
        behind + result.coverage.describe() if result.coverage else "",
        f"Not exercised: {'; '.join(result.not_exercised)}",
    ]
    return [verdict, *(f"  {line}" for line in details if line)]


def _costs(result: "FirmwareResult") -> str:
    parts = []
    call = "tick" if result.front_end or "timing" in result.loops else "read"
    if result.flash_bytes is not None:
        parts.append(
            f"{result.flash_bytes:,} bytes of flash, {result.ram_bytes} of RAM, {result.stack_bytes} of stack"
        )
    for unit, cost in (("cycles", result.cycles_per_read), ("instructions", result.instructions_per_read)):
        if cost:
            parts.append(f"at most {cost} {unit} a {call}")
    return "; ".join(parts)


def library_line(library: "ArduinoLibrary") -> str:
    source = "the mean of the ADC's readings" if library.firmware.call == "sample" else "a count of pulses"
    return f"Sketch: takes {source} every {library.tick_s * 1e3:g} ms; it was not compiled or run here"


def library_warnings(library: "ArduinoLibrary", folder: Path) -> list[str]:
    from nanorx.receiver.formats.arduino import is_legal_folder
    from nanorx.receiver.formats.flash import SMALLER_TABLE

    warnings = []
    if not is_legal_folder(folder.resolve().name):
        warnings.append(f"Arduino does not allow the name of {folder}; install it as {library.name}")
    if library.crowds_avr_core:
        warnings.append(
            f"the table takes {library.firmware.constant_bytes:,} bytes, too many for the sketch on an AVR; "
            f"use a 32-bit board, or {SMALLER_TABLE}"
        )
    if library.firmware.call == "sample" and library.sample_step != 1:
        warnings.append(
            f"capture.sample_step is {library.sample_step:g}, so the recordings are not plain ADC readings; "
            "set ADC_STEP and ADC_ZERO in the sketch"
        )
    return warnings
