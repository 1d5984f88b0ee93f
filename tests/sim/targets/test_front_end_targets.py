"""The sensor and wake blocks in C, on every target, and the check that compares them with the model."""

import json
from dataclasses import replace

import numpy as np
import pytest

from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.sim.targets import UserC, plan, run_firmware, selftest
from nanorx.sim.targets.program import Program
from nanorx.sim.targets.recorder import Features
from nanorx.sim.targets.result import compare
from nanorx.sim.targets.session import RUNNERS

TOOLS = {
    "host": ["cc"],
    "avr": ["avr-gcc", "simavr"],
    "cortex-m0": ["arm-none-eabi-gcc"],
    "rv32": ["riscv64-unknown-elf-gcc"],
}
# The target, and the keys of the table, of its loops if it has any, and of its front end.
KINDS = {
    "counts, both loops": ("avr", {"modulation": "mcsk", "delay": 1}, {}, {"tick_bits": 0}),
    "wide inverted samples": ("avr", {"delay": 2}, None, {"sample_bits": 24, "inverted": True}),
    "no wake, gain": (
        "cortex-m0",
        {"modulation": "mcsk"},
        {"timing": False},
        {"sample_bits": 8, "wake": False},
    ),
    "levels, timing": ("rv32", {"levels": 4, "memory_bits": 2}, {"gain": False}, {"sample_bits": 15}),
}
# What is replaced in the C, by what, and words of the failure.
FAULTS = {
    "sensor: a limit": ("sample = 1023;", "sample = 1022;", "the C has another"),
    "sensor: no deficit": ("(owed < -", "(owed < 0 ? 0 : owed < -", "remainder"),
    "sensor: a packet keeps the remainder": ("    start_ticks(receiver);\n    align", "    align", ""),
    "wake: on the margin": ("if (rise > ", "if (rise >= ", ""),
    "wake: the levels follow a rise": ("if (wake->rise == 0)", "if (1)", ""),
    "wake: no rest": ("        if (wake->timer == 0) {\n            wake->idle", "{ wake->idle", "idle_sums"),
    "wake: any preamble will do": ("if ((uint8_t)bits != ", "if (0 && (uint8_t)bits != ", "`awake`"),
    "wake: `last` stays": ("    receiver->wake.last = 0;\n    if", "    if", "`last`"),
    "wake: init keeps the idle level": ("    receiver->wake.idle_sums[0] = 0;\n", "", "idle_sums"),
    "wake: the first gear": ("restart_loops(receiver, 4u)", "restart_loops(receiver, 3u)", "confidence"),
    "the header: a tick's time": ("TICK_US 250000ul", "TICK_US 25000ul", "macro"),
}
ADAPTER = """#include "nanorx_adapter.h"
#include "own.h"
NANORX_ADAPTER_STATE(own_receiver_t)
void nanorx_adapter_init(void *state) { own_init(state); }
"""


@pytest.fixture(scope="module")
def make(random_table, with_random_loops, with_random_front_end):
    def table(keys, loop_keys, front_keys):
        bare = random_table(**{"reads": 1, "memory_bits": 1} | keys)
        return with_random_front_end(
            bare if loop_keys is None else with_random_loops(bare, **loop_keys), **front_keys
        )

    return table


def failure_of(whole_plan, files, target, folder):
    for name, text in files.items():
        (folder / name).write_text(text)
    subject = Program(whole_plan.firmware, target, folder, UserC())
    program = subject.link(subject.bench("player.j2"), *subject.compile())
    return compare(whole_plan, RUNNERS[target](program, whole_plan.script))[1]


def short_plan(table):
    """Without the cases of the receiver behind the front end, which have their own tests."""
    firmware, features = Firmware(table, slot_s=0.5), Features(bare_decoder=False)
    return plan.plan_for(firmware, np.random.default_rng(1), features, effort=plan.Effort(4000))


@pytest.mark.slow_cases("*gain", "*timing")
@pytest.mark.parametrize("kind", KINDS)
def test_the_c_equals_the_model(kind, make, need, tmp_path):
    target, *keys = KINDS[kind]
    need(*TOOLS[target])
    steps = short_plan(make(*keys))
    assert failure_of(steps, steps.firmware.files(), target, tmp_path) is None


@pytest.fixture(scope="module")
def sampling(make):
    table = make({"memory_bits": 2}, {"timing": False}, {"sample_bits": 11})
    wake = replace(table.front_end.wake, idle_bits=4, wait=3, pause=2, rest=9)
    return short_plan(table.with_parts(front_end=replace(table.front_end, wake=wake)))


