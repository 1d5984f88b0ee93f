"""The engine with more levels, more zones and look-ahead."""

import math

import numpy as np
import pytest

from nanorx.golden import GoldenDecoder, InputError, conventional, generate_traffic
from nanorx.golden.symbols import bits_of, symbols_of
from nanorx.receiver import Design, FastReceiver, Receiver, load_design
from nanorx.sim.montecarlo import Stop, engine_kernel, simulate

LOOK_AHEAD = {
    "format": 1,
    "channel": {"model": "diffusion_1d", "rho2": 0.3, "noise_rate": 4},
    "link": {"slot_s": 0.05, "levels": [0, 10000]},
    "receiver": {"reads": 1, "memory_bits": 3, "counter_bits": 14, "weight_bits": 10, "delay": 1},
}


def spread(estimate):
    return math.sqrt(estimate.burst * estimate.ber / estimate.bits)


def assert_same_rate(estimate, decided, sent):
    """Within the sampling error of both."""
    both = spread(estimate) * math.sqrt(1 + estimate.bits / len(sent))
    assert estimate.errors > 100
    assert abs(estimate.ber - np.mean(decided != sent)) < 4 * both


@pytest.mark.seconds
def test_every_reference_rate(level_references):
    for design, row in level_references:
        run = simulate(design, ["golden"], Stop(errors=4000))
        estimate = run.rates["golden"]
        sampling = math.hypot(row["standard_error"], spread(estimate))
        assert abs(estimate.ber - row["golden_ber"]) < 0.03 * row["golden_ber"] + 2 * sampling, row
        assert estimate.bits == run.bits == run.symbols * design.link.bits_per_symbol
        assert run.tail_bias("golden") < 0.003


@pytest.mark.seconds
def test_one_slot_of_look_ahead_rescues_a_late_pulse(root):
    design = Design(LOOK_AHEAD)
    assert load_design(root / "examples" / "look_ahead.toml").values == design.values
    run = simulate(design, ["fixed", "golden"], Stop(symbols=500_000))
    assert run.rate("fixed").high <= 0.012 and run.rate("golden").high <= 0.012
    assert (
        simulate(design.with_values({"receiver.delay": 0}), stop=Stop(symbols=20_000)).rate("fixed").low > 0.4
    )
    traffic = generate_traffic(design.link, 60_000, np.random.default_rng(1))
    assert_same_rate(run.rates["fixed"], Receiver(design.table).decode(traffic.counts), traffic.bits)
    assert_same_rate(run.rates["golden"], GoldenDecoder(design.golden).decode(traffic.counts), traffic.bits)


def told_the_interference(link, traffic):
    own = np.outer(link.levels, link.taps(1)[0])
    interference = traffic.means - own[symbols_of(traffic.bits, len(own))]
    means = interference[:, None] + own
    likelihoods = (traffic.counts[:, None] * np.log(means) - means).sum(axis=2)
    return bits_of(likelihoods.argmax(axis=1), len(own))


