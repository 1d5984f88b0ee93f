"""A packet's margin, and the doubt that a low one brings."""

from dataclasses import replace

import numpy as np
import pytest

from nanorx.cli.summaries.score import score_lines
from nanorx.golden import generate_packets
from nanorx.receiver import Architecture, FastPacketReceiver, PacketReceiver, Table
from nanorx.receiver.captures import Ticks
from nanorx.receiver.scoring.margins import distances, doubtful_below, margin_of
from nanorx.receiver.scoring.recording import scorer_for


@pytest.fixture(scope="module")
def design(packets):
    return packets.with_values({"tracking.preamble": None, "link.levels": [0, 300]})


@pytest.fixture(scope="module")
def run(design):
    rng = np.random.default_rng(1)
    sent = generate_packets(design.link, design.impairments, design.table.ticks, [1], [20] * 7, rng)
    return Ticks(sent.counts, sent.symbols.ravel().astype(np.int8), starts_run=True)


def test_distances_are_in_counts_and_skip_a_threshold_inside_one_symbol():
    sizes = Architecture(reads=2, memory_bits=1, zones=4)
    table = Table(sizes, [[3, 4], [6, 8]], [[0, 20, 40], [0, 40, 80]])
    assert distances(table, np.array([1, 41, 81]), np.array([0, 0, 1])) == pytest.approx([3.9, 4.1, 4.05])


def test_noise_is_doubtful_against_any_good_training():
    noise = margin_of(np.abs(np.random.default_rng(1).normal(size=10_000)))
    assert noise == pytest.approx(0.19, abs=0.01)
    assert (doubtful_below([0.7, 0.79, 0.9]), doubtful_below([0.4, 0.79, 0.9])) == (0.39, 0.32)


def test_the_compiled_sums_are_the_models(design, run):
    counts = run.counts[:5000]
    plain = [each.decision for each in PacketReceiver(design.table).run(counts.tolist())]
    heard = FastPacketReceiver(design.table).trace(counts)
    assert heard.sums.tolist() == [each.sums[-1] for each in plain] and len(plain) >= 100
    assert heard.states.tolist() == [each.state for each in plain]


def test_packets_that_start_late_are_doubtful(design, run):
    on_time = scorer_for(design).run([run])
    assert [each.doubtful for each in on_time.packets] == [False] * 6 and not on_time.warnings()

    front_end = design.table.front_end
    wake = replace(front_end.wake, wait=front_end.wake.wait + design.table.ticks * 3 // 8)
    late = design.with_table(design.table.with_parts(front_end=replace(front_end, wake=wake)))
    score = scorer_for(late).run([run])
    assert all(each.as_dict()["doubtful"] for each in score.packets) and len(score.packets) == 6
    assert "DOUBTFUL" in score_lines(score)[1] and "6 packets" in score.warnings()[-1]
    lenient = scorer_for(late.with_values({"tracking.doubtful_margin": 0.0})).run([run])
    assert not any(each.doubtful for each in lenient.packets)


def test_a_margin_is_the_same_however_the_recording_arrives(design, run):
    pieces = np.array_split(run.counts, 50)
    parts = [Ticks(piece, run.sent[:0], starts_run=number == 0) for number, piece in enumerate(pieces)]
    whole, split = (scorer_for(design).run(each).packets for each in ([run], parts))
    assert [each.margin for each in split] == [each.margin for each in whole]
