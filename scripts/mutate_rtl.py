"""Puts one mechanical fault at a time into the Verilog, and requires that the benches catch it.

Run it with `make mutations`. With --prove, it also says which faults the proofs catch.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from nanorx.hdl_model import Core, prove
from nanorx.receiver import Design, load_design
from nanorx.sim.cosim import cosimulate
from nanorx.support.tools import scratch_folder

EXAMPLE = load_design(Path(__file__).parent.parent / "examples" / "design.toml")
DESIGNS = {
    "plain": {},
    "serial": {"core.multiplier": "serial"},
    "signed": {"link.levels": [60, 0], "receiver.accumulator_bits": 10, "core.multiplier": "serial"},
    "narrow": {"receiver.accumulator_bits": 9, "receiver.counter_overflow": "wrap"},
    "delay": {"link.modulation": "mcsk", "receiver.delay": 1, "receiver.reads": 3},
    "timed": {"core.clocks_per_read": 100, "core.asynchronous_pulses": True, "core.table_memory": "ram"},
}

# The kind of fault, the design that has the logic, the file, the text, and what replaces it.
FAULTS = [
    ("comparison", "plain", "slicer", ": threshold < sum", ": threshold <= sum"),
    ("comparison", "signed", "slicer", "$signed(threshold) <", "$signed(threshold) <="),
    ("comparison", "signed", "slicer", "$signed(threshold) < $signed(sum)", "threshold < sum"),
    ("comparison", "plain", "decoder", "read == LAST_READ", "read == LAST_READ - ONE"),
    ("comparison", "narrow", "decoder", "LARGEST_SUM > SUM_LIMIT", "LARGEST_SUM < SUM_LIMIT"),
    ("comparison", "plain", "counter", "full = &count", "full = &count[COUNTER_BITS-1:1]"),
    ("comparison", "timed", "timer", "elapsed == PERIOD", "elapsed == PERIOD - ONE"),
    ("comparison", "serial", "multiplier", "step == STEPS;", "step == STEPS - ONE;"),
    ("comparison", "timed", "words", "write_index < DEPTH", "write_index < DEPTH - 1"),
    ("edge", "plain", "counter", "posedge clk", "negedge clk"),
    ("edge", "timed", "synchroniser", "settled && !previous", "!settled && previous"),
    ("edge", "timed", "synchroniser", "settled && !previous", "settled"),
    ("edge", "timed", "synchroniser", "settled  <= sampled", "settled  <= pulse"),
    ("edge", "plain", "counter", "arrival ? ONE : ZERO", "ZERO"),
    ("edge", "timed", "timer", "(read || align) elapsed <= ONE", "(read || align) elapsed <= 0"),
    ("edge", "timed", "timer", "read || align", "read"),
    ("reset", "plain", "counter", "count    <= ZERO", "count    <= ONE"),
    ("reset", "plain", "counter", "overflow <= 1'b0;", ""),
    ("reset", "plain", "memory", "state <= 0", "state <= 1"),
    ("reset", "plain", "decoder", "sums  <= 0;", ""),
    ("reset", "plain", "decoder", "if (rst || restart) begin", "if (rst) begin"),
    ("reset", "delay", "decoder", "slots <= 0", "slots <= 1"),
    ("reset", "delay", "decoder", "turn  <= 1'b0", "turn  <= 1'b1"),
    ("reset", "plain", "decoder", ".rst(rst), .update", ".rst(rst || restart), .update"),
    ("reset", "plain", "receiver", "overrun    <= 1'b0;", ""),
    ("reset", "serial", "multiplier", "partial <= 0;", ""),
    ("reset", "serial", "decoder", "rst || restart || add", "rst || add"),
    ("index", "plain", "table", "[STATE_BITS-1:0], symbol}", "[STATE_BITS-1:0], ~symbol}"),
    ("index", "plain", "table", "{1'b0}}, read}", "{1'b0}}, ~read}"),
    ("index", "delay", "table", "state * STAGES + s", "state * STAGES"),
    ("index", "delay", "table", "states[DELAY*STATE_BITS+:", "states[0+:"),
    ("index", "delay", "decoder", "turn ^ (s == 1)", "turn"),
    ("index", "delay", "decoder", "STAGES == 2 ? !turn : turn", "turn"),
    ("index", "delay", "decoder", "totals << SUM_BITS", "0"),
    ("index", "timed", "table", "== THRESHOLDS_ARRAY", "== SYMBOLS_ARRAY"),
    ("index", "serial", "multiplier", "remaining[0] ?", "remaining[1] ?"),
    ("carry", "plain", "counter", "count + ONE", "count ^ ONE"),
    ("carry", "plain", "counter", "WRAP != 0 || !full", "1'b1"),
    ("carry", "narrow", "counter", "WRAP != 0 || !full", "!full"),
    ("carry", "plain", "adder", "sum} + {", "sum} | {"),
    ("carry", "signed", "adder", "SIGNED != 0 && product[PRODUCT_BITS-1]", "1'b0"),
    ("carry", "signed", "adder", "negative ? ~HIGHEST : HIGHEST", "HIGHEST"),
    ("carry", "signed", "multiplier", "upper - {1'b0, count}", "upper + {1'b0, count}"),
    ("carry", "serial", "multiplier", "widened[PRODUCT_BITS:1]", "widened[PRODUCT_BITS-1:1]"),
    ("handshake", "plain", "decoder", " && !blocked;", ";"),
    ("handshake", "plain", "decoder", "else if (m_axis_tready) m_axis_tvalid", "else m_axis_tvalid"),
    ("handshake", "plain", "decoder", "if (decide) decided", "decided"),
    ("handshake", "serial", "receiver", "if (room && strobe) begin", "if (strobe) begin"),
    ("handshake", "plain", "receiver", "strobe && !overrun", "strobe"),
    ("flag", "plain", "receiver", "overrun <= 1'b1", "overrun <= 1'b0"),
    ("flag", "plain", "counter", "if (full) overflow <= 1'b1", "overflow <= full"),
    ("flag", "delay", "receiver", "|overflows", "overflows[0]"),
    ("flag", "narrow", "decoder", "accumulator_overflow <= 1'b1", "accumulator_overflow <= 1'b0"),
    ("flag", "plain", "receiver", "align || (aligned && !strobe)", "align"),
]


def broken(design: Design, block: str, old: str, new: str) -> dict[str, str]:
    files, name = Core.from_design(design).files(), f"nanorx_{block}.v"
    if files[name].count(old) != 1:
        raise SystemExit(f"{name} holds {old!r} {files[name].count(old)} times; update this fault")
    return files | {name: files[name].replace(old, new)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prove", action="store_true")
    with_proofs = parser.parse_args().prove
    designs = {name: EXAMPLE.with_values(changes) for name, changes in DESIGNS.items()}
    for name, design in designs.items():
        if not cosimulate(design, symbols=100).passed:
            raise SystemExit(f"the {name} design fails without any fault")

    def caught(fault: tuple[str, str, str, str, str]) -> bool:
        kind, name, block, old, new = fault
        files = broken(designs[name], block, old, new)
        with scratch_folder(files) as folder:
            failures = cosimulate(designs[name], symbols=100, rtl=folder).failures
        verdict = f"caught by {', '.join(each.split(':')[0] for each in failures)}" if failures else "MISSED"
        if with_proofs:
            proofs = prove(Core.from_design(designs[name]), seconds=10, files=files)
            verdict += f"; unproved: {', '.join(each.name for each in proofs if not each.passed) or 'none'}"
        print(f"{kind:10} {block:12} {old!r} -> {new!r}: {verdict}", flush=True)
        return bool(failures)

    with ThreadPoolExecutor(2) as pool:
        count = sum(pool.map(caught, FAULTS))
    print(f"The benches caught {count} of {len(FAULTS)} faults.")
    sys.exit(count < len(FAULTS))


if __name__ == "__main__":
    main()
