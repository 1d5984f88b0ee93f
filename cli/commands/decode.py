import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nanorx.support.progress import working

from .. import display, terminal
from ..options import AsJson, Assignments, BitsFile, DesignFile, open_design

if TYPE_CHECKING:
    import numpy as np


def decode(
    path: DesignFile,
    capture: Annotated[
        list[Path], typer.Argument(metavar="CAPTURE...", help="The recordings, or - for standard input.")
    ],
    bits: BitsFile = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Turn recordings into bits, with the integer receiver.

    The design's [capture] section says how a sensor's samples become counts. Each file starts from a reset.
    From standard input, each bit is printed at once. With tracking.wake, each packet is printed on a line of
    its own.

    Examples:
        nanorx decode design.toml counts.csv
        nanorx decode fitted/design.toml trace.csv --bits bits.txt
    """
    from nanorx.golden.symbols import symbols_of
    from nanorx.receiver.captures.sent import plain_binary

    from ..decoding import decoding_for

    design = open_design(path, assignments)
    sizes = design.architecture
    decoding = decoding_for(design)
    is_piped = "-" in map(str, capture)
    live = is_piped and not as_json
    texts: dict[str, list[str]] = {"bits": []}
    if is_piped:  # a live sensor has no end to wait for, and bars would run into the bits
        display.end()
    try:
        for decided in _counted(decoding.bits(capture, bits)):
            text = "\n" if design.wakes and not len(decided) and not as_json else _digits(decided)
            if live:
                print(text, end="", file=sys.stdout, flush=True)
            else:
                texts["bits"].append(text)
            if as_json and sizes.levels > 2:
                symbols = symbols_of(decided, sizes.levels)
                texts.setdefault("level_numbers", []).append(_digits(symbols))
                if decoding.is_plain_binary:
                    texts.setdefault("accord_bits", []).append(_digits(plain_binary(symbols, sizes.levels)))
    except KeyboardInterrupt:
        if not is_piped:  # for a live sensor, this is the usual way to end
            raise
    totals = decoding.finish()
    for word in ("counter", "accumulator"):
        if overflows := totals.report[f"{word}_overflows"]:
            terminal.warn(f"the {word} overflowed in {overflows:,} symbols; raise receiver.{word}_bits")
    for fault in totals.faults:
        terminal.warn(fault)
    report: dict[str, Any] = {key: "".join(parts) for key, parts in texts.items()} | totals.report
    notes = [f"{report['symbols']:,} symbols", *totals.notes]
    if totals.tally.compared or report.get("missed_packets"):
        report |= {"errors": totals.tally.errors, "compared": totals.tally.compared}
        notes[0] += f", {totals.tally.errors:,} errors in {totals.tally.compared:,} sent bits"
    if decoding.is_plain_binary:
        notes.append("These bits are Gray-coded. AcCoRD's own are plain binary: accord_bits in --json")
        if totals.tally.compared:
            report["accord_errors"] = totals.plain_binary_errors
            notes[-1] += f", with {totals.plain_binary_errors:,} errors"
    if sizes.looks_ahead and not design.wakes:
        last = "slot of a run is" if sizes.delay == 1 else f"{sizes.delay} slots of a run are"
        notes.append(f"The last {last} only looked ahead to, and not decided")
    terminal.finish(report, [report["bits"].rstrip()], as_json)
    if not as_json:
        for note in notes:
            terminal.note(note)


def _counted(parts: Iterable["np.ndarray"]) -> Iterator["np.ndarray"]:
    decoded = 0
    with working("Decoding") as progress:
        for part in parts:
            decoded += len(part)
            progress(None, f"{decoded:,} bits")
            yield part


def _digits(values: "np.ndarray") -> str:
    return (values + ord("0")).tobytes().decode()
