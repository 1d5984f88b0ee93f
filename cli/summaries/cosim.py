"""A co-simulation, for people and programs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nanorx.sim.cosim import CosimResult


def cosim_json(result: "CosimResult") -> dict[str, Any]:
    keys = ("passed", "symbols", "directed_symbols", "mismatches", "failures", "benches", "coverage", "notes")
    report = {key: getattr(result, key) for key in (*keys, "not_exercised", "event_pairs")}
    if result.loops_checked is not None:
        report["loops_checked"] = result.loops_checked
    if result.front_end_checked is not None:
        report["front_end_checked"] = result.front_end_checked
    if result.decoder_faults:
        report["decoder_coverage"] = result.decoder_faults.summary()
    return report


def cosim_lines(result: "CosimResult") -> list[str]:
    if not result.passed:
        lines = ["Co-simulation: MISMATCH", *(f"  {failure}" for failure in result.failures)]
        if result.symbols:
            lines.append(f"  {result.symbols:,} symbols of traffic agreed")
        return lines
    coverage = result.coverage
    keys = ["states", "table_entries"]
    if "thresholds" in coverage:
        keys += ["transitions", "thresholds"]
    reached = ", ".join(f"{coverage[key]}/{coverage[f'{key}_total']} {key.replace('_', ' ')}" for key in keys)
    caveat = ", but the tracking loops were NOT checked" if result.loops_checked is False else ""
    if result.front_end_checked is False:
        unchecked = "and the tracking loops were" if result.loops_checked is False else "was"
        caveat = f", but the front end {unchecked} NOT checked"
    strobe = "tick's" if result.loops_checked or result.front_end_checked else "read"
    has_pulses = coverage["arrivals_on_read_cycle"] > 0
    return [
        f"Co-simulation: {result.symbols:,} symbols and {result.directed_symbols:,} directed ones, "
        f"0 mismatches ({', '.join(result.benches)}){caveat}",
        *([_front_end_line(coverage)] if result.front_end_checked else []),
        *([_loops_line(coverage)] if result.loops_checked else []),
        f"  covered {reached}, {coverage['ties']} ties, {coverage['counter_overflows']} counter and "
        f"{coverage['accumulator_overflows']} accumulator overflows{',' if has_pulses else ''}",
        *([f"  {coverage['arrivals_on_read_cycle']:,} arrivals on the {strobe} cycle"] if has_pulses else []),
        _mixes_line(coverage),
        *([f"  {result.faults.describe()}"] if result.faults else []),
        *([f"  the decoder alone: {result.decoder_faults.describe()}"] if result.decoder_faults else []),
        *(f"  note: {note}" for note in result.notes),
        f"  not exercised: {'; '.join(result.not_exercised)}",
    ]


def _mixes_line(coverage: dict[str, int]) -> str:
    line = (
        f"  {coverage['mixes']} random mixes, with {coverage['event_pairs']}/{coverage['event_pairs_total']} "
        f"pairs of events in one cycle and {coverage['random_power_ups']} random power-ups"
    )
    cycles = coverage["cycles_of_every_output"]
    return f"{line}; every output agreed in each of {cycles:,} cycles" if cycles else line


def _front_end_line(coverage: dict[str, int]) -> str:
    packets = ""
    if "wakes" in coverage:
        packets = f", with {coverage['wakes']:,} wakes and {coverage.get('packets', 0):,} whole packets"
    return (
        f"  the front end agreed at {coverage['ticks']:,} ticks, "
        f"in {coverage['front_end_cases']}/{coverage['front_end_cases_total']} cases{packets}"
    )


def _loops_line(coverage: dict[str, int]) -> str:
    return (
        f"  the loops agreed at {coverage['ticks']:,} ticks, "
        f"in {coverage['gears']}/{coverage['gears_total']} gears; "
        f"lock was found {coverage['locks']} times and lost {coverage['unlocks']} times"
    )
