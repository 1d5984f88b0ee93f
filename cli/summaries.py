"""Results as text and JSON, where more than one command shows them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from nanorx.receiver import Table

from .terminal import columns

if TYPE_CHECKING:
    from nanorx.hdl_model import Synthesis
    from nanorx.sim.cosim import CosimResult
    from nanorx.sim.targets import FirmwareResult

_SHOWN_STATES, _SHOWN_READS = 16, 16


def table_json(table: Table) -> dict[str, Any]:
    return {"size_bits": table.size_bits} | {array.name: array.values for array in table.all_arrays}


def table_lines(table: Table) -> list[str]:
    sizes = table.architecture
    weights = f"{sizes.weight} weights" if table.stores_weights else "no weights"
    title = f"Table: {table.size_bits:,} bits ({weights}, {sizes.accumulator.bits}-bit thresholds)"
    width = max(len(str(weight)) for weight in (table.weights.min(), table.weights.max()))
    rows = [["state", "weights", "threshold", "next state"]]
    for state in range(min(sizes.states, _SHOWN_STATES)):
        row = " ".join(f"{weight:>{width}}" for weight in table.weights[state, :_SHOWN_READS])
        row += " …" * (sizes.window > _SHOWN_READS)
        rows.append([str(state), row, table.thresholds[state], " ".join(map(str, table.next_state[state]))])
    lines = columns([row[: 3 if table.is_shift_register else 4] for row in rows], "><>")
    if sizes.states > _SHOWN_STATES:
        lines.append(f"… and {sizes.states - _SHOWN_STATES} more states")
    return [title, *(f"  {line}" for line in lines)]


def cosim_json(result: "CosimResult") -> dict[str, Any]:
    keys = ("passed", "symbols", "directed_symbols", "mismatches", "failures", "benches", "coverage", "notes")
    return {key: getattr(result, key) for key in keys}


def cosim_lines(result: "CosimResult") -> list[str]:
    if not result.passed:
        return ["Co-simulation: MISMATCH", *(f"  {failure}" for failure in result.failures)]
    coverage = result.coverage
    reached = ", ".join(
        f"{coverage[key]}/{coverage[f'{key}_total']} {key.replace('_', ' ')}"
        for key in ("states", "table_entries")
    )
    return [
        f"Co-simulation: {result.symbols:,} symbols and {result.directed_symbols:,} directed ones, "
        f"0 mismatches ({', '.join(result.benches)})",
        f"  covered {reached}, {coverage['ties']} ties, {coverage['counter_overflows']} counter and "
        f"{coverage['accumulator_overflows']} accumulator overflows,",
        f"  {coverage['arrivals_on_read_cycle']:,} arrivals on the read cycle",
        *(f"  note: {note}" for note in result.notes),
    ]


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


def synthesis_lines(result: "Synthesis") -> list[str]:
    from nanorx.hdl_model.synthesis import DEVICE

    clock = f"{result.fmax_mhz:g} MHz" if result.fmax_mhz else f"unknown: {result.note}"
    return [
        f"{DEVICE}: {result.lut4:,} LUT4s, {result.flip_flops:,} flip-flops, {result.block_rams} block RAMs, "
        f"{result.dsps} DSPs; highest clock {clock}",
        f"Generic: {result.gates:,} two-input gates and inverters, beside the flip-flops",
    ]


def rate_text(result: Mapping[str, Any]) -> str:
    """A result of `nanorx.sim.rates.measure`."""
    if "interval" not in result:
        if not result["ber"]:
            return f"below {result['uncertainty']:.0e} ({result['method']})"
        history = "" if result["history"] is None else f", over {result['history']} earlier bits"
        if result["method"] == "saddle":
            return f"{result['ber']:.4e} (saddle-point approximation{history})"
        return f"{result['ber']:.4e} ± {result['uncertainty']:.1e} (analytic{history})"
    low, high = result["interval"]
    if not result["errors"]:
        return f"below {high:.2e} (no error in {result['symbols']:,} symbols, too few to tell more)"
    return (
        f"{result['ber']:.3e} (95 % interval {low:.3e} to {high:.3e}; "
        f"{result['errors']:,} errors in {result['symbols']:,} symbols)"
    )
