import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from nanorx.hdl_model import Core
from nanorx.receiver import InputError
from nanorx.sim.cosim import Ports, UserDesign
from nanorx.sim.formal import prove_design

pytestmark = pytest.mark.seconds

DESIGNS = Path(__file__).parents[1] / "designs"
DECIDES = "wire decision = total > thresholds[state];"
AMPLE_S = 3600  # so that no verdict depends on the speed of the machine
OWN = ("--sources", "decoder.v", "--top", "decoder", "--cycles-per-read", 1)


@pytest.fixture(autouse=True)
def folder(need, example, tmp_path, monkeypatch):
    need("yosys")
    shutil.copytree(DESIGNS, tmp_path, dirs_exist_ok=True)
    for name, text in Core(example.table).files().items():
        if name.endswith(".mem"):
            (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def only_the_refutation(monkeypatch):
    """Cut short the seconds that go to the other properties once one has failed."""
    for name in ("proofs._WITNESS_S", "proving.search._AFTER_REFUTATION_S"):
        monkeypatch.setattr(f"nanorx.hdl_model.{name}", 0.1)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def proofs_of(example, top="decoder", seconds=AMPLE_S, **options):
    design = UserDesign([f"{top}.v"], top, cycles_per_read=1, **options)
    return prove_design(Core(example.table), design, seconds=seconds)


def stories(proofs):
    return {proof.name: proof.counterexample.story for proof in proofs if proof.status == "failed"}


@pytest.mark.quick
def test_a_correct_decoder_is_proved(nanorx, example_path):
    found = nanorx("prove", example_path, *OWN, "--json").json
    assert found["proved"] and "back-pressure" in found["not_covered"] and not found["files"]


def test_a_decoder_with_other_ports_and_a_pause_is_proved(example, root):
    ports = Ports(
        clock="clock",
        reset_n="reset_n",
        count="molecules",
        count_valid="strobe",
        bit="symbol",
        bit_valid="done",
    )
    design = UserDesign([root / "examples/own_decoder/my_decoder.v"], "my_decoder", ports, cycles_per_read=2)
    assert all(proof.passed for proof in prove_design(Core(example.table), design))


@pytest.mark.slow
def test_a_state_machine_with_handshakes_is_proved(example):
    assert all(proof.passed for proof in proofs_of(example, "stepping"))


@pytest.fixture
def zoned(random_table, design_for):
    """The design for which zoned.v has its default parameters."""
    keys = {"reads": 1, "memory_bits": 2, "counter_bits": 3, "delay": 1, "levels": 4, "zones": 5}
    table = random_table(7, free_memory=True, free_symbols=True, signed_weights=True, **keys)
    for array in table.arrays:
        Path(f"{array.name}.mem").write_text("\n".join(array.hex_words))
    return design_for(table)


def test_a_decoder_with_zones_and_look_ahead_is_proved(zoned):
    assert all(proof.passed for proof in proofs_of(zoned, "zoned"))


@pytest.mark.usefixtures("only_the_refutation")
def test_a_fault_in_the_upper_bit_of_a_decision_is_refuted(zoned):
    edit("zoned.v", "<= symbol ^ (symbol >> 1)", "<= ^symbol")
    assert re.search(r"decides 0(.) .* decides 1\1 .* zone \d", stories(proofs_of(zoned, "zoned"))["formula"])


@pytest.mark.slow
def test_one_exact_sum_and_count_is_refuted_and_replays(nanorx, example_path, need):
    need("iverilog")
    edit("decoder.v", DECIDES, DECIDES.replace(";", " && !(sum == 5003 && s_axis_tdata == 173);"))
    found = nanorx("prove", example_path, *OWN, "--seconds", 600, "--out", "out", "--json", status=1).json
    assert "the design decides 0" in found["counterexample"] and ", 173]" in found["counterexample"]

    replay = shlex.split(found["replay"])[1:]
    assert nanorx(*replay, "--json", status=1).json["failures"] == [found["counterexample"]]
    shutil.copy(DESIGNS / "decoder.v", "decoder.v")
    assert nanorx(*replay, "--json").json["symbols"] > 0


@pytest.mark.parametrize(
    ("top", "old", "new", "name", "words"),
    [
        ("decoder", "total >", "total >=", "formula", "where the model decides 0"),
        ("decoder", "* s_axis_tdata", "* s_axis_tdata[6:0]", "formula", "where the model decides 1"),
        ("decoder", "wire [13:0] total", "wire [12:0] total", "formula", "where the model decides 1"),
        ("decoder", "{state, place, sum} <= 0", "{state, place} <= 0", "formula", "not reset"),
        ("decoder", "!rst && last", "0", "one_decision", "no decision has come"),
        ("decoder", "!rst && last", "!rst && s_axis_tvalid", "one_decision", "none was due"),
        ("stepping", "s_axis_tready = phase == IDLE", "s_axis_tready = 0", "handshakes", "has been refused"),
        ("stepping", "if (m_axis_tready) phase", "phase", "handshakes", "withdrawn"),
    ],
)
@pytest.mark.usefixtures("only_the_refutation")
@pytest.mark.slow_cases("decoder-[*] s_axis*", "decoder-wire*", "*no decision has come", "*has been refused")
def test_faults_are_refuted(example, top, old, new, name, words):
    edit(f"{top}.v", old, new)
    assert words in stories(proofs_of(example, top))[name]


@pytest.mark.usefixtures("only_the_refutation")
def test_systemverilog_keywords_may_be_names_in_plain_verilog(nanorx, example_path, need):
    need("iverilog")
    edit("decoder.v", "m_axis_tdata", "bit")
    edit("decoder.v", "last", "final")
    edit("decoder.v", "total >", "total >=")
    found = nanorx("prove", example_path, *OWN, "--port", "bit=bit", "--out", "out", "--json", status=1).json
    replay = shlex.split(found["replay"])[1:]
    assert nanorx(*replay, "--json", status=1).json["failures"] == [found["counterexample"]]

    edit("decoder.v", "{state, place, sum} <= 0;", "{state, place, sum} <= 0")
    error = nanorx("prove", example_path, *OWN, "--port", "bit=bit", status=2).stderr
    assert "decoder.v:25" in error


@pytest.mark.seconds
@pytest.mark.usefixtures("only_the_refutation")
@pytest.mark.parametrize(
    ("declared", "bit", "mended"),
    [
        ("reg [4:3] spare;", "spare[4]", "reg [4:3] spare = 0;"),
        pytest.param("reg spare [1:2];", "spare[2]", "wire [2:1] spare = 0;", marks=pytest.mark.slow),
    ],
)
def test_a_missing_reset_that_an_x_would_hide_replays(nanorx, example_path, need, declared, bit, mended):
    need("iverilog")
    kept = f"always @(posedge clk) {bit} <= {bit};"
    chosen = f"always @* if ({bit}) decision = 0; else decision = total > thresholds[state];"
    edit("decoder.v", DECIDES, f"{declared} {kept} reg decision; {chosen}")
    found = nanorx("prove", example_path, *OWN, "--out", "out", "--json", status=1).json
    replay = shlex.split(found["replay"])[1:]
    (failure,) = nanorx(*replay, "--json", status=1).json["failures"]
    assert found["counterexample"].startswith(f"{failure}; this depends on a register that is not reset")
    edit("decoder.v", f"{declared} {kept}", mended)
    assert nanorx(*replay, "--json").json["symbols"] > 0


def test_a_fault_beyond_the_search_is_not_proved(example):
    age = "reg [39:0] age; always @(posedge clk) age <= rst ? 0 : age + 1;"
    edit("decoder.v", DECIDES, age + DECIDES.replace(";", " && !age[39];"))
    handshakes, _, formula = proofs_of(example, seconds=12)
    assert formula.status == "bounded" and not formula.passed and formula.depth > 0
    assert handshakes.passed and handshakes.seconds < formula.seconds


@pytest.mark.usefixtures("only_the_refutation")
def test_a_negative_parameter_reaches_the_design(example):
    assert "formula" in stories(proofs_of(example, parameters={"OFFSET": -3}))


@pytest.mark.parametrize("full", ["255", "15"])
def test_a_receiver_with_includes_and_macros(example, full):
    Path("my headers").mkdir()
    Path("my headers/widths.vh").write_text("`define COUNT_BITS 8\n")
    design = UserDesign(
        ["receiver.v", "decoder.v"],
        "receiver",
        Ports(reset_n="rst_n", pulse="hit", read="sample"),
        includes=["my headers"],
        defines={"FULL": full},
        cycles_per_read=1,
    )
    proofs = prove_design(Core(example.table), design)
    assert all(proof.passed for proof in proofs) if full == "255" else stories(proofs)


@pytest.mark.parametrize("error", [0, 1])
def test_vhdl(example, need, error):
    need("ghdl")
    table = example.with_values({"receiver.reads": 1, "receiver.memory_bits": 0}).table
    design = UserDesign(
        ["decoder.vhd"], "decoder", parameters={"THRESHOLD": int(table.thresholds[0]) + error}
    )
    proofs = prove_design(Core(table), design)
    assert stories(proofs) if error else all(proof.passed for proof in proofs)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("posedge clk", "negedge clk", "rising edge"),
        (DECIDES, "reg decision; always @* if (last) decision = total > thresholds[state];", "latches"),
        ("reg [1:0] place;", "reg [1:0] place", r"decoder\.v:\d+"),
        ("m_axis_tdata", "bit_out", r"Ports\(bit='NAME'\)"),
    ],
)
def test_a_design_that_cannot_be_proved_is_refused(example, old, new, words):
    edit("decoder.v", old, new)
    with pytest.raises(InputError, match=words):
        proofs_of(example)


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        ([], "holds no counterexample"),
        ({"format": 1, "columns": ["cycles", "reset", "pulse"], "rows": [[1, 1, 0]]}, "with the options"),
    ],
)
@pytest.mark.quick
def test_a_file_that_cannot_be_replayed_is_refused(nanorx, example_path, stored, words):
    Path("run.json").write_text(json.dumps(stored))
    error = nanorx("cosim", example_path, *OWN, "--replay", "run.json", status=2).stderr
    assert words in " ".join(error.split())
