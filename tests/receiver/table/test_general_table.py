"""More levels, more zones and look-ahead, in golden's decoder, the table and the integer models."""

import json

import numpy as np
import pytest
from scipy.stats import poisson

from nanorx.golden import Diffusion1D, GoldenDecoder, Link, Measured, generate_traffic, golden_table, mlda
from nanorx.golden.symbols import bits_of, symbols_of
from nanorx.receiver import Architecture, FastReceiver, InputError, Receiver, Table, quantise
from nanorx.receiver.design.table_file import parse_table, table_json
from nanorx.receiver.model import reads_in_time

FAST_LINK = {
    "link.slot_s": 0.05,
    "link.levels": [0, 10000],
    "receiver.reads": 1,
    "receiver.counter_bits": 14,
    "receiver.weight_bits": 10,
}


def test_four_zones_by_hand():
    sizes = Architecture(reads=1, memory_bits=1, levels=4)
    table = Table(sizes, [[1], [1]], [[10, 20, 30], [0, 0, 99]], next_state=[[0, 0, 0, 1], [0, 0, 0, 0]])
    counts = [[10], [11], [21], [31], [1]]
    assert [each.symbol for each in Receiver(table).trace(counts)] == [0, 1, 2, 3, 2]
    for kind in (Receiver, FastReceiver):
        assert "".join(map(str, kind(table).decode(counts))) == "00 01 11 10 11".replace(" ", "")


def test_eight_levels_carry_a_gray_code():
    assert "".join(map(str, bits_of(range(8), 8))) == "000 001 011 010 110 111 101 100".replace(" ", "")
    assert symbols_of(bits_of(range(8), 8), 8).tolist() == list(range(8))


def test_steps_rows_and_the_kernel_agree(general_design):
    table, sizes = general_design.table, general_design.architecture
    rng = np.random.default_rng(1)
    arrivals = rng.integers(0, sizes.count.highest + 3, ((200 + sizes.delay) * sizes.reads, sizes.types))
    rows = np.array([arrivals[i * sizes.reads :][: sizes.window, i % sizes.types] for i in range(200)])
    decisions, stepped = Receiver(table).trace(rows), Receiver(table)
    assert list(filter(None, (stepped.step(*read) for read in arrivals.tolist()))) == decisions
    fast = FastReceiver(table).trace(rows)
    assert symbols_of(fast.bits, sizes.levels).tolist() == [each.symbol for each in decisions]
    assert fast.states.tolist() == [each.state for each in decisions]
    assert len({each.zone for each in decisions}) >= min(sizes.zones, 3)
    if sizes.looks_ahead:
        assert np.array_equal(reads_in_time(rows, sizes), arrivals)


def test_align_in_mid_slot_drops_the_look_ahead():
    receiver = Receiver(Table(Architecture(reads=2, memory_bits=0, delay=1), [[1, 1, 1, 1]], [9]))
    assert [receiver.step(count) for count in (9, 9, 9)] == [None] * 3
    receiver.align()
    assert [receiver.step(count) for count in (1, 2, 3, 4)][-1].counts == (1, 2, 3, 4)
    receiver.align()
    assert [receiver.step(count) for count in (5, 6)][-1].counts == (3, 4, 5, 6)


def test_empty_zones_change_no_decision(example):
    counts = generate_traffic(example.link, 5000, np.random.default_rng(1)).counts
    for zones in (3, 4, 16):
        table = example.with_values({"receiver.zones": zones}).table
        assert table.threshold_rows.shape == (8, zones - 1) and table.is_shift_register
        assert np.array_equal(FastReceiver(table).decode(counts), FastReceiver(example.table).decode(counts))


@pytest.mark.parametrize("levels", [(0, 30, 70, 120), (120, 70, 30, 5)])
def test_golden_takes_the_likeliest_level(levels):
    link = Link(Diffusion1D(0.3), 1.0, levels, noise_rate=2.0, reads=3)
    counts = generate_traffic(link, 2000, np.random.default_rng(1)).counts
    taps, older, latest, expected = link.taps(2), link.noise + link.mean_level * link.tail(2), 0, []
    for row in counts:
        means = older + levels[latest] * taps[1] + np.outer(levels, taps[0])
        latest = int(poisson.logpmf(row, means).sum(axis=1).argmax())
        expected.append(latest)
    assert symbols_of(GoldenDecoder(mlda(link, 2)).decode(counts), 4).tolist() == expected


