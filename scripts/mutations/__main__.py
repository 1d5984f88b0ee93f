"""Scores the checkers on faults that a tool picks. Run it with `make mutations`."""

import argparse
import sys

from . import c_faults, verilog_faults

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=["verilog", "c"])
parser.add_argument("--seed", type=int, default=1, help="for Yosys's choice of faults")
parser.add_argument("--each", type=int, default=32, help="Verilog faults in each design")
options = parser.parse_args()

met = []
if options.only != "c":
    met.append(verilog_faults.main(options.each, options.seed))
if options.only != "verilog":
    met.append(c_faults.main())
sys.exit(not all(met))
