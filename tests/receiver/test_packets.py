"""The front end: golden and the compiled loop against the plain model, and what the wake block does."""

import json

import numpy as np
import pytest

from nanorx.golden import Impairments, InputError, InputWarning, find_packets, generate_packets
from nanorx.receiver import Design, FastPacketReceiver, PacketReceiver
from nanorx.receiver.design.table_file import table_json

# The keys of the table, of its loops if it has any, and of its front end.
KINDS = {
    "counts": ({"reads": 2, "memory_bits": 2}, None, {}),
    "samples": ({"reads": 3, "memory_bits": 1, "signed_weights": True}, None, {"sample_bits": 11}),
    "no wake": ({"reads": 2, "memory_bits": 1}, {"timing": False}, {"sample_bits": 8, "wake": False}),
    "inverted": ({"reads": 2, "memory_bits": 2}, {"views": 2}, {"sample_bits": 24, "inverted": True}),
    "mcsk": ({"reads": 1, "memory_bits": 2, "modulation": "mcsk", "delay": 1}, {}, {"tick_bits": 0}),
    "look-ahead": ({"reads": 2, "memory_bits": 2, "delay": 2, "free_memory": True}, None, {"preamble": 0}),
    "levels": (
        {"reads": 2, "memory_bits": 2, "levels": 4, "counter_bits": 12},
        {"gain": False},
        {"preamble": 0},
    ),
}


def bursts(table, seed):
    """Idle stretches at a wandering level, bursts of slots of any strength, and inputs past the word."""
    rng = np.random.default_rng(seed)
    sizes, front_end = table.architecture, table.front_end
    ticks, word, sensor = front_end.ticks(sizes, table.loops), front_end.input(sizes), front_end.sensor
    swing = word.highest / 2 if sensor else word.highest * sizes.reads / ticks
    slots = np.concatenate([np.r_[np.zeros(rng.integers(2, 30)), rng.random(45) * 1.1] for _ in range(16)])
    slots[rng.integers(0, len(slots), 4)] = 10 * ticks
    idle = 0.1 * np.sin(np.arange(len(slots)) / 90) + 0.1
    levels = np.repeat(slots + idle, ticks)[:, None] + 0.03 * rng.random((len(slots) * ticks, sizes.types))
    inputs = np.round(swing * (levels - 0.2 * bool(sensor))).astype(np.int64)
    return -inputs if sensor and sensor.inverted else inputs


@pytest.mark.parametrize(
    ("kind", "steps"), [*((kind, 0) for kind in KINDS), ("counts", 7), ("inverted", 5), ("mcsk", 12)]
)
def test_golden_and_the_compiled_receiver_equal_the_plain_one(
    kind, steps, random_table, with_random_loops, with_random_front_end, with_random_correlate
):
    keys, loop_keys, front_keys = KINDS[kind]
    table = random_table(**keys)
    table = with_random_front_end(
        table if loop_keys is None else with_random_loops(table, **loop_keys), **front_keys
    )
    if steps:
        table = with_random_correlate(table, steps=steps, step_bits=steps % 3)
    inputs = bursts(table, seed=1)

    plain, expected, wakes = PacketReceiver(table), [], []
    for tick, values in enumerate(inputs.tolist(), start=1):
        was_awake = plain.awake
        if output := plain.step(*values):
            expected.append((output.decision.symbol, tick, plain.locked, output.last))
        if plain.awake and not was_awake:
            wakes.append(tick)
    assert len({symbol for symbol, *_ in expected}) > 1
    assert not table.front_end.wake or sum(last for *_, last in expected) > 3

    fast = FastPacketReceiver(table)
    parts = [fast.trace(part) for part in np.split(inputs, [1, 1, 77, 500])]
    assert [
        row for run in parts for row in zip(run.symbols, run.ends, run.locked, run.last, strict=True)
    ] == expected
    assert [tick for run in parts for tick in run.wakes] == wakes

    golden = find_packets(table.rule, table.golden_loops, table.golden_front_end, inputs, rounded=True)
    assert [moment[:3] for packet in golden for moment in packet.moments] == [row[:3] for row in expected]
    assert [packet.wake for packet in golden] == (wakes or [0])


LOOPS = {"tracking.timing": True, "tracking.gain": True}


