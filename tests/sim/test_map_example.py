"""The paper's decoder that is no single threshold, as a stored table."""

import numpy as np
import pytest
from scipy.stats import poisson

from nanorx.golden import generate_traffic
from nanorx.golden.analysis import map_error_rate
from nanorx.receiver import Receiver, load_design
from nanorx.sim.montecarlo import Stop, simulate
from nanorx.sim.rates import analyse

SIGNAL = 64.6053
# The paper's values, by the last bit and the one before it. A label is 1, for inner, if those two differ.
INTERFERENCE = {(0, 0): 1, (0, 1): 39.6899, (1, 0): 65.2742, (1, 1): 103.9640}
COUNTS = np.arange(400)  # past the counter's top, and past any count that is likely to come


@pytest.fixture(scope="module")
def design(root):
    return load_design(root / "examples" / "map" / "design.toml")


def decisions(design, state):
    receiver = Receiver(design.table)
    for count in COUNTS:
        receiver.decoders[0].memory.state = state
        yield from receiver.trace([[count]])


def likelihoods(label):
    """`[bit][last bit][count]`."""
    means = [[bit * SIGNAL + INTERFERENCE[last, last ^ label] for last in (0, 1)] for bit in (0, 1)]
    return poisson.pmf(COUNTS, np.array(means)[..., None])


def test_the_channel_is_the_papers(design):
    own, last, before = design.link.levels[1] * design.link.taps(3)[:, 0]
    assert own == pytest.approx(SIGNAL, abs=1e-4) and not design.link.tail(3).any()
    for bits, value in INTERFERENCE.items():
        assert design.link.noise + np.dot(bits, [last, before]) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("state", [0, 1])
def test_each_count_gets_the_likeliest_bit_and_the_likeliest_next_label(design, state):
    chances = likelihoods(state)
    found = list(decisions(design, state))
    assert [each.bit for each in found] == chances.sum(axis=1).argmax(axis=0).tolist()
    differs = chances[0, 1] + chances[1, 0] > chances[0, 0] + chances[1, 1]
    assert [each.next_state for each in found] == differs.tolist()


def test_told_the_label_it_has_the_papers_error_rate(design):
    rate = 0.0
    for state in (0, 1):
        decided = np.array([each.bit for each in decisions(design, state)])
        rate += sum(likelihoods(state)[bit][:, decided != bit].sum() for bit in (0, 1)) / 8
    papers = map_error_rate((0, SIGNAL), list(INTERFERENCE.values()), side_information=[0, 1, 1, 0])
    assert rate == pytest.approx(papers, rel=1e-6) and rate == pytest.approx(0.009233, abs=5e-7)


def test_the_rates_of_receivers_that_keep_their_own_state(design):
    assert analyse(design).ber == pytest.approx(0.0393, abs=5e-5)
    assert simulate(design, stop=Stop(symbols=1_000_000)).rate("fixed").ber == pytest.approx(0.0393, rel=0.03)
    assert analyse(design, "golden").ber == pytest.approx(0.0901, abs=5e-5)
    two_bits = design.with_values({"receiver.table": None, "receiver.zones": None, "receiver.memory_bits": 2})
    assert analyse(two_bits).ber == pytest.approx(0.00191, abs=5e-6)

    traffic = generate_traffic(design.link, 50_000, np.random.default_rng(1))
    states = np.array([each.state for each in Receiver(design.table).trace(traffic.counts)])
    labels = traffic.bits[1:-1] ^ traffic.bits[:-2]
    assert np.mean(states[2:] != labels) == pytest.approx(0.047, abs=0.005)
