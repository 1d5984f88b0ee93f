"""Faults that need two things in one cycle are caught by the random mixes, with no directed case."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from nanorx.hdl_model import Core
from nanorx.receiver.formats import Firmware
from nanorx.sim.cosim import Ports, UserDesign, cosimulate, plans, runs
from nanorx.sim.cosim.runner import run_bench
from nanorx.sim.stimulus.mixes import Inputs, mixes
from nanorx.sim.stimulus.protocol import Cycles, ProtocolCases
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.sim.targets import run_firmware
from nanorx.sim.trace import trace

SMALL = {"reads": 2, "memory_bits": 2, "counter_bits": 4}
WRITE = ".write(table_write)"


@pytest.fixture
def only_mixes(need, monkeypatch):
    need("iverilog", "vvp")
    monkeypatch.setattr(runs, "directed_for", lambda *_: [])
    monkeypatch.setattr(runs, "_overflow_ties", lambda *_: [])
    monkeypatch.setattr(runs, "_rewritten", lambda *_: [])
    monkeypatch.setattr(ProtocolCases, "stalls", lambda *_, has_queue: [])
    monkeypatch.setattr(plans, "_CORE_EFFORT", replace(plans._CORE_EFFORT, mixed_slots=300))


@pytest.fixture(scope="module")
def designs(random_table, with_random_loops, with_random_front_end, design_for):
    table = random_table(**SMALL)
    return {
        "plain": design_for(table),
        "ram": design_for(table, table_memory="ram"),
        "block_ram": design_for(table, table_memory="block_ram"),
        "asynchronous": design_for(table, asynchronous_pulses=True, clocks_per_read=40, table_memory="ram"),
        "loops": design_for(with_random_loops(table)),
        "packets": design_for(with_random_front_end(table)),
    }


def played(design, block=None, old="", new=""):
    core = Core.from_design(design)
    files = core.files()
    if block:
        assert files[f"nanorx_{block}.v"].count(old) == 1
        files[f"nanorx_{block}.v"] = files[f"nanorx_{block}.v"].replace(old, new)
    traffic = traffic_of(design, None, 4, np.random.default_rng(1))
    (bench,) = plans.plan_core(core, files, traffic, 1, parts=False).benches
    return run_bench(bench, "icarus", False, threading.Event())


def test_the_mixes_have_every_ending_and_extreme_rates(designs):
    table = designs["loops"].table
    drawn = mixes(table, np.random.default_rng(1), Inputs(True, True, Cycles(1, 3, 9), Cycles(0, 2, 8)))
    assert {run.cut_after for run in drawn} >= {None, *range(11)}
    assert {run.lost_after for run in drawn if run.lost_from} == {None, *range(1, 9)}
    aligned = [len(run.aligns) / len(run.arrivals) for run in drawn]
    assert min(aligned) == 0 and max(aligned) > 0.4
    overflows = [trace(run, table).model.counter_overflowed for run in drawn]
    assert 0 < sum(overflows) < len(drawn) / 2 and drawn[-1].cut_after is None


@pytest.mark.parametrize("seed", range(3))
def test_one_molecule_after_an_overflow_changes_some_decisions(example, seed):
    table, telling = example.table, 0
    for run in mixes(table, np.random.default_rng(seed), Inputs()):
        bits = [each.bit for each in trace(run, table).decisions]
        for read in np.flatnonzero((run.arrivals[:-1] > 255) & (run.arrivals[1:] > 0)) + 1:
            fewer = replace(run, arrivals=run.arrivals.copy())
            fewer.arrivals[read] -= 1
            telling += [each.bit for each in trace(fewer, table).decisions] != bits
    assert telling >= 4


@pytest.mark.seconds
@pytest.mark.parametrize("kind", ["block_ram", "asynchronous", "loops", "packets"])
def test_the_core_agrees_in_every_cycle(kind, designs, only_mixes):
    result = played(designs[kind])
    assert result.failure is None
    assert result.outcome.judged_cycles > 2000 and result.outcome.power_ups
    assert ["pulse", "align"] in result.outcome.pairs


FAULTS = {
    "writes work only in a reset": ("ram", "decoder", WRITE, ".write(table_write && rst)"),
    "a write is lost in a read": ("block_ram", "decoder", WRITE, ".write(table_write && !s_axis_tvalid)"),
    "align clears overrun": (
        "plain",
        "receiver",
        "      aligned <= align ||",
        "      if (align) overrun <= 1'b0;\n      aligned <= align ||",
    ),
    "a pulse survives a reset": ("plain", "counter", "if (rst) count <= ZERO;", "if (rst) count <= arrival;"),
    "align keeps a full counter": (
        "plain",
        "receiver",
        "(strobe || align)",
        "(strobe || align && counts != 15)",
    ),
    "a flag is late": (
        "plain",
        "receiver",
        "assign counter_overflow = |overflows;",
        "reg late; always @(posedge clk) late <= !rst && |overflows; assign counter_overflow = late;",
    ),
    "a register has no reset, and its X is only tested": (
        "plain",
        "receiver",
        "  assign counter_overflow = |overflows;",
        "reg x, flag; always @* if (x) flag = 1; else flag = |overflows; assign counter_overflow = flag;",
    ),
    "tlast falls as the next packet starts": (
        "packets",
        "packet_receiver",
        "if (rst || gives) m_axis_tlast <= !rst && last;",
        "if (rst || gives || restart) m_axis_tlast <= !rst && !restart && last;",
    ),
}


@pytest.mark.seconds
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_of_the_core_is_caught(fault, designs, only_mixes):
    kind, *edit = FAULTS[fault]
    assert "random mix" in played(designs[kind], *edit).failure


RECEIVER = """
module rx (input clk, rst, pulse, read, output reg m_axis_tvalid, m_axis_tdata);
  reg [3:0] weights[0:31];
  reg [13:0] thresholds[0:7];
  initial begin $readmemh("weights.mem", weights); $readmemh("thresholds.mem", thresholds); end
  reg arrived, ended;
  reg [7:0] count;
  reg [2:0] state;
  reg [1:0] place;
  reg [13:0] sum;
  wire [13:0] total = sum + weights[{state, place}] * count;
  always @(posedge clk) begin
    {arrived, ended} <= {pulse, read};
    m_axis_tvalid <= !rst && ended && place == 3;
    count <= ended ? arrived : count + (arrived && count != 255);
    if (ended) {sum, place} <= {place == 3 ? 14'd0 : total, place + 2'd1};
    if (ended && place == 3) {state, m_axis_tdata} <= {state[1:0], {2{total > thresholds[state]}}};
    if (rst) {state, place, sum} <= 0;
    if (`CLEARS) count <= 0;
  end
endmodule
"""


@pytest.mark.seconds
@pytest.mark.parametrize(("clears", "passes"), [("rst", True), ("rst && !pulse", False)])
def test_pulses_in_a_reset_may_leave_one_molecule_and_no_more(example, only_mixes, tmp_path, clears, passes):
    for name, text in (Core.from_design(example).files() | {"rx.v": RECEIVER}).items():
        (tmp_path / name).write_text(text)
    ports = Ports(pulse="pulse", read="read")
    user = UserDesign([tmp_path / "rx.v"], "rx", ports, cycles_per_read=1, defines={"CLEARS": clears})
    assert cosimulate(example, symbols=4, user=user).passed == passes


@pytest.mark.seconds
def test_the_c_gets_the_same_mixes(example, need):
    need("cc")
    files = Firmware(example.table).files()
    opening = "void nanorx_align(nanorx_receiver_t *receiver)\n{\n"
    assert opening in files["nanorx.c"]
    files["nanorx.c"] = files["nanorx.c"].replace(opening, f"{opening}    if (receiver->sum == 0) return;\n")
    assert "random mix" in run_firmware(example, symbols=4, sources=files).failure
