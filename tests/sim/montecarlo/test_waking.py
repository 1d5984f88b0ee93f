"""Error rates of a receiver that wakes for packets."""

import sys
import tracemalloc
from unittest.mock import Mock

import numpy as np
import pytest

from nanorx.cli.verdict import verdict
from nanorx.golden import Impairments, InputError, generate_packets, generate_ticks
from nanorx.golden.wake_design import early_slots
from nanorx.sim.check import check
from nanorx.sim.cosim import CosimResult
from nanorx.sim.montecarlo import Delivery, Stop, simulate
from nanorx.sim.rates import find_rate, rate_from
from nanorx.sim.rates.real_link import RealLink, real_link_failures, trial_warnings

SHORT = Stop(symbols=5000)


def failures(design, stop=SHORT):
    run = simulate(design, stop=stop)
    return run.packets, real_link_failures(design, RealLink(run.rate("fixed"), run, None, None))


@pytest.mark.parametrize(("clock_error", "moved"), [(0, 1e-3), (0.01, 1 / 4)])
def test_a_stream_of_one_packet_has_the_means_of_a_lone_packet(clock_error, moved, packets):
    """A release between two ticks is shared between them, which moves up to a quarter of one tick's mean."""
    strong = packets.with_values({"link.levels": [0, 1e9], "link.packet_symbols": 6}).link
    real = Impairments(clock_error=clock_error, gain=0.7)
    rng = np.random.default_rng(1)
    stream = generate_packets(strong, real, 32, [], [0, 3], rng)
    lone = generate_ticks(strong, real, 32, 8, rng, stream.symbols[0])
    reads = [counts[:256].reshape(-1, 8).sum(axis=1) for counts in (stream.counts, lone.means)]
    assert stream.symbols.any()
    assert reads[0] == pytest.approx(reads[1], abs=moved * lone.means.max())


def test_a_good_link_delivers_every_packet(packets):
    delivery, found = failures(packets)
    assert (delivery.sent, delivery.missed, delivery.false, delivery.bits) == (50, 0, 0, 5000)
    assert delivery.idle_hours == pytest.approx(10_000 / 3600)
    assert found == []


def test_a_signal_that_cannot_wake_the_receiver_is_missed_and_guessed(packets):
    faint = packets.with_values({"impairments.gain": 0.01})
    delivery, found = failures(faint)
    assert (delivery.missed, delivery.bits, delivery.error_rate) == (50, 0, 1)
    assert "50 of 50 packets are missed" in found[0]
    assert simulate(faint, stop=SHORT).rate("fixed").ber == pytest.approx(0.5, abs=0.03)


def test_a_slip_inside_a_packet_shows_as_wrong_packets_and_the_timing_loop_cures_it(packets):
    drifting = packets.with_values({"impairments.clock_error": 0.01})
    delivery, _ = failures(drifting)
    assert (delivery.missed, delivery.wrong) == (0, 50)
    assert failures(drifting.with_values({"tracking.timing": True}))[0].error_rate <= 0.04


def test_false_wakes_follow_the_rate_that_was_asked_for(packets):
    """The margin is derived with room to spare, so the count is under the target."""
    weak = packets.with_values({"link.levels": [0, 70], "tracking.false_wakes_an_hour": 1})
    assert failures(weak, Stop(symbols=20_000))[0].false_wakes_an_hour <= 1
    delivery, found = failures(weak.with_values({"impairments.noise_rate": 30}))
    assert delivery.false_wakes_interval[0] > 1
    assert any("an idle channel wakes the receiver" in each for each in found)


def test_the_result_is_the_same_on_any_threads_and_survives_json(packets):
    weak = packets.with_values({"link.levels": [0, 50]})
    one, two = (find_rate(weak, stop=Stop(symbols=12_000), threads=threads) for threads in (1, 2))
    assert one == two == rate_from(one.as_dict())
    assert one.packets.missed > 0


def test_the_intervals_are_the_exact_ones():
    delivery = Delivery(sent=100, idle_hours=2.0)
    assert delivery.share_interval(0) == (0, pytest.approx(1 - 0.025**0.01))
    assert delivery.false_wakes_interval == (0, pytest.approx(-np.log(0.025) / 2))


def test_ber_tells_of_packets_and_other_decoders_are_refused(packets, nanorx):
    result = nanorx("ber", packets.path, "--symbols", 2000, "--json").json["packets"]
    assert (result["sent"], result["missed"], result["false_wakes_an_hour"]) == (20, 0, 0)
    assert "packet error rate: below" in nanorx("ber", packets.path, "--symbols", 2000).stdout
    with pytest.raises(InputError, match="wake=false"):
        simulate(packets, ["golden"])


SPHERE = {"model": "sphere_3d", "distance_m": 1e-5, "radius_m": 5e-6, "diffusion_m2_s": 7.9e-11}
RAW = {"capture.gain": 1.0, "capture.sample_bits": 10}


@pytest.fixture(scope="module")
def loses(packets):
    """Its wake comes at a noisy time, which costs 30 times the errors of a receiver that is told."""
    link = {"slot_s": 1.0, "modulation": "mcsk", "packet_symbols": 64, "levels": [0, 60]}
    changes = {"receiver.memory_bits": 2, "receiver.weight_bits": 6, "tracking.preamble": None}
    return packets.with_values(changes | {"channel": SPHERE | {"noise_rate": 1.0}, "link": link})


