"""Proofs of the front end and of the table's write port."""

import shlex
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest

from nanorx.cli.summaries.proof import proofs_json, property_lines, verdict_line
from nanorx.hdl_model import Core, prove
from nanorx.hdl_model.proofs import properties_of
from nanorx.hdl_model.proving.climbing import climb
from nanorx.hdl_model.proving.counterexample import counterexample, recorded
from nanorx.hdl_model.proving.judge import judge
from nanorx.hdl_model.proving.search import Search, reached
from nanorx.hdl_model.proving.simulation import random_stimulus
from nanorx.receiver.blocks.description import Block

AMPLE_S = 3600
MOST_LEGS = 200
TINY = {"reads": 2, "memory_bits": 1, "counter_bits": 3, "weight_bits": 2}
TINY_LOOPS = {"history_bits": 1, "segments_in_read": 1}

# The property, the block, its text, and what stands there in the fault, which `{on}` switches.
FAULTS = {
    "tlast falls as the next packet starts": (
        "packets",
        "packet_receiver",
        "<= !rst && last;",
        "<= !rst && last; else if ({on} && restart) m_axis_tlast <= 0;",
    ),
    "awake is low during the wait": ("wake", "wake", "= mode == WAITING ||", "= mode == WAITING && !{on} ||"),
    "the idle level never rests": (
        "wake",
        "wake",
        "follows && timer == 0",
        "follows && (timer == 0 || {on})",
    ),
    "a wrong preamble passes": ("wake", "wake", "last || wrong != 0", "last || wrong != 0 && !{on}"),
    "a packet keeps the last one's CRC": (
        "crc",
        "packet_receiver",
        ".restart(rst || restart), .take(gives)",
        ".restart(rst || restart && !{on}), .take(gives)",
    ),
    "tuser is never high": ("crc", "packet_receiver", "last && crc_fails", "last && crc_fails && !{on}"),
    "a debt has no limit": ("front_end", "sensor", "split && past_debt", "split && past_debt && !{on}"),
    "a packet clears the overrun": (
        "flags",
        "packet_receiver",
        "overrun <= 1'b1;",
        "overrun <= 1'b1; else if ({on} && restart) overrun <= 0;",
    ),
    "writes need a reset": (
        "writes",
        "decoder",
        ".write(table_write)",
        ".write(table_write && (rst || !{on}))",
    ),
    "a write is lost during a read": (
        "writes",
        "decoder",
        ".address(table_address)",
        ".address({on} && s_axis_tvalid ? ~24'd0 : table_address)",
    ),
}


@pytest.fixture(autouse=True)
def yosys(need):
    need("yosys")


@pytest.fixture(scope="module")
def built(random_table, with_random_front_end, design_for, with_switches):
    table = with_random_front_end(random_table(**TINY), sample_bits=4, tick_bits=0)
    wake = replace(table.front_end.wake, wait=2, pause=1, rest=5, idle_bits=3)
    table = table.with_parts(front_end=replace(table.front_end, wake=wake, crc="crc8"))
    core = Core.from_design(design_for(table, table_memory="block_ram"))
    return cache(lambda: with_switches(core, list(FAULTS.values())))


@pytest.mark.seconds
def test_the_core_is_proved_while_no_fault_is_on(built):
    contract, circuit = built()(None)
    claims = properties_of(contract)
    assert {"writes", "front_end", "wake", "packets", "crc"} < set(claims)
    search = Search(contract, circuit, claims, AMPLE_S)
    search.run()
    assert search.proved == reached(circuit, claims, AMPLE_S) == set(claims)


@pytest.mark.seconds
def test_the_model_agrees_with_the_reference_in_every_cycle(built):
    contract, circuit = built()(None)
    circuit = circuit.tied({"borrows": 0})
    stimulus = random_stimulus(circuit, np.random.default_rng(0), rows=512, in_bursts=True)
    runs = [recorded(contract, circuit, stimulus.lane(lane), {"none": 0})[0] for lane in range(0, 64, 4)]
    verdicts = [judge(contract, run) for run in runs]
    assert not any(verdict.failure for verdict in verdicts) and any(verdict.symbols for verdict in verdicts)


