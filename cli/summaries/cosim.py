"""A co-simulation, for people and programs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nanorx.sim.cosim import CosimResult


def cosim_json(result: "CosimResult") -> dict[str, Any]:
    keys = ("passed", "symbols", "directed_symbols", "mismatches", "failures", "benches", "coverage", "notes")
    return {key: getattr(result, key) for key in (*keys, "not_exercised")}


def cosim_lines(result: "CosimResult") -> list[str]:
    if not result.passed:
        return ["Co-simulation: MISMATCH", *(f"  {failure}" for failure in result.failures)]
    coverage = result.coverage
    keys = ["states", "table_entries"]
    if "thresholds" in coverage:
        keys += ["transitions", "thresholds"]
    reached = ", ".join(f"{coverage[key]}/{coverage[f'{key}_total']} {key.replace('_', ' ')}" for key in keys)
    return [
        f"Co-simulation: {result.symbols:,} symbols and {result.directed_symbols:,} directed ones, "
        f"0 mismatches ({', '.join(result.benches)})",
        f"  covered {reached}, {coverage['ties']} ties, {coverage['counter_overflows']} counter and "
        f"{coverage['accumulator_overflows']} accumulator overflows,",
        f"  {coverage['arrivals_on_read_cycle']:,} arrivals on the read cycle",
        *([f"  {result.faults.describe()}"] if result.faults else []),
        *(f"  note: {note}" for note in result.notes),
        f"  not exercised: {'; '.join(result.not_exercised)}",
    ]
