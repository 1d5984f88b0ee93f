"""Tail registers in the table, its files, golden and the integer models."""

import json
from dataclasses import replace

import numpy as np
import pytest

from nanorx.golden import GoldenDecoder, InputWarning, find_packets, generate_traffic, track
from nanorx.golden.analysis import Rule, TooLargeError, error_rate
from nanorx.receiver import (
    Architecture,
    FastPacketReceiver,
    FastReceiver,
    FastTrackingReceiver,
    InputError,
    PacketReceiver,
    Receiver,
    Table,
    Tail,
    TrackingReceiver,
)
from nanorx.receiver.design.table_file import parse_table, table_identity, table_json
from nanorx.receiver.formats import FORMATS, table_files
from nanorx.receiver.formats.table_files import left_out

KINDS = {
    "binary": {"reads": 1, "memory_bits": 3, "counter_bits": 6},
    "mcsk": {"reads": 2, "memory_bits": 1, "counter_bits": 5, "modulation": "mcsk", "delay": 1},
    "levels": {"reads": 3, "memory_bits": 2, "counter_bits": 4, "levels": 4, "accumulator_bits": 8},
    "look-ahead": {"reads": 1, "memory_bits": 2, "counter_bits": 6, "delay": 2, "signed_weights": True},
}
ONE = Tail(steps=((0, 13),), decays=(3,), scales=(1,), signs=(1,))


def test_a_register_worked_by_hand():
    table = Table(Architecture(reads=1, memory_bits=0), [[1]], [87], tail=ONE)
    decisions = Receiver(table).trace([[88], [113], [112], [200]])
    assert [(each.feedback, each.sum, each.bit) for each in decisions] == [
        (0, 88, 1),
        (26, 87, 0),
        (24, 88, 1),
        (48, 152, 1),
    ]


@pytest.mark.parametrize("decay", range(1, 6))
def test_no_contents_of_a_register_can_overflow_it_and_its_top_is_reached(decay):
    for step in range(20):
        tail = replace(ONE, steps=((1, step),), decays=(decay,))
        top = tail.words[0].highest
        assert all(0 <= tail.stepped([value], each)[0] <= top for value in range(top + 1) for each in (0, 1))
        values = (0,)
        for _ in range(40 << decay):
            values = tail.stepped(values, int(step > 1))
        assert values == tail.highest


@pytest.mark.seconds
@pytest.mark.parametrize("kind", KINDS)
def test_the_fast_decoder_equals_the_plain_one(kind, random_table, with_random_tail):
    table = with_random_tail(random_table(**KINDS[kind]), registers=3)
    sizes = table.architecture
    counts = np.random.default_rng(1).integers(0, sizes.count.highest + 3, (300, sizes.window))
    decisions = Receiver(table).trace(counts, [150])
    fast = FastReceiver(table)
    sums = [*fast.trace(counts[:101]).sums, *fast.trace(counts[101:], [49]).sums]
    assert sums == [each.sum for each in decisions]
    without = Receiver(table.with_parts(tail=None)).trace(counts, [150])
    assert [each.bit for each in without] != [each.bit for each in decisions]


@pytest.mark.seconds
@pytest.mark.parametrize("registers", [1, 2, 3])
def test_the_quick_loop_for_one_row_of_weights_equals_the_plain_model(
    registers, random_table, with_random_tail
):
    table = random_table(reads=2, memory_bits=2, counter_bits=5, free_memory=True, free_symbols=True)
    table = table.with_parts(weights=np.tile([9, 4], (4, 1)), thresholds=[150, 190, 170, 210])
    table = with_random_tail(table.with_parts(symbols=[[0, 1], [1, 0], [0, 1], [0, 1]]), registers)
    counts = np.random.default_rng(1).integers(0, 32, (400, 2))
    fast = FastReceiver(table)
    assert [*fast.decode(counts[:77]), *fast.decode(counts[77:])] == Receiver(table).decode(counts).tolist()