def test_check_judges_the_wake_against_a_receiver_that_is_told(loses, monkeypatch):
    agreed = CosimResult(1, 0, ["receiver"], [], {}, [], {}, {})
    monkeypatch.setattr(sys.modules[check.__module__], "cosimulate", lambda *_, **__: agreed)
    monkeypatch.setattr(
        sys.modules[check.__module__], "COMPILERS", {"host": Mock(**{"tool.find.return_value": None})}
    )
    result = check(loses, stop=Stop(symbols=20_000))
    assert result.real_link.tracking == "over" and result.real_link.ratio > 10
    assert result.real_link.baseline.ber == pytest.approx(3.5e-4, rel=0.05)
    assert "check.max_tracking_loss is 2" in result.failures[0] and "tracking.timing" in result.failures[0]
    allowed = check(loses.with_values({"check.max_tracking_loss": 100}), stop=Stop(symbols=20_000))
    assert allowed.passed
    for each in (verdict(result), verdict(allowed), repr(allowed)):
        assert "; the packet error rate is 1." in each


@pytest.mark.parametrize("level", [150, 400, 600, 1000])
def test_the_wake_bears_the_gains_that_the_gain_loop_does(level, packets):
    changes = {"tracking.preamble": None, "tracking.gain": True, "receiver.counter_bits": 11}
    design = packets.with_values(changes | {"link.levels": [0, level]})
    for gain in (0.5, 2):
        assert simulate(design.with_values({"impairments.gain": gain}), stop=SHORT).packets.missed == 0


def test_loops_change_no_wake_that_bears_them(packets):
    alone = packets.table.front_end.wake
    assert packets.with_values({"tracking.gain": True}).table.front_end.wake == alone
    assert early_slots(packets.link) == 0


def test_a_sharp_pulse_and_a_slow_clock_lose_no_preamble(packets):
    link = {"slot_s": 4.0, "packet_symbols": 100, "levels": [0, 525, 1385, 2443, 3655, 4995, 6447, 8000]}
    sections = {
        "channel": SPHERE | {"noise_rate": 10.0},
        "link": link,
        "receiver": {"reads": 4, "memory_bits": 6, "weight_bits": 6, "counter_bits": 13},
        "tracking": {"timing": True, "wake": True, "preamble": "100100101110000010"},
    }
    run = simulate(packets.with_values(sections | {"impairments.clock_error": 0.005}), stop=SHORT)
    assert run.packets.missed == 0 and run.rate("fixed").ber < 1e-3


@pytest.mark.parametrize("sensor", [{}, {"capture.gain": -0.7, "capture.offset": 400.0}])
def test_raw_samples_get_the_rate_of_the_counts(sensor, packets):
    weak = packets.with_values({"link.levels": [0, 60], "tracking.preamble": None})
    counted, sampled = (simulate(each, stop=SHORT) for each in (weak, weak.with_values(RAW | sensor)))
    assert sampled.rate("fixed").errors == pytest.approx(counted.rate("fixed").errors, rel=0.3)
    assert sampled.rate("fixed").errors > 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"capture.sample_bits": 5}, "the reads do not fit the samples"),
        ({"capture.offset": 505.0}, "raise capture.sample_bits to 11"),
        ({"capture.gain": 64.0}, "too coarse"),
    ],
)
def test_samples_that_spoil_the_reads_are_named_with_or_without_wake(changes, cause, packets, example):
    assert cause in failures(packets.with_values(RAW | changes))[1][0]
    assert cause in failures(example.with_values(RAW | changes))[1][0]
    assert cause in trial_warnings(example.with_values(RAW | changes))[0]
    assert trial_warnings(example.with_values(RAW)) == []


def test_a_stream_in_pieces_is_the_whole_stream(packets, monkeypatch):
    link = packets.with_values({"link.levels": [0, 1e9], "link.modulation": "mcsk"}).link

    def counts():
        real = Impairments(clock_error=0.01, jitter=0.01)
        return generate_packets(link, real, 8, [1, 1], [5, 3, 40], np.random.default_rng(1)).counts

    whole = counts()
    monkeypatch.setattr("nanorx.golden.ticks._NEAR_POINTS", 1 << 10)
    assert counts() == pytest.approx(whole, abs=3e-4 * whole.max())


def test_memory_does_not_grow_with_a_packets_ticks(packets, monkeypatch):
    monkeypatch.setattr("nanorx.golden.ticks._NEAR_POINTS", 1 << 14)
    monkeypatch.setattr("nanorx.sim.montecarlo.waking._IDLE_PIECE", 1 << 14)
    design = packets.with_values(
        {"link.packet_symbols": 1000, "tracking.timing": True, "tracking.ticks": 1024}
    )
    simulate(packets, stop=Stop(symbols=100))  # so that no compiler is measured
    tracemalloc.start()
    run = simulate(design, stop=Stop(symbols=1000))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (run.packets.sent, run.packets.error_rate) == (1, 0)
    assert peak < 8 * 1000 * 1024  # one array of its ticks


def test_lut_and_ber_warn_of_packets_that_fare_badly(loses, packets, nanorx, tmp_path):
    assert trial_warnings(packets) == []
    (warning,) = trial_warnings(loses)
    assert "a stream on the sender's clock has 3.99" in warning
    faint = (packets.path, "--set", "impairments.gain=0.3")
    for command in (("lut", *faint, "--out", tmp_path), ("ber", *faint, "--symbols", 2000)):
        assert "packets are missed" in " ".join(nanorx(*command).stderr.split())


def test_the_advice_for_huge_levels_can_be_followed(packets, tracking):
    for design in (packets, tracking):
        with pytest.raises(InputError, match=r"divide link.levels by 100,000, .*counter_bits = 24"):
            _ = design.with_values({"link.levels": [0, 1e12]}).table
        assert design.with_values({"link.levels": [0, 1e7], "receiver.counter_bits": 24}).table
    with pytest.raises(InputError, match=r"raise capture\.gain"):
        _ = packets.with_values(RAW | {"link.levels": [0, 1e6], "capture.gain": 1e-5}).table
