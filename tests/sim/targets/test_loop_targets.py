"""The tracking loops in C, on every target, and the check that compares them with the model."""

import json
from dataclasses import replace

import numpy as np
import pytest

from nanorx.receiver import InputError, load_design
from nanorx.receiver.formats import Firmware
from nanorx.sim.targets import UserC, plan, run_firmware, selftest
from nanorx.sim.targets.program import Program
from nanorx.sim.targets.result import compare
from nanorx.sim.targets.session import RUNNERS

TOOLS = {
    "host": ["cc"],
    "avr": ["avr-gcc", "simavr"],
    "cortex-m0": ["arm-none-eabi-gcc"],
    "rv32": ["riscv64-unknown-elf-gcc"],
}
# The target, the table's keys, and those of its loops.
KINDS = {
    "timing": ("avr", {"reads": 1, "memory_bits": 1, "counter_bits": 5}, {"gain": False, "views": 4}),
    "gain": ("cortex-m0", {"reads": 2, "memory_bits": 1, "signed_weights": True}, {"timing": False}),
    "mcsk": ("rv32", {"reads": 1, "memory_bits": 1, "modulation": "mcsk", "free_memory": True}, {"views": 2}),
    "mcsk with delay": ("avr", {"reads": 1, "memory_bits": 1, "modulation": "mcsk", "delay": 1}, {}),
    "look-ahead": ("avr", {"reads": 1, "memory_bits": 1, "delay": 2, "accumulator_bits": 11}, {}),
    "wide levels": ("avr", {"reads": 1, "memory_bits": 0, "levels": 8, "counter_bits": 17}, {"views": 8}),
}
# What is replaced in the example's C, and by what.
FAULTS = {
    "timing: a correction's limit": ("shift, 1024u)", "shift, 1023u)"),
    "timing: a frequency far from lock": ("gear != 0", "gear < 99"),
    "timing: a tick too many": ("phase < timing->step", "phase <= timing->step"),
    "timing: align keeps the phase": ("    receiver->timing.phase = 0;\n", ""),
    "gain: a lost remainder": ("= (uint8_t)small;", "= 128;"),
    "gain: its floor": ("factor - 4096u", "factor - 4095u"),
    "gain: a product of 256 wraps": ("exact > 255u", "exact > 256u"),
    "gain: it learns from a full counter": ("listening &= ", "listening = "),
    "gain: a miss on the tolerance": ("error > tolerance", "error >= tolerance"),
    "both: a half goes away from 0": ("(size - negative)", "(size - 0 * negative)"),
    "lock: found a block late": ("confidence >= 8u", "confidence > 8u"),
    "lock: init keeps it": ("    receiver->lock.locked = 0;\n", ""),
    "lock: init keeps the history": ("histories[0] = 0;", "histories[0] |= 0;"),
}
ADAPTER = """#include "nanorx_adapter.h"
#include "own.h"
NANORX_ADAPTER_STATE(own_receiver_t)
void nanorx_adapter_init(void *state) { own_init(state); }
int nanorx_adapter_CALL(void *state, const uint32_t *arrivals) { return own_OWN(state, arrivals[0]); }
"""
LOCKED = "int nanorx_adapter_locked(void *state) { return %s; }\n"


@pytest.fixture(autouse=True)
def short_cases(monkeypatch):
    monkeypatch.setattr(plan, "_WHOLE_EFFORT", plan.Effort(ticks=4000))
    monkeypatch.setattr(selftest, "_EFFORT", selftest._EFFORT._replace(ticks=2000))


@pytest.fixture
def small(random_table, with_random_loops, design_for):
    """A design with short slots and blocks."""

    def make(**loop_keys):
        return design_for(with_random_loops(random_table(reads=1, memory_bits=1), **loop_keys))

    return make


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow_cases("mcsk with delay", "look-ahead")
@pytest.mark.seconds_cases("gain", "mcsk", "wide levels")
def test_the_c_equals_the_model(kind, random_table, with_random_loops, design_for, need):
    target, keys, loop_keys = KINDS[kind]
    need(*TOOLS[target])
    table = with_random_loops(random_table(**keys), **loop_keys)
    result = run_firmware(design_for(table), target, symbols=40)
    assert result.failure is None
    assert result.loops == [name for name in ("timing", "gain") if loop_keys.get(name, True)]
    assert result.symbols > 30


@pytest.mark.seconds
def test_the_example_on_avr_and_what_short_cases_leave_out(tracking, need):
    need(*TOOLS["avr"])
    result = run_firmware(tracking, "avr", symbols=20)
    assert result.failure is None
    assert result.flash_bytes <= 1180
    assert result.ram_bytes <= 32
    assert 300 < result.cycles_per_read <= 900
    assert {"finding lock", "losing lock"} <= set(result.not_exercised)


