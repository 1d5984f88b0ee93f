"""The benches on receivers with tracking loops."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from nanorx.golden import InputWarning, generate_ticks
from nanorx.hdl_model import Core
from nanorx.receiver import FastTrackingReceiver, InputError
from nanorx.receiver.captures import read_capture
from nanorx.sim.check import _too_many_pulses
from nanorx.sim.cosim import Ports, Scoreboard, UserDesign, cosimulate, plans
from nanorx.sim.cosim.folder import rtl_folder
from nanorx.sim.cosim.runner import run_bench
from nanorx.sim.cosim.runs import Effort
from nanorx.sim.run import Run
from nanorx.sim.stimulus.directed import within_ticks
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.sim.trace import trace
from nanorx.support.outputs import write_outputs

SHORT = Effort(cycles=50_000, largest=2**14)


@pytest.fixture(scope="module", autouse=True)
def short_runs(need):
    need("iverilog", "vvp")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("plans._CORE_EFFORT", "plans._USER_EFFORT", "folder._EFFORT"):
            patch.setattr(f"nanorx.sim.cosim.{name}", SHORT)
        for module in ("pacing", "schedule"):
            patch.setattr(f"nanorx.sim.cosim.{module}.LONGEST_PAUSE", 400)
        yield


@pytest.fixture(scope="module")
def small(random_table, with_random_loops, design_for):
    """Both loops, with 16 ticks in a slot and 4 symbols in a block."""
    return design_for(with_random_loops(random_table(reads=2, memory_bits=1, counter_bits=4)))


def edited(files, block, old, new):
    name = f"nanorx_{block}.v"
    assert files[name].count(old) == 1
    return files | {name: files[name].replace(old, new)}


def receiver_bench(design):
    """The core's receiver bench alone, on its traffic and its directed runs."""
    core = Core.from_design(design)
    traffic = traffic_of(design, None, 12, np.random.default_rng(1))
    (bench,) = plans.plan_core(core, core.files(), traffic, 1, parts=False).benches
    return bench


def played(bench, *edit):
    files = edited(bench.files, *edit) if edit else bench.files
    return run_bench(replace(bench, files=files), "icarus", False, threading.Event())


@pytest.fixture(scope="module")
def small_bench(small):
    return receiver_bench(small)


def test_the_example(nanorx, root):
    report = nanorx("cosim", root / "examples" / "tracking.toml", "--symbols", 250, "--json").json
    coverage = report["coverage"]
    assert report["symbols"] == 250 and report["loops_checked"]
    assert report["benches"] == ["receiver", "loops", "decoder"]
    assert coverage["ticks"] > 250 * 60
    assert all(coverage[event] for event in ("locks", "aligns", "overruns", "arrivals_on_read_cycle"))
    assert report["decoder_coverage"]["stuck_bits"] == report["decoder_coverage"]["stuck_bits_total"]
    assert "the loops' gear 5" in report["not_exercised"]  # these runs are too short for it