@pytest.mark.parametrize("fault", [None, *FAULTS])
@pytest.mark.seconds
def test_a_fault_in_a_block_fails(fault, sampling, need, tmp_path):
    need("cc")
    files, words = sampling.firmware.files(), None
    if fault:
        old, new, words = FAULTS[fault]
        (name,) = (name for name, text in files.items() if text.count(old) == 1)
        files[name] = files[name].replace(old, new)
    failure = failure_of(sampling, files, "host", tmp_path)
    assert words in failure if fault else failure is None


@pytest.mark.slow
def test_a_fault_that_needs_a_16_bit_int_fails_on_avr(sampling, need, tmp_path):
    need(*TOOLS["avr"])
    files = sampling.firmware.files()
    files["nanorx.c"] = files["nanorx.c"].replace(
        "((uint32_t)(sample + 1024) <<", "((unsigned)(sample + 1024) <<"
    )
    assert failure_of(sampling, files, "host", tmp_path) is None
    assert failure_of(sampling, files, "avr", tmp_path)


def test_the_header_gives_the_times(packets):
    header = Firmware(packets.table, slot_s=0.25).files()["nanorx.h"]
    for macro in ("TICKS 32", "TICK_US 7812ul", "SLOT_US 250000ul", "PACKET_SYMBOLS 100\n"):
        assert f"#define NANORX_{macro}" in header
    assert "_US" not in Firmware(packets.table).files()["nanorx.h"]


@pytest.mark.seconds
def test_the_command_and_its_self_test(nanorx, root, run, need, monkeypatch, tmp_path):
    need("cc")
    monkeypatch.setattr(plan, "_WHOLE_EFFORT", plan.Effort(ticks=2000))
    monkeypatch.setattr(selftest, "_EFFORT", plan.Effort(ticks=2000))
    monkeypatch.setattr("nanorx.sim.targets.plan._Cases.long_run", lambda _: [])
    keys = ("link.packet_symbols=10", "receiver.memory_bits=1", "receiver.reads=2")
    command = ["firmware", root / "examples/packets.toml", "--out", tmp_path, "--symbols", 20, "--json"]
    command += [word for key in keys for word in ("--set", key)]
    report = nanorx(*command).json
    assert (report["passed"], report["self_test"], report["front_end"]) == (True, True, ["wake"])
    assert (report["symbols"], report["packets"]) == (20, 2)
    assert any("in the front end, " in gap for gap in report["not_exercised"])

    # On a user's board there is only the self-test to see a fault.
    source = tmp_path / "nanorx.c"
    source.write_text(source.read_text().replace("wake->last = 1;", ""))
    (tmp_path / "main.c").write_text(
        '#include "nanorx.h"\nint main(void) { return nanorx_selftest() == 0; }\n'
    )
    run(tmp_path, "gcc", "nanorx.c", "nanorx_selftest.c", "main.c")
    run(tmp_path, "./a.out")
    assert "`last`" in nanorx(*command, "--as-is", status=1).json["failure"]


@pytest.mark.seconds
def test_a_users_own_front_end(make, design_for, need, monkeypatch, tmp_path):
    need("cc")
    monkeypatch.setattr(plan, "_WHOLE_EFFORT", plan.Effort(ticks=1000))
    design = design_for(make({}, None, {"sample_bits": 11}))

    def check(*lines):
        files = Firmware(design.table, "own").files() | {"adapter.c": ADAPTER + "\n".join(lines)}
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        return run_firmware(design, symbols=10, user=UserC([tmp_path / name for name in files]))

    sample = "int nanorx_adapter_sample(void *state, const int32_t *in) { return own_sample(state, in[0]); }"
    result = check(sample, "int nanorx_adapter_awake(void *state) { return own_awake(state); }")
    assert result.failure is None
    assert "`last` (not in the adapter)" in result.not_exercised
    assert "`last`" in check(sample, "int nanorx_adapter_last(void *state) { return 0; }").failure
    with pytest.raises(InputError, match=r"front end.*nanorx_adapter_sample"):
        check("int nanorx_adapter_read(void *state, const uint32_t *in) { return own_read(state, in[0]); }")


def test_lut_says_where_the_front_end_is(nanorx, root, packets, tmp_path):
    said = nanorx("lut", root / "examples/packets.toml", "--format", "c", "--out", tmp_path).stderr
    assert "only table.json has the constants of the front end" in said
    assert "front end are in table.json" in (tmp_path / "nanorx_table.h").read_text()
    stored = json.loads((tmp_path / "table.json").read_text())["front_end"]
    assert stored["wake"]["margin"] == packets.table.front_end.wake.margin
