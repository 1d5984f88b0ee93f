"""The proof that drops a fault from the Verilog's mutation score must refuse each fault that matters."""

import importlib

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def subject(root, need, example):
    need("yosys", "yosys-abc", "iverilog")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "scripts")
        faults = importlib.import_module("mutations.verilog_faults")
    small = {"receiver.reads": 2, "receiver.memory_bits": 1, "receiver.counter_bits": 3, "link.levels.1": 9}
    return faults.own_subject("a small decoder", example.with_values(small))


def test_each_fault_that_yosys_picks_is_either_caught_or_proved_harmless(subject):
    assert subject.fails() is None
    fates = {
        (bool(subject.fails(each)), subject.netlist.is_harmless(each))
        for each in subject.netlist.faults(3, 1)
    }
    assert (True, False) in fates and fates <= {(True, False), (False, True)}


def test_a_sign_that_is_never_set_is_proved_harmless(subject):
    lines = map(str.split, subject.netlist.text.splitlines())
    (cell,) = (words[2] for words in lines if words[:2] == ["cell", "$gt"])
    sign = f"-module plain_decoder -cell {cell} -port A -portbit 8"
    assert subject.netlist.is_harmless(f"mutate -mode const0 {sign}")
    assert not subject.netlist.is_harmless(f"mutate -mode const1 {sign}")
