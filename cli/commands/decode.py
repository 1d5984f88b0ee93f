import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nanorx.support.errors import InputError
from nanorx.support.progress import working
from nanorx.support.wording import digits

from .. import display, terminal
from ..options import INPUT, AsJson, Assignments, BitsFile, DesignFile, Force, open_design

if TYPE_CHECKING:
    from nanorx.receiver.scoring.scorer import Scorer


def decode(
    path: DesignFile,
    capture: Annotated[
        list[Path] | None,
        typer.Argument(metavar="CAPTURE...", help="The recordings, or - for standard input."),
    ] = None,
    bits: BitsFile = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
    as_text: Annotated[bool, typer.Option("--text", help="Show each packet as text.")] = False,
    serial: Annotated[
        str | None,
        typer.Option(metavar="PORT", help="Decode this serial port until Ctrl-C.", rich_help_panel=INPUT),
    ] = None,
    baud: Annotated[
        int, typer.Option(min=1, metavar="N", help="The serial port's speed.", rich_help_panel=INPUT)
    ] = 115200,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the port's lines. It needs no table.", rich_help_panel=INPUT),
    ] = None,
    force: Force = False,
) -> None:
    """Turn recordings into bits, with the integer receiver.

    The design's [capture] section says how a sensor's samples become counts. Each file starts from a reset.
    From standard input, each bit is printed at once. With tracking.wake, each packet is printed on a line of
    its own. On a pipe or a serial port, damaged lines are skipped, and a board's reset starts a new run.

    Examples:
        nanorx decode design.toml counts.csv
        nanorx decode fitted/design.toml trace.csv --bits bits.txt
        nanorx decode fitted/design.toml --serial /dev/ttyACM0 --text --record log.txt
    """
    from nanorx.receiver.scoring.recording import scorer_for

    from ..live import LiveDecoder, listening, only_record

    if bool(capture) == bool(serial):
        raise InputError("give either recordings, or --serial PORT")
    if record and not serial:
        raise InputError("--record keeps what a serial port gives; add --serial PORT")
    design = open_design(path, assignments)
    if as_text and not design.wakes:
        raise InputError(f"{path}: --text shows packets; set tracking.wake, or leave it out")
    if not serial:
        scorer = scorer_for(design)
        return _report(
            scorer, _decode_files(scorer, capture or [], bits, as_json or as_text), as_text, as_json
        )
    if record and not design.has_table:
        with listening(serial, baud, record, force) as port:
            lines = only_record(port)
        return terminal.finish({"lines": lines}, [f"Wrote {lines:,} lines to {record}"], as_json)
    scorer = scorer_for(design)
    live = LiveDecoder(scorer, as_text, as_json, keeps=as_json or bits is not None)
    with listening(serial, baud, record, force) as port:
        live.run(port, bits)
    if as_json:
        return _report(scorer, "".join(live.bits), as_text, as_json, damaged_lines=port.damage.lines)
    _warn(scorer)
    for note in _notes(scorer) if bits else [live.summary()]:
        terminal.note(note)
    return None


def _decode_files(scorer: "Scorer", capture: list[Path], bits: Path | None, waits: bool) -> str:
    """The bits that are not yet printed. Those of standard input are printed at once, unless it `waits`."""
    sizes = scorer.design.architecture
    is_piped = "-" in map(str, capture)
    texts = []
    if is_piped:  # a live sensor has no end to wait for, and bars would run into the bits
        display.end()
    try:
        with working("Decoding") as progress:
            for part in scorer.read(capture, bits):
                text = "\n".join(map(digits, scorer.take(part)))
                if is_piped and not waits:
                    print(text, end="", file=sys.stdout, flush=True)
                else:
                    texts.append(text)
                progress(None, f"{scorer.score.symbols * sizes.bits_per_symbol:,} bits")
    except KeyboardInterrupt:
        if not is_piped:  # for a live sensor, this is the usual way to end
            raise
    scorer.finish()
    return "".join(texts)


def _report(scorer: "Scorer", text: str, as_text: bool, as_json: bool, **more: Any) -> None:
    import numpy as np

    from nanorx.golden.symbols import symbols_of
    from nanorx.receiver.captures.sent import plain_binary

    score, sizes = scorer.score, scorer.design.architecture
    report: dict[str, Any] = {"bits": text.replace("\n", "")} | score.totals() | score.as_dict() | more
    if as_text:
        text = "\n".join(packet.text.replace("\n", "\\n") for packet in score.packets)
        for entry, packet in zip(report["packets"], score.packets, strict=True):
            entry["text"] = packet.text
    if as_json and sizes.levels > 2:
        symbols = symbols_of(np.frombuffer(report["bits"].encode(), np.uint8) - ord("0"), sizes.levels)
        report["level_numbers"] = digits(symbols)
        if score.is_plain_binary:
            report["accord_bits"] = digits(plain_binary(symbols, sizes.levels))
    if score.compared or score.missed:
        report |= {"errors": score.tally.errors, "compared": score.compared}
    if score.is_plain_binary and score.compared:
        report["accord_errors"] = score.plain_binary_errors
    _warn(scorer)
    terminal.finish(report, [text.rstrip()], as_json)
    if not as_json:
        for note in _notes(scorer):
            terminal.note(note)


def _warn(scorer: "Scorer") -> None:
    for word in ("counter", "accumulator"):
        if overflows := getattr(scorer.score, f"{word}_overflows"):
            terminal.warn(f"the {word} overflowed in {overflows:,} symbols; raise receiver.{word}_bits")
    for warning in scorer.score.warnings():
        terminal.warn(warning)


def _notes(scorer: "Scorer") -> list[str]:
    from ..summaries.score import score_lines

    score, sizes = scorer.score, scorer.design.architecture
    notes = [f"{score.symbols:,} symbols", *score_lines(score)]
    if score.compared or score.missed:
        notes[0] += f", {score.tally.errors:,} errors in {score.compared:,} sent bits"
    if score.is_plain_binary:
        notes.append("These bits are Gray-coded. AcCoRD's own are plain binary: accord_bits in --json")
        if score.compared:
            notes[-1] += f", with {score.plain_binary_errors:,} errors"
    if sizes.looks_ahead and not score.wakes:
        last = "slot of a run is" if sizes.delay == 1 else f"{sizes.delay} slots of a run are"
        notes.append(f"The last {last} only looked ahead to, and not decided")
    return notes
