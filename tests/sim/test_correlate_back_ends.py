"""The correlate block in Verilog and in C: they equal the model, and the directed cases find their faults."""

import re
import threading

import numpy as np
import pytest

from nanorx.hdl_model import Core
from nanorx.receiver.formats import Firmware
from nanorx.sim.cosim import plans
from nanorx.sim.cosim.runner import run_bench
from nanorx.sim.cosim.runs import Effort
from nanorx.sim.stimulus.front_end import directed_packet_runs
from nanorx.sim.stimulus.front_end_coverage import front_end_coverage
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.sim.targets import UserC, plan
from nanorx.sim.targets.program import Program
from nanorx.sim.targets.recorder import Features
from nanorx.sim.targets.result import compare
from nanorx.sim.targets.session import RUNNERS

# The keys of the table, of its front end and of its correlate block.
KINDS = {
    "samples": ({}, {"sample_bits": 14, "inverted": True}, {"steps": 7}),
    "two types of pulses": ({"modulation": "mcsk"}, {}, {"step_bits": 0, "closed": 0}),
    "wide, with a full ring": (
        {"modulation": "mcsk"},
        {"sample_bits": 24},
        {"steps": 255, "step_bits": 0},
    ),
}
VERILOG_FAULTS = {
    "a tie is better": ("correlate", "$signed(score) >", "$signed(score) >="),
    "no sign": ("correlate", "$signed(score) > $signed(best)", "score > best"),
    "a step short of full": ("correlate", "FULL = STEPS + 1", "FULL = STEPS"),
    "a reset spares the hold": ("correlate", "      timer <= 0;", ""),
    "not busy while it compares": ("correlate", "adding || comparing", "adding"),
    "the window opens late": ("wake", "timer <= WINDOW", "timer < WINDOW"),
    "the window stays open": ("wake", "WAITING && timer != 0 &&", "WAITING &&"),
    "a wait ends the hold": ("packet_receiver", "watch && (search || !found)", "watch"),
}
C_FAULTS = {
    "a tie is better": ("score > correlate->best", "score >= correlate->best"),
    "no sign": ("score < 0x8000u && ", ""),
    "the highest score is negative": ("score < 0x8000u", "score < 0x7fffu"),
    "it does not wait for the record": (" && correlate->filled", ""),
    "the window opens late": ("wait <= ", "wait < "),
    "the window stays open": ("wait != 0 && ", ""),
    "a wait ends the hold": ("else if (correlate->timer == 0)", "else"),
}


@pytest.fixture(scope="module")
def make(random_table, with_random_front_end, with_random_correlate):
    def table(kind):
        keys, front_keys, own_keys = KINDS[kind]
        bare = random_table(reads=1, memory_bits=1, counter_bits=4, **keys)
        return with_random_correlate(with_random_front_end(bare, preamble=0, **front_keys), **own_keys)

    return table


def test_the_directed_runs_reach_each_case(make):
    table = make("samples")
    coverage = front_end_coverage(table, directed_packet_runs(table, np.random.default_rng(1), 4000))
    assert sum("score" in each for each in coverage.reached) == 7
    assert not [each for each in coverage.missed if re.search("score|wait|search|peak", each)]


@pytest.mark.seconds
@pytest.mark.parametrize("kind", KINDS)
def test_lint_is_clean(kind, make, run, tmp_path):
    files = Core(make(kind)).files()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    sources = [name for name in files if name.endswith(".v")]
    assert "%" not in run(
        tmp_path, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources
    )


def cases(faults):
    slow = [*((kind, None) for kind in list(KINDS)[1:]), *(("samples", fault) for fault in faults)]
    return [
        pytest.param("samples", None, marks=pytest.mark.seconds),
        *(pytest.param(*each, marks=pytest.mark.slow) for each in slow),
    ]


@pytest.mark.parametrize(("kind", "fault"), cases(VERILOG_FAULTS))
def test_the_verilog_passes_unless_it_has_a_fault(kind, fault, make, design_for, need, monkeypatch):
    need("iverilog", "vvp")
    monkeypatch.setattr(plans, "_CORE_EFFORT", Effort(cycles=100_000, largest=2**14))
    for module in ("pacing", "schedule"):
        monkeypatch.setattr(f"nanorx.sim.cosim.{module}.LONGEST_PAUSE", 400)
    design = design_for(make(kind))
    core = Core.from_design(design)
    files = core.files()
    if fault:
        block, old, new = VERILOG_FAULTS[fault]
        assert files[f"nanorx_{block}.v"].count(old) == 1
        files[f"nanorx_{block}.v"] = files[f"nanorx_{block}.v"].replace(old, new)
    traffic = traffic_of(design, None, 12, np.random.default_rng(1))
    (bench,) = plans.plan_core(core, files, traffic, 1, parts=False).benches
    failure = run_bench(bench, "icarus", False, threading.Event()).failure
    assert bool(failure) == bool(fault), failure


@pytest.mark.parametrize(("kind", "fault"), cases(C_FAULTS))
def test_the_c_passes_unless_it_has_a_fault(kind, fault, make, need, tmp_path):
    target = "host" if kind == "samples" else "avr"
    need(*(["cc"] if target == "host" else ["avr-gcc", "simavr"]))
    firmware, rng = Firmware(make(kind), slot_s=0.5), np.random.default_rng(1)
    steps = plan.plan_for(firmware, rng, Features(bare_decoder=False), effort=plan.Effort(6000))
    for name, text in firmware.files().items():
        if fault and name.endswith(".c"):
            assert text.count(C_FAULTS[fault][0]) == 1
            text = text.replace(*C_FAULTS[fault])
        (tmp_path / name).write_text(text)
    own = Program(firmware, target, tmp_path, UserC())
    program = own.link(own.bench("player.j2"), *own.compile())
    assert bool(compare(steps, RUNNERS[target](program, steps.script))[1]) == bool(fault)
