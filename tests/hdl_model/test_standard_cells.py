"""Synthesis for standard cells, and for other iCE40s."""

import random
import re

import pytest

from nanorx.hdl_model import Core, cell_area, standard_cells, synthesise
from nanorx.hdl_model.devices import DEVICES
from nanorx.sim.cosim import cosimulate, plans
from nanorx.sim.cosim.runs import Effort

pytestmark = pytest.mark.seconds

SERIAL = {"core.multiplier": "serial"}
TINY = {"receiver.reads": 1, "receiver.memory_bits": 1, "receiver.counter_bits": 5, "receiver.weight_bits": 1}


def test_gate_equivalents(nanorx, example_path, liberty):
    found = nanorx("synth", example_path, "--set=core.multiplier=serial", "--liberty", liberty, "--json").json
    assert found["nand_area"] == 24 and found["gate_equivalents"] == round(found["area"] / 24)
    assert 96 * found["flip_flops"] + 16 * (found["cells"] - found["flip_flops"]) < found["area"] < 24 * 670


@pytest.mark.slow
def test_the_unit_of_area_does_not_matter(example, liberty, tmp_path):
    other = tmp_path / "my cells; 2.lib"
    other.write_text(
        re.sub(r"\barea : (\d+)", lambda area: f"area : {int(area[1]) / 16}", liberty.read_text())
    )
    core = Core.from_design(example.with_values(TINY | {"core.table_memory": "ram"}))
    first, second = cell_area(core, liberty), cell_area(core, other)
    assert second.nand_area == 1.5 and second.gate_equivalents == pytest.approx(first.gate_equivalents, 0.02)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "module cell; endmodule", "no Liberty file"),
        (lambda text: text[:5000], "must be whole"),
        (lambda text: text.replace("ff (", "other ("), "a D flip-flop"),
    ],
)
def test_a_bad_library_is_refused(nanorx, example_path, liberty, tmp_path, edit, message):
    (tmp_path / "bad.lib").write_text(edit(liberty.read_text()))
    output = nanorx("synth", example_path, "--liberty", tmp_path / "bad.lib", status=2).output
    assert message in " ".join(output.split())


def test_the_netlist_agrees_and_a_wrong_gate_is_found(example, liberty, need, monkeypatch):
    need("iverilog")
    monkeypatch.setattr(plans, "_NETLIST_EFFORT", Effort(cycles=20_000, largest=2**10))
    design = example.with_values(TINY)
    result = cosimulate(design, symbols=20, liberty=liberty)
    assert result.passed and result.benches == ["netlist"] and result.symbols == 20
    assert result.coverage["random_power_ups"] == 0

    def spoilt(*arguments):
        text = standard_cells.cell_netlist(*arguments)["netlist.v"]
        gate = random.Random(1).choice(list(re.finditer("= ~", text)))
        return {"netlist.v": f"{text[: gate.start()]}= {text[gate.end() :]}"}

    monkeypatch.setattr(plans, "cell_netlist", spoilt)
    assert not cosimulate(design, symbols=20, liberty=liberty).passed


@pytest.mark.slow
def test_the_examples_netlist_agrees(example, liberty, need):
    need("iverilog")
    assert cosimulate(example.with_values(SERIAL), symbols=50, liberty=liberty).passed


@pytest.mark.slow_cases("*k")
@pytest.mark.parametrize("device", DEVICES)
def test_each_device_takes_a_small_core(example, need, device):
    need("yosys", "nextpnr-ice40")
    result = synthesise(Core.from_design(example.with_values(TINY)), device=device)
    assert result.fits and result.fmax_mhz > 20


@pytest.mark.slow
def test_a_small_device_says_what_it_lacks(example, packets, need):
    need("yosys", "nextpnr-ice40")
    assert re.search("LUT4s of the 384.*serial", synthesise(Core.from_design(packets), device="lp384").note)
    writable = Core.from_design(example.with_values(TINY | {"core.table_memory": "ram"}))
    assert "of 39 pins" in synthesise(writable, device="iCE40UP5K").note


@pytest.mark.quick
def test_an_unknown_device_is_refused(nanorx, example_path):
    assert "up5k" in nanorx("synth", example_path, "--device", "ecp5", status=2).output
