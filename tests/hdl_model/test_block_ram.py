"""A table with clocked reads decides as any other does, in the same cycles, and goes into block RAM."""

import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest

from nanorx.hdl_model import Core, prove, synthesis, synthesise
from nanorx.hdl_model.devices import DEVICES
from nanorx.sim.cosim import cosimulate, plans
from nanorx.sim.cosim.runner import run_bench
from nanorx.sim.cosim.runs import Effort
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.support.errors import InputError, InputWarning
from nanorx.support.outputs import write_outputs
from nanorx.support.tools import Tool

pytestmark = pytest.mark.seconds

HX8K = DEVICES["hx8k"]

AMPLE_S = 3600  # so that no verdict depends on the speed of the machine
SERIAL_BLOCK_RAM = {"core.table_memory": "block_ram", "core.multiplier": "serial"}
SMALL = {"reads": 2, "memory_bits": 1, "counter_bits": 3, "weight_bits": 2}
# The keys of `random_table`, then those of `[core]`.
KINDS = {
    "MCSK with every array": (
        {**SMALL, "modulation": "mcsk", "delay": 1, "zones": 4, "free_memory": True, "free_symbols": True},
        {"table_memory": "block_ram"},
    ),
    "serial look-ahead": (
        {**SMALL, "reads": 3, "memory_bits": 2, "delay": 2, "levels": 4, "zones": 5, "signed_weights": True},
        {"table_memory": "block_rom", "multiplier": "serial"},
    ),
    "a decision in every cycle": ({**SMALL, "reads": 1, "memory_bits": 3}, {"table_memory": "block_ram"}),
    "no memory, and the fastest timer": (
        {**SMALL, "memory_bits": 0},
        {"table_memory": "block_ram", "clocks_per_read": 2},
    ),
}
REPEATS = ("serial look-ahead", "a decision in every cycle", "no memory*")


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    for name in ("_CORE_EFFORT", "_NETLIST_EFFORT"):
        monkeypatch.setattr(plans, name, Effort(cycles=15_000, largest=2**14))
    for module in ("pacing", "schedule"):
        monkeypatch.setattr(f"nanorx.sim.cosim.{module}.LONGEST_PAUSE", 400)


@pytest.fixture
def design_of(random_table, design_for):
    def make(kind):
        keys, options = KINDS[kind]
        table = random_table(7, **keys)
        if keys.get("free_memory"):  # a random one may never leave state 0
            table = table.with_parts(next_state=[[0, 1, 1, 0], [1, 0, 0, 1]])
        return design_for(table, **options)

    return make


def edited(core, block, old, new):
    files, name = core.files(), f"nanorx_{block}.v"
    assert files[name].count(old) == 1
    return files | {name: files[name].replace(old, new)}


def failure_of(bench_name, design, files=None):
    core = Core.from_design(design)
    traffic = traffic_of(design, None, 12, np.random.default_rng(1))
    plan = plans.plan_core(core, files or core.files(), traffic, 1, parts=bench_name != "receiver")
    (bench,) = (bench for bench in plan.benches if bench.name == bench_name)
    return run_bench(bench, "icarus", False, threading.Event()).failure


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow_cases(*REPEATS)
def test_each_kind_agrees_with_the_model(design_of, need, kind):
    need("iverilog")
    result = cosimulate(design_of(kind), symbols=20)
    assert result.failures == [] and result.symbols == 20
    assert bool(result.coverage["table_loads"]) == (KINDS[kind][1]["table_memory"] == "block_ram")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow_cases(*REPEATS)
def test_each_kind_is_proved(design_of, need, kind):
    need("yosys")
    assert all(proof.passed for proof in prove(Core.from_design(design_of(kind)), seconds=AMPLE_S))


@pytest.mark.parametrize("kind", KINDS)
def test_lint_is_clean(design_of, run, tmp_path, kind):
    files = Core.from_design(design_of(kind)).files()
    sources = [name for name in files if name.endswith(".v")]
    for name in sources:
        (tmp_path / name).write_text(files[name], encoding="utf-8")
    assert run(tmp_path, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources) == ""


@pytest.mark.parametrize(
    ("block", "old", "new"),
    [
        ("prefetch", "update[t] ? next_state :", "1'b0 ? next_state :"),
        ("prefetch", "rst || restart;", "rst;"),
        ("prefetch", "turn != leaves_slot", "turn"),
        ("table", "BLOCK_RAM != 0 ? decision : 0", "BLOCK_RAM != 0 ? decision[0] : 0"),
    ],
    ids=["an old state", "a restart is ignored", "an old turn", "a zone is lost"],
)
@pytest.mark.slow_cases("a restart is ignored", "an old turn", "a zone is lost")
def test_a_wrong_fetch_is_refuted(design_of, need, monkeypatch, block, old, new):
    need("yosys")
    for name in ("proofs._WITNESS_S", "proving.search._AFTER_REFUTATION_S"):
        monkeypatch.setattr(f"nanorx.hdl_model.{name}", 0.1)
    core = Core.from_design(design_of("MCSK with every array"))
    proofs = prove(core, seconds=AMPLE_S, files=edited(core, block, old, new))
    assert {proof.name: proof.status for proof in proofs}["formula"] == "failed"


