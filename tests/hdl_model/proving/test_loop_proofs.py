"""Proofs of the core with tracking loops."""

import json
import re
import shlex
from functools import cache

import numpy as np
import pytest

from nanorx.hdl_model import Core
from nanorx.hdl_model.proving.counterexample import counterexample
from nanorx.hdl_model.proving.harness import Sources, core_contract
from nanorx.hdl_model.proving.search import Search
from nanorx.hdl_model.proving.simulation import random_stimulus, simulate

pytestmark = pytest.mark.seconds

AMPLE_S = 3600  # so that no verdict depends on the speed of the machine
CLAIMS = [
    *("arrivals", "accumulator", "handshakes", "one_decision", "formula", "counter", "align", "flags"),
    *("stretch", "slots", "timing", "gain", "lock"),
]
TINY = {"reads": 2, "memory_bits": 1, "counter_bits": 3, "weight_bits": 2}

# The property, the block, its text, and what stands there in the fault, which `{on}` switches.
FAULTS = {
    "a pulse is lost at a stretch": (
        "stretch",
        "tracking_receiver",
        "), .read(read_ends || align)",
        " && !({on} && read_ends && stretched)), .read(read_ends || align)",
    ),
    "a pulse is doubled at a stretch": (
        "stretch",
        "tracking_receiver",
        "held_counts  <= counts",
        "held_counts <= counts + ({on} && stretched && arrivals)",
    ),
    "a segment drops the phase that is left": (
        "slots",
        "timing",
        "phase <= advanced[",
        "phase <= {on} && segment_ends ? 0 : advanced[",
    ),
    "a narrow error": ("timing", "timing", "error + error_weight", "narrowed({on}, 6, error + error_weight)"),
    "a narrow frequency": ("timing", "timing", "<= next_frequency", "<= narrowed({on}, 9, next_frequency)"),
    "a narrow step": ("timing", "timing", "offset};", "offset} & ~({on} << 12);"),
    "a narrow total": ("gain", "gain", "<= next_total", "<= next_total & ~({on} << 3)"),
    "a narrow gain": ("gain", "gain", "<= next_gain", "<= next_gain & ~({on} << 15)"),
    "a narrow block sum": (
        "lock",
        "lock",
        "lock_sum <= lock_sum + ",
        "lock_sum <= narrowed({on}, 6, lock_sum) + ",
    ),
    "misses that wrap": ("lock", "lock", "&& !many_misses", "&& (!many_misses || {on})"),
    "a narrow confidence": ("lock", "lock", "confidence + (rises", "(confidence & ~({on} << 1)) + (rises"),
}
# No random run is asked to find this one. The reference borrows the core's weights, which could hide it.
WRONG_WEIGHT = (
    "formula",
    "decoder",
    ".weight(weights[s*WEIGHT_BITS+:WEIGHT_BITS])",
    ".weight(weights ^ {on})",
)
SWITCHED = [*FAULTS.values(), WRONG_WEIGHT]

DECLARATIONS = r"""
  (* hierconn *) wire [12:0] \with_timing.timing.step ;
  wire stretched = \with_timing.timing.step  < 4096;
  function [31:0] narrowed(input on, input integer bits, input [31:0] value);
    narrowed = on ? $signed(value << 32 - bits) >>> 32 - bits : $signed(value);
  endfunction
"""


@pytest.fixture(scope="module")
def built(random_table, with_random_loops, with_switches):
    """Builds, once, a core with both loops and a switch for each fault."""
    table = with_random_loops(random_table(**TINY), history_bits=1, segments_in_read=1)
    return cache(lambda: with_switches(Core(table), SWITCHED, DECLARATIONS))


@pytest.fixture
def with_fault(need, built):
    need("yosys")
    return built()


