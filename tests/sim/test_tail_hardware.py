"""Tail registers in the Verilog and the C."""

from dataclasses import replace

import numpy as np
import pytest

from nanorx.hdl_model import Core, prove, synthesise
from nanorx.receiver import InputError, Tail
from nanorx.sim.cosim import cosimulate
from nanorx.sim.faults import fault_coverage
from nanorx.sim.stimulus.budget import Budget
from nanorx.sim.stimulus.directed import directed_for
from nanorx.sim.targets import run_firmware
from nanorx.support.outputs import write_outputs

# The keys of `random_table`, then those of `[core]`.
KINDS = {
    "mcsk": (
        {"reads": 2, "memory_bits": 1, "counter_bits": 4, "modulation": "mcsk", "delay": 1},
        {"table_memory": "block_ram"},
    ),
    "levels": ({"reads": 2, "memory_bits": 2, "counter_bits": 4, "levels": 4, "accumulator_bits": 7}, {}),
    "look-ahead": (
        {"reads": 1, "memory_bits": 1, "counter_bits": 5, "delay": 1, "signed_weights": True},
        {"multiplier": "serial"},
    ),
    "loops": ({"reads": 1, "memory_bits": 1, "counter_bits": 5, "modulation": "mcsk"}, {}),
    "wake": ({"reads": 1, "memory_bits": 1, "counter_bits": 5}, {}),
    "loops and wake": ({"reads": 2, "memory_bits": 1, "counter_bits": 4}, {}),
    "widest": (
        {"reads": 1, "memory_bits": 0, "counter_bits": 24, "accumulator_bits": 62, "weight_bits": 24},
        {},
    ),
}
WIDEST = Tail(steps=((0, 65535), (3, 1), (0, 0)), decays=(10, 1, 10), scales=(20, -15, 32), signs=(1, -1, 1))


@pytest.fixture(params=KINDS)
def design(request, random_table, with_random_loops, with_random_front_end, with_random_tail, design_for):
    keys, core = KINDS[request.param]
    table = random_table(**keys)
    if "loops" in request.param:
        table = with_random_loops(table, timing=request.param == "loops")
    if "wake" in request.param:
        table = with_random_front_end(table)
    table = table.with_parts(tail=WIDEST) if request.param == "widest" else with_random_tail(table)
    return design_for(table, **core)


@pytest.mark.seconds
def test_lint_is_clean(design, run, tmp_path):
    files = Core.from_design(design).files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert (
        run(tmp_path, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources).count("%")
        == 0
    )
    assert run(tmp_path, "iverilog", "-g2005", "-Wall", "-s", "nanorx_top", *sources) == ""


@pytest.mark.seconds
def test_one_register_is_small(long_tail, need):
    need("yosys")
    designs = [long_tail, long_tail.with_values({"receiver.tail_registers": 0})]
    with_one, without = (synthesise(Core.from_design(each), place=False).lut4 for each in designs)
    assert 0 < with_one - without <= 35


@pytest.mark.seconds
@pytest.mark.slow_cases("look*", "loops*", "mcsk", "w*")
def test_the_c_equals_the_model(design, need):
    need("cc")
    result = run_firmware(design, symbols=100, loadable=design.table.bare is design.table)
    assert result.passed, result.failure


@pytest.mark.seconds
@pytest.mark.slow_cases("look*", "loops*", "levels", "w*")
def test_the_verilog_equals_the_model(design, need):
    need("iverilog")
    result = cosimulate(design, symbols=100)
    assert result.passed, result.failure


@pytest.mark.seconds
def test_the_directed_cases_show_every_stuck_bit_of_a_register_and_silence_shows_few(long_tail):
    runs = directed_for(long_tail.table, np.random.default_rng(1), Budget())
    coverage = fault_coverage(long_tail.table, runs)
    assert coverage.tail == (14, 14) and not coverage.gaps
    silence = fault_coverage(long_tail.table, [run.at_most(0) for run in runs])
    assert silence.tail == (0, 14) and "14 of tail registers" in silence.gaps[-1]


def test_a_writable_core_refuses_a_table_for_other_registers(long_tail):
    core = Core.from_design(long_tail.with_values({"core.table_memory": "ram"}))
    assert core.writes(core.table)
    for tail in (None, replace(core.table.tail, decays=(4,))):
        with pytest.raises(InputError, match="tail registers are fixed"):
            core.writes(core.table.with_parts(tail=tail))


@pytest.mark.seconds
@pytest.mark.slow_cases("look*", "loops*", "mcsk", "w*")
@pytest.mark.parametrize("design", [kind for kind in KINDS if kind != "widest"], indirect=True)
def test_the_core_is_proved(design, need):
    """The widest registers are past the limit that the manual states."""
    need("yosys")
    proofs = prove(Core.from_design(design), seconds=30)
    assert "tail" in [proof.name for proof in proofs]
    assert {proof.name: proof.status for proof in proofs if not proof.passed} == {}


@pytest.mark.seconds
@pytest.mark.slow_cases("*widened*", "*rst*")
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("- (present >>", "+ (present >>"),
        ("widened << SCALE", "widened"),
        ("if (rst) value", "if (0) value"),
    ],
)
def test_a_proof_refutes_a_faulty_register(old, new, long_tail, need):
    need("yosys")
    core = Core.from_design(long_tail)
    files = core.files()
    assert old in files["nanorx_tail.v"]
    files["nanorx_tail.v"] = files["nanorx_tail.v"].replace(old, new)
    assert {proof.name: proof.status for proof in prove(core, seconds=20, files=files)}["tail"] == "failed"
