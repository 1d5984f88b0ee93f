import shlex

import pytest

from nanorx.hdl_model import Core, prove
from nanorx.hdl_model.proofs import PROPERTIES
from nanorx.sim.formal.dut import dut_of
from nanorx.sim.formal.replay import replay_file

pytestmark = pytest.mark.seconds

SMALL = {"link.levels": [0, 8], "receiver.reads": 2, "receiver.weight_bits": 2, "receiver.counter_bits": 4}
AMPLE_S = 3600  # so that no verdict depends on the speed of the machine


@pytest.fixture(autouse=True)
def yosys(need):
    need("yosys")


@pytest.fixture
def only_the_refutation(monkeypatch):
    """Cut short the seconds that go to the other properties once one has failed."""
    for name in ("proofs._WITNESS_S", "proving.search._AFTER_REFUTATION_S"):
        monkeypatch.setattr(f"nanorx.hdl_model.{name}", 0.1)


def edited(core, file, old, new):
    files = core.files()
    assert old in files[file]
    return files | {file: files[file].replace(old, new, 1)}


def failed(proofs):
    return {proof.name: proof for proof in proofs if proof.status == "failed"}


@pytest.mark.parametrize(
    ("changes", "not_applicable"),
    [
        ({}, set()),
        (
            {"link.levels": [60, 0], "receiver.accumulator_bits": 10, "core.multiplier": "serial"},
            {"accumulator"},
        ),
        (
            {"link.modulation": "mcsk", "receiver.delay": 1, "receiver.reads": 3, "core.table_memory": "ram"},
            set(),
        ),
        (
            {
                "receiver.reads": 1,
                "receiver.memory_bits": 0,
                "receiver.counter_overflow": "wrap",
                "core.clocks_per_read": 10**6,
                "core.asynchronous_pulses": True,
            },
            set(),
        ),
    ],
    ids=["example", "signed", "delay", "timed"],
)
@pytest.mark.slow_cases("signed")
@pytest.mark.quick_cases("example")
def test_every_property_is_proved_and_reachable(example, changes, not_applicable):
    proofs = prove(Core.from_design(example.with_values(changes)), seconds=900)
    absent = {"tail", "stretch", "slots", "timing", "gain", "lock", "front_end", "wake", "packets", "crc"}
    if "core.table_memory" not in changes:
        absent.add("writes")
    if "core.clocks_per_read" not in changes:
        absent.add("timer")
    assert [proof.name for proof in proofs] == [name for name in PROPERTIES if name not in absent]
    assert {proof.name for proof in proofs if proof.status == "not_applicable"} == not_applicable
    assert all(proof.passed for proof in proofs)


def test_a_general_memory_is_proved(random_table):
    core = Core(random_table(1, True, reads=2, memory_bits=2, counter_bits=3))
    assert all(proof.passed for proof in prove(core, seconds=900))


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("arrivals", "nanorx_counter.v", "arrival ? ONE : ZERO", "ZERO"),
        ("handshakes", "nanorx_decoder.v", "decide || (offered && !m_axis_tready)", "decide"),
        ("one_decision", "nanorx_receiver.v", "(strobe && !overrun) || !room", "1'b0"),
        ("formula", "nanorx_slicer.v", "~(threshold ^ SIGN)}", "~(threshold ^ SIGN)} + 1"),
        ("formula", "weights.mem", "3\n", "2\n"),
        ("flags", "nanorx_counter.v", "(overflow || (spills && !read))", "spills && !read"),
        ("accumulator", "nanorx_decoder.v", "add && |saturated", "add"),
    ],
)
@pytest.mark.usefixtures("only_the_refutation")
def test_each_property_fails_on_broken_verilog(example, name, file, old, new):
    core = Core.from_design(example.with_values(SMALL))
    proof = failed(prove(core, files=edited(core, file, old, new), seconds=900))[name]
    assert not proof.passed and b"$var" in proof.trace and "in cycle" in proof.counterexample.story


