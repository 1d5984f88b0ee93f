"""The correlate block: its constants, and how it times packets from a channel model and from recordings."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nanorx.golden import InputError, generate_packets
from nanorx.golden.template import MOST_EDGES, whole_template
from nanorx.receiver import Design, FastPacketReceiver
from nanorx.receiver.captures import read_capture
from nanorx.receiver.design.table_file import parse_table, table_json
from nanorx.receiver.fitting import fit
from nanorx.receiver.scoring.recording import scorer_for
from nanorx.receiver.table.correlate import CorrelateConstants

PREAMBLE = [1, 0, 1, 1, 0, 0, 1, 0]
CONSTANTS = {"template": (-1, 2, -1), "step_bits": 0, "shift": 0, "threshold": 5, "window": 4, "hold": 2}
RATE = 48  # samples a slot
CODE = np.array([1, 1, 0, 1, 0, 0, 0, 1])
LEAD_IN = np.repeat([1, 0, 0, 1, 1, 0, 1, 0], len(CODE))


@pytest.fixture(scope="module")
def design(packets):
    return packets.with_values({"tracking.correlate": True, "link.packet_symbols": 20})


def heard(design, known, idle=0):
    """The receiver's trace, the sent symbols, and by how many slots each packet's first decision is late."""
    receiver, rng = FastPacketReceiver(design.table), np.random.default_rng(1)
    sent = generate_packets(design.link, design.impairments, receiver.ticks, known, [20, 9.6, 15.1] * 4, rng)
    trace = receiver.trace(sent.counts + idle)
    firsts = trace.ends[:: design.link.packet_symbols]
    assert len(firsts) == len(sent.starts)
    return trace, sent.symbols.ravel(), (firsts - sent.starts) / receiver.ticks - len(known) - 1


def test_the_edges_add_up_to_the_template():
    template = (-2, -2, 3, 0, 1)
    edges = CorrelateConstants(**CONSTANTS | {"template": template}).edges
    weights = sum((-1) ** place * (np.arange(len(template)) >= age) for place, age in enumerate(edges))
    assert tuple(weights[::-1]) == template and len(edges) == 12


@pytest.mark.parametrize("seed", range(3))
def test_a_whole_template_has_no_sum_and_few_edges(seed):
    wanted = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=90))
    template = whole_template(wanted - wanted.mean())
    assert template.sum() == 0 and np.abs(np.diff([0, *template, 0])).sum() <= MOST_EDGES
    assert np.corrcoef(template, wanted)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"template": (0, 0)}, "rises and falls by 0"),
        ({"template": (40, -40)}, "rises and falls by 160"),
        ({"template": (1,) * 256}, "over 255 steps"),
        ({"threshold": 1 << 15}, "threshold"),
        ({"hold": 0}, "hold"),
    ],
)
def test_constants_out_of_range_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        CorrelateConstants(**CONSTANTS | changes)


@pytest.mark.parametrize(
    "changes", [{"tracking.preamble": None}, {"tracking.preamble": "1101001", "link.modulation": "mcsk"}]
)
def test_it_needs_a_preamble(design, changes):
    with pytest.raises(InputError, match=r"correlate needs a tracking\.preamble"):
        _ = design.with_values(changes).table


def test_only_its_table_has_format_3(design, packets):
    text = table_json(design.table)
    assert json.loads(text)["format"] == 3 and "correlate" not in table_json(packets.table)
    assert parse_table(text, "table.json").front_end == design.table.front_end


def test_a_packet_starts_within_a_tick_or_two_whatever_the_idle_level(design):
    trace, sent, lateness = heard(design, PREAMBLE)
    assert np.abs(lateness).max() < 0.1 and np.mean(trace.symbols != sent) < 0.01
    assert np.array_equal(heard(design, PREAMBLE, idle=100)[2], lateness)


@pytest.mark.parametrize("wrong", range(1, len(PREAMBLE)))
def test_one_wrong_preamble_symbol_loses_no_packet(design, wrong):
    known = [symbol ^ (place == wrong) for place, symbol in enumerate(PREAMBLE)]
    assert np.abs(heard(design, known)[2]).max() < 0.2


def test_a_spike_or_a_step_wakes_it_and_gives_no_packet(design):
    inputs = np.zeros((4000, 1), dtype=np.int64)
    inputs[500] = 20
    inputs[2000:] = 1
    trace = FastPacketReceiver(design.table).trace(inputs)
    assert len(trace.wakes) == len(trace.rejections) == 2 and not len(trace.symbols)


def test_raw_samples_keep_the_threshold_in_molecules(design):
    counted = design.table.front_end.correlate
    sampled = design.with_values({"capture.sample_bits": 20, "capture.gain": 1 / 8}).table.front_end.correlate
    assert sampled.threshold * 2**sampled.shift == pytest.approx(64 * counted.threshold, rel=0.01)
    assert replace(sampled, shift=counted.shift, threshold=counted.threshold) == counted


def logs(folder, count, rng, changing=False):
    """Each bit is a balanced code or its inverse. A blip before the lead-in comes at a time of its own."""
    folder.mkdir()
    bits = rng.integers(2, size=(count, 80))
    for number, row in enumerate(bits):
        lead_in = LEAD_IN ^ (changing and number % 2) * (np.arange(len(LEAD_IN)) >= 8)
        chips = np.r_[lead_in, (CODE ^ row[:, None]).ravel(), np.zeros(40)].repeat(RATE // len(CODE))
        flow = np.r_[np.zeros(rng.integers(8 * RATE, 12 * RATE)), chips]
        flow[len(flow) - len(chips) - rng.integers(RATE // 2) :][:12] = 1
        readings = 300 + 200 * lfilter([0.15], [1, -0.85], flow) + rng.normal(0, 4, len(flow))
        rows = np.column_stack([np.arange(len(flow)) / RATE, readings.round()])
        np.savetxt(folder / f"{number}.csv", rows, "%.9g", ",", header="time_s,adc", comments="")
    (folder / "bits.txt").write_text("\n".join("".join(map(str, row)) for row in bits))
    return sorted(folder.glob("*.csv")), folder / "bits.txt"


@pytest.mark.seconds
def test_fit_finds_a_balanced_code_and_times_it_by_its_lead_in(tmp_path):
    rng = np.random.default_rng(1)
    design = Design(
        {
            "format": 1,
            "link": {"slot_s": 1.0, "packet_symbols": 80},
            "receiver": {"reads": 8, "memory_bits": 1, "counter_bits": 12, "weight_bits": 6},
            "tracking": {"wake": True, "correlate": True},
        }
    )
    files, bits = logs(tmp_path / "changing", 3, rng, changing=True)
    with pytest.raises(InputError, match="lead-ins differ"):
        fit(design, files, 240, bits=bits)
    files, bits = logs(tmp_path / "train", 4, rng)
    result = fit(design, files, 320, bits=bits)
    fitted = result.design.with_table(result.table)
    files, bits = logs(tmp_path / "test", 8, rng)
    score = scorer_for(fitted).run(read_capture(files, fitted, bits).ticks)
    assert [packet.errors for packet in score.packets] == [0] * 8
