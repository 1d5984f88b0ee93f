"""A run of the C, for people and programs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nanorx.sim.targets import FirmwareResult


def firmware_json(result: "FirmwareResult") -> dict[str, Any]:
    return {"passed": result.passed, **vars(result)}


def firmware_lines(result: "FirmwareResult") -> list[str]:
    if not result.passed:
        return [f"C on {result.target}: MISMATCH in {result.mismatches:,} calls", f"  {result.failure}"]
    lines = [
        f"C on {result.target}: {result.symbols:,} symbols and {result.directed_symbols:,} directed ones, "
        "0 mismatches"
    ]
    if result.flash_bytes is not None:
        lines.append(
            f"  {result.flash_bytes:,} bytes of flash, {result.ram_bytes} of RAM, "
            f"{result.stack_bytes} of stack"
        )
    for unit, cost in (("cycles", result.cycles_per_read), ("instructions", result.instructions_per_read)):
        lines[-1] += f"; at most {cost} {unit} a read" if cost else ""
    return lines
