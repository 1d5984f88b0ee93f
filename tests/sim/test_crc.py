"""The CRC in golden, the models, the Verilog and the C, and what `ber` and `decode` say of it."""

import itertools
import json
import threading
from dataclasses import replace

import numpy as np
import pytest
from crccheck.crc import Crc8Autosar, Crc16Ibm3740

from nanorx.golden import InputError, InputWarning, generate_packets
from nanorx.golden.crc import CRCS
from nanorx.hdl_model import Core
from nanorx.receiver import FastPacketReceiver
from nanorx.receiver.blocks.crc import CrcChecker
from nanorx.receiver.design.table_file import parse_table, table_json
from nanorx.receiver.formats import Firmware
from nanorx.sim.cosim import plans
from nanorx.sim.cosim.runner import run_bench
from nanorx.sim.montecarlo import Delivery
from nanorx.sim.stimulus.front_end import directed_packet_runs
from nanorx.sim.stimulus.front_end_coverage import front_end_coverage
from nanorx.sim.targets import UserC, plan
from nanorx.sim.targets.program import Program
from nanorx.sim.targets.recorder import Features
from nanorx.sim.targets.result import compare
from nanorx.sim.targets.session import RUNNERS
from nanorx.sim.trace import trace

SYMBOLS = 17
LIBRARY = {"crc16": Crc16Ibm3740, "crc8": Crc8Autosar}
# The CRC, the keys of the table, and whether it has loops.
KINDS = {
    "plain": ("crc16", {}, False),
    "eight levels": ("crc8", {"levels": 8, "memory_bits": 0, "counter_bits": 6}, False),
    "mcsk, loops": ("crc8", {"modulation": "mcsk", "delay": 1, "levels": 4, "memory_bits": 2}, True),
    "look-ahead": ("crc8", {"delay": 1, "memory_bits": 0}, False),
}


def remainder_after(name, bits):
    checker = CrcChecker(CRCS[name], 1)
    for bit in bits:
        checker.take(bit)
    return checker.remainder


def fewest_unseen_errors(name, length):
    """Up to 3. A CRC is linear, so errors pass if what each does to the remainder cancels."""
    clean = remainder_after(name, [0] * length)
    changes = [remainder_after(name, row) ^ clean for row in np.eye(length, dtype=int).tolist()]
    pairs = {first ^ second for first, second in itertools.combinations(changes, 2)}
    return 1 if 0 in changes else 2 if 0 in pairs else 3 if pairs & set(changes) else None


@pytest.mark.parametrize("name", CRCS)
def test_the_crcs_agree_with_a_library(name):
    crc, rng = CRCS[name], np.random.default_rng(1)
    assert crc.residue == LIBRARY[name].residue()
    for length in range(1, 40):
        data = rng.integers(0, 256, length, dtype=np.uint8)
        bits = np.unpackbits(data).tolist()
        assert np.packbits(crc.of(bits)).tobytes() == LIBRARY[name].calcbytes(data.tobytes())
        assert remainder_after(name, bits + crc.of(bits)) == crc.residue


def test_one_to_three_wrong_bits_never_pass_up_to_127_bits():
    assert [fewest_unseen_errors(name, 100) for name in CRCS] == [None, None]
    assert [fewest_unseen_errors("crc8", length) for length in (127, 128)] == [None, 2]


@pytest.fixture(scope="module")
def make(random_table, with_random_loops, with_random_front_end):
    def table(kind):
        crc, keys, has_loops = KINDS[kind]
        table = random_table(**{"reads": 1, "memory_bits": 1, "counter_bits": 5} | keys)
        table = with_random_front_end(with_random_loops(table, timing=False) if has_loops else table)
        wake = replace(table.front_end.wake, packet_symbols=SYMBOLS)
        return table.with_parts(front_end=replace(table.front_end, wake=wake, crc=crc))

    return table


@pytest.mark.seconds
@pytest.mark.slow_cases("look-ahead", "mcsk*")
@pytest.mark.parametrize("kind", KINDS)
def test_both_models_fail_just_the_packets_that_golden_would_not_send(kind, make):
    table = make(kind)
    crc, levels = CRCS[table.front_end.crc], table.architecture.levels
    runs = directed_packet_runs(table, np.random.default_rng(1), 12_000)
    assert [each for each in front_end_coverage(table, runs).missed if "CRC" in each] == []
    for run in (run for run in runs if "CRC" in run.label):
        plain = trace(run, table)
        packets = np.reshape([each.symbol for each in plain.decisions], (-1, SYMBOLS))
        wrong = [any(crc.sealed(packet, levels) != packet) for packet in packets]
        assert plain.crc_failed[plain.last].tolist() == wrong and plain.crc_failed.sum() == sum(wrong)


