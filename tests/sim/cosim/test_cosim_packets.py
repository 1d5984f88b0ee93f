"""The benches on receivers with a front end."""

import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest

from nanorx import fit
from nanorx.cli.summaries.cosim import cosim_json, cosim_lines
from nanorx.golden import InputWarning
from nanorx.hdl_model import Core
from nanorx.receiver import InputError, load_design
from nanorx.receiver.captures import read_capture
from nanorx.sim.cosim import Ports, Scoreboard, UserDesign, cosimulate, plans
from nanorx.sim.cosim.folder import rtl_folder
from nanorx.sim.cosim.runner import run_bench
from nanorx.sim.cosim.runs import Effort
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.support.outputs import write_outputs

SHORT = Effort(cycles=100_000, largest=2**14)
SMALL = {"reads": 1, "memory_bits": 2, "counter_bits": 4}


@pytest.fixture(scope="module", autouse=True)
def short_runs(need):
    need("iverilog", "vvp")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("plans._CORE_EFFORT", "plans._USER_EFFORT", "folder._EFFORT"):
            patch.setattr(f"nanorx.sim.cosim.{name}", SHORT)
        patch.setattr("nanorx.sim.cosim.folder._TRAFFIC_READS", 16)
        for module in ("pacing", "schedule"):
            patch.setattr(f"nanorx.sim.cosim.{module}.LONGEST_PAUSE", 400)
        yield


@pytest.fixture(scope="module")
def small(random_table, with_random_front_end, design_for):
    """Both blocks, with an inverted sensor and a preamble of two."""
    table = with_random_front_end(random_table(**SMALL), sample_bits=8, inverted=True, preamble=2)
    wake = replace(table.front_end.wake, packet_symbols=12, wait=3, pause=2, rest=6, idle_bits=3, lead=(1, 1))
    return design_for(table.with_parts(front_end=replace(table.front_end, wake=wake)))


def edited(files, block, old, new):
    name = f"nanorx_{block}.v"
    assert files[name].count(old) == 1
    return files | {name: files[name].replace(old, new)}


def receiver_bench(design, capture=None):
    """The core's receiver bench alone, on its traffic and its directed runs."""
    core = Core.from_design(design)
    traffic = traffic_of(design, capture, 12, np.random.default_rng(1))
    (bench,) = plans.plan_core(core, core.files(), traffic, 1, parts=False).benches
    return bench


def played(bench):
    return run_bench(bench, "icarus", False, threading.Event())


def test_a_pass_says_what_it_covered(small):
    result = cosimulate(small, symbols=20)
    report, text = cosim_json(result), "\n".join(cosim_lines(result))
    coverage = report["coverage"]
    assert report["failures"] == [] and report["symbols"] == 24 and report["front_end_checked"]
    assert report["benches"] == ["receiver", "front_end", "decoder"]
    assert coverage["front_end_cases"] == coverage["front_end_cases_total"]
    assert [event for event in ("wakes", "packets", "aligns", "overruns") if not coverage[event]] == []
    assert result.faults is None and "stuck_bits" not in coverage
    assert "the front end agreed at" in text and "with its front end (not scored)" in text


@pytest.mark.slow
def test_pulses_with_loops_and_a_timer(random_table, with_random_loops, with_random_front_end, design_for):
    table = with_random_loops(random_table(**SMALL, modulation="mcsk"), timing=False)
    options = {"clocks_per_read": 800, "asynchronous_pulses": True, "table_memory": "ram"}
    result = played(receiver_bench(design_for(with_random_front_end(table), **options)))
    assert result.failure is None and result.outcome.traffic_symbols >= 12
    assert all(result.outcome.coverage[event] for event in ("packets", "aligns", "overruns", "table_loads"))


@pytest.mark.slow
def test_a_mismatch_names_the_place_and_both_values(small):
    bench = receiver_bench(small)
    files = edited(bench.files, "packet_receiver", "!rst && last;", "1'b0;")
    failure = played(replace(bench, files=files)).failure
    assert "symbol 11 of made-up packets: m_axis_tlast is 0 in the Verilog and 1 in the model" in failure


