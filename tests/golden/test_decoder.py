import math

import numpy as np
import pytest

from nanorx.golden import Diffusion1D, GoldenDecoder, Link, Measured, generate_traffic, mlda


def test_weights_follow_the_formula():
    def absorbed(time):
        return math.erfc(math.sqrt(0.3 / (2 * time)))

    own, last = absorbed(1), absorbed(2) - absorbed(1)
    interference = 0.4 + 70 * last + 40 * (1 - absorbed(2))
    table = mlda(Link(Diffusion1D(0.3), 1.0, (10, 70), 0.4), 1)
    assert table.weights[1, 0] == pytest.approx(
        math.log((interference + 70 * own) / (interference + 10 * own))
    )
    assert table.threshold == pytest.approx(60 * own)


def test_without_interference_any_molecule_decides_1():
    decoder = GoldenDecoder(mlda(Link(Measured([[0.5, 0.0]]), 1.0, (0, 60), reads=2), 0))
    assert decoder.decode([[0, 0], [1, 0], [0, 9]]).tolist() == [0, 1, 0]


def test_plain_traffic_and_decoder_agree_with_the_reference(references):
    for design, row in references:
        traffic = generate_traffic(design.link, 300_000, np.random.default_rng(1))
        errors = np.count_nonzero(GoldenDecoder(design.golden).decode(traffic.counts) != traffic.bits)
        expected = 300_000 * row["golden_ber"]
        assert abs(errors - expected) < 4.5 * math.sqrt(1.3 * expected), row


def test_traffic_is_seeded_and_holds_the_whole_tail():
    link = Link(Diffusion1D(0.3), 1.0, (0, 60), 4.0, reads=2)
    first, second = (generate_traffic(link, 100_000, np.random.default_rng(5)) for _ in range(2))
    assert np.array_equal(first.counts, second.counts)
    assert first.means.sum(axis=1).mean() - 60 * first.bits.mean() == pytest.approx(4, abs=0.06)


def test_a_packet_starts_from_an_empty_channel():
    link = Link(Diffusion1D(0.3), 1.0, (0, 60), 4.0, packet_symbols=5)
    traffic = generate_traffic(link, 20, np.random.default_rng(1))
    assert traffic.run_starts.tolist() == [0, 5, 10, 15]
    assert traffic.means[::5, 0] == pytest.approx(4 + 60 * link.taps(1)[0, 0] * traffic.bits[::5])
