"""Each verdict follows the rates: made-up ones drive it to every value that it can take."""

from dataclasses import replace

import pytest

from nanorx.sim.paper import claims
from nanorx.sim.paper.points import Point


def mlda_over_genies(csk, mcsk):
    return lambda point: {"csk": csk, "mcsk": mcsk}[point.modulation] if point.decoder == "golden" else 1.0


def loses_to_the_genie_from(rate):
    """The error rate passes 0.1 after R = 3."""
    return lambda point: (
        point.rate / 31 * (1 if point.decoder == "golden" else 0.9 + 0.2 * (point.rate < rate))
    )


def by_reads(three, four, ten):
    return lambda point: 1 / {1: 1, 3: three, 4: four, 10: ten}[point.reads]


def gain_of_four_reads(gain):
    return lambda point: 1 / gain(point.rate) if point.reads == 4 else 1.0


def lowest_at(rate):
    return lambda point: 1 + abs(point.rate - rate)


def infinite_memory_gains(factor):
    return lambda point: factor if point.memory_bits == 2 else 1.0


def saddle_off_by(factor):
    return lambda point: factor if point.method == "saddle" else 1.0


# For "yes", "partly" and "no".
WORLDS = {
    "_mcsk_has_better_ratios": [mlda_over_genies(3, ratio) for ratio in (1.9, 2.1, 3.1)],
    "_two_bits_beat_the_one_bit_genie": [loses_to_the_genie_from(rate) for rate in (9, 4, 3)],
    "_mcsk_is_close_to_the_genie": [mlda_over_genies(1, ratio) for ratio in (1.4, 1.6, 11)],
    "_four_bits_are_enough": [infinite_memory_gains(factor) for factor in (1.4, 1.6, 11)],
    "_saddle_point_is_compatible": [saddle_off_by(factor) for factor in (1.2, 0.7, 11)],
    "_reads_gain_more_in_long_slots": [
        gain_of_four_reads(lambda rate: 1 / rate),
        gain_of_four_reads(lambda rate: 50 if rate == 0.5 else 1 / rate),
        gain_of_four_reads(lambda rate: rate),
    ],
    "_four_reads_help": [by_reads(1, gain, 9) for gain in (2.1, 1.9, 0.9)],
    "_more_reads_do_not_help": [by_reads(1, 4, gain) for gain in (4.9, 5.1, 17)],
    "_three_reads_are_best": [by_reads(4, 1, gain) for gain in (4.9, 5.1, 17)],
    "_best_rate_in_strong_noise": [lowest_at(rate) for rate in (1.25, 1, 0)],
    "_delay_helps": [gain_of_four_reads(lambda rate, even=even: rate / even) for even in (5, 10, 21)],
}


@pytest.mark.parametrize("name", WORLDS)
def test_a_measure_of_ours_can_only_make_a_claim_partly_true(name):
    assert [getattr(claims, name)(ber).verdict for ber in WORLDS[name]] == ["yes", "partly", "no"]


@pytest.mark.parametrize(("place", "limit"), list(enumerate((1.6, 4.3, 12.5, 10.5, 1.75, 2.5, 21, 5.5))))
def test_the_papers_own_number_holds_or_fails(place, limit):
    def one_point_at(ratio):
        worst = Point(80, 0, 15)
        return lambda point: ratio if replace(point, memory_bits=0) == worst else 1.0

    check = claims._checks()[place]
    assert [check(one_point_at(limit * factor)).verdict for factor in (0.99, 1.01)] == ["yes", "no"]


def test_theorem_2s_rate_condition():
    rates = (1, 2, 2.5)
    assert [claims._meets_rate_condition(Point(60, 0.4, rate, "mcsk")) for rate in rates] == [
        True,
        True,
        False,
    ]
    assert [claims._meets_rate_condition(Point(60, 0.4, rate)) for rate in (0.5, 1)] == [True, False]


def test_an_unsettled_rate_marks_the_claims_that_use_it():
    results = {point: {"ber": 0.01, "settled": True} for point in claims.needed_points()}
    results[Point(40, 4, rate=0.2, memory_bits=1, reads=10)]["settled"] = False
    marked = {each.paper: each.unsettled for each in claims.claims(results) if each.unsettled}
    assert marked == {"not noticeable": 1, "best gains for a factor of three": 1}