@pytest.mark.slow
def test_a_real_log_gives_the_models_packet(shared, tmp_path, monkeypatch):
    salt = shared / "data" / "salt"
    train, test = (sorted((salt / part).glob("*.txt")) for part in ("train", "test"))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of the logs' gaps
        fitted = fit(load_design(salt / "design.toml"), train, 500, bits=salt / "train_bits.txt")
        write_outputs(tmp_path, fitted.files(), command="fit")
        design = load_design(tmp_path / "design.toml")
        capture = read_capture(test[0], design)
    monkeypatch.setattr(plans, "core_runs", lambda *_: [])
    result = played(receiver_bench(design, capture))
    assert result.failure is None and result.outcome.traffic_symbols == 100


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
    assert "PASS" in printed and "cases of the front end" in printed


FAULTS = {
    "the sample has no sign": ("sensor", "SIGNED_INPUT != 0 &&", "1'b0 &&"),
    "the idle level stays on": ("sensor", "- {{OWED_BITS - LEVEL_BITS{idle[LEVEL_BITS-1]}}, idle}", ""),
    "the debt is one more": ("sensor", "-(DEBT * MOLECULE)", "-((DEBT + 1) * MOLECULE)"),
    "the debt has no limit": ("sensor", "split && past_debt", "1'b0"),
    "a tick's molecules wrap": ("sensor", "|whole[COUNTER_BITS+:WHOLE_BITS]", "1'b0"),
    "a rise on the margin wakes": ("wake", "$signed(risen) >", "$signed(risen) >="),
    "the slack is one more": ("wake", "- SLACK[RISEN_BITS-1:0]", "- SLACK[RISEN_BITS-1:0] - 1"),
    "the levels follow a rise": ("wake", "listening && rise == 0", "listening"),
    "the wait is a tick longer": ("wake", "<= WAIT[TIMER_BITS-1:0]", "<= WAIT + 1"),
    "the pause is a tick shorter": ("wake", "PAUSE + MEASURED", "PAUSE + MEASURED - 1"),
    "the rest is a tick shorter": ("wake", "REST[TIMER_BITS-1:0]", "REST - 1"),
    "the last preamble symbol is not checked": ("wake", "wrong != 0", "wrong[0]"),
    "align needs no idle level": ("wake", "align && !fresh", "align"),
    "tlast does not wait with its symbol": (
        "packet_receiver",
        "if (rst || gives) m_axis_tlast",
        "m_axis_tlast",
    ),
    "the sample is taken late": ("packet_receiver", ".load(tick_ends)", ".load(measuring)"),
    "align is lost during a job": ("packet_receiver", "align || (align_waits && busy)", "align"),
    "an early tick raises no flag": ("packet_receiver", "strobe && busy", "strobe && decided"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.seconds
def test_a_planted_fault_shows_at_the_ports(fault, folder, tmp_path, run):
    assert "FAIL" in plain_bench(edited(folder, *FAULTS[fault]), tmp_path, run, status=1)


@pytest.mark.seconds
def test_a_users_decoder_passes_and_the_verdict_says_what_it_lacks(small, tmp_path):
    core = Core.from_design(small)
    sources = [file for file in write_outputs(tmp_path, core.files(), command="rtl") if file.suffix == ".v"]
    decoder = UserDesign(sources, "nanorx_decoder", parameters=core.parameters_of("decoder"))
    result = cosimulate(small, symbols=12, user=decoder)
    assert result.passed and result.front_end_checked is False
    assert "but the front end was NOT checked" in cosim_lines(result)[0]


@pytest.mark.seconds
def test_a_users_front_end_is_compared(small, tmp_path):
    core = Core.from_design(small)
    sources = [file for file in write_outputs(tmp_path, core.files(), command="rtl") if file.suffix == ".v"]
    ports = Ports(**{"sample" if core.sample_bits else "pulse": core.ports[2].name}, tick="tick")
    user = UserDesign(sources, "nanorx_top", ports, cycles_per_read=core.cycles_per_tick)
    result = cosimulate(small, symbols=12, user=user)
    assert result.failures == [] and result.front_end_checked
    top = tmp_path / "nanorx_top.v"
    top.write_text(top.read_text().replace(".m_axis_tlast(m_axis_tlast)", ".m_axis_tlast()"))
    assert cosimulate(small, symbols=12, user=user).mismatches == 1


def test_a_folder_with_other_blocks_is_refused(packets, example, tmp_path):
    write_outputs(tmp_path, Core.from_design(example).files(), command="rtl")
    with pytest.raises(InputError, match="lacks the sensor block, and lacks the wake block"):
        cosimulate(packets, rtl=tmp_path)


def test_a_scoreboard_says_that_it_leaves_the_front_end_out(packets):
    with pytest.warns(InputWarning, match="not the front end"):
        Scoreboard(packets.table)
