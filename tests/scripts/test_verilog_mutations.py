"""The proof that drops a fault from the Verilog's mutation score must refuse each fault that matters."""

import importlib

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def faults(root, need):
    need("yosys", "yosys-abc", "iverilog")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "scripts")
        return importlib.import_module("mutations.verilog_faults")


@pytest.fixture(scope="module")
def decoder(faults, example):
    small = {"receiver.reads": 2, "receiver.memory_bits": 1, "receiver.counter_bits": 3, "link.levels.1": 9}
    return faults.own_decoder("a small decoder", example.with_values(small))


def test_each_fault_that_yosys_picks_is_either_detected_or_proved_redundant(decoder):
    assert decoder.fails() is None
    fates = {
        (bool(decoder.fails(each)), decoder.netlist.is_redundant(each))
        for each in decoder.netlist.faults(12, 1)
    }
    assert (True, False) in fates and fates <= {(True, False), (False, True)}


def test_a_sign_that_is_never_set_is_proved_redundant(decoder):
    lines = map(str.split, decoder.netlist.text.splitlines())
    (cell,) = (words[2] for words in lines if words[:2] == ["cell", "$gt"])
    sign = f"-module plain_decoder -cell {cell} -port A -portbit 8"
    assert decoder.netlist.is_redundant(f"mutate -mode const0 {sign}")
    assert not decoder.netlist.is_redundant(f"mutate -mode const1 {sign}")


def test_a_register_is_compared_in_the_netlist_and_its_fault_is_not_proved_redundant(faults):
    receiver = faults.with_registers(faults.FRONT_ENDS[0])
    assert receiver.fails() is None
    fault = "mutate -mode inv -module nanorx_top -cell {} -port Q -portbit 0"
    cell = next(
        words[words.index("-cell") + 1]
        for words in map(str.split, receiver.netlist.faults(2000, 1, receiver.cells))
        if "Q" in words and "receiver.with_wake.wake.level_sum" in words
    )
    assert "wake.level_sum is" in receiver.fails(fault.format(cell))
    assert not receiver.netlist.is_redundant(fault.format(cell))