@pytest.mark.seconds
@pytest.mark.parametrize("levels", [[0, 45], [0, 300, 700, 1200]])
def test_the_fast_model_and_decode_judge_a_senders_packets(levels, packets, nanorx, tmp_path):
    keys = {"link.levels": levels, "link.crc": "crc16", "link.packet_symbols": 30}
    keys |= {"tracking.preamble": "1010", "receiver.counter_bits": 11, "receiver.memory_bits": 4}
    design = packets.with_values(keys)
    wake, rng = design.table.front_end.wake, np.random.default_rng(1)
    sent = generate_packets(design.link, design.impairments, 32, wake.lead + wake.preamble, [30] * 41, rng)
    heard = FastPacketReceiver(design.table).trace(sent.counts)
    known = {packet.tobytes() for packet in sent.symbols}
    right = [packet.tobytes() in known for packet in heard.symbols.astype(np.uint8).reshape(-1, 30)]
    assert (~heard.crc_failed[heard.last]).tolist() == right and set(right) == {True, False}

    np.savetxt(tmp_path / "ticks.csv", sent.counts[: heard.ends[-1] - 1], "%d")
    keys["capture.sample_period_s"] = 1 / 32
    settings = [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
    report = nanorx("decode", packets.path, tmp_path / "ticks.csv", *settings, "--json").json
    assert [packet["crc_ok"] for packet in report["packets"]] == [*right[:-1], False]  # the last is cut short


def c_failure(table, folder, target="host", old="", new=""):
    steps = plan.plan_for(
        Firmware(table), np.random.default_rng(1), Features(bare_decoder=False), effort=plan.Effort(8000)
    )
    for name, text in steps.firmware.files().items():
        (folder / name).write_text(text.replace(old, new))
    subject = Program(steps.firmware, target, folder, UserC())
    program = subject.link(subject.bench("player.j2"), *subject.compile())
    return compare(steps, RUNNERS[target](program, steps.script))[1]


@pytest.mark.seconds
@pytest.mark.slow_cases("plain*", "look-ahead*", "mcsk*")
@pytest.mark.parametrize(("kind", "target"), list(zip(KINDS, ["host", "host", "avr", "host"], strict=True)))
def test_the_c_agrees(kind, target, make, need, tmp_path):
    need("cc", "avr-gcc", "simavr")
    assert c_failure(make(kind), tmp_path, target) is None
    if kind == "plain":
        partial = ("receiver->crc_remainder != 0x0u", "(receiver->crc_remainder & 0xefff) != 0")
        assert "`crc_failed`" in c_failure(make(kind), tmp_path, target, *partial)


@pytest.mark.seconds
@pytest.mark.slow_cases("plain", "look-ahead", "mcsk*")
@pytest.mark.parametrize("kind", KINDS)
def test_the_verilog_agrees_and_a_partial_comparison_shows(kind, make, need, monkeypatch):
    need("iverilog", "vvp")
    core = Core(make(kind))
    runs = directed_packet_runs(core.table, np.random.default_rng(1), 6000, most=core.sizes.count.highest)
    monkeypatch.setattr(plans, "core_runs", lambda *_: [])
    traffic = [replace(run, traffic=True) for run in runs if "CRC" in run.label]
    (bench,) = plans.plan_core(core, core.files(), traffic, 1, parts=False).benches
    assert run_bench(bench, "icarus", False, threading.Event()).failure is None
    source = bench.files["nanorx_crc.v"].replace(
        "next != RESIDUE[BITS-1:0]", "(next & ~4) != RESIDUE[BITS-1:0]"
    )
    faulty = replace(bench, files=bench.files | {"nanorx_crc.v": source})
    failure = run_bench(faulty, "icarus", False, threading.Event()).failure
    assert "m_axis_tuser is 0 in the Verilog and 1 in the model" in failure


@pytest.mark.seconds
def test_ber_counts_lost_packets_and_wrong_ones_that_pass(nanorx, packets):
    weak = ("--set", "link.levels=[0,36]", "--set", "link.crc=crc8", "--set", "tracking.preamble=1")
    found = nanorx("ber", packets.path, *weak, "--symbols", 150_000, "--threads", 1, "--json").json["packets"]
    assert found["lost"] == found["missed"] + found["refused"]
    assert 0 < found["wrong_accepted"] < (found["wrong"] + found["false"]) / 100
    assert Delivery.from_dict({"sent": 9, "wrong": 2}).wrong_accepted == 2


def test_a_table_with_a_crc_is_format_3_and_the_design_rules(packets):
    design = packets.with_values({"link.crc": "crc8"})
    text = table_json(design.table)
    assert json.loads(text)["format"] == 3 and parse_table(text, "table.json") == design.table
    assert json.loads(table_json(packets.table))["format"] == 2 and "crc" not in table_json(packets.table)
    stored = packets.with_table(design.table)
    assert stored.table == design.table
    with pytest.warns(InputWarning, match='crc = "crc8"'):
        assert stored.with_values({"link.crc": None}).table == packets.table
    with pytest.warns(InputWarning, match="crc is not checked"):
        _ = design.with_values({"tracking": None}).table
    with pytest.raises(InputError, match="packet_symbols to 9 or more"):
        _ = design.with_values({"link.packet_symbols": 8}).table
