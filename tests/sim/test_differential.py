"""The analysis, the saddle point and the genies against simulation, on awkward random designs."""

import pytest

from nanorx.sim.montecarlo import Stop

from .random_links import KINDS, comparisons, general_design, random_design

pytestmark = pytest.mark.seconds

TOLERANCE = 0.05  # of a settled rate, whatever uncertainty it claims
STOP = Stop(errors=5000, symbols=400_000)


@pytest.fixture(
    scope="module",
    params=[
        pytest.param((random_design, len(KINDS)), id="binary"),
        pytest.param((random_design, 2 * len(KINDS)), id="more binary", marks=pytest.mark.slow),
        pytest.param((general_design, len(KINDS)), id="general"),
    ],
)
def found(request, tmp_path_factory):
    make, designs = request.param
    folder = tmp_path_factory.mktemp("taps")
    return [each for seed in range(designs) for each in comparisons(make(seed, folder), STOP, seed)]


def test_every_settled_rate_is_right(found):
    settled = [each for each in found if each.rate.settled]
    assert [each for each in settled if each.distance() > TOLERANCE * each.rate.ber] == []


def test_most_rates_settle_and_have_errors_to_compare_with(found):
    assert sum(each.rate.settled and each.simulated.errors >= 100 for each in found) > len(found) / 3