@pytest.mark.seconds
@pytest.mark.parametrize("kind", KINDS)
def test_three_models_agree_behind_the_loops_and_wake(
    kind, random_table, with_random_loops, with_random_front_end, with_random_tail
):
    table = with_random_tail(with_random_loops(random_table(**KINDS[kind])))
    sizes, rng = table.architecture, np.random.default_rng(2)
    ticks = rng.poisson(sizes.count.highest / 16 * rng.random((table.ticks * 150, sizes.types)) * 2)
    plain = TrackingReceiver(table)
    symbols = [decision.symbol for decision in plain.run(ticks.tolist())]
    fast = FastTrackingReceiver(table).trace(ticks)
    moments = track(table.rule, table.golden_loops, ticks, rounded=True)
    assert symbols == fast.symbols.tolist() == [moment.symbol for moment in moments]
    assert plain.gain.register / 2**14 == fast.scales[-1] == moments[-1].scale
    assert fast.confidence.max() > 1

    table = with_random_front_end(table, preamble=0)
    inputs = ticks * rng.integers(0, 3, (len(ticks) // 20 + 1, 1)).repeat(20, axis=0)[: len(ticks)]
    symbols = [output.decision.symbol for output in PacketReceiver(table).run(inputs.tolist())]
    packets = find_packets(table.rule, table.golden_loops, table.golden_front_end, inputs, rounded=True)
    assert symbols and np.any(table.start_tails)
    assert symbols == FastPacketReceiver(table).trace(inputs).symbols.tolist()
    assert symbols == [moment.symbol for packet in packets for moment in packet.moments]


@pytest.mark.seconds
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"link.levels": [500, 0]},
        {"link.levels": [100, 600], "receiver.reads": 2, "receiver.tail_registers": 3},
        {"link.modulation": "mcsk", "receiver.delay": 1, "link.levels": [0, 100]},
        {"link.levels": [0, 500, 1100, 1800], "receiver.memory_bits": 2, "receiver.counter_bits": 12},
        {"receiver.delay": 2, "receiver.memory_bits": 0, "receiver.tail_registers": 2},
        {"link.packet_symbols": 20},
    ],
    ids=str,
)
def test_derived_registers_cut_the_errors_and_stay_near_golden(changes, long_tail):
    design = long_tail.with_values({"link.slot_s": 0.15} | changes)
    traffic = generate_traffic(design.link, 40_000, np.random.default_rng(3))

    def errors(decoder):
        return np.count_nonzero(decoder.decode(traffic.counts, traffic.run_starts) != traffic.bits)

    fixed, golden = errors(FastReceiver(design.table)), errors(GoldenDecoder(design.golden))
    assert fixed < 0.9 * errors(FastReceiver(design.with_values({"receiver.tail_registers": 0}).table))
    assert abs(fixed - golden) < 0.15 * golden + 10


def test_the_analysis_refuses_registers(long_tail):
    for decoder in (long_tail.golden, Rule.of(long_tail.golden), long_tail.table.rule):
        with pytest.raises(TooLargeError, match="tail registers"):
            error_rate(long_tail.link, decoder)


def test_copies_files_and_hashes_keep_the_registers(long_tail):
    table = long_tail.with_values({"tracking.gain": True}).table
    assert table.loops.gain.tail and table.tail == table.bare.tail == table.with_zones(3).tail == ONE
    text = table_json(table)
    assert json.loads(text)["format"] == 3 and parse_table(text, "t.json") == table
    other = table.bare.with_parts(tail=replace(ONE, steps=((0, 12),)))
    assert other != table.bare and table_identity(other) != table_identity(table.bare)
    for kind in FORMATS:
        assert table_files(other, [kind]) != table_files(table.bare, [kind]) or left_out(other, [kind])
    with pytest.raises(InputError, match="made for other tail registers"):
        table.with_parts(tail=None)


def test_a_design_and_its_stored_table_must_agree(long_tail, tmp_path):
    (tmp_path / "table.json").write_text(table_json(long_tail.table))
    stored = long_tail.with_values({"receiver.table": str(tmp_path / "table.json")})
    assert stored.with_values({"receiver.tail_registers": None}).golden.tail.registers == 1
    with pytest.raises(InputError, match="has 1 tail registers, not 2; remove"):
        _ = stored.with_values({"receiver.tail_registers": 2}).table
    with pytest.warns(InputWarning, match="a new one is derived"):
        changed = long_tail.with_table(long_tail.table).with_values({"receiver.tail_registers": 0})
    assert changed.table.tail is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps": [[0, -1]]}, "steps holds -1"),
        ({"steps": [[0, 1, 2]]}, "give 2, one for each level"),
        ({"steps": []}, "1 to 3 tail registers"),
        ({"decays": [0]}, "decays holds 0"),
        ({"signs": [0]}, "give 1 or -1"),
        ({"scales": [1, 1]}, "one for each tail register"),
    ],
)
def test_bad_constants_in_a_file_are_refused(changes, message, long_tail):
    values = json.loads(table_json(long_tail.table))
    values["tail"] |= changes
    with pytest.raises(InputError, match=message):
        parse_table(json.dumps(values), "t.json")
