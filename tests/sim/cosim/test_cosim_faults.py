"""Bugs that people really write must fail, and designs that are right must pass."""

import re
from dataclasses import replace

import pytest

from nanorx.hdl_model import Core
from nanorx.receiver import InputError
from nanorx.sim.cosim import Ports, UserDesign, cosimulate, plans
from nanorx.sim.cosim.folder import rtl_folder
from nanorx.sim.cosim.runs import Effort
from nanorx.support.outputs import write_outputs
from nanorx.support.tools import BrokenToolError, Tool

pytestmark = pytest.mark.seconds

DECODER = """
module decoder (
    input clk, input rst, input s_axis_tvalid, input [7:0] s_axis_tdata,
    output reg m_axis_tvalid, output reg m_axis_tdata
);
  reg [3:0] weights[0:31];
  reg [13:0] thresholds[0:7];
  initial begin
    $readmemh("weights.mem", weights);
    $readmemh("thresholds.mem", thresholds);
  end
  reg [2:0] state;
  reg [1:0] place;
  reg [13:0] sum;
  wire [13:0] total = sum + weights[{state, place}] * s_axis_tdata;
  wire decision = total > thresholds[state];
  always @(posedge clk) begin
    m_axis_tvalid <= !rst && s_axis_tvalid && place == 3;
    if (rst) {state, place, sum} <= 0;
    else if (s_axis_tvalid) begin
      place <= place + 1;
      sum <= place == 3 ? 0 : total;
      if (place == 3) {state, m_axis_tdata} <= {state[1:0], decision, decision};
    end
  end
endmodule
"""

VHDL_DECODER = """
library ieee;
use ieee.std_logic_1164.all, ieee.numeric_std.all, work.tables.all;

entity Decoder is
  generic (Bias : integer := 5);
  port (CLK, rst, s_axis_tvalid : in std_logic; s_axis_tdata : in std_logic_vector(7 downto 0);
        m_axis_tvalid, m_axis_tdata : out std_logic);
end entity;

architecture rtl of Decoder is
  signal state : natural range 0 to 7;
  signal place : natural range 0 to 3;
  signal sum : natural range 0 to 16383;
begin
  process (clk)
    variable total : natural range 0 to 16383;
  begin
    if rising_edge(clk) then
      m_axis_tvalid <= '0';
      if rst = '1' then
        state <= 0; place <= 0; sum <= 0;
      elsif s_axis_tvalid = '1' then
        total := sum + WEIGHTS(4 * state + place) * to_integer(unsigned(s_axis_tdata));
        if place < 3 then
          place <= place + 1; sum <= total;
        else
          place <= 0; sum <= 0; m_axis_tvalid <= '1';
          if total + Bias > THRESHOLDS(state) then
            m_axis_tdata <= '1'; state <= (2 * state + 1) mod 8;
          else
            m_axis_tdata <= '0'; state <= (2 * state) mod 8;
          end if;
        end if;
      end if;
    end if;
  end process;
end architecture;
"""

RESET = "if (rst) {state, place, sum} <= 0;"
IDLE_COUNTER = "reg [15:0] idle; always @(posedge clk) idle <= rst || s_axis_tvalid ? 0 : idle + 1;\n  always"
RAM = {"core.table_memory": "ram"}
SLOW_TIMER = {"core.clocks_per_read": 3_000_000}


@pytest.fixture(autouse=True)
def icarus(need):
    need("iverilog", "vvp")


def edited(text, *edits):
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


@pytest.fixture
def decoder(example, tmp_path):
    """`DECODER` after pairs of edits, beside the example's memory files."""

    def write(*edits, **options):
        for name, text in Core.from_design(example).files().items():
            if name.endswith(".mem"):
                (tmp_path / name).write_text(text)
        (tmp_path / "decoder.v").write_text(edited(DECODER, *edits))
        return UserDesign([tmp_path / "decoder.v"], "decoder", cycles_per_read=1, **options)

    return write


@pytest.fixture
def core_with(tmp_path):
    """The folder of a design's core, after pairs of edits to one block."""

    def write(design, block, *edits, files=None):
        files = files or Core.from_design(design).files()
        name = f"nanorx_{block}.v"
        write_outputs(tmp_path, files | {name: edited(files[name], *edits)}, command="rtl")
        return tmp_path

    return write


def as_receiver(folder):
    ports = Ports(pulse="pulse", read="read")
    return UserDesign(sorted(folder.glob("*.v")), "nanorx_top", ports, cycles_per_read=2, max_latency=20)


