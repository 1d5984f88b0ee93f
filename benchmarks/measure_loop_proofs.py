"""What the proof of an example makes of faults that Yosys picks in one part of its Verilog."""

import argparse
from collections import Counter

from common import EXAMPLE_PATH
from figures import record

from nanorx.hdl_model import Core
from nanorx.hdl_model.proofs import properties_of
from nanorx.hdl_model.proving import search
from nanorx.hdl_model.proving.harness import Sources, build, core_contract
from nanorx.hdl_model.tools import YOSYS, verilog_names
from nanorx.receiver import load_design
from nanorx.support.tools import scratch_folder

# Each part's design file, further keys and modules.
PARTS = {
    "loops": (
        "tracking.toml",
        {},
        ("tracking_receiver", "timing", "rows", "gain", "scaler", "shifter", "limiter", "lock"),
    ),
    "front-end": ("packets.toml", {}, ("packet_receiver", "sensor", "wake")),
    "table": ("design.toml", {"core.table_memory": "block_ram"}, ("table", "words")),
}
SWITCH = "reg [15:0] fault = 0; always @(posedge clk) fault <= fault;\nendmodule"


def mutated(core, blocks, number, seed):
    """Sources in which the register `fault` switches one fault on, and the faults by their switch values."""
    files = core.files()
    files["nanorx_top.v"] = files["nanorx_top.v"].replace("endmodule", SWITCH)
    read = f"read_verilog -defer {verilog_names(files)}; hierarchy -top nanorx_top; proc -norom"
    modules = " ".join(f"*nanorx_{block}*" for block in blocks)
    with scratch_folder(files) as folder:
        pick = f"mutate -list {number} -seed {seed} -ctrl fault 16 1 -o faults {modules}"
        YOSYS.output("-q", "-p", f"{read}; write_rtlil good.il; {pick}", folder=folder)
        listed = enumerate((folder / "faults").read_text().splitlines(), 1)
        faults = {value: fault for value, fault in listed if "-port CLK" not in fault}  # these are refused
        (folder / "apply.ys").write_text(
            "\n".join(["read_rtlil good.il", *faults.values(), "write_rtlil bad.il"])
        )
        YOSYS.output("-q", "apply.ys", folder=folder)
        return Sources({"bad.il": (folder / "bad.il").read_text()}, ["read_rtlil bad.il"]), faults


def outcome(contract, circuit, seconds):
    found = search.Search(contract, circuit, properties_of(contract), seconds)
    found.run()
    if found.counterexample:
        return "refuted"
    return "proved" if found.proved == set(properties_of(contract)) else "not proved"


def main():
    search._AFTER_REFUTATION_S = search._BRIEF_S = 0  # what else holds is of no interest
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--part", choices=PARTS, default="loops")
    parser.add_argument("--seconds", type=float, default=120)
    options = parser.parse_args()
    file, keys, blocks = PARTS[options.part]
    core = Core.from_design(load_design(EXAMPLE_PATH.with_name(file)).with_values(keys))
    sources, faults = mutated(core, blocks, options.faults, options.seed)
    contract = core_contract(core, sources)
    circuit = build(contract, sources, properties_of(contract))

    def switched(value):
        return circuit.driven(
            {bit: value >> place & 1 for place, bit in enumerate(circuit.signals["dut.fault"])}
        )

    if outcome(contract, switched(0), options.seconds) != "proved":
        raise SystemExit("the core is not proved even without a fault")
    tally = Counter()
    for value, fault in faults.items():
        result = outcome(contract, switched(value), options.seconds)
        tally[result] += 1
        if result != "refuted":
            print(f"{result}: {fault}", flush=True)
    part = options.part.replace("-", " ")
    record(
        f"Faults that the proof finds in the {part}",
        f"""Yosys's `mutate` picks the faults in the {part} of `examples/{file}`. One that is proved
        changes nothing that the proof compares.""",
        ["outcome", "faults"],
        tally.most_common(),
    )


if __name__ == "__main__":
    main()