def test_a_read_that_does_not_wait_for_a_write_is_caught(design_of, need):
    need("iverilog")
    design = design_of("MCSK with every array")
    files = edited(Core.from_design(design), "decoder", "looked_up = !written", "looked_up = 1'b1")
    assert "read 0: the sum" in failure_of("decoder", design, files)


def test_a_folder_without_a_write_port_is_refused(example, need, tmp_path):
    need("iverilog")
    write_outputs(tmp_path, Core.from_design(example).files(), command="rtl")
    with pytest.raises(InputError, match=r"no port table_write.*nanorx rtl"):
        cosimulate(example.with_values({"core.table_memory": "block_ram"}), rtl=tmp_path)


@pytest.fixture
def tracked(random_table, with_random_loops):
    return with_random_loops(random_table(**SMALL, free_memory=True), history_bits=1, segments_in_read=1)


def test_loops_and_a_front_end_agree_from_their_start_state(tracked, with_random_front_end, design_for, need):
    need("iverilog")
    table = with_random_front_end(tracked, sample_bits=8)
    wake = replace(table.front_end.wake, packet_symbols=12, wait=3, pause=2, rest=6, idle_bits=3, lead=(1, 1))
    table = table.with_parts(front_end=replace(table.front_end, wake=wake), next_state=[[0, 1], [0, 1]])
    design = design_for(table, table_memory="block_rom")
    assert any(table.start_states) and failure_of("receiver", design) is None


@pytest.mark.slow
@pytest.mark.parametrize("multiplier", ["parallel", "serial"])
def test_loops_are_proved(tracked, design_for, need, multiplier):
    need("yosys")
    core = Core.from_design(design_for(tracked, table_memory="block_ram", multiplier=multiplier))
    assert all(proof.passed for proof in prove(core, seconds=AMPLE_S))


@pytest.mark.slow
def test_the_netlist_agrees_with_its_block_rams(example, need):
    need("yosys", "iverilog")
    design = example.with_values({"core.table_memory": "block_ram"})
    assert synthesise(Core.from_design(design), place=False).block_rams == 2
    result = cosimulate(design, symbols=20, netlist=True)
    assert result.failures == [] and result.coverage["table_loads"]


def test_a_writable_table_of_32_states_takes_few_luts(example, need):
    need("yosys")
    core = Core.from_design(example.with_values({**SERIAL_BLOCK_RAM, "receiver.memory_bits": 5}))
    result = synthesise(core, place=False)
    assert result.lut4 <= 150 and result.flip_flops < 100 and result.block_rams == 2
    assert result.lut4 < result.gates < 1000 and result.fits is None


@pytest.mark.slow
def test_the_zones_of_a_state_share_their_block_ram(random_table, design_for, need):
    need("yosys")
    table = random_table(reads=2, memory_bits=8, zones=4, free_memory=True)
    result = synthesise(Core.from_design(design_for(table, table_memory="block_ram")), place=False)
    weights, thresholds, next_state, symbols = 1, 3 * 3, 2, 1  # only the thresholds are copied
    assert result.block_rams == weights + thresholds + next_state + symbols


@pytest.mark.slow
@pytest.mark.parametrize(("weight_bits", "fits"), [(4, True), (5, False)])
def test_12_memory_bits_fit_with_narrow_weights(nanorx, example_path, need, weight_bits, fits):
    need("yosys", "nextpnr-ice40")
    keys = {**SERIAL_BLOCK_RAM, "receiver.memory_bits": 12, "receiver.weight_bits": weight_bits}
    found = nanorx(
        "synth", example_path, *(f"--set={key}={value}" for key, value in keys.items()), "--json"
    ).json
    assert found["fits"] is fits and (found["block_rams"] <= 32) is fits and bool(found["fmax_mhz"]) is fits


def test_a_design_that_does_not_fit_is_told_why(nanorx, example_path, need, monkeypatch):
    need("yosys", "nextpnr-ice40")
    monkeypatch.setitem(DEVICES, "hx8k", HX8K._replace(block_rams=1))  # a real shortage takes long to build
    output = " ".join(nanorx("synth", example_path, "--set", "core.table_memory=block_ram").output.split())
    assert "DOES NOT FIT: it needs 2 block RAMs of the 1 there are; lower receiver.memory_bits" in output


def test_a_failure_of_nextpnr_is_no_lack_of_room(tmp_path, monkeypatch):
    def place(cells):
        log = f"Info: \t ICESTORM_LC: {cells:5}/ 7680 {cells // 77:5}%\nERROR: Unable to place cell 'x'\n"
        monkeypatch.setattr(Tool, "run", lambda *_, **__: subprocess.CompletedProcess([], 255, log))
        return synthesis.place_and_route(tmp_path, HX8K)

    assert place(7681) == (None, "it needs 7,681 ICESTORM_LC cells of the 7,680 there are", False)
    with pytest.raises(InputError, match=r"(?s)nextpnr-ice40 failed.*Unable to place"):
        place(85)


@pytest.mark.slow
def test_a_large_table_of_flip_flops_is_pointed_to_block_ram(example, need, monkeypatch):
    need("yosys")
    monkeypatch.setitem(DEVICES, "hx8k", HX8K._replace(logic_cells=150))
    with pytest.warns(InputWarning, match="writable table of 240 bits.*block_ram"):
        result = synthesise(Core.from_design(example.with_values({"core.table_memory": "ram"})), place=False)
    assert result.fits is False and "flip-flops of the 150" in result.note and '"block_ram"' in result.note
