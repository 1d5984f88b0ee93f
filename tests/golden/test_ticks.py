from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfc

from nanorx.golden import Diffusion1D, Impairments, InputError, Link, Measured, generate_ticks

LINK = Link(Diffusion1D(0.3), slot_s=0.5, levels=(5, 60), noise_rate=4, reads=4)
LONG_TAPS = Measured(np.random.default_rng(0).random((40, 3)) / 60)


def draw(link, ticks, slots, seed=1, symbols=None, **impairments):
    return generate_ticks(
        link, Impairments(**impairments), ticks, slots, np.random.default_rng(seed), symbols
    )


@pytest.mark.parametrize("modulation", ["csk", "mcsk"])
@pytest.mark.parametrize("phase", [-0.7, 0.3])
def test_a_packet_is_the_sum_of_its_pulses(modulation, phase):
    link = replace(LINK, levels=(0, 20, 50, 90), modulation=modulation, packet_symbols=70)
    traffic = draw(link, 7, 80, clock_error=0.03, phase=phase, gain=0.7, noise_rate=2)
    edges = (phase + np.arange(7 * 80 + 1) * 1.03 / 7) * 0.5
    expected = np.full((7 * 80, link.types), 6 * 0.5 * 1.03 / 7)
    for number, symbol in enumerate(traffic.symbols):
        ages = np.maximum(edges - number * 0.5, 1e-9)
        expected[:, number % link.types] += 0.7 * link.levels[symbol] * np.diff(erfc(np.sqrt(0.15 / ages)))
    assert (len(traffic.symbols), len(traffic.bits)) == (70, 140)
    assert traffic.means == pytest.approx(expected, rel=1e-3)
    assert np.var((traffic.counts - expected) / np.sqrt(expected)) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("modulation", ["csk", "mcsk"])
@pytest.mark.parametrize("link", [LINK, replace(LINK, channel=LONG_TAPS, reads=3)], ids=["diffusion", "taps"])
def test_the_steady_state_has_the_whole_tail(link, modulation):
    link = replace(link, levels=(60, 60.000001), modulation=modulation)
    means = draw(link, link.reads, 50).means.reshape(50, link.reads, link.types)
    for slot in (0, 1, 49):
        assert means[slot, :, slot % link.types] == pytest.approx(link.noise + 60 * link.tail(0), rel=1e-5)


def test_jitter_moves_each_release_by_its_standard_deviation():
    link = Link(Measured([[1] + [0] * 19]), slot_s=1.0, levels=(0, 1), reads=20)
    means = draw(link, 100, 1500, symbols=np.ones(1600), phase=-0.5, jitter=0.08).means.reshape(1500, 100)
    times = means @ (np.arange(100) + 0.5) / 100 - 0.525
    assert means.sum(axis=1) == pytest.approx(1)
    assert (times.mean(), times.std()) == pytest.approx((0, 0.08), abs=0.006)


def test_a_random_phase_covers_both_turns():
    link = replace(LINK, modulation="mcsk", packet_symbols=1)
    starts = [draw(link, 1, 1, seed, phase="random").start for seed in range(200)]
    assert np.histogram(starts, [-1, -0.5, 0, 0.5, 1])[0].tolist() == pytest.approx([50] * 4, abs=20)


def test_given_symbols_come_first_and_are_checked():
    traffic = draw(LINK, 4, 200, symbols=[1] * 100)
    assert traffic.symbols[:100].all() and 30 < traffic.symbols[100:].sum() < 70
    with pytest.raises(InputError, match="from 0 to 1"):
        draw(LINK, 4, 200, symbols=[2])