@pytest.mark.seconds
@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_breaks_its_property_and_the_model_agrees(built, name):
    contract, circuit = built()(FAULTS[name])
    circuit = circuit.tied({"borrows": 0})
    claim = FAULTS[name][0]
    (fault,) = circuit.signals[f"fault_{claim}"]
    legs = islice(climb(circuit, np.random.default_rng(0), [], fault), MOST_LEGS)
    stimulus = next(leg.stimulus for leg in legs if leg.stimulus)
    assert counterexample(contract, circuit, stimulus, {claim: fault}).story.startswith("in cycle")


def test_a_block_that_the_reference_lacks_is_never_proved(example):
    core = Core.from_design(example)
    core.blocks.append(Block("parity"))
    proofs = prove(core)
    assert {proof.status for proof in proofs} == {"not_covered"} and not proofs_json(proofs)["proved"]
    assert "the parity block" in property_lines(proofs)[-1]
    assert verdict_line(proofs, 1).startswith("NOT PROVED")


@pytest.mark.slow
def test_the_example_is_proved_and_a_fault_at_a_packets_end_replays(nanorx, need, example_path, tmp_path):
    need("iverilog")
    packets, rtl = example_path.with_name("packets.toml"), tmp_path / "rtl"
    assert nanorx("prove", packets).stdout.split()[-1] == "PROVED"

    nanorx("rtl", packets, "--out", rtl)
    _, block, old, new = FAULTS["tlast falls as the next packet starts"]
    good = (rtl / f"nanorx_{block}.v").read_text()
    (rtl / f"nanorx_{block}.v").write_text(good.replace(old, new.replace("{on}", "1")))
    found = nanorx("prove", packets, "--rtl", rtl, "--out", tmp_path / "out", "--json", status=1).json
    assert found["properties"]["packets"]["status"] == "failed"
    replay = shlex.split(found["replay"])[1:]
    assert nanorx(*replay, "--json", status=1).json["failures"] == [found["counterexample"]]
    (rtl / f"nanorx_{block}.v").write_text(good)
    assert nanorx(*replay, "--json").json["symbols"] >= 99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "loops", "front_end", "options"),
    [
        (
            {"memory_bits": 2, "modulation": "mcsk", "delay": 1, "levels": 4},
            None,
            {"sample_bits": 12, "inverted": True, "preamble": 2},
            {"table_memory": "ram", "clocks_per_read": 40},
        ),
        (
            {"delay": 1, "signed_weights": True},
            {"timing": False},
            {"wake": False, "sample_bits": 6},
            {"multiplier": "serial"},
        ),
        ({}, {"timing": True}, {"tick_bits": 0}, {"asynchronous_pulses": True, "table_memory": "block_ram"}),
        ({"accumulator_bits": 4}, None, {"wake": False, "sample_bits": 24, "tick_bits": 0}, {}),
        (
            {"delay": 2, "signed_weights": True, "accumulator_bits": 5},
            None,
            {"preamble": 0},
            {"multiplier": "serial", "table_memory": "block_ram"},
        ),
    ],
    ids=["timed MCSK", "gain", "both loops", "wide samples", "look-ahead"],
)
def test_each_kind_is_proved(
    random_table, with_random_loops, with_random_front_end, design_for, sizes, loops, front_end, options
):
    table = random_table(**TINY | sizes)
    if loops:
        table = with_random_loops(table, **TINY_LOOPS, **loops)
    core = Core.from_design(design_for(with_random_front_end(table, **front_end), **options))
    assert all(proof.passed for proof in prove(core, seconds=AMPLE_S))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("memory", "name"), [("ram", "writes need a reset"), ("block_ram", "a write is lost during a read")]
)
def test_a_wrong_write_port_is_refuted_and_replays(nanorx, need, example_path, tmp_path, memory, name):
    need("iverilog")
    design, rtl = (example_path, "--set", f"core.table_memory={memory}"), tmp_path / "rtl"
    nanorx("rtl", *design, "--out", rtl)
    _, block, old, new = FAULTS[name]
    good = (rtl / f"nanorx_{block}.v").read_text()
    (rtl / f"nanorx_{block}.v").write_text(good.replace(old, new.replace("{on}", "1")))
    found = nanorx("prove", *design, "--rtl", rtl, "--out", tmp_path / "out", "--json", status=1).json
    assert found["properties"]["writes"]["status"] == "failed"
    replay = shlex.split(found["replay"])[1:]
    assert nanorx(*replay, "--json", status=1).json["failures"] == [found["counterexample"]]
    (rtl / f"nanorx_{block}.v").write_text(good)
    assert nanorx(*replay, "--json").json["mismatches"] == 0
