"""`firmware --sources` and `--as-is`: other people's C, other people's bugs, and broken tools."""

import os
import shutil

import numpy as np
import pytest

from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.sim.targets import UserC, firmware_folder, run_firmware, selftest
from nanorx.sim.targets.plan import DIRECTED, TRAFFIC, plan_for
from nanorx.sim.targets.steps import Call

pytestmark = pytest.mark.seconds

TOOLS = {
    "host": ["cc"],
    "avr": ["avr-gcc", "simavr"],
    "cortex-m0": ["arm-none-eabi-gcc"],
    "rv32": ["riscv64-unknown-elf-gcc"],
}
FEED = "    decoder->sum += count"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture
def own(root, nanorx, example_path, need, tmp_path):
    need("cc")
    folder = shutil.copytree(root / "examples" / "own_c_decoder", tmp_path / "my c")
    nanorx("lut", example_path, "--format", "c", "--out", folder / "tables")
    return folder


@pytest.fixture
def check(own, example, need):
    def call(target="host", design=example, symbols=10):
        need(*TOOLS[target])
        user = UserC([own / "decoder.c", own / "adapter.c"], [own / "tables"])
        return run_firmware(design, target, symbols=symbols, user=user)

    return call


@pytest.mark.parametrize("target", TOOLS)
@pytest.mark.quick_cases("host")
def test_the_example_passes_and_says_what_was_left_out(check, target):
    result = check(target)
    assert result.passed and result.coverage.shown == result.coverage.total > 200
    assert "overflow flags (not in the adapter)" in result.not_exercised
    assert ("a 16-bit int (--target avr)" in result.not_exercised) == (target != "avr")


BUGS = {
    "history never cleared": ("decoder.c", "    decoder->history = 0;\n", ""),
    "top count bit lost": ("decoder.c", "+= count *", "+= (count & 127) *"),
    "narrow sum": ("decoder.h", "uint32_t sum;", "unsigned sum : 13;"),
    "narrow argument": ("adapter.c", "(uint16_t)arrivals[0]", "arrivals[0] & 0x7fff"),
    "signed argument": (
        "decoder.c",
        "molecules > MOST_MOLECULES ? MOST_MOLECULES : molecules",
        "(int16_t)molecules > 255 ? 255 : molecules & 255",
    ),
    "a tie decides 1": ("decoder.c", "sum > nanorx", "sum >= nanorx"),
    "align clears the memory": ("adapter.c", "decoder_resync(state)", "decoder_start(state)"),
    "align keeps the sum": ("adapter.c", "decoder_resync(state)", "((decoder_t *)state)->reads = 0"),
    "a count of symbols wraps": (
        "decoder.c",
        "    return true;",
        "    static uint16_t symbols;\n    return ++symbols != 0;",
    ),
    "shared between decoders": (
        "decoder.c",
        FEED,
        "    static uint32_t sum;\n    if (!decoder->reads) sum = 0;\n    decoder->sum = sum += count",
    ),
}


@pytest.mark.parametrize("bug", BUGS)
def test_a_bug_is_a_mismatch(own, check, bug):
    name, old, new = BUGS[bug]
    edit(own / name, old, new)
    assert not check().passed


def test_a_product_that_needs_more_than_16_bits_fails_only_on_avr(own, check, nanorx, example, example_path):
    wide = ["--set", "receiver.counter_bits=14"]
    nanorx("lut", example_path, *wide, "--format", "c", "--out", own / "tables")
    design = example.with_values({"receiver.counter_bits": 14})
    assert check("avr", design).passed
    edit(own / "decoder.c", "const uint32_t count", "const uint16_t count")
    assert check("host", design).passed and not check("avr", design).passed


@pytest.mark.parametrize("target", ["host", "avr", "cortex-m0"])
@pytest.mark.parametrize(
    ("statement", "words"), [("for (;;) {}", "never returned"), ("((void (*)(void))2)();", "stopped")]
)
def test_a_hang_or_crash_names_its_read(own, check, target, statement, words, monkeypatch):
    # Each instruction of a timed read calls Python, so the real patience lasts a minute.
    monkeypatch.setattr("nanorx.sim.targets.emulated._LEAST_PATIENCE", 200_000)
    statement = statement.replace("))2)", "))0)") if target == "avr" else statement
    edit(own / "decoder.c", FEED, f"    if (molecules == 4096) {statement}\n{FEED}")
    result = check(target)
    assert words in result.failure and result.failure.endswith("4096)")
    assert "every call after" in result.not_exercised[0]


