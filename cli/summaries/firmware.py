"""A run of the C, for people and programs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
    verdict = (
        f"C on {result.target}: {result.symbols:,} symbols and {result.directed_symbols:,} directed ones, "
        "0 mismatches"
    )
    if result.loops:
        verdict += f" with the {' and '.join(result.loops)} loop{'s' * (len(result.loops) > 1)}"
    if result.self_test:
        verdict += "; the self-test passes"
    details = [
        _costs(result),
        result.coverage.describe() if result.coverage else "",
        f"Not exercised: {'; '.join(result.not_exercised)}",
    ]
    return [verdict, *(f"  {line}" for line in details if line)]


def _costs(result: "FirmwareResult") -> str:
    parts = []
    if result.flash_bytes is not None:
        parts.append(
            f"{result.flash_bytes:,} bytes of flash, {result.ram_bytes} of RAM, {result.stack_bytes} of stack"
        )
    for unit, cost in (("cycles", result.cycles_per_read), ("instructions", result.instructions_per_read)):
        if cost:
            parts.append(f"at most {cost} {unit} a {'tick' if 'timing' in result.loops else 'read'}")
    return "; ".join(parts)