@pytest.mark.parametrize(
    "edits",
    [
        ("* s_axis_tdata", "* s_axis_tdata[6:0]"),
        ("wire [13:0] total", "wire [12:0] total"),
        ("reg [13:0] sum", "reg [12:0] sum"),
        ("always", IDLE_COUNTER, "if (rst) {", "if (rst || &idle) {"),
        ("reg [13:0] sum", "reg [13:0] sum = 0", RESET, "if (rst) {state, place} <= 0;"),
    ],
    ids=["top count bit", "narrow total", "narrow sum", "time-out", "sum not reset"],
)
@pytest.mark.slow_cases("narrow *")
def test_a_decoders_bug_is_a_mismatch(example, decoder, edits):
    assert cosimulate(example, symbols=20, user=decoder(*edits)).mismatches == 1


def test_the_symbols_are_one_unbroken_run(example, decoder):
    counter = "reg [16:0] seen; always @(posedge clk) seen <= rst ? 0 : seen + m_axis_tvalid;\n  always"
    user = decoder("always", counter, "if (rst) {", "if (rst || seen == 20500) {")
    result = cosimulate(example, symbols=20_600, user=user)
    assert "symbol 20500 of channel traffic" in result.failures[0]


@pytest.mark.parametrize("shape", ["[31:0]", "[0:255]"])
@pytest.mark.slow_cases("?0:255?")
def test_a_descending_or_oversized_memory_passes(example, decoder, shape):
    assert cosimulate(example, symbols=20, user=decoder("[0:31]", shape)).failures == []


def test_includes_defines_and_negative_parameters(nanorx, example_path, decoder, tmp_path):
    (headers := tmp_path / "my headers").mkdir()
    (headers / "offset.vh").write_text("`define OFFSET (`THREE + K)\n")
    header = '`include "offset.vh"\nmodule decoder #(parameter integer K = 1) ('
    (source,) = decoder("module decoder (", header, "total >", "total + `OFFSET >").sources
    command = ["cosim", example_path, "--sources", source, "--top", "decoder", "--symbols", 20]
    command += ["--cycles-per-read", 1, "--parameter", "K=-3", "--define", "THREE=3"]
    assert "offset.vh not found" in nanorx(*command, status=2).stderr
    report = nanorx(*command, "--include", headers, "--json").json
    assert report["coverage"]["stuck_bits"] == report["coverage"]["stuck_bits_total"] > 200
    assert {"alignment (no align port)", "back-pressure (no bit_ready port)"} < set(report["not_exercised"])


@pytest.mark.quick
def test_the_compilers_first_error_names_the_users_line(example, decoder):
    with pytest.raises(InputError, match=r"decoder\.v:14: syntax error"):
        cosimulate(example, symbols=5, user=decoder("reg [1:0] place;", "reg [1:0] place"))


def test_plain_verilog_may_use_systemverilogs_keywords(example, decoder):
    user = decoder(ports=Ports(bit="bit"))
    source = user.sources[0]
    source.write_text(DECODER.replace("m_axis_tdata", "bit").replace("total", "final"))
    assert cosimulate(example, symbols=20, user=user, waves=True).failures == []
    source.write_text(edited(source.read_text(), "place + 1;", "place + ;"))
    with pytest.raises(InputError, match=r"decoder\.v:21: syntax error"):
        cosimulate(example, symbols=20, user=user)


def test_a_design_may_need_a_longer_reset(example, decoder):
    user = decoder("!rst && s_axis_tvalid", "s_axis_tvalid")
    assert (
        "give reset_cycles" in cosimulate(example, symbols=20, user=replace(user, reset_cycles=1)).failures[0]
    )
    assert cosimulate(example, symbols=20, user=user).failures == []


@pytest.mark.quick
def test_vhdl(example, tmp_path, need):
    need("ghdl")
    arrays = {"WEIGHTS": example.table.weights.ravel(), "THRESHOLDS": example.table.thresholds}
    constants = "".join(
        f"constant {name} : integer_vector(0 to {len(values) - 1}) := {tuple(values.tolist())};\n"
        for name, values in arrays.items()
    )
    (tmp_path / "tables.vhd").write_text(f"package tables is\n{constants}end package;\n")
    (tmp_path / "decoder.vhd").write_text(VHDL_DECODER)
    user = UserDesign(sorted(tmp_path.glob("*.vhd")), "decoder", parameters={"bias": 0}, cycles_per_read=1)
    assert cosimulate(example, symbols=20, user=user).failures == []
    assert cosimulate(example, symbols=20, user=replace(user, parameters={"bias": -1})).mismatches == 1


def test_a_receiver_needs_only_its_pulse_and_read_ports_named(example, core_with):
    result = cosimulate(example, symbols=20, user=as_receiver(core_with(example, "top")))
    assert (
        result.failures == [] and result.coverage["aligns"] and result.coverage["resets_with_a_decision_due"]
    )


