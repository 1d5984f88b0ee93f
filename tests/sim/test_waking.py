"""Error rates of a receiver that wakes for packets."""

import numpy as np
import pytest

from nanorx.golden import Impairments, InputError, generate_packets, generate_ticks
from nanorx.sim.montecarlo import Delivery, Stop, simulate
from nanorx.sim.rates import find_rate, rate_from
from nanorx.sim.real_link import RealLink, real_link_failures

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