EIGHT = [0, 15, 40, 75, 120, 175, 240, 315]
# Levels, slot_s, modulation, reads, delay, memory_bits and packet_symbols.
MODES = {
    "four levels": ([0, 30, 70, 120], 1.0, "csk", 2, 0, 2, None),
    "falling levels in packets": ([120, 70, 30, 5], 1.0, "csk", 1, 0, 4, 7),
    "eight levels": (EIGHT, 2.0, "csk", 3, 0, 3, None),
    "eight levels of two types in packets": (EIGHT, 1.0, "mcsk", 2, 1, 3, 5),
    "look-ahead": ([0, 200], 0.1, "csk", 2, 2, 2, None),
    "look-ahead past a packet of one": ([10, 40], 0.1, "csk", 1, 3, 1, 1),
    "look-ahead in packets with four levels": ([20, 150, 300, 500], 0.1, "csk", 1, 2, 2, 5),
    "look-ahead with eight levels": (EIGHT, 0.5, "csk", 2, 3, 3, None),
    "a packet that ends between two blocks": ([10, 40], 0.1, "csk", 128, 3, 1, 15),
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.seconds_cases("*packet*", "*with eight*")
def test_every_decoder_agrees_with_plain_traffic(mode):
    levels, slot_s, modulation, reads, delay, memory_bits, packet = MODES[mode]
    changes = {"levels": levels, "slot_s": slot_s, "modulation": modulation, "packet_symbols": packet}
    sizes = {"reads": reads, "delay": delay, "memory_bits": memory_bits}
    design = Design(LOOK_AHEAD).with_values(
        {f"link.{key}": value for key, value in changes.items()}
        | {f"receiver.{key}": value for key, value in sizes.items()}
    )
    link = design.link
    symbols = min(60_000, 3_000_000 // link.window)
    run = simulate(design, ["fixed", "golden", "conventional", "genie"], Stop(symbols=2 * symbols + 1))
    traffic = generate_traffic(link, symbols, np.random.default_rng(1))
    decoders = {
        "fixed": FastReceiver(design.table),
        "golden": GoldenDecoder(design.golden),
        "conventional": GoldenDecoder(conventional(link)),
    }
    for name, decoder in decoders.items():
        assert_same_rate(run.rates[name], decoder.decode(traffic.counts, traffic.run_starts), traffic.bits)
    assert_same_rate(run.rates["genie"], told_the_interference(link, traffic), traffic.bits)
    assert run.symbols == 2 * symbols + 1


def test_a_table_with_free_zones_agrees_with_plain_traffic(example, random_table):
    design = example.with_values({"link.levels": [0, 20, 40, 60], "receiver.memory_bits": 2})
    table = random_table(3, True, True, reads=4, memory_bits=2, counter_bits=4, levels=4, zones=16)
    traffic = generate_traffic(design.link, 100_000, np.random.default_rng(1))
    run = simulate(design.with_table(table), ["fixed", "golden"], Stop(symbols=200_000))
    decided = FastReceiver(table).decode(traffic.counts)
    assert_same_rate(run.rates["fixed"], decided, traffic.bits)
    golden = GoldenDecoder(design.golden).decode(traffic.counts)
    assert run.differing_bits / run.bits == pytest.approx(np.mean(decided != golden), rel=0.02)
    differing_symbols = np.mean(symbols_of(decided, 4) != symbols_of(golden, 4))
    assert run.disagreements / run.symbols == pytest.approx(differing_symbols, rel=0.02)


def test_wrong_bits_are_those_of_the_gray_code():
    for sent, decided in np.ndindex(8, 8):
        found = engine_kernel._differing_bits(np.uint8([sent]), np.uint8([decided]))
        assert found == np.count_nonzero(bits_of([sent], 8) != bits_of([decided], 8))


@pytest.mark.parametrize("errors", [4, 200])
@pytest.mark.parametrize("kind", ["levels", "look-ahead"])
@pytest.mark.seconds
@pytest.mark.slow_cases("*-200")
def test_intervals_cover_the_rate_of_a_long_run(tmp_path, kind, errors):
    """The last symbol outweighs the present one, so an error tends to cause the next."""
    taps = [0.3, 0.62] if kind == "levels" else [0.01, 0.3, 0.62]
    np.savetxt(tmp_path / "taps.csv", taps)
    changes = {
        "channel": {"model": "measured", "taps": str(tmp_path / "taps.csv"), "noise_rate": 4.0},
        "link.levels": [0, 500, 1000, 1500] if kind == "levels" else [0, 260],
        "receiver.delay": int(kind == "look-ahead"),
        "receiver.memory_bits": 2,
    }
    design = Design(LOOK_AHEAD).with_values(changes)
    rate = simulate(design, stop=Stop(precision=0.02), seed=1000).rates["fixed"].ber
    stop = Stop(symbols=round(errors / rate / design.link.bits_per_symbol))
    runs = [simulate(design, stop=stop, seed=seed, threads=1).rates["fixed"] for seed in range(120)]
    assert np.mean([low <= rate <= high for low, high in (run.interval for run in runs)]) >= 0.9
    burst = np.mean([run.burst for run in runs])
    assert burst > 2
    if errors == 200:
        assert burst == pytest.approx(np.var([run.errors for run in runs]) / errors, rel=0.35)


@pytest.mark.parametrize("changes", [{}, {"link.levels": [0, 1, 2, 3], "receiver.delay": 0}])
def test_the_threshold_genie_says_where_it_has_no_meaning(changes):
    design = Design(LOOK_AHEAD).with_values(changes | {"receiver.memory_bits": 2})
    with pytest.raises(InputError, match="no meaning"):
        simulate(design, ["genie_threshold"])