def sent_and_heard(design, gaps, seed=1, known=None, **impairments):
    receiver = FastPacketReceiver(design.table)
    wake = design.table.front_end.wake
    rng = np.random.default_rng(seed)
    known = known or wake.lead + wake.preamble
    traffic = generate_packets(design.link, Impairments(**impairments), receiver.ticks, known, gaps, rng)
    return traffic, receiver.trace(traffic.counts)


@pytest.mark.parametrize(
    ("changes", "gap", "impairments"),
    [
        ({}, 30.3, {}),
        ({}, 2.6, {}),
        ({}, 30.3, {"noise_rate": 12}),
        ({"tracking.preamble": None}, 7.7, {}),
        ({"tracking.preamble": None, "link.levels": [150, 0]}, 7.7, {}),
        ({"link.modulation": "mcsk", "receiver.delay": 1}, 7.7, {}),
        (LOOPS, 7.7, {"clock_error": -0.02, "gain": 1.5}),
        (LOOPS, 7.7, {"clock_error": 0.01, "gain": 0.8}),
    ],
)
def test_every_packet_is_found(changes, gap, impairments, packets):
    traffic, heard = sent_and_heard(packets.with_values(changes), [20, *[gap] * 10], **impairments)
    assert np.flatnonzero(heard.last).tolist() == list(range(99, 1000, 100))
    assert np.sum(heard.symbols != traffic.symbols.ravel()) <= 3


def test_a_wrong_preamble_gives_no_packet(packets):
    stray = packets.with_values({"link.packet_symbols": 1})
    _, heard = sent_and_heard(stray, [20] * 6, known=[1, 0, 0, 0, 0, 0, 0, 0])
    assert len(heard.rejections) == len(heard.wakes) >= 5
    assert len(heard.symbols) == 0


def test_an_idle_channel_gives_no_wake(packets):
    _, heard = sent_and_heard(packets, [20_000])
    assert len(heard.wakes) == 0


def test_align_starts_a_packet_once_the_idle_level_is_known(packets):
    receiver = PacketReceiver(packets.with_values({"tracking.preamble": None}).table)
    receiver.align()
    assert not receiver.awake
    receiver.run([[0]] * 100)
    receiver.align()
    assert [output.last for output in receiver.run([[0]] * 100 * receiver.ticks)] == [False] * 99 + [True]


def test_a_packet_starts_in_the_state_after_its_lead(packets):
    assert packets.table.start_states == (1,)
    assert packets.with_values({"link.modulation": "mcsk"}).table.start_states == (1, 0)


@pytest.mark.parametrize("typed", ["1011 0010", 10110010, [1, 0, 1, 1, 0, 0, 1, 0]])
def test_a_preamble_as_people_type_it(typed, packets):
    assert packets.with_values({"tracking.preamble": typed}).table == packets.table


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tracking.preamble": "102"}, "bits in quotes"),
        ({"tracking.preamble": "0110"}, "start it with the strongest level"),
        ({"link.packet_symbols": None}, "set link.packet_symbols"),
        ({"link.levels": [0, 2]}, "cannot tell a packet's start"),
        ({"receiver.counter_overflow": "wrap"}, "saturate"),
    ],
)
def test_what_wake_cannot_do_is_refused(changes, message, packets):
    with pytest.raises(InputError, match=rf"packets\.toml.*{message}"):
        _ = packets.with_values(changes).table


def test_a_stored_front_end_needs_no_channel(packets, tmp_path):
    (tmp_path / "table.json").write_text(table_json(packets.table))
    values = {key: value for key, value in packets.values.items() if key != "channel"}
    design = Design(values, tmp_path / "design.toml").with_values({"receiver.table": "table.json"})
    assert design.table == packets.table
    assert design.with_values({"link.packet_symbols": 7}).table.front_end.wake.packet_symbols == 7
    with pytest.raises(InputError, match="nanorx fit"):
        _ = design.with_values({"tracking.preamble": "1111"}).table

    stored = json.loads(table_json(packets.table))
    stored["front_end"]["wake"]["idle_bits"] = 1
    (tmp_path / "table.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"table\.json.*idle_bits holds 1"):
        _ = design.with_values({}).table


def test_a_sensor_that_wake_cannot_use_is_named(packets, with_random_front_end):
    table = with_random_front_end(packets.table, wake=False, sample_bits=11)
    with pytest.warns(InputWarning, match="sensor block was made without wake"):
        assert packets.with_table(table).table.front_end.sensor is None
