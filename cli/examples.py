"""The examples that `nanorx init` writes."""

import os
from dataclasses import dataclass
from pathlib import Path

# Beside `cli`, both in a checkout and in an installed package.
FOLDER = Path(__file__).parent.parent / "examples"


@dataclass(frozen=True)
class Example:
    summary: str
    patterns: tuple[str, ...]  # in FOLDER. They leave out what a run in a checkout adds
    first_commands: tuple[str, ...]
    remark: str = ""

    def files(self) -> dict[Path, bytes]:
        """Each file by its path from the folder that holds them all, so that they still find each other."""
        paths = sorted({path for pattern in self.patterns for path in FOLDER.glob(pattern)})
        top = os.path.commonpath([path.parent for path in paths])
        return {path.relative_to(top): path.read_bytes() for path in paths}


EXAMPLES = {
    "planted_bug": Example(
        "walk-through: find a bug in your own RTL",
        ("planted_bug/design.toml", "planted_bug/*.v"),
        ("nanorx lut design.toml --out .",),
        "The manual's docs/walk-rtl.md goes on from there.",
    ),
    "word_lengths": Example(
        "walk-through: choose word lengths, and write the C",
        ("word_lengths/design.toml", "word_lengths/counts.txt", "word_lengths/*.c"),
        ("nanorx check design.toml",),
        "That check is meant to fail. The manual's docs/walk-firmware.md mends the design.",
    ),
    "sensor_logs": Example(
        "walk-through: from logs to a packet receiver",
        (
            "sensor_logs/design.toml",
            "sensor_logs/idle.csv",
            "sensor_logs/*.py",
            "sensor_logs/*_bits.txt",
            "sensor_logs/*/log?.csv",
        ),
        (
            "nanorx fit design.toml train/*.csv --bits train_bits.txt --train 168 --out fitted",
            "nanorx decode fitted/design.toml test/*.csv --bits test_bits.txt",
        ),
        "The logs are synthetic. The manual's docs/walk-packets.md explains each step.",
    ),
    "tracking": Example(
        "loops that find the sender's clock and strength",
        ("tracking.toml",),
        ("nanorx ber tracking.toml",),
    ),
    "packets": Example(
        "a receiver that sleeps until a packet comes",
        ("packets.toml",),
        ("nanorx ber packets.toml",),
    ),
    "four_levels": Example(
        "two bits in each symbol",
        ("four_levels.toml",),
        ("nanorx check four_levels.toml",),
    ),
    "look_ahead": Example(
        "a pulse that peaks after its own slot",
        ("look_ahead.toml",),
        ("nanorx ber look_ahead.toml",),
    ),
    "tail": Example(
        "a tail register, for a link on which interference rules",
        ("tail.toml",),
        ("nanorx ber tail.toml",),
    ),
    "map": Example(
        "a measured channel, and a stored table with four zones",
        ("map/design.toml", "map/outer_inner.json", "map/taps.csv"),
        ("nanorx ber design.toml",),
    ),
    "counts": Example(
        "decode a file of molecule counts",
        ("design.toml", "counts.csv"),
        ("nanorx decode design.toml counts.csv",),
    ),
    "recording": Example(
        "fit a receiver to one long trace of a made-up sensor",
        ("recording/design.toml", "recording/*.py"),
        (
            "python make_trace.py",
            "nanorx fit design.toml trace.csv --bits bits.txt --train 200 --find-timing --out fitted",
        ),
    ),
    "own_decoder": Example(
        "a cocotb testbench of your own, with nanorx's scoreboard",
        ("design.toml", "own_decoder/Makefile", "own_decoder/*.py", "own_decoder/*.v"),
        ("make -C own_decoder",),
    ),
    "own_bench": Example(
        "a complete cocotb test of nanorx_top, for three kinds of receiver",
        ("design.toml", "tracking.toml", "packets.toml", "own_bench/Makefile", "own_bench/*.py"),
        ("make -C own_bench",),
    ),
    "own_c_decoder": Example(
        "check your own C against the model",
        ("design.toml", "own_c_decoder/*.[ch]"),
        (
            "nanorx lut design.toml --format c --out tables",
            "nanorx firmware design.toml --sources own_c_decoder/*.c --include tables",
        ),
    ),
    "avr": Example(
        "a whole program for an ATmega328P, run in simavr",
        ("avr/Makefile", "avr/design.toml", "avr/*.c", "avr/*.py"),
        ("make",),
    ),
    "arduino": Example(
        "an Arduino library, and a player to try it without a board",
        ("packets.toml", "arduino/*.c"),
        ("nanorx firmware packets.toml --arduino --out nanorx_packets",),
    ),
    "tour": Example(
        "a notebook that shows the Python API",
        ("tour.ipynb",),
        ("jupyter execute --inplace tour.ipynb",),
        "Or open it in Jupyter, and run it there. Jupyter does not come with nanorx.",
    ),
}
EXAMPLES["all"] = Example(
    "all of these, in the folder examples, where the manual expects them",
    tuple(pattern for example in EXAMPLES.values() for pattern in example.patterns),
    ("nanorx check design.toml",),
)
