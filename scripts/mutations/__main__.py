"""Scores the checkers on faults that a tool picks. Run it with `make mutations`."""

import argparse
import secrets
import shlex
import sys
from collections.abc import Iterable, Iterator

from benchmarks.figures import record

from . import c_faults, verilog_faults
from .score import HEADER, Score, with_total
from .verilog_faults import FRONT_ENDS, LOOPS, PACKET_BLOCKS, Faulted, at_ports, with_registers

TARGET = 0.99

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "--only", choices=["verilog", "verilog-loops", "verilog-front-end", "verilog-ports", "c", "c-loops"]
)
parser.add_argument(
    "--seed",
    type=int,
    default=secrets.randbelow(1_000_000),  # so that no stimulus can be tuned to one sample
    help="for Yosys's choice, and the sample of the loops' C",
)
parser.add_argument("--each", type=int, default=40, help="Verilog faults in each design")
options = parser.parse_args()


def verilog_scores(designs: Iterable[Faulted]) -> Iterator[Score]:
    return verilog_faults.scores(designs, options.each, options.seed)


parts = {
    "verilog": (
        "Mutation score of the Verilog",
        """Yosys's `mutate` picks faults in the core, and in a decoder that is built as a user's would be.
        Only the ports are compared. [What a pass is worth](faults.md#the-score) has the method.""",
        verilog_scores(verilog_faults.decoders()),
    ),
    "verilog-loops": (
        "Mutation score of the loops' Verilog",
        "Faults outside the decoder and the counters. The registers are compared too, as `cosim` does.",
        verilog_scores(map(with_registers, LOOPS)),
    ),
    "verilog-front-end": (
        "Mutation score of the front end's Verilog",
        "The same, in a receiver that wakes for packets.",
        verilog_scores(map(with_registers, (*FRONT_ENDS, PACKET_BLOCKS))),
    ),
    "verilog-ports": (
        "Mutation score of the loops and the front end at the ports",
        """Such faults with no register in view, as in a netlist or your own receiver. This score has no
        target: an error in a register's lowest bits seldom changes a decision.""",
        verilog_scores(map(at_ports, (*LOOPS, *FRONT_ENDS))),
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
missed = False
for name, (title, method, scores) in parts.items():
    if options.only in (None, name):
        rows = with_total(scores)
        record(title, method, HEADER, [(*row, f"{row.share:.1%}") for row in rows], command)
        missed |= rows[-1].share < TARGET and name != "verilog-ports"
sys.exit(missed)
