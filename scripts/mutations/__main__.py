"""Scores the checkers on faults that a tool picks. Run it with `make mutations`."""

import argparse
import sys

from . import c_faults, verilog_faults

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=["verilog", "c", "verilog-loops", "c-loops"])
parser.add_argument(
    "--seed",
    type=int,
    default=1,
    help="for Yosys's choice, and the sample of the loops' C",
)
parser.add_argument("--each", type=int, help="Verilog faults in each design: 32, or 24 with loops")
options = parser.parse_args()

scores = {
    "verilog": lambda: verilog_faults.main(options.each or 32, options.seed),
    "c": c_faults.main,
    "verilog-loops": lambda: verilog_faults.main(options.each or 24, options.seed, loops=True),
    "c-loops": lambda: c_faults.main(c_faults.LOOP_SAMPLE, options.seed, loops=True),
}
met = [score() for name, score in scores.items() if options.only in (None, name)]
sys.exit(not all(met))