@pytest.mark.parametrize(
    ("old", "new"),
    [(".pulse(pulse)", ".pulse(~pulse)"), (".align(align)", ".align(1'b0)"), (".WRAP(0)", ".WRAP(1)")],
)
@pytest.mark.usefixtures("only_the_refutation")
@pytest.mark.slow_cases(".WRAP*", ".align*")
def test_a_fault_in_the_top_level_is_refuted_and_replays(nanorx, example_path, need, tmp_path, old, new):
    need("iverilog")
    nanorx("rtl", example_path, "--out", tmp_path / "rtl")
    top = tmp_path / "rtl" / "nanorx_top.v"
    good = top.read_text()
    top.write_text(good.replace(old, new))
    found = nanorx("prove", example_path, "--rtl", top.parent, "--out", tmp_path / "out", "--json", status=1)
    assert found.json["refuted"] and not found.json["proved"]

    replay = shlex.split(found.json["replay"])[1:]
    assert nanorx(*replay, "--json", status=1).json["failures"] == [found.json["counterexample"]]
    top.write_text(good)
    assert nanorx(*replay, "--json").json["mismatches"] == 0


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("nanorx_top.v", "= 3000000", "= 300000"),
        ("nanorx_timer.v", "BITS = $clog2(CLOCKS_PER_READ + 1)", "BITS = 16"),
    ],
)
@pytest.mark.usefixtures("only_the_refutation")
@pytest.mark.slow_cases("nanorx_top.v-*")
def test_a_long_timer_with_the_wrong_period_is_refuted(example, file, old, new):
    core = Core.from_design(example.with_values({"core.clocks_per_read": 3_000_000}))
    assert "timer" in failed(prove(core, seconds=600, files=edited(core, file, old, new)))


@pytest.mark.usefixtures("only_the_refutation")
def test_assumptions_in_the_verilog_do_not_narrow_the_proof(example):
    core = Core.from_design(example.with_values(SMALL))
    files = edited(
        core, "nanorx_counter.v", "spills = total[COUNTER_BITS];", "spills = 0; always @* assume (!arrival);"
    )
    assert failed(prove(core, files=files))


def test_a_folder_that_includes_the_former_properties_is_proved(example):
    core = Core.from_design(example.with_values(SMALL))
    hook = '`ifdef NANORX_FORMAL\n  `include "decoder_properties.vh"\n`endif\nendmodule'
    assert all(
        proof.passed for proof in prove(core, files=edited(core, "nanorx_decoder.v", "endmodule", hook))
    )


@pytest.fixture
def general(random_table):
    """A small core with four levels, five zones, stored symbols, a free memory and look-ahead."""
    sizes = {"reads": 2, "memory_bits": 1, "counter_bits": 2, "weight_bits": 3, "signed_weights": True}
    keys = {"delay": 2, "levels": 4, "zones": 5, "free_memory": True, "free_symbols": True}
    return lambda saturates: Core(random_table(7, accumulator_bits=5 if saturates else None, **sizes, **keys))


def test_stored_symbols_and_look_ahead_are_proved(general):
    assert all(proof.passed for proof in prove(general(saturates=True), seconds=AMPLE_S))


@pytest.mark.parametrize(
    ("keys", "multiplier"),
    [
        ({"levels": 8, "memory_bits": 3, "modulation": "mcsk"}, "parallel"),
        ({"memory_bits": 1, "delay": 3, "signed_weights": True}, "serial"),
    ],
)
def test_more_levels_and_serial_look_ahead_are_proved(random_table, design_for, keys, multiplier):
    table = random_table(7, reads=1, counter_bits=3, weight_bits=2, **keys)
    core = Core.from_design(design_for(table, multiplier=multiplier))
    assert all(proof.passed for proof in prove(core, seconds=AMPLE_S))


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("formula", "nanorx_slicer.v", "i < BOUNDARIES;", "i < BOUNDARIES - 1;"),
        ("formula", "nanorx_decoder.v", "symbol ^ (symbol >> 1)", "symbol"),
        ("formula", "nanorx_table.v", "ZONES * last_state", "LEVELS * last_state"),
        ("formula", "nanorx_window.v", "if (read_ends) kept", "if (advance) kept"),
        ("one_decision", "nanorx_decoder.v", "slots == DELAY[DELAY_BITS-1:0]", "slots != 0"),
        ("flags", "nanorx_decoder.v", "add && |saturated", "take && |saturated"),
    ],
)
@pytest.mark.usefixtures("only_the_refutation")
@pytest.mark.slow_cases("one_decision-*", "flags-*")
def test_a_fault_in_zones_or_look_ahead_is_refuted_and_replays(general, need, tmp_path, name, file, old, new):
    need("iverilog")
    core = general(saturates=name == "flags")
    files = edited(core, file, old, new)
    found = failed(prove(core, seconds=AMPLE_S, files=files))[name].counterexample
    for each, text in files.items():
        (tmp_path / each).write_text(text)
    run = tmp_path / "run.json"
    run.write_text(found.waveform.inputs.to_json())
    cycle = found.story.partition(", ")[0]
    assert replay_file(dut_of(core, tmp_path, None), run, "icarus", False).failure.startswith(f"{cycle}, ")
    assert replay_file(dut_of(core, None, None), run, "icarus", False).failure is None
