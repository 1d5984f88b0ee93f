import sys
from pathlib import Path
from typing import Annotated

import typer

from nanorx.support.progress import working
from nanorx.support.wording import digits

from .. import display, terminal
from ..options import AsJson, Assignments, BitsFile, DesignFile, open_design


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
    import numpy as np

    from nanorx.golden.symbols import symbols_of
    from nanorx.receiver.captures.sent import plain_binary
    from nanorx.receiver.scoring.recording import scorer_for

    from ..summaries.score import score_lines

    design = open_design(path, assignments)
    sizes = design.architecture
    scorer = scorer_for(design)
    is_piped = "-" in map(str, capture)
    texts = []
    if is_piped:  # a live sensor has no end to wait for, and bars would run into the bits
        display.end()
    try:
        with working("Decoding") as progress:
            for part in scorer.read(capture, bits):
                text = "\n".join(map(digits, scorer.take(part)))
                if is_piped and not as_json:
                    print(text, end="", file=sys.stdout, flush=True)
                else:
                    texts.append(text)
                progress(None, f"{scorer.score.symbols * sizes.bits_per_symbol:,} bits")
    except KeyboardInterrupt:
        if not is_piped:  # for a live sensor, this is the usual way to end
            raise
    score = scorer.finish()
    text = "".join(texts)
    report = {"bits": text.replace("\n", "")} | score.totals() | score.as_dict()
    if as_json and sizes.levels > 2:
        symbols = symbols_of(np.frombuffer(report["bits"].encode(), np.uint8) - ord("0"), sizes.levels)
        report["level_numbers"] = digits(symbols)
        if score.is_plain_binary:
            report["accord_bits"] = digits(plain_binary(symbols, sizes.levels))
    for word in ("counter", "accumulator"):
        if overflows := report[f"{word}_overflows"]:
            terminal.warn(f"the {word} overflowed in {overflows:,} symbols; raise receiver.{word}_bits")
    for warning in score.warnings():
        terminal.warn(warning)
    notes = [f"{score.symbols:,} symbols", *score_lines(score)]
    if score.compared or score.missed:
        report |= {"errors": score.tally.errors, "compared": score.compared}
        notes[0] += f", {score.tally.errors:,} errors in {score.compared:,} sent bits"
    if score.is_plain_binary:
        notes.append("These bits are Gray-coded. AcCoRD's own are plain binary: accord_bits in --json")
        if score.compared:
            report["accord_errors"] = score.plain_binary_errors
            notes[-1] += f", with {score.plain_binary_errors:,} errors"
    if sizes.looks_ahead and not score.wakes:
        last = "slot of a run is" if sizes.delay == 1 else f"{sizes.delay} slots of a run are"
        notes.append(f"The last {last} only looked ahead to, and not decided")
    terminal.finish(report, [text.rstrip()], as_json)
    if not as_json:
        for note in notes:
            terminal.note(note)
