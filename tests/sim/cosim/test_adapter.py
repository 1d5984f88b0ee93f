"""Designs as people write them, in co-simulation and in proofs."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from nanorx.hdl_model import Core
from nanorx.receiver import InputError, load_design
from nanorx.receiver.formats.memory_files import mem_files
from nanorx.sim.cosim import Ports, UserDesign, cosimulate
from nanorx.sim.cosim.adapter import Adapter
from nanorx.sim.cosim.interface import DeclaredPort
from nanorx.sim.formal import prove_design

BUNDLED = "count=control[7:0],count_valid=control[8],bit=status[0],bit_valid=status[1]"
BYTES = "pulse=pin,read=control,bit_valid=status"
PULSES = "pulse=pin,read=strobe"
SYNCHRONISED, TIMED = {"core.asynchronous_pulses": True}, {"core.clocks_per_read": 20}


def written(top, ports="", cycles_per_read=1, **options):
    return UserDesign(["written.v"], top, Ports.parse([ports]), cycles_per_read=cycles_per_read, **options)


CORRECT = {
    "parts": (written("bundled", BUNDLED, ties={"control[9]": 1}), {}),
    "at once": (written("at_once", "counts=counts"), {}),
    "at once, slower": (written("at_once", "counts=counts", 2, parameters={"LATE": 1}), {}),
    "pulses": (written("counting", PULSES), {}),
    "two stages": (written("counting", PULSES, parameters={"STAGES": 2}), SYNCHRONISED),
    "three stages": (written("counting", PULSES, parameters={"STAGES": 3}, pulse_delay=3), SYNCHRONISED),
    "timer": (
        written("counting", "pulse=pin", parameters={"PERIOD": 20}, ties={"strobe": 0}, timer_lag=-1),
        TIMED,
    ),
    "timer alone": (
        written(
            "counting", "pulse=pin", parameters={"PERIOD": 20}, ties={"strobe": 0, "align": 0}, timer_lag=-1
        ),
        TIMED,
    ),
    "pipeline": (written("stalling"), {}),
    "serial": (written("serial"), {}),
    "wide ports": (written("bytes", BYTES), {}),
    "timer and reset synchroniser": (written("on_a_board", "pulse=pin", timer_lag=1), TIMED),
}
FAULTY = {
    "late state": (written("at_once", "counts=counts", parameters={"LATE": 1}), "deci"),
    "flag": (written("counting", PULSES, parameters={"STICKY": 0}), "must be sticky"),
}


@pytest.fixture(autouse=True)
def folder(root, example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(root / "tests/sim/designs/written.v", tmp_path)
    for name, text in mem_files(example.table.stored_arrays).items():
        Path(name).write_text(text)


@pytest.mark.seconds
@pytest.mark.slow_cases("at once, *", "pulses", "two*", "timer*", "pipeline", "serial")
@pytest.mark.parametrize("style", CORRECT)
def test_a_correct_design_passes(example, need, style):
    need("iverilog")
    user, values = CORRECT[style]
    assert cosimulate(example.with_values(values), symbols=10, user=user).failures == []


@pytest.mark.seconds
@pytest.mark.slow_cases("parts", "at once*", "t*", "pipeline", "wide*")
@pytest.mark.parametrize("style", [style for style in CORRECT if style != "serial"])
def test_a_correct_design_is_proved(example, need, style):
    """The bit-serial multiplier is past the limit that the manual states."""
    need("yosys")
    user, values = CORRECT[style]
    proofs = prove_design(Core.from_design(example.with_values(values)), user)
    assert [proof.name for proof in proofs if not proof.passed] == []


@pytest.mark.seconds
@pytest.mark.slow_cases("flag")
@pytest.mark.parametrize("fault", FAULTY)
def test_a_fault_is_a_mismatch_and_is_refuted(example, need, fault):
    need("iverilog")
    need("yosys")
    user, words = FAULTY[fault]
    assert words in cosimulate(example, symbols=10, user=user).failures[0]
    proofs = prove_design(Core.from_design(example), user)
    assert any(words in proof.counterexample.story for proof in proofs if proof.counterexample)


@pytest.mark.seconds
def test_a_reset_must_undo_what_a_spare_input_did(example, need):
    need("iverilog")
    user = replace(CORRECT["parts"][0], parameters={"RESETS_INVERT": 0})
    (failure,) = cosimulate(example, symbols=10, user=user).failures
    assert "does not undo what control[11:10] did" in failure and "ties={'control[11:10]': 0}" in failure


@pytest.mark.seconds
@pytest.mark.slow_cases("0")
@pytest.mark.parametrize("resets_trim", [1, 0])
def test_only_the_table_may_outlast_a_reset(example, need, resets_trim):
    need("iverilog")
    user = written("on_a_bus", parameters={"RESETS_TRIM": resets_trim})
    result = cosimulate(example, symbols=10, user=user)
    assert ["does not undo" in failure for failure in result.failures] == ([] if resets_trim else [True])


@pytest.mark.seconds
def test_a_vector_without_a_reset_powers_up_at_random(example, need):
    need("iverilog")
    user = written("with_overrun", parameters={"RESETS_MODE": 0})
    assert "random mix" in cosimulate(example, symbols=10, user=user).failures[0]


@pytest.mark.seconds
def test_a_wide_port_whose_lowest_bit_is_not_its_role_is_refused(example, need):
    need("iverilog")
    need("yosys")
    user = written("bundled", f"{BUNDLED},bit=status[1],bit_valid=status", ties={"control[9]": 1})
    words = r"2 bits and needs 1.*bit_valid='status\[1\]'"
    with pytest.raises(InputError, match=words):
        cosimulate(example, symbols=10, user=user)
    with pytest.raises(InputError, match=words):
        prove_design(Core.from_design(example), user)


def test_a_receiver_behind_a_front_end_gets_synchronous_pulses(root):
    core = Core.from_design(load_design(root / "examples/packets.toml").with_values(SYNCHRONISED))
    found = dict.fromkeys(("clk", "rst", "pin", "strobe"), DeclaredPort(True, 1))
    found |= dict.fromkeys(("m_axis_tvalid", "m_axis_tdata"), DeclaredPort(False, 1))
    assert not Adapter.of(written("counting", PULSES), found, core, {}).timing.asynchronous


@pytest.mark.slow
def test_a_table_that_spare_inputs_write_may_outlast_a_reset(example, need):
    need("iverilog")
    design = example.with_values({"core.table_memory": "block_ram"})
    files = Core.from_design(design).files()
    for name, text in files.items():
        Path(name).write_text(text)
    ports = Ports(pulse="pulse", read="read")
    user = UserDesign([name for name in files if name.endswith(".v")], "nanorx_top", ports)
    result = cosimulate(design, symbols=10, user=user)
    assert result.failures == [] and "spare_inputs" in result.benches


@pytest.mark.parametrize(
    ("ports", "options", "words"),
    [
        ("bit_valid=status[1:0]", {}, r"2 bits and needs 1.*bit_valid='status\[0\]'"),
        ("bit_valid=status[0]", {}, "both the bit port and the bit_valid port"),
        ("count=control[6:0]", {}, "7 bits and needs 8"),
        ("count=control[12:5]", {}, "control has 12 bits"),
        ("count=control[0:7]", {}, "highest bit first"),
        ("counts=control[7:0]", {}, "needs 32"),
        ("accumulator_overflow=control[9]", {}, "is an input"),
        ("counter_overflow=status[1]", {}, "needs a design that counts"),
        ("last=status[1]", {}, "wake"),
        ("pulse=control[0]", {}, "core.clocks_per_read"),
        ("", {"ties": {"control[8]": 1}}, "both the count_valid port and tied"),
        ("", {"ties": {"control[9]": 2}}, "cannot hold 2"),
        ("", {"ties": {"status": 0}}, "no input"),
        ("", {"ties": {"enable": 1}}, "no port enable; correct ties"),
        ("", {"timer_lag": 1}, "timer_lag is for a design with a timer"),
    ],
)
def test_a_role_that_cannot_be_is_refused(example, ports, options, words):
    found = {
        "clk": DeclaredPort(True, 1),
        "rst": DeclaredPort(True, 1),
        "control": DeclaredPort(True, 12),
        "status": DeclaredPort(False, 2),
    }
    with pytest.raises(InputError, match=words):
        Adapter.of(written("bundled", f"{BUNDLED},{ports}", **options), found, Core(example.table), {})


def test_the_command_line_names_its_own_options(nanorx, example_path, need):
    need("iverilog")
    command = ["cosim", example_path, "--symbols", 5, "--sources", "written.v", "--top", "bundled"]
    assert "--port count=NAME" in " ".join(nanorx(*command, status=2).stderr.split())
    assert "correct --tie" in " ".join(nanorx(*command, "--tie", "enable=1", status=2).stderr.split())