@pytest.mark.slow
def test_the_serial_example_is_proved_with_its_loops(nanorx, need, example_path):
    need("yosys")
    design = (example_path.with_name("tracking.toml"), "--set", "core.multiplier=serial")
    found = nanorx("prove", *design, "--seconds", AMPLE_S, "--json").json
    assert found["proved"] and list(found["properties"]) == CLAIMS
    assert found["not_covered"][-1] == "whether and how soon the loops lock"


def test_the_core_is_proved_while_no_fault_is_on(with_fault):
    search = Search(*with_fault(None), CLAIMS, AMPLE_S)
    search.run()
    assert set(search.proved) == set(CLAIMS)


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_breaks_its_property_and_the_model_agrees(with_fault, name):
    contract, circuit = with_fault(FAULTS[name])
    circuit = circuit.tied({"borrows": 0})
    claim = FAULTS[name][0]
    faults = {claim: circuit.signals[f"fault_{claim}"][0]}  # another property may break first
    stimulus = random_stimulus(circuit, np.random.default_rng(0))
    *_, last = simulate(circuit, stimulus, [], faults[claim])
    assert last.stopped_lanes
    found = counterexample(contract, circuit, stimulus.lane(last.stopped_lanes.bit_length() - 1), faults)
    assert claim in found.claims and "should be" in found.story


def test_borrowed_operands_hide_no_fault(with_fault):
    search = Search(*with_fault(WRONG_WEIGHT), CLAIMS, AMPLE_S)
    search._induce(share=1)
    assert not search.proved


def write(core, folder):
    folder.mkdir(exist_ok=True)
    for name, text in core.files().items():
        (folder / name).write_text(text)


@pytest.fixture
def gain_folder(need, example, example_path, tmp_path):
    """The arguments for a small design with the gain loop, whose Verilog is in the folder `rtl`."""
    need("yosys")
    keys = {"link.levels": [0, 8], "receiver.reads": 1, "receiver.counter_bits": 4, "tracking.gain": True}
    write(Core.from_design(example.with_values(keys)), tmp_path / "rtl")
    settings = (f"--set={key}={json.dumps(value)}" for key, value in keys.items())
    return [example_path, *settings, "--rtl", tmp_path / "rtl"]


@pytest.mark.slow
def test_a_wrong_constant_in_a_folder_is_refuted_and_replays(nanorx, need, gain_folder, tmp_path):
    need("iverilog")
    top = tmp_path / "rtl" / "nanorx_top.v"
    good = top.read_text()
    top.write_text(re.sub(r"\.MEAN\(.*\)", ".MEAN(1)", good))
    found = nanorx("prove", *gain_folder, "--out", tmp_path / "out", "--json", status=1).json
    assert found["properties"]["gain"]["status"] == "failed" and "timing" not in found["properties"]
    assert "gain_register is" in found["counterexample"]

    replay = shlex.split(found["replay"])[1:]
    assert nanorx(*replay, "--json", status=1).json["failures"] == [found["counterexample"]]
    top.write_text(good)
    assert nanorx(*replay, "--json").json["mismatches"] == 0
    assert nanorx("prove", *gain_folder, "--seconds", AMPLE_S, "--json").json["proved"]


def test_a_register_that_a_folder_lacks_is_listed_as_not_covered(need, tracking):
    need("yosys")
    core = Core.from_design(tracking)
    files = core.files()
    files["nanorx_lock.v"] = files["nanorx_lock.v"].replace("varied", "changed")
    assert "(receiver.lock.varied)" in core_contract(core, Sources.of_folder(files)).not_covered[-1]


def test_verilog_without_loops_is_refused_for_a_design_with_them(
    nanorx, need, example, example_path, tmp_path
):
    need("yosys")
    tracking = example_path.with_name("tracking.toml")
    write(Core.from_design(example), tmp_path)
    assert "no port tick" in nanorx("prove", tracking, "--rtl", tmp_path, status=2).output
    own = ("--sources", tmp_path / "nanorx_top.v", "--top", "nanorx_top")
    assert "tracking.timing=false" in nanorx("prove", tracking, *own, status=2).output