@pytest.mark.parametrize(
    ("block", "old", "new"),
    [
        ("top", ".align(align)", ".align(1'b0)"),
        ("receiver", ".read(strobe || align)", ".read(strobe)"),
        ("top", ".m_axis_tready(m_axis_tready)", ".m_axis_tready(1'b1)"),
        ("counter", "{1'b0, count} + {ZERO, arrival}", "{1'b0, count[7], count[6:0] + arrival}"),
    ],
)
@pytest.mark.slow_cases("receiver-*", "counter-*")
def test_a_receivers_bug_shows_at_its_ports(example, core_with, block, old, new):
    user = as_receiver(core_with(example, block, old, new))
    assert cosimulate(example, symbols=20, user=user).mismatches == 1


@pytest.mark.parametrize(
    ("changes", "block", "old", "new", "message"),
    [
        (SLOW_TIMER, "timer", "$clog2(CLOCKS_PER_READ + 1)", "16", "shorter than 3000000"),
        (SLOW_TIMER, "top", "= 3000000", "= 300000", "CLOCKS_PER_READ is 300000 "),
        ({"core.clocks_per_read": 10**9}, "timer", "$clog2(CLOCKS_PER_READ + 1)", "29", "timer"),
        (
            {"receiver.counter_bits": 20},
            "counter",
            "{1'b0, count} + {ZERO, arrival}",
            "{1'b0, count[19:17], count[16:0] + arrival}",
            "count",
        ),
        (RAM, "table", "{10'd0, address[21:0]}", "{11'd0, address[20:0]}", "rewritten"),
        (RAM, "table", "data[SUM_BITS-1:0]", "{1'b0, data[SUM_BITS-2:0]}", "rewritten"),
    ],
)
@pytest.mark.slow_cases("*-29-timer", "*-table-data*")
def test_wide_registers_are_tested_to_their_top_bit(example, core_with, changes, block, old, new, message):
    design = example.with_values(changes)
    result = cosimulate(design, symbols=20, rtl=core_with(design, block, old, new))
    assert message in " ".join(result.failures)


def test_the_plain_bench_shows_a_lost_count_bit(example, core_with, run):
    files = rtl_folder(example)
    lost_bit = ".s_axis_tdata(held_counts)", ".s_axis_tdata(held_counts & 8'h7f)"
    folder = core_with(example, "receiver", *lost_bit, files=files)
    run(folder, "iverilog", "-s", "nanorx_tb", *(name for name in files if name.endswith(".v")))
    assert "FAIL" in run(folder, "vvp", "-N", "a.out", status=1)


def test_counts_that_were_capped_are_reported(example, core_with, monkeypatch):
    monkeypatch.setattr(plans, "_USER_EFFORT", Effort(cycles=20_000, largest=40))
    result = cosimulate(example, symbols=8, user=as_receiver(core_with(example, "top")))
    assert result.passed and result.coverage["stuck_bits"] < result.coverage["stuck_bits_total"]
    assert "reads of over" in result.not_exercised[0] and "stuck-at faults" in " ".join(result.not_exercised)


def test_a_design_that_stops_the_simulation_is_no_pass(example, decoder):
    user = decoder("endmodule", "initial #5000 $finish;\nendmodule")
    assert "did not run to its end" in cosimulate(example, symbols=20, user=user).failures[0]


def test_a_bench_that_never_ran_is_no_verdict(example, monkeypatch):
    monkeypatch.setattr(plans, "_BENCHES", "no_such_module")
    with pytest.raises(BrokenToolError, match="no_such_module"):
        cosimulate(example, symbols=20)


def test_a_python_without_its_shared_library(nanorx, example_path, tmp_path, monkeypatch):
    assert not nanorx("doctor", "--json").json["tools"]["cocotb"]["fault"]
    monkeypatch.setenv("LIBPYTHON_LOC", str(tmp_path / "libpython3.so"))
    assert "shared library" in nanorx("cosim", example_path, "--symbols", 5, status=2).stderr
    assert "shared library" in nanorx("doctor", "--json").json["tools"]["cocotb"]["fault"]


def test_a_space_in_the_temporary_folder(nanorx, example_path, tmp_path, monkeypatch, need):
    need("yosys")
    (folder := tmp_path / "my temp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", None)
    assert "set TMPDIR" in nanorx("cosim", example_path, "--netlist", "--symbols", 5, status=2).stderr
    assert re.search("BROKEN +temporary folder", nanorx("doctor").stdout)


@pytest.mark.parametrize("content", ["not a program", "#!/bin/sh\necho 'error: no libtcl'; exit 127\n"])
@pytest.mark.quick
def test_a_program_that_cannot_start(tmp_path, content):
    (program := tmp_path / "tool").write_text(content)
    program.chmod(0o755)
    assert "reinstall it" in Tool("Tool", (str(program),), "a test", "reinstall it").fault()
