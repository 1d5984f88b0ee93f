"""The analysis of an impaired link, against traffic that is drawn in the receiver's own time."""

from dataclasses import replace

import numpy as np
import pytest

from nanorx.golden import (
    Diffusion1D,
    GoldenDecoder,
    Impairments,
    InputError,
    Link,
    Measured,
    generate_traffic,
    golden_table,
    impaired_link,
)
from nanorx.golden.analysis import TooLargeError, error_rate, genie_error_rate, genie_threshold_error_rate

LINK = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 40), noise_rate=4, reads=3)
ECHO = Measured([[0.3, 0.2, 0.1], [0.02, 0.0, 0.1], [0.0, 0.05, 0.05]])
LATE = Impairments(phase=0.3, gain=1.2)
EARLY = Impairments(phase=-0.4, gain=0.8, noise_rate=3)
MCSK = replace(LINK, modulation="mcsk", delay=1)
CASES = {
    "late": (LINK, LATE, 2),
    "early": (LINK, EARLY, 2),
    "a whole slot late": (LINK, Impairments(phase=1), 1),
    "a whole slot early": (LINK, Impairments(phase=-1), 1),
    "one read": (replace(LINK, reads=1), LATE, 3),
    "an echo, late": (replace(LINK, channel=ECHO), LATE, 2),
    "an echo, early": (replace(LINK, channel=ECHO), EARLY, 2),
    "four levels": (replace(LINK, levels=(0, 60, 130, 220)), Impairments(phase=0.15), 2),
    "mcsk": (replace(LINK, modulation="mcsk"), Impairments(phase=0.5), 1),
    "mcsk with delay": (MCSK, Impairments(phase=0.4), 1),
    "look-ahead": (replace(LINK, delay=1), LATE, 0),
    "packet": (replace(LINK, packet_symbols=5), LATE, 2),
    "mcsk packet": (replace(MCSK, packet_symbols=6), Impairments(phase=0.6), 1),
}


@pytest.mark.parametrize(("link", "impairments", "memory_bits"), CASES.values(), ids=CASES)
@pytest.mark.seconds_cases("*mcsk*", "*packet", "look-ahead", "four levels")
def test_the_analysis_agrees_with_counted_errors(link, impairments, memory_bits):
    table = golden_table(link, memory_bits)
    rate = error_rate(impaired_link(link, impairments), table)
    traffic = generate_traffic(link, 8000, np.random.default_rng(1), impairments)
    wrong = GoldenDecoder(table).decode(traffic.counts, traffic.run_starts) != traffic.bits
    batches = wrong.reshape(40, -1).mean(axis=1)
    assert rate.settled and rate.ber > 2 * error_rate(link, table).ber
    assert wrong.mean() == pytest.approx(rate.ber, abs=4 * batches.std() / 40**0.5 + rate.uncertainty)


@pytest.mark.parametrize("link", [LINK, MCSK, replace(LINK, channel=ECHO), replace(LINK, delay=2)])
@pytest.mark.parametrize("impairments", [LATE, EARLY], ids=["late", "early"])
def test_the_taps_add_up_to_the_means_of_the_traffic(link, impairments):
    link = replace(link, levels=(60, 60.000001))
    seen = impaired_link(link, impairments)
    means = generate_traffic(link, 3, np.random.default_rng(1), impairments).means
    expected = seen.noise + 60 * (seen.tail(0) + seen.later_taps().sum(axis=0))
    assert means == pytest.approx(np.tile(expected, (3, 1)), rel=2e-5)


def test_the_bounds_are_those_of_the_real_link():
    link = replace(LINK, reads=1)
    seen = impaired_link(link, Impairments(gain=0.5, noise_rate=3))
    same = replace(link, levels=(0, 20), noise_rate=7)
    assert genie_error_rate(seen).ber == pytest.approx(genie_error_rate(same).ber, rel=1e-4)
    late = impaired_link(link, LATE)
    bounds = [
        genie_error_rate(late),
        genie_threshold_error_rate(late, 2),
        error_rate(late, golden_table(link, 2)),
    ]
    assert bounds[0].ber < bounds[1].ber < bounds[2].ber


def test_what_the_analysis_cannot_follow_is_refused():
    assert impaired_link(LINK, Impairments()) is LINK
    with pytest.raises(InputError, match=r"jitter 0\.1"):
        impaired_link(LINK, Impairments(jitter=0.1))
    with pytest.raises(InputError, match="already"):
        impaired_link(impaired_link(LINK, LATE), LATE)
    odd = replace(MCSK, packet_symbols=5)
    with pytest.raises(TooLargeError, match="odd length"):
        error_rate(impaired_link(odd, LATE), golden_table(odd, 1))
