"""`fit --auto` on the public logs, and the doubts of `decode` about packets that start at a wrong time."""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

from figures import record

from nanorx.golden import InputWarning
from nanorx.receiver import load_design
from nanorx.receiver.captures import read_capture
from nanorx.receiver.fitting import fit
from nanorx.receiver.scoring.recording import score_capture

MANY_ERRORS = 10


def mistimed(design, capture):
    """The packets with many errors, with the start up to half a slot off in sixteenths."""
    table, front_end = design.table, design.table.front_end
    for step in range(-8, 9):
        wake = replace(front_end.wake, wait=front_end.wake.wait + step * table.ticks // 16)
        shifted = design.with_table(table.with_parts(front_end=replace(front_end, wake=wake)))
        packets = score_capture(shifted, capture).packets
        yield from (each for each in packets if each.errors is None or each.errors > MANY_ERRORS)


def row(folder):
    train, test = (sorted(folder.glob(f"{part}/*.txt")) for part in ("train", "test"))
    started = time.process_time()
    result = fit(load_design(folder / "design.toml"), train, bits=folder / "train_bits.txt", auto=True)
    seconds = time.process_time() - started
    design = result.design.with_table(result.table)
    capture = read_capture(test, design, folder / "test_bits.txt")
    score = score_capture(design, capture)
    chosen = [f"{each.key.partition('.')[2]} {each.value}".lower() for each in result.reasons if each.value]
    doubts = ""
    if not design.settings.tracking.correlate:  # which would find the start again
        bad = list(mistimed(design, capture))
        doubts = f"{sum(each.doubtful for each in bad)} of {len(bad)}"
    return (
        folder.name,
        ", ".join(chosen) or "nothing",
        f"{seconds:.0f} s",
        len(score.missed) + len(score.false_packets),
        f"{score.errors} in {score.compared:,}",
        sum(each.doubtful for each in score.packets),
        doubts,
    )


data = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared" / "data"
if data.is_dir():
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        record(
            "Choosing the sizes",
            """`fit --auto` on each set's training logs, from [this source](fitting.md#measured-on-real-logs),
            and then its other logs. The last column starts those on purpose up to half a slot off, and counts
            the doubtful packets among those with over 10 errors.
            Far enough off, a packet is clean but a symbol out of place.""",
            [
                "set",
                "chosen",
                "processor time",
                "missed or false",
                "errors",
                "doubtful",
                "doubtful if mistimed",
            ],
            [row(data / name) for name in ("soda", "coded", "salt")],
        )
else:
    print(f"Not measured: {data} is absent")
