"""`Testbench` in a cocotb test of the user's own."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from nanorx.hdl_model import Core
from nanorx.hdl_model.proving.contract import INPUT_ROLES
from nanorx.receiver import load_design
from nanorx.receiver.design.table_file import table_json
from nanorx.sim.cosim.playback import Playback
from nanorx.sim.cosim.runs import Effort, protocol_runs
from nanorx.sim.cosim.timing import DutTiming, Holding
from nanorx.sim.cosim.wiring import decoder_wiring, top_wiring
from nanorx.sim.stimulus.protocol import Cycles

pytestmark = pytest.mark.seconds

SMALL = {"receiver.reads": 2, "receiver.memory_bits": 1, "receiver.counter_bits": 4, "link.levels": [0, 20]}
MCSK = SMALL | {"link.modulation": "mcsk"}
CORES = {
    "pulses": ("design.toml", SMALL),
    "timer": (
        "design.toml",
        MCSK | {"core.clocks_per_read": 32, "core.asynchronous_pulses": True, "core.table_memory": "ram"},
    ),
    "samples": (
        "packets.toml",
        {"link.packet_symbols": 16, "link.crc": "crc8", "capture.sample_bits": 10, "capture.gain": 2.0},
    ),
}


@pytest.fixture
def mismatch(root, tmp_path, monkeypatch, need):
    """Runs kit_bench.py, and gives what the scoreboard said, or None."""
    need("iverilog", "vvp")
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setenv("COCOTB_REWRITE_ASSERTION_FILES", "kit_bench.py")

    def run(example, values, sequences, top="nanorx_top", ports=None, edit=None, sources=()):
        path = root / "examples" / example
        core = Core.from_design(load_design(path).with_values(values))
        files = core.files()
        if edit:
            name, old, new = edit
            assert files[name].count(old) == 1
            files[name] = files[name].replace(old, new)
        job = {"design": str(path), "values": values, "ports": ports, "sequences": sequences}
        for name, text in (files | {"kit.json": json.dumps(job)}).items():
            (tmp_path / name).write_text(text)
        runner = get_runner("icarus")
        runner.build(
            sources=[*sources, *sorted(tmp_path.glob("*.v"))],
            hdl_toplevel=top,
            parameters=core.parameters_of("decoder") if top == "nanorx_decoder" else {},
            build_dir=tmp_path,
            timescale=("1ns", "1ps"),
        )
        assert get_results(runner.test("kit_bench", top, build_dir=tmp_path)) == (1, 0)
        found = tmp_path / "mismatch.txt"
        return found.read_text() if found.exists() else None

    return run


@pytest.mark.slow_cases("timer", "samples")
@pytest.mark.parametrize("kind", CORES)
def test_the_core_passes(kind, mismatch):
    assert mismatch(*CORES[kind], ["directed", "mixes"]) is None


def test_a_decoder_gets_the_reads_that_the_loops_make(mismatch):
    assert mismatch("tracking.toml", {"link.modulation": "mcsk"}, ["mixes"], top="nanorx_decoder") is None


def test_a_design_with_ports_of_its_own(mismatch, root):
    ports = {"clock": "clock", "reset_n": "reset_n", "count": "molecules", "count_valid": "strobe"}
    ports |= {"bit": "symbol", "bit_valid": "done"}
    source = root / "examples" / "own_decoder" / "my_decoder.v"
    assert mismatch("design.toml", {}, ["mixes"], "my_decoder", ports, sources=[source]) is None


def test_an_output_named_overrun_does_not_make_a_decoder_the_core(mismatch, root, example, tmp_path):
    source = root / "tests/sim/designs/written.v"
    assert mismatch("design.toml", {}, [], "with_overrun", sources=[source]) is None
    (tmp_path / "table.json").write_text(table_json(example.table))
    results = get_runner("icarus").test(
        "agents_bench", "with_overrun", hdl_toplevel_lang="verilog", build_dir=tmp_path
    )
    assert get_results(results) == (1, 0)


@pytest.mark.slow_cases("pulses", "samples")
@pytest.mark.parametrize("kind", [*CORES, "counts"])
@pytest.mark.usefixtures("mismatch")
def test_python_drives_the_levels_that_the_verilog_player_does(kind, root, tmp_path):
    example, values = CORES.get(kind, ("design.toml", MCSK))
    core = Core.from_design(load_design(root / "examples" / example).with_values(values))
    wiring, timing = top_wiring(core), DutTiming.of(core, [], can_load=False)
    if kind == "counts":
        wiring = replace(decoder_wiring(core, quiet_in_reset=True), decoder=None)
        timing = DutTiming(Cycles(1, 1, 1), timing.latency, Holding.ALWAYS, lane_bits=8)
    effort = Effort(cycles=100_000, largest=2**12, mixed_slots=200)
    runs = protocol_runs(core.table, timing, np.random.default_rng(1), effort, aligns=True, overruns=False)
    playback = Playback(core, [run for run in runs if run.mixed], timing, wiring, seed=1)

    ports = {role: connection.port for role, connection in wiring.roles.items()}
    inputs = [f"twin_{role}" for role in ports if role in INPUT_ROLES]
    outputs = [f"twin_{role}" for role in ports if role not in ("clock", *INPUT_ROLES)]
    connections = ", ".join(f".{port}(twin_{role})" for role, port in ports.items())
    differs = " || ".join(f"dut.{port} !== twin.{port}" for role, port in ports.items() if role != "bit")
    twin = f"""
      reg [63:0] {", ".join(inputs)};
      wire [7:0] {", ".join(outputs)};
      wire twin_clock = clk;
      {wiring.top} {wiring.overrides}twin ({connections});
      reg [63:0] first_difference = 0;
      always @(posedge sample) if (!first_difference && ({differs})) first_difference = $time;
    endmodule"""
    files = core.files() | playback.harness_files()
    files["nanorx_harness.v"] = files["nanorx_harness.v"].replace("endmodule", twin)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "playback.pickle").write_bytes(pickle.dumps(playback))
    runner = get_runner("icarus")
    runner.build(sources=sorted(tmp_path.glob("*.v")), hdl_toplevel="nanorx_harness", build_dir=tmp_path)
    assert get_results(runner.test("players_bench", "nanorx_harness", build_dir=tmp_path)) == (1, 0)


@pytest.mark.parametrize(
    ("sequence", "edit", "says"),
    [
        ("directed", ("nanorx_receiver.v", "= |overflows;", "= 1'b0;"), "counter_overflow is 0"),
        (
            "mixes",
            ("nanorx_counter.v", "if (rst) count <= ZERO;", "if (rst) count <= arrival;"),
            "the decision is",
        ),
    ],
    ids=["a flag", "a pulse in a reset"],
)
def test_a_fault_is_caught(sequence, edit, says, mismatch):
    assert says in mismatch("design.toml", SMALL, [sequence], edit=edit)