@pytest.mark.parametrize("scaling", ["per_state", "q_format"])
@pytest.mark.parametrize("levels", [[0, 80, 200, 360], [360, 200, 80, 0]])
def test_one_read_loses_nothing(example, levels, scaling):
    changes = {"link.levels": levels, "receiver.reads": 1, "receiver.memory_bits": 2}
    design = example.with_values(changes | {"receiver.counter_bits": 10, "receiver.scaling": scaling})
    counts = generate_traffic(design.link, 20_000, np.random.default_rng(1)).counts
    golden = GoldenDecoder(design.golden).decode(counts)
    assert np.array_equal(FastReceiver(design.table).decode(counts), golden)


def test_with_no_interference_any_molecule_rules_out_level_0():
    link = Link(Measured([[0.5, 0.25]]), 1.0, (0, 40, 120, 240), reads=2)
    table = quantise(mlda(link, 0), Architecture(reads=2, memory_bits=0, levels=4))
    assert [each.symbol for each in Receiver(table).trace([[0, 0], [0, 1], [60, 30]])] == [0, 1, 2]


def test_the_equaliser_is_the_least_squares_fit_to_traffic():
    link = Link(Diffusion1D(0.3), 0.1, (0, 2000), noise_rate=4.0, reads=2, delay=2)
    traffic = generate_traffic(link, 200_000, np.random.default_rng(1))
    assert np.array_equal(traffic.counts[1:, :-2], traffic.counts[:-1, 2:])
    bits = traffic.bits.astype(float)
    inputs = np.column_stack([traffic.counts[2:], bits[1:-1], bits[:-2], np.ones(len(bits) - 2)])
    fitted = np.linalg.lstsq(inputs, bits[2:])[0][:6]
    weights = golden_table(link, 2).weights[0]
    assert fitted / fitted.max() == pytest.approx(weights / weights.max(), abs=0.03)


def test_look_ahead_decodes_a_pulse_that_peaks_late(example):
    rates = []
    for delay in (0, 1):
        design = example.with_values({**FAST_LINK, "receiver.delay": delay})
        traffic = generate_traffic(design.link, 200_000, np.random.default_rng(1))
        rates.append(np.mean(FastReceiver(design.table).decode(traffic.counts) != traffic.bits))
    assert rates[0] > 0.4 and rates[1] <= 0.012


def test_nothing_is_released_after_a_packet():
    link = Link(Measured([[0.5], [0.25]]), 1.0, (40, 80), delay=2, packet_symbols=3)
    traffic = generate_traffic(link, 6, np.random.default_rng(1))
    last = np.array(link.levels)[traffic.bits[2::3]]
    assert traffic.means[2::3, 1:] == pytest.approx(np.column_stack([last / 4, 0 * last]), abs=1e-9)


def test_a_general_table_is_format_2(general_design, example):
    text = table_json(general_design.table)
    assert json.loads(text)["format"] == 2
    assert parse_table(text, "table.json") == general_design.table
    assert json.loads(table_json(example.table))["format"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link.levels": [0, 1, 2]}, "give 2, 4 or 8"),
        ({"link.levels": [0, 9, 5, 12]}, "rising order"),
        ({"link.levels": [0, 5, 9, 12]}, "multiple of 2"),
        ({"link.levels": [0, 5, 9, 12], "receiver.zones": 3}, "give 4 to 16"),
        ({"receiver.delay": 2, "link.modulation": "mcsk"}, "give 0 to 1"),
        (
            {"receiver.delay": 1, "link.slot_s": 0.1, "receiver.signed_weights": False},
            "signed_weights = true",
        ),
    ],
)
def test_what_is_refused(example, changes, message):
    with pytest.raises(InputError, match=message):
        _ = example.with_values(changes).table


def test_thresholds_must_rise():
    with pytest.raises(InputError, match=r"thresholds\[0\] is \[5, 4\]"):
        Table(Architecture(reads=1, memory_bits=0, zones=3), [[1]], [[5, 4]])
