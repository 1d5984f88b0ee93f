"""The engine on impaired links, against the plain tick-by-tick traffic."""

import math
from pathlib import Path

import numpy as np
import pytest

from nanorx.golden import GoldenDecoder, InputError, generate_ticks
from nanorx.golden.symbols import bits_of
from nanorx.receiver import Design, FastReceiver
from nanorx.sim.montecarlo import Stop, simulate
from nanorx.sim.montecarlo.own_clock_kernel import fill_means
from nanorx.sim.montecarlo.sender import sender_tables
from nanorx.sim.montecarlo.sender_kernel import LEAD, room_for, send
from nanorx.sim.rates import measure, rate_from

EXAMPLE = Design(
    {
        "format": 1,
        "channel": {"model": "diffusion_1d", "rho2": 0.3, "noise_rate": 4},
        "link": {"slot_s": 1.0, "levels": [0, 60]},
        "receiver": {"reads": 4, "memory_bits": 2, "counter_bits": 10},
    }
)
ECHO = str(Path(__file__).parents[1] / "designs" / "late_echo.csv")
MEASURED = {"channel.model": "measured", "channel.rho2": None, "channel.taps": ECHO, "receiver.reads": 2}
LINKS = {
    "example": {},
    "mcsk": {"link.modulation": "mcsk", "link.levels": [0, 30]},
    "mcsk with delay": {"link.modulation": "mcsk", "link.levels": [0, 30], "receiver.delay": 1},
    "four levels": {"link.slot_s": 2.0, "link.levels": [0, 100, 250, 450]},
    "look-ahead": {"link.slot_s": 0.25, "link.levels": [0, 300], "receiver.delay": 1, "receiver.reads": 1},
    "packets": {"link.packet_symbols": 40},
    "mcsk packets": {"link.packet_symbols": 41, "link.modulation": "mcsk", "link.levels": [0, 30]},
    "measured": MEASURED,
}


def impaired(design, **impairments):
    return design.with_values({f"impairments.{key}": value for key, value in impairments.items()})


def plain_errors(design, decoder, symbols, rng, warm_up=0):
    """The share of wrong bits from one start, with each decision against the nearest symbol if it drifts."""
    link = design.link
    places = np.arange(warm_up + symbols)
    ticks = generate_ticks(link, design.impairments, link.reads, len(places) + link.delay + 2, rng)
    rows = ticks.counts[link.reads * places[:, None] + np.arange(link.window), places[:, None] % link.types]
    if design.impairments.clock_error and not link.packet_symbols:
        late = ticks.start + places * design.impairments.clock_error
        places = places + link.types * np.round(late / link.types).astype(int)
    wrong = decoder.decode(rows) != bits_of(ticks.symbols[places], len(link.levels))
    return wrong[warm_up * link.bits_per_symbol :].mean()


def assert_like_plain(design, name, runs, symbols):
    rng = np.random.default_rng(1)
    link = design.link
    shares = []
    for _ in range(runs):
        decoder = FastReceiver(design.table) if name == "fixed" else GoldenDecoder(design.golden)
        warm_up = 0 if link.packet_symbols else 20
        shares.append(plain_errors(design, decoder, link.packet_symbols or symbols, rng, warm_up))
    found = simulate(design, [name], Stop(symbols=100_000), threads=1).rates[name]
    spread = math.hypot(np.std(shares, ddof=1) / math.sqrt(runs), found.precision * found.ber / 2)
    assert abs(found.ber - np.mean(shares)) < 4 * spread < 0.5 * found.ber