def test_the_command_takes_includes_and_defines_and_shows_the_first_error(own, nanorx, example_path):
    edit(own / "decoder.c", "sum > nanorx", "sum ABOVE nanorx")
    command = ["firmware", example_path, "--sources", own / "decoder.c", own / "adapter.c", "--symbols", 10]
    assert "table.h" in nanorx(*command, status=2).stderr
    command += ["--include", own / "tables"]
    assert "decoder.c:27" in nanorx(*command, status=2).stderr.replace("\n", "")
    assert "MISMATCH" in nanorx(*command, "--define", "ABOVE=>=", status=1).stdout
    assert "Not exercised: overflow flags" in nanorx(*command, "--define", "ABOVE=>").stdout
    report = nanorx(*command, "--define", "ABOVE=>", "--json").json
    assert report["coverage"]["stuck_bits"] == report["coverage"]["stuck_bits_total"]
    assert report["not_exercised"] and report["files"] == []


@pytest.mark.quick
def test_misuse_names_the_cure(own, nanorx, example_path):
    for arguments, words in (
        ([], "--out"),
        ([own / "decoder.c", "--out", own], "follow --sources"),
        (["--sources", own / "decoder.c", "--as-is"], "leave out"),
        (["--sources", own / "absent.c"], "not a file"),
        (["--sources", own / "decoder.c", "--include", own / "tables"], "nanorx_adapter_init"),
    ):
        assert words in nanorx("firmware", example_path, *arguments, status=2).stderr


@pytest.mark.parametrize(
    ("tool", "script"),
    [
        ("simavr", "exit 1"),
        ("simavr", "echo avr_sadly_crashed"),
        ("simavr", "echo '{0000}!never returned!'"),
        ("avr-gcc", "exit 0"),
        ("avr-gcc", "kill -SEGV $$"),
    ],
)
def test_a_broken_tool_is_never_a_mismatch(example, need, tmp_path, monkeypatch, tool, script):
    need(*TOOLS["avr"])
    (tmp_path / tool).write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / tool).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with pytest.raises(InputError, match="does not work here"):
        run_firmware(example, "avr", symbols=10)


def test_as_is_runs_the_self_test(nanorx, example_path, need, tmp_path):
    need("cc")
    command = ["firmware", example_path, "--out", tmp_path, "--symbols", 10, "--json"]
    assert nanorx(*command).json["self_test"] is True
    edit(
        tmp_path / "nanorx_selftest.c", "answer != bench_expected", "answer != bench_expected || step == 300"
    )
    report = nanorx(*command, "--as-is", status=1).json
    assert report["self_test"] is False and "step 300" in report["failure"]
    (tmp_path / "nanorx_selftest.c").unlink()
    report = nanorx(*command, "--as-is").json
    assert report["self_test"] is None and "absent" in report["not_exercised"][0]


@pytest.mark.parametrize("field", ["sum", "primed", "state[1]"])
def test_the_self_test_starts_from_garbage(example, run, tmp_path, field):
    design = example.with_values({"link.modulation": "mcsk", "receiver.delay": 1})
    files = firmware_folder(Firmware(design.table))
    init = "    nanorx_reset(receiver);\n"
    kept = f"    nanorx_receiver_t old = *receiver;\n{init}    receiver->{field} = old.{field};\n"
    files["nanorx.c"] = files["nanorx.c"].replace(init, kept)
    files["main.c"] = '#include "nanorx.h"\nint main(void) { return nanorx_selftest() != 0; }\n'
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    run(tmp_path, "gcc", "main.c", "nanorx.c", "nanorx_selftest.c")
    run(tmp_path, "./a.out", status=1)


def test_traffic_is_one_unbroken_run(example):
    rng = np.random.default_rng(1)
    plan = plan_for(Firmware(example.table), rng, traffic=traffic_of(example, None, 21_000, rng))
    assert [step.call for step in plan.parts[TRAFFIC] if step.call not in (Call.TICK, Call.LOOK)] == [
        Call.INIT
    ]
    assert plan.longest_run == 21_000


def test_coverage_counts_only_the_steps_that_are_played(example, monkeypatch):
    plan = plan_for(Firmware(example.table), np.random.default_rng(1))
    steps = plan.parts[DIRECTED]
    whole, start = (plan.coverage({DIRECTED: each}) for each in (steps, steps[:30]))
    assert 0 < start.shown < whole.shown == whole.total == start.total and start.gaps
    assert whole.describe() in firmware_folder(Firmware(example.table))["nanorx_selftest.c"]
    monkeypatch.setattr(selftest, "SELF_TEST_BYTES", 200)
    text = firmware_folder(Firmware(example.table))["nanorx_selftest.c"]
    assert whole.describe() not in text and "cut short" in text
