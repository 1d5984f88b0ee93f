"""`Testbench` in a cocotb test of the user's own."""

import json
from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from nanorx.hdl_model import Core
from nanorx.receiver import load_design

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