@pytest.mark.parametrize("jitter", [0.0, 0.1])
@pytest.mark.parametrize("name", LINKS)
def test_the_means_are_the_sum_over_every_release(name, jitter):
    link = EXAMPLE.with_values(LINKS[name]).link
    sender, neglected = sender_tables(link, jitter)
    sent = room_for(sender, 60)
    rng = np.random.default_rng(1)
    edges = -0.9 + np.arange(50 * link.reads) * 1.07 / link.reads
    half = 22 * link.reads  # the edge at 22.64, which both calls of `send` hold
    parts = []
    for first, stop, some in ((-LEAD, 25, edges[: half + 1]), (22, 60, edges[half:])):
        send(sender, sent, first, stop, rng)
        parts.append(np.empty((link.types, len(some) - 1)))
        fill_means(sender, sent, some, parts[-1].ravel())
    found = np.hstack(parts)

    older = 0 if link.packet_symbols else 4000
    slots = np.arange(-sent.origin - older, len(sent.symbols) - sent.origin)
    times = slots + np.r_[np.zeros(older), sent.shifts]
    shares = np.diff(link.arrived(np.maximum(edges - times[:, None], 0)))
    floor = link.noise_rate * link.slot_s
    if older:
        floor += (
            link.mean_level * link.channel.tail(link.slot_s, link.reads, 25 - slots[0], 1).sum() / link.types
        )
    for molecule, means in enumerate(found):
        released = np.r_[link.mean_level * (slots[:older] % link.types == molecule), sent.released[molecule]]
        expected = released @ shares + floor * np.diff(edges)
        deviations = (means - expected) / np.sqrt(expected)
        assert np.mean(deviations**2) < 1e-3
        assert abs(deviations.mean()) < 0.02
    assert neglected < 1e-3


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.seconds_cases("*mcsk*", "packets", "measured", "four levels")
def test_every_link_agrees_with_the_plain_traffic(name):
    design = impaired(EXAMPLE.with_values(LINKS[name]), phase=-0.2, jitter=0.1, gain=0.8, noise_rate=3)
    assert_like_plain(design, "fixed", 200 if design.link.packet_symbols else 8, 1000)


@pytest.mark.parametrize(
    ("name", "impairments", "runs"),
    [
        ("example", {"clock_error": 0.013}, 10),
        ("mcsk", {"clock_error": -0.1}, 10),
        ("packets", {"clock_error": 0.02, "phase": -0.1}, 100),
        ("mcsk packets", {"phase": "random"}, 200),
        ("example", {"gain": 0.6, "noise_rate": 1}, 12),
    ],
)
def test_golden_agrees_with_the_plain_traffic(name, impairments, runs):
    assert_like_plain(impaired(EXAMPLE.with_values(LINKS[name]), **impairments), "golden", runs, 700)


@pytest.mark.parametrize("name", LINKS)
def test_a_tiny_offset_gives_every_decoder_its_rate_with_the_senders_clock(name):
    design = impaired(EXAMPLE.with_values(LINKS[name]), gain=0.5, noise_rate=20)
    decoders = ["fixed", "golden", "conventional", "genie"]
    shared, own = (
        simulate(each, decoders, Stop(symbols=60_000), threads=1)
        for each in (design, impaired(design, phase=1e-9))
    )
    for decoder in decoders:
        rate = shared.rates[decoder]
        assert rate.errors > 100
        assert abs(own.rates[decoder].standard_errors_from(rate.ber)) < 4 * math.sqrt(2)
    assert own.disagreements == pytest.approx(shared.disagreements, rel=0.3, abs=40)
    assert own.slips is None


def test_a_drifting_clock_slips_and_meets_every_phase_however_slowly():
    fast, slow = (
        simulate(impaired(EXAMPLE, clock_error=error), stop=Stop(symbols=100_000)).rate("fixed")
        for error in (-0.01, 1e-9)
    )
    assert fast.slips == pytest.approx(1000, rel=0.05)
    assert slow.slips == 0 and slow.ber == pytest.approx(fast.ber, rel=0.3) and slow.low > 0.03


def test_the_interval_holds_where_the_start_decides_the_rate():
    design = impaired(EXAMPLE.with_values({"link.packet_symbols": 1000}), phase="random")
    true = simulate(design, stop=Stop(symbols=2_000_000), seed=0).rates["fixed"].ber
    rates = [simulate(design, stop=Stop(symbols=8000), seed=seed).rate("fixed") for seed in range(1, 21)]
    assert sum(rate.low < true < rate.high for rate in rates) >= 17


def test_threads_do_not_change_the_result_and_slips_are_stored():
    design = impaired(EXAMPLE, clock_error=0.001, jitter=0.02)
    one, three = (measure(design, "fixed", "montecarlo", Stop(symbols=300_000), threads=n) for n in (1, 3))
    assert one == three and rate_from(one).slips == one["slips"] > 200
    assert "slips" not in measure(EXAMPLE, "fixed", "montecarlo", Stop(symbols=1000))


def test_what_cannot_be_simulated_is_refused():
    late = impaired(EXAMPLE.with_values({"receiver.reads": 1}), phase=0.1)
    with pytest.raises(InputError, match="use the decoder genie"):
        simulate(late, ["genie_threshold"])
    with pytest.raises(InputError, match="give at most 65,536"):
        simulate(late.with_values({"link.packet_symbols": 100_000, "receiver.reads": 64}))
