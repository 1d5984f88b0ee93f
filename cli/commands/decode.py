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
    from nanorx.receiver.captures.sent import plain_binary

    from ..decoding import FixedClock, OwnClock

    design = open_design(path, assignments)
    sizes = design.architecture
    decoding = OwnClock(design) if design.table.loops else FixedClock(design)
    live = str(capture) == "-" and not as_json
    texts: dict[str, list[str]] = {"bits": []}
    try:
        for decided in decoding.bits(capture, bits):
            if live:
                print(_digits(decided), end="", file=sys.stdout, flush=True)
            else:
                texts["bits"].append(_digits(decided))
            if as_json and sizes.levels > 2:
                symbols = symbols_of(decided, sizes.levels)
                texts.setdefault("level_numbers", []).append(_digits(symbols))
                if decoding.is_plain_binary:
                    texts.setdefault("accord_bits", []).append(_digits(plain_binary(symbols, sizes.levels)))
    except KeyboardInterrupt:
        if str(capture) != "-":  # for a live sensor, this is the usual way to end
            raise
    totals = decoding.finish()
    for word in ("counter", "accumulator"):
        if overflows := totals.report[f"{word}_overflows"]:
            terminal.warn(f"the {word} overflowed in {overflows:,} symbols; raise receiver.{word}_bits")
    for fault in totals.faults:
        terminal.warn(fault)
    report: dict[str, Any] = {key: "".join(parts) for key, parts in texts.items()} | totals.report
    notes = [f"{report['symbols']:,} symbols", *totals.notes]
    if totals.tally.compared:
        report |= {"errors": totals.tally.errors, "compared": totals.tally.compared}
        notes[0] += f", {totals.tally.errors:,} errors in {totals.tally.compared:,} sent bits"
    if decoding.is_plain_binary:
        notes.append("These bits are Gray-coded. AcCoRD's own are plain binary: accord_bits in --json")
        if totals.tally.compared:
            report["accord_errors"] = totals.plain_binary_errors
            notes[-1] += f", with {totals.plain_binary_errors:,} errors"
    if sizes.looks_ahead:
        last = "slot of a run is" if sizes.delay == 1 else f"{sizes.delay} slots of a run are"
        notes.append(f"The last {last} only looked ahead to, and not decided")
    terminal.finish(report, [report["bits"]], as_json)
    if not as_json:
        for note in notes:
            terminal.note(note)


def _digits(values: "np.ndarray") -> str:
    return (values + ord("0")).tobytes().decode()
