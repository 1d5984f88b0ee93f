"""What the proof of examples/tracking.toml makes of faults that Yosys picks in the loops' Verilog."""

import argparse
from collections import Counter
from itertools import islice

import numpy as np
from common import EXAMPLE_PATH
from figures import record

from nanorx.hdl_model import Core
from nanorx.hdl_model.proofs import PROPERTIES
from nanorx.hdl_model.proving import solver
from nanorx.hdl_model.proving.counterexample import counterexample
from nanorx.hdl_model.proving.harness import Sources, build, core_contract
from nanorx.hdl_model.proving.lemmas import lemma_faults
from nanorx.hdl_model.proving.simulation import random_stimuli, simulate
from nanorx.hdl_model.tools import YOSYS, verilog_names
from nanorx.receiver import load_design
from nanorx.support.tools import scratch_folder

CLAIMS = [name for name in PROPERTIES if name != "timer"]
BLOCKS = ("tracking_receiver", "timing", "rows", "gain", "scaler", "shifter", "limiter", "lock")
RANDOM_RUNS = 7
AMPLE_S = 3600
SWITCH = "reg [15:0] fault = 0; always @(posedge clk) fault <= fault;\nendmodule"


def mutated(core, number, seed):
    """Sources in which the register `fault` switches one fault on, and the faults by their switch values."""
    files = core.files()
    files["nanorx_top.v"] = files["nanorx_top.v"].replace("endmodule", SWITCH)
    read = f"read_verilog -defer {verilog_names(files)}; hierarchy -top nanorx_top; proc -norom"
    blocks = " ".join(f"*nanorx_{block}*" for block in BLOCKS)
    with scratch_folder(files) as folder:
        pick = f"mutate -list {number} -seed {seed} -ctrl fault 16 1 -o faults {blocks}"
        YOSYS.output("-q", "-p", f"{read}; write_rtlil good.il; {pick}", folder=folder)
        listed = enumerate((folder / "faults").read_text().splitlines(), 1)
        faults = {value: fault for value, fault in listed if "-port CLK" not in fault}  # these are refused
        (folder / "apply.ys").write_text(
            "\n".join(["read_rtlil good.il", *faults.values(), "write_rtlil bad.il"])
        )
        YOSYS.output("-q", "apply.ys", folder=folder)
        return Sources({"bad.il": (folder / "bad.il").read_text()}, ["read_rtlil bad.il"]), faults


def outcome(contract, circuit):
    """The first two steps of `prove`: random runs, and one induction."""
    rng = np.random.default_rng(1)
    own = circuit.tied({"borrows": 0})
    faults = {name: own.signals[f"fault_{name}"][0] for name in CLAIMS}
    stop = own.any_of(faults.values())
    for stimulus in islice(random_stimuli(own, rng), RANDOM_RUNS):
        *_, last = simulate(own, stimulus, [], stop)
        if last.stopped_lanes:
            counterexample(contract, own, stimulus.lane(last.stopped_lanes.bit_length() - 1), faults)
            return "refuted"
    needed = [*faults.values(), circuit.signals["borrowed_is_same"][0] ^ 1]
    goals = [*needed, *lemma_faults(circuit, rng)]
    proved = solver.inductive(circuit.tied({"borrows": 1}), goals, 1, solver.Induction(1, False), AMPLE_S)
    return "proved" if all(proved[: len(needed)]) else "not proved"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    core = Core.from_design(load_design(EXAMPLE_PATH.with_name("tracking.toml")))
    sources, faults = mutated(core, options.faults, options.seed)
    contract = core_contract(core, sources)
    circuit = build(contract, sources, CLAIMS)

    def switched(value):
        return circuit.driven(
            {bit: value >> place & 1 for place, bit in enumerate(circuit.signals["dut.fault"])}
        )

    if outcome(contract, switched(0)) != "proved":
        raise SystemExit("the core is not proved even without a fault")
    tally = Counter()
    for value, fault in faults.items():
        result = outcome(contract, switched(value))
        tally[result] += 1
        if result != "refuted":
            print(f"{result}: {fault}", flush=True)
    record(
        "Faults that the proof finds",
        """Yosys's `mutate` picks the faults in the loops of `examples/tracking.toml`. One that is proved
        changes nothing that the proof compares.""",
        ["outcome", "faults"],
        tally.most_common(),
    )


if __name__ == "__main__":
    main()