@pytest.fixture(scope="module")
def whole_plan(tracking):
    return plan.plan_for(Firmware(tracking.table), np.random.default_rng(1), effort=plan.Effort(300_000))


@pytest.mark.parametrize("fault", [None, *FAULTS])
@pytest.mark.seconds
def test_a_fault_in_a_loop_fails(fault, whole_plan, need, tmp_path):
    need("cc")
    files = whole_plan.firmware.files()
    if fault:
        old, new = FAULTS[fault]
        assert files["nanorx.c"].count(old) == 1
        files["nanorx.c"] = files["nanorx.c"].replace(old, new)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    subject = Program(whole_plan.firmware, "host", tmp_path, UserC())
    program = subject.link(subject.bench("player.j2"), *subject.compile())
    mismatches, failure = compare(whole_plan, RUNNERS["host"](program, whole_plan.script))
    assert bool(mismatches) == bool(fault), failure
    assert not {"finding lock", "losing lock"} & set(whole_plan.gaps)


def test_a_slot_that_is_longer_than_the_effort_is_still_decided(small):
    firmware = Firmware(small().table)
    parts = plan.plan_for(firmware, np.random.default_rng(1), effort=plan.Effort(ticks=1)).parts
    assert any(step.decides for step in parts[plan.LOOPS])


@pytest.mark.seconds
def test_a_loadable_folder_and_its_self_test(small, run, need, tmp_path):
    need("cc")
    design = small()
    files = selftest.firmware_folder(Firmware(design.table, loadable=True))
    result = run_firmware(design, symbols=10, loadable=True, sources=files)
    assert result.failure is None
    assert result.self_test
    assert files["table.bin"] == Firmware(design.table.with_parts(loops=None)).image

    # On a user's board there is only the self-test to see a fault.
    files["nanorx.c"] = files["nanorx.c"].replace(*FAULTS["both: a half goes away from 0"])
    files["main.c"] = '#include "nanorx.h"\nint main(void) { return nanorx_selftest() == 0; }\n'
    for name in files.keys() - {"table.bin"}:
        (tmp_path / name).write_text(files[name])
    run(tmp_path, "gcc", "nanorx.c", "nanorx_selftest.c", "main.c")
    run(tmp_path, "./a.out")


@pytest.fixture
def own(need, tmp_path):
    """Check a receiver behind an adapter, whose `call` goes to the receiver's `own_call`."""

    def check(design, call, own_call, more=""):
        need(*TOOLS["avr"])
        files = Firmware(design.table, "own").files()
        files["adapter.c"] = ADAPTER.replace("CALL", call).replace("OWN", own_call) + more
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        return run_firmware(design, "avr", symbols=10, user=UserC([tmp_path / name for name in files]))

    return check


@pytest.mark.seconds
def test_a_users_own_loops(own, small):
    assert own(small(), "tick", "tick", LOCKED % "own_locked(state)").failure is None
    assert "the wrong `locked`" in own(small(), "tick", "tick", LOCKED % "0").failure
    result = own(small(timing=False), "read", "read")
    assert result.failure is None
    assert "`locked` (not in the adapter)" in result.not_exercised


@pytest.mark.seconds
def test_a_users_bare_decoder_does_not_pass_for_a_tracking_one(own, small):
    assert not own(small(timing=False), "read", "read_unscaled").passed
    with pytest.raises(InputError, match=r"nanorx_adapter_tick.*--set tracking\.timing=false"):
        own(small(), "read", "read")


@pytest.mark.seconds
def test_the_command_plays_a_capture_and_sees_other_loops(nanorx, root, example_path, need, tmp_path):
    need("cc")
    gain = ["--set", "tracking.gain=true", "--out", tmp_path, "--json"]
    report = nanorx("firmware", example_path, *gain, "--capture", root / "examples/counts.csv").json
    assert (report["passed"], report["symbols"], report["loops"]) == (True, 24, ["gain"])

    table = load_design(example_path, {"tracking.gain": True}).table
    other = replace(table.loops, gain=replace(table.loops.gain, mean=table.loops.gain.mean + 1))
    (tmp_path / "nanorx.c").write_text(Firmware(table.with_parts(loops=other)).files()["nanorx.c"])
    report = nanorx("firmware", example_path, *gain, "--as-is", "--symbols", 9, status=1).json
    assert "has another gain.factor than the model's" in report["failure"]


def test_lut_says_where_the_loops_are(nanorx, root, tracking, tmp_path):
    design = root / "examples" / "tracking.toml"
    assert "only table.json" in nanorx("lut", design, "--format", "c", "--out", tmp_path).stderr
    assert "tracking loops are in table.json" in (tmp_path / "nanorx_table.h").read_text()
    stored = json.loads((tmp_path / "table.json").read_text())["loops"]
    assert stored["gain"]["mean"] == tracking.table.loops.gain.mean
    assert "only table.json" not in nanorx("lut", design, "--format", "json", "--out", tmp_path).stderr
