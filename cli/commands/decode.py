import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import terminal
from ..options import AsJson, Assignments, BitsFile, DesignFile, open_design

if TYPE_CHECKING:
    import numpy as np


def decode(
    path: DesignFile,
    capture: Annotated[
        Path, typer.Argument(metavar="CAPTURE", help="The recording, or - for standard input.")
    ],
    bits: BitsFile = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Run a recording through the integer receiver. From standard input, each bit is printed at once."""
    from nanorx.golden.symbols import symbols_of
    from nanorx.receiver import FastReceiver
    from nanorx.receiver.captures import stream_capture
    from nanorx.receiver.captures.chance import Tally
    from nanorx.receiver.captures.sent import plain_binary

    design = open_design(path, assignments)
    sizes = design.architecture
    receiver = FastReceiver(design.table)
    live = str(capture) == "-" and not as_json
    texts: dict[str, list[str]] = {"bits": []}
    tally = Tally()
    accord_errors = None
    counts = dict.fromkeys(("symbols", "runs", "counter_overflows", "accumulator_overflows"), 0)
    try:
        for part in stream_capture(capture, design, bits):
            decoded = receiver.trace(part.counts, part.run_starts)
            if live:
                print(_digits(decoded.bits), end="", file=sys.stdout, flush=True)
            else:
                texts["bits"].append(_digits(decoded.bits))
            if as_json and sizes.levels > 2:
                symbols = symbols_of(decoded.bits, sizes.levels)
                texts.setdefault("level_numbers", []).append(_digits(symbols))
                if part.is_plain_binary:
                    texts.setdefault("accord_bits", []).append(_digits(plain_binary(symbols, sizes.levels)))
            if part.is_plain_binary:
                accord_errors = (accord_errors or 0) + part.plain_binary_errors(decoded.bits)
            tally += part.tally(decoded.bits)
            counts["symbols"] += len(part.counts)
            counts["runs"] += len(part.run_starts)
            counts["counter_overflows"] += int(decoded.counter_overflows.sum())
            counts["accumulator_overflows"] += int(decoded.accumulator_overflows.sum())
    except KeyboardInterrupt:
        if str(capture) != "-":  # for a live sensor, this is the usual way to end
            raise
    for word in ("counter", "accumulator"):
        if overflows := counts[f"{word}_overflows"]:
            terminal.warn(f"the {word} overflowed in {overflows:,} symbols; raise receiver.{word}_bits")
    if fault := tally.guessing_fault():
        terminal.warn(fault)
    report: dict[str, Any] = {key: "".join(parts) for key, parts in texts.items()} | counts
    notes = [f"{counts['symbols']:,} symbols"]
    if tally.compared:
        report |= {"errors": tally.errors, "compared": tally.compared}
        notes[0] += f", {tally.errors:,} errors in {tally.compared:,} sent bits"
    if accord_errors is not None:
        notes.append("These bits are Gray-coded. AcCoRD's own are plain binary: accord_bits in --json")
        if tally.compared:
            report["accord_errors"] = accord_errors
            notes[-1] += f", with {accord_errors:,} errors"
    if sizes.looks_ahead:
        last = "slot of a run is" if sizes.delay == 1 else f"{sizes.delay} slots of a run are"
        notes.append(f"The last {last} only looked ahead to, and not decided")
    terminal.finish(report, [report["bits"]], as_json)
    if not as_json:
        for note in notes:
            terminal.note(note)


def _digits(values: "np.ndarray") -> str:
    return (values + ord("0")).tobytes().decode()
