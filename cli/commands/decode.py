import sys
from pathlib import Path
from typing import Annotated

import typer

from .. import terminal
from ..options import AsJson, Assignments, BitsFile, DesignFile, open_design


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
    from nanorx.receiver import FastReceiver
    from nanorx.receiver.captures import stream_capture
    from nanorx.receiver.captures.chance import Tally

    design = open_design(path, assignments)
    receiver, live = FastReceiver(design.table), str(capture) == "-" and not as_json
    texts = []
    tally = Tally()
    counts = dict.fromkeys(("symbols", "runs", "counter_overflows", "accumulator_overflows"), 0)
    try:
        for part in stream_capture(capture, design, bits):
            decoded = receiver.trace(part.counts, part.run_starts)
            text = (decoded.bits + ord("0")).tobytes().decode()
            if live:
                print(text, end="", file=sys.stdout, flush=True)
            else:
                texts.append(text)
            tally += Tally.of(part.bits, decoded.bits)
            found = (
                len(text),
                len(part.run_starts),
                decoded.counter_overflows.sum(),
                decoded.accumulator_overflows.sum(),
            )
            counts = {
                key: total + int(more) for (key, total), more in zip(counts.items(), found, strict=True)
            }
    except KeyboardInterrupt:
        if str(capture) != "-":  # for a live sensor, this is the usual way to end
            raise
    for word in ("counter", "accumulator"):
        if overflows := counts[f"{word}_overflows"]:
            terminal.warn(f"the {word} overflowed in {overflows:,} symbols; raise receiver.{word}_bits")
    if fault := tally.guessing_fault():
        terminal.warn(fault)
    errors, compared = tally.errors, tally.compared
    report = {"bits": "".join(texts), **counts} | (
        {"errors": errors, "compared": compared} if compared else {}
    )
    terminal.finish(report, ["".join(texts)], as_json)
    if not as_json:
        terminal.note(
            f"{counts['symbols']:,} symbols"
            + f", {errors:,} errors in {compared:,} sent bits" * bool(compared)
        )
