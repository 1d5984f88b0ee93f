"""AXI4-Stream asks for a low `tvalid` throughout reset. The core is held to that, and nothing else."""

import pytest

from nanorx.hdl_model import Core, prove
from nanorx.hdl_model.folder import UNCHECKED_RESET
from nanorx.receiver import load_design
from nanorx.sim.cosim import cosimulate
from nanorx.sim.cosim.folder import rtl_folder
from nanorx.sim.cosim.runs import Effort
from nanorx.support.outputs import write_outputs

pytestmark = pytest.mark.seconds

SMALL = {"link.levels": [0, 8], "receiver.reads": 1, "receiver.memory_bits": 1, "receiver.counter_bits": 4}
UNGATED = ("offered && (RESTARTS != 0 || !rst)", "offered")
STARTS_LOW = ("offered;  //", "offered = 0;  //")
NO_PROMISE = ('"quiet_in_reset": true', '"quiet_in_reset": false')
STORY = "m_axis_tvalid is not low during a reset"


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr("nanorx.sim.cosim.folder._EFFORT", Effort(cycles=15_000, largest=2**14))
    monkeypatch.setattr("nanorx.sim.cosim.folder._TRAFFIC_READS", 16)
    for module in ("pacing", "schedule"):
        monkeypatch.setattr(f"nanorx.sim.cosim.{module}.LONGEST_PAUSE", 400)
    for name in ("proofs._WITNESS_S", "proving.search._AFTER_REFUTATION_S"):
        monkeypatch.setattr(f"nanorx.hdl_model.{name}", 0.5)


@pytest.fixture(scope="module")
def small(example):
    return example.with_values(SMALL)


def edited(files, *edits, name="nanorx_decoder.v"):
    text = files[name]
    for old, new in edits:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return files | {name: text}


def plain_bench_failure(files, folder, run):
    write_outputs(folder, files, command="rtl")
    run(folder, "iverilog", "-g2005", "-s", "nanorx_tb", *(name for name in files if name.endswith(".v")))
    return run(folder, "vvp", "-N", "a.out", status=1)


def test_the_benches_catch_a_decision_that_outlasts_a_resets_first_cycle(small, run, tmp_path):
    assert STORY in plain_bench_failure(edited(rtl_folder(small), UNGATED, STARTS_LOW), tmp_path, run)
    failures = cosimulate(small, symbols=10, rtl=tmp_path).failures
    assert [failure.split(":")[0] for failure in failures if STORY in failure] == ["receiver", "decoder"]


@pytest.mark.slow
def test_the_bench_catches_it_behind_a_front_end(root, run, tmp_path):
    files = rtl_folder(load_design(root / "examples" / "packets.toml"))
    files = edited(files, ("offered && !rst;", "offered;"), name="nanorx_packet_receiver.v")
    assert STORY in plain_bench_failure(files, tmp_path, run)


@pytest.mark.parametrize(
    "edits",
    [
        [UNGATED, STARTS_LOW],
        [
            (
                "reg                       offered;",
                "reg powered = 0; always @(posedge clk) powered <= 1; reg offered;",
            ),
            ("(RESTARTS != 0 || !rst)", "(!powered || !rst)"),
        ],
    ],
    ids=["in a later reset", "only at power-up"],
)
def test_the_proof_refutes_it(small, need, edits):
    need("yosys")
    core = Core.from_design(small)
    (failed,) = (each for each in prove(core, files=edited(core.files(), *edits)) if each.status == "failed")
    assert failed.name == "handshakes" and STORY in failed.counterexample.story


def test_a_decoder_that_makes_no_promise_still_passes(nanorx, small, example_path, need, tmp_path):
    need("iverilog", "yosys")
    files = edited(edited(Core.from_design(small).files(), UNGATED), NO_PROMISE, name="nanorx_top.json")
    write_outputs(tmp_path, files, command="rtl")
    design = [
        example_path,
        *(f"--set={key}={value}" for key, value in SMALL.items()),
        "--rtl",
        tmp_path,
        "--json",
    ]
    assert UNCHECKED_RESET in nanorx("cosim", *design, "--symbols", 10).json["not_exercised"]
    assert UNCHECKED_RESET in nanorx("prove", *design, "--seconds", 3600).json["not_covered"]
