"""`lut` and `rtl` at the largest sizes, against `rtl` on the example. Name some rows to run only those."""

import os
import re
import sys
import tempfile
from pathlib import Path

from common import EXAMPLE_PATH, command
from figures import record

LARGEST = ["receiver.memory_bits=12", "receiver.reads=128", "receiver.weight_bits=24"]
WIDEST = [*LARGEST, "receiver.counter_bits=24"]
ROWS = {
    "example": ("rtl", []),
    "lut": ("lut", WIDEST),
    "8-bit-counts": ("rtl", LARGEST),
    "24-bit-counts": ("rtl", WIDEST),
    "four-levels": ("rtl", [*WIDEST, "link.levels=[0,100,200,300]"]),
    "mcsk": ("rtl", [*WIDEST, "link.modulation=mcsk"]),
    "writable": ("rtl", [*WIDEST, "core.table_memory=ram"]),
}


def measured(name, assignments):
    """Processor seconds, peak megabytes, and the share of stuck-at faults that the bench shows."""
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        _, megabytes = command(
            name, EXAMPLE_PATH, "--out", folder, *(f"--set={each}" for each in assignments)
        )
        after = os.times()
        bench = Path(folder, "tb", "nanorx_tb.v")
        shown = re.search(r"[\d,]+/[\d,]+", bench.read_text(encoding="utf-8"))[0] if name == "rtl" else ""
    took = after.children_user + after.children_system - before.children_user - before.children_system
    return took, megabytes, shown


def rows(names):
    measured("rtl", ["receiver.reads=32", "receiver.memory_bits=0"])  # these two compile the kernels
    command("decode", EXAMPLE_PATH, EXAMPLE_PATH.with_name("counts.csv"))
    baseline, *_ = measured(*ROWS["example"])
    for name in names:
        took, megabytes, shown = measured(*ROWS[name])
        yield name, ROWS[name][0], f"{took / baseline:.0f}", f"{megabytes / 1000:.1f}", shown


record(
    "The largest designs",
    """12 memory bits, 128 reads, and 24-bit weights and counts: a table of 524,288 weights.""",
    ["design", "command", "processor time over `rtl` on the example", "peak GB", "faults detected"],
    rows(sys.argv[1:] or ROWS),
)
