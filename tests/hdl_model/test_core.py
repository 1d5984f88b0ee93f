import pytest

from nanorx.hdl_model import Core, prove, synthesise
from nanorx.hdl_model.proofs import PROPERTIES
from nanorx.receiver import InputError
from nanorx.receiver.outputs import write_outputs


def test_lint_is_clean(matrix_design, run, tmp_path):
    files = Core.from_design(matrix_design).files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert "%" not in run(
        tmp_path, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources
    )
    assert run(tmp_path, "iverilog", "-g2005", "-Wall", "-s", "nanorx_top", *sources) == ""


@pytest.mark.parametrize("parameter", ["DELAY=1", "READS=0", "CLOCKS_PER_READ=1"])
def test_illegal_parameters_halt_the_build(example, run, tmp_path, parameter):
    files = Core.from_design(example).files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert "nanorx_error" in run(
        tmp_path, "iverilog", "-s", "nanorx_receiver", f"-Pnanorx_receiver.{parameter}", *sources, status=None
    )


def test_a_timer_faster_than_the_multiplier_is_refused(example):
    with pytest.raises(InputError, match="needs 6"):
        Core.from_design(example.with_values({"core.multiplier": "serial", "core.clocks_per_read": 5}))


def test_area(example, need):
    need("yosys", "nextpnr-ice40")
    serial = synthesise(Core.from_design(example.with_values({"core.multiplier": "serial"})))
    assert 40 < serial.lut4 <= 90 and serial.block_rams == serial.dsps == 0
    assert serial.flip_flops > 30 and serial.gates > serial.lut4 and serial.fmax_mhz > 20
    assert (
        synthesise(Core.from_design(example.with_values({"receiver.reads": 1})), place=False).lut4
        < serial.lut4
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"link.levels": [60, 0], "receiver.accumulator_bits": 10, "core.multiplier": "serial"},
        {"link.modulation": "mcsk", "receiver.delay": 1, "receiver.reads": 3, "core.table_memory": "ram"},
        {
            "receiver.reads": 1,
            "receiver.memory_bits": 0,
            "core.clocks_per_read": 10**6,
            "core.asynchronous_pulses": True,
        },
    ],
    ids=["example", "signed", "delay", "timed"],
)
def test_every_property_is_proved_and_reachable(example, need, changes):
    need("yosys")
    proofs = {proof.name: proof for proof in prove(Core.from_design(example.with_values(changes)))}
    assert list(proofs) == list(PROPERTIES)
    if "receiver.accumulator_bits" in changes:
        assert proofs.pop("accumulator").status == "not_applicable"
    assert all(proof.status == "proved" and proof.reachable for proof in proofs.values())


def test_a_general_memory_is_proved(random_table, need):
    need("yosys")
    assert all(
        proof.passed for proof in prove(Core(random_table(1, True, reads=2, memory_bits=2, counter_bits=3)))
    )


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("arrivals", "nanorx_counter.v", "arrival ? ONE : ZERO", "ZERO"),
        ("accumulator", "nanorx_adder.v", "sum} + {", "sum} - {"),
        ("handshakes", "nanorx_decoder.v", "else if (m_axis_tready) m_axis_tvalid", "else m_axis_tvalid"),
        ("one_decision", "nanorx_decoder.v", " && !blocked;", ";"),
        ("formula", "nanorx_decoder.v", ": threshold < total", ": threshold <= total"),
        ("formula", "weights.mem", "3\n", "2\n"),
    ],
)
def test_each_proof_fails_on_broken_verilog(example, need, monkeypatch, name, file, old, new):
    need("yosys")
    monkeypatch.setattr("nanorx.hdl_model.proofs.PROPERTIES", [name])
    core = Core.from_design(
        example.with_values({"link.levels": [0, 8], "receiver.reads": 2, "receiver.weight_bits": 2})
    )
    files = core.files()
    assert old in files[file]
    (proof,) = prove(core, files=files | {file: files[file].replace(old, new, 1)})
    assert proof.status == "failed" and not proof.passed and b"$var" in proof.trace


def test_a_property_that_nothing_reaches_does_not_pass(example, need, monkeypatch):
    need("yosys")
    monkeypatch.setattr("nanorx.hdl_model.proofs.PROPERTIES", ["one_decision"])
    core = Core.from_design(example)
    dead = core.files()["nanorx_receiver.v"].replace("held_valid <= strobe && !overrun", "held_valid <= 1'b0")
    (proof,) = prove(core, files=core.files() | {"nanorx_receiver.v": dead})
    assert (proof.status, proof.reachable, proof.passed) == ("proved", False, False)


def test_too_hard_a_proof_says_how_far_it_got(random_table, need, monkeypatch):
    need("yosys")
    monkeypatch.setattr("nanorx.hdl_model.proofs.PROPERTIES", ["formula"])
    (proof,) = prove(Core(random_table(reads=64, memory_bits=5, counter_bits=24, weight_bits=24)), seconds=1)
    assert proof.status == "bounded" and proof.depth < 64 and not proof.passed