# The keys of `random_table`, of `with_random_loops` and of `[core]`.
KINDS = {
    "MCSK with a timer": (
        {"reads": 1, "memory_bits": 1, "modulation": "mcsk", "delay": 1},
        {"views": 2},
        {"clocks_per_read": 8000, "asynchronous_pulses": True},
    ),
    "gain alone, in a RAM": (
        {"reads": 3, "memory_bits": 1, "counter_bits": 4, "signed_weights": True},
        {"timing": False},
        {"table_memory": "ram", "multiplier": "serial"},
    ),
    "timing alone, with wide counts": (
        {"reads": 1, "memory_bits": 2, "counter_bits": 20, "levels": 4, "delay": 1},
        {"gain": False, "views": 4},
        {},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.seconds
def test_each_kind_agrees(kind, random_table, with_random_loops, design_for, monkeypatch):
    monkeypatch.setattr(plans, "_CORE_EFFORT", replace(SHORT, cycles=16_000))
    keys, loop_keys, core = KINDS[kind]
    result = played(receiver_bench(design_for(with_random_loops(random_table(**keys), **loop_keys), **core)))
    assert result.failure is None and result.outcome.traffic_symbols == 12
    coverage = result.outcome.coverage
    assert coverage["overruns"] and coverage["aligns"] and coverage["resets_with_a_decision_due"]
    assert bool(coverage["table_loads"]) == ("table_memory" in core)


@pytest.mark.seconds
def test_a_mismatch_names_the_tick_and_both_values(small_bench):
    failure = played(small_bench, "timing", "step <= NOMINAL_STEP;", "step <= 4095;").failure
    assert failure.startswith("tick 0 of random traffic: timing.step is 4095 in the Verilog and 4096 in the")


@pytest.mark.seconds
def test_molecules_that_overflow_must_not_reach_the_sums(small_bench):
    failure = played(small_bench, "tracking_receiver", "(read_ends || align || !(&", "(1'b1 || !(&").failure
    assert "lock.lock_sum is" in failure


@pytest.mark.seconds
def test_a_folder_with_other_constants_fails(small_bench):
    assert "the parameter FLOOR differs" in played(small_bench, "top", ".FLOOR(", ".FLOOR(1 + ").failure


@pytest.fixture(scope="module")
def folder(small):
    return rtl_folder(small)


def plain_bench(files, path, run, status):
    write_outputs(path, files, command="rtl")
    run(path, "iverilog", "-g2005", "-s", "nanorx_tb", *(name for name in files if name.endswith(".v")))
    return run(path, "vvp", "-N", "a.out", status=status)


@pytest.mark.seconds
def test_the_plain_bench_passes(folder, tmp_path, run):
    printed = plain_bench(folder, tmp_path, run, status=0)
    assert "PASS" in printed and "stuck-at faults of the loops" in printed


def test_a_timers_ticks_hold_every_molecule_of_a_segment(small):
    arrivals = np.zeros((64, 1), dtype=np.int64)
    arrivals[::5] = 7
    run = Run("bursts", arrivals)
    spread = within_ticks(run, small.table, most=3)
    before, after = trace(run, small.table), trace(spread, small.table)
    assert spread.arrivals.max() <= 3 and spread.arrivals.sum() == arrivals.sum()
    assert after.decisions == before.decisions and np.array_equal(after.decides, before.decides)


@pytest.mark.slow
def test_a_correction_that_rounding_takes_past_its_limit(tracking, monkeypatch):
    monkeypatch.setattr(plans, "_CORE_EFFORT", Effort(cycles=4_000_000, largest=2**25, mixed_slots=1))
    assert "timing." in played(receiver_bench(tracking), "timing", "(too_wide || at_top)", "too_wide").failure


RECEIVER = "tracking_receiver"
FAULTS = {
    "the correction is not rounded": ("timing", "1{1'b0}}, half}", "1{1'b0}}, 1'b0}"),
    "the frequency runs in gear 0": ("timing", "rst || gear == 0", "rst"),
    "a molecule on a slot's last tick is lost": ("timing", "restarted ? error_weight :", "restarted ? 0 :"),
    "align keeps the sums": ("timing", "rst || align || slot_ends", "rst || slot_ends"),
    "a reset keeps a molecule": ("timing", "rst ? 0 : counted", "counted"),
    "the gain learns from every history": ("gain", "(blind || learns[latest])", "1'b1"),
    "one gear more is blind": ("gain", "gear < BLIND_GEARS", "gear <= BLIND_GEARS"),
    "align keeps the totals": ("gain", "rst || start_totals ||", "rst ||"),
    "the remainder is dropped": ("scaler", "else if (run) remainder <=", "else if (1'b0) remainder <="),
    "lock comes a block late": ("lock", "locked || from_7", "locked || confidence[4:3] != 0"),
    "a bad block keeps the lock": ("lock", "locked && from_4", "locked"),
    "a full counter is no miss": ("lock", "(miss || full)", "miss"),
    "the last cycle of a job has no overrun": (RECEIVER, "strobe && busy)", "strobe && busy && !finishing)"),
    "ticks count after an overrun": (RECEIVER, "!busy && !overrun", "!busy"),
    "a refused decision is not waited for": (RECEIVER, "(decoding && !taken)", "1'b0"),
    "align ends a job": (RECEIVER, "integrating <= steering;", "integrating <= steering && !align;"),
    "a reset leaves a job": (
        RECEIVER,
        "integrating, finishing} <= 0;",
        "finishing} <= 0; integrating <= steering;",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.seconds
def test_a_fault_shows_at_the_ports(folder, tmp_path, run, fault):
    assert "FAIL" in plain_bench(edited(folder, *FAULTS[fault]), tmp_path, run, status=1)


OWN_RECEIVER = """`timescale 1ns / 1ps
module mine (input clk, rst, molecule, strobe, output done, output reg symbol, output in_lock);
  wire valid;
  wire [7:0] data;
  reg waits, strobed;
  nanorx_top inner (.clk(clk), .rst(rst), .pulse(molecule), .tick(strobe), .align(1'b0), .locked(in_lock),
                    .m_axis_tvalid(valid), .m_axis_tready(1'b1), .m_axis_tdata(data));
  assign done = waits && `RELEASE;
  always @(posedge clk) begin
    waits <= !rst && (valid || waits && !done);
    strobed <= strobe;
    if (valid) symbol <= data[0];
  end
endmodule
"""


def own_receiver(design, path, release):
    """The core behind a register, which lets a decision out once `release` holds."""
    core = Core.from_design(design)
    written = write_outputs(path, core.files() | {"mine.v": OWN_RECEIVER}, command="rtl")
    ports = Ports.parse(["pulse=molecule,tick=strobe,locked=in_lock,bit=symbol,bit_valid=done"])
    sources = [file for file in written if file.suffix == ".v"]
    return UserDesign(
        sources,
        "mine",
        ports,
        cycles_per_read=core.cycles_per_tick,
        max_latency=8,
        defines={"RELEASE": release},
    )


@pytest.mark.seconds
def test_a_users_receiver_is_compared_with_the_loops(small, tmp_path):
    result = cosimulate(small, symbols=60, user=own_receiver(small, tmp_path, "1'b1"))
    assert result.failures == [] and result.loops_checked and result.symbols == 60
    assert any(gap.startswith("ticks under") for gap in result.not_exercised)


@pytest.mark.seconds
def test_a_decision_that_is_a_tick_late_fails(small, tmp_path):
    (failure,) = cosimulate(small, symbols=20, user=own_receiver(small, tmp_path, "strobed")).failures
    assert "has not decided symbol 0" in failure


@pytest.mark.seconds
def test_a_bare_decoder_passes_and_the_verdict_says_what_it_lacks(nanorx, root, example, tmp_path):
    source = tmp_path / "my_decoder.v"
    source.write_text((root / "examples" / "own_decoder" / "my_decoder.v").read_text())
    design = root / "examples" / "tracking.toml"
    nanorx("lut", design, "--out", tmp_path)
    ports = "clock=clock,reset_n=reset_n,count=molecules,count_valid=strobe,bit=symbol,bit_valid=done"
    options = ["--sources", source, "--top", "my_decoder", "--port", ports, "--cycles-per-read", 2]
    printed = nanorx("cosim", design, "--symbols", 20, *options).output
    assert "the tracking loops were NOT checked" in printed and "not exercised: the tracking loops" in printed


def test_ports_of_loops_need_a_design_with_loops(small, example, tmp_path):
    with pytest.raises(InputError, match=r"has \[tracking\]"):
        cosimulate(example, symbols=5, user=own_receiver(small, tmp_path, "1'b1"))
    with pytest.raises(InputError, match="only one"):
        Ports(pulse="pulse", read="read", tick="tick")


def test_a_folder_without_the_loops_is_refused(tracking, example, tmp_path):
    write_outputs(tmp_path, Core.from_design(example).files(), command="rtl")
    with pytest.raises(InputError, match="lacks the timing block, and lacks the gain block"):
        cosimulate(tracking, rtl=tmp_path)


def test_a_timers_tick_must_have_room_for_a_burst(tracking):
    bursty = tracking.with_values({"link.levels": [0, 20000], "receiver.counter_bits": 15})
    ticks = Core.from_design(bursty).ticks_per_read
    bursty = bursty.with_values({"core.clocks_per_read": 24 * ticks})
    (failure,) = _too_many_pulses(bursty, Core.from_design(bursty))
    assert "a tick can hold more molecules than its 24 clock cycles" in failure
    cured = bursty.with_values({"core.clocks_per_read": int(failure.split()[-1])})
    assert _too_many_pulses(cured, Core.from_design(cured)) == []


def test_a_scoreboard_says_that_it_leaves_the_loops_out(tracking):
    with pytest.warns(InputWarning, match="not the tracking loops"):
        Scoreboard(tracking.table)


def test_a_capture_is_played_as_ticks(tracking, example, tmp_path):
    counts = generate_ticks(tracking.link, tracking.impairments, 64, 9, np.random.default_rng(1)).counts
    np.savetxt(path := tmp_path / "ticks.csv", counts, fmt="%d", header="count", comments="")
    design = tracking.with_values({"capture.sample_period_s": 1 / 64})
    (run,) = traffic_of(design, read_capture(path, design), 0, np.random.default_rng(1))
    assert run.traffic and np.array_equal(run.arrivals, counts)
    with pytest.raises(InputError, match="no ticks"):
        traffic_of(design, read_capture(path, example), 0, np.random.default_rng(1))


@pytest.mark.parametrize("clock_error", [-0.05, 0.05])
def test_the_traffic_has_the_symbols_that_were_asked_for(tracking, clock_error):
    design = tracking.with_values({"impairments.clock_error": clock_error})
    (run,) = traffic_of(design, None, 300, np.random.default_rng(1))
    ends = FastTrackingReceiver(design.table).trace(run.arrivals).ends
    assert len(ends) == 300 and ends[-1] == len(run.arrivals)
