"""Scores the checkers on faults that a tool picks. Run it with `make mutations`."""

import argparse
import secrets
import shlex
import sys

from benchmarks.figures import record

from . import c_faults, verilog_faults
from .score import HEADER, with_total

TARGET = 0.99

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=["verilog", "c", "verilog-loops", "verilog-front-end", "c-loops"])
parser.add_argument(
    "--seed",
    type=int,
    default=secrets.randbelow(1_000_000),  # so that no stimulus can be tuned to one sample
    help="for Yosys's choice, and the sample of the loops' C",
)
parser.add_argument(
    "--each", type=int, help="Verilog faults in each design: 32, or 24 with loops or a front end"
)
options = parser.parse_args()

parts = {
    "verilog": (
        "Mutation score of the Verilog",
        """Yosys's `mutate` picks faults in the core, and in a decoder that is built as a user's would be.
        [What a pass is worth](faults.md#the-score) has the method. The target of each score is 99 %.""",
        verilog_faults.scores(verilog_faults.subjects(), options.each or 32, options.seed),
    ),
    "verilog-loops": (
        "Mutation score of the loops' Verilog",
        "The same, among the cells outside the decoder and the counters.",
        verilog_faults.scores(verilog_faults.tracking_subjects(), options.each or 24, options.seed),
    ),
    "verilog-front-end": (
        "Mutation score of the front end's Verilog",
        "The same, in a receiver that wakes for packets.",
        verilog_faults.scores(verilog_faults.waking_subjects(), options.each or 24, options.seed),
    ),
    "c": (
        "Mutation score of the C",
        "Each operator, constant and type width of the generated C is edited in turn.",
        c_faults.scores(),
    ),
    "c-loops": (
        "Mutation score of the loops' C",
        "A seeded sample of such edits, in the lines that the loops add.",
        c_faults.scores(c_faults.LOOP_SAMPLE, options.seed, loops=True),
    ),
}
given = [word for key, value in vars(options).items() if value for word in (f"--{key}", str(value))]
command = shlex.join(["python", "-m", "scripts.mutations", *given])
print(command, flush=True)
shares = []
for name, (title, method, scores) in parts.items():
    if options.only in (None, name):
        rows = with_total(scores)
        record(title, method, HEADER, [(*row, f"{row.share:.1%}") for row in rows], command)
        shares.append(rows[-1].share)
sys.exit(min(shares) < TARGET)
