"""The analysis and the bounds with more levels, more zones and look-ahead."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

from nanorx.golden import Diffusion1D, InputError, Link, Measured, conventional, golden_table, mlda
from nanorx.golden.analysis import (
    Rule,
    TooLargeError,
    error_rate,
    genie_error_rate,
    genie_threshold_error_rate,
    highest_rate,
    map_error_rate,
    theorem_2_conditions,
    theorem_2_levels,
)
from nanorx.golden.analysis.parts import Histories, Interference, Limits, Resolution

GRAY = ["000", "001", "011", "010", "110", "111", "101", "100"]
COUNTS = np.arange(70)


def wrong_share(sent, decided, levels):
    return sum(a != b for a, b in zip(GRAY[sent], GRAY[decided], strict=True)) / np.log2(levels)


def zone_chances(rule, state, means):
    """By a sum over all counts."""
    counts = np.array(list(itertools.product(COUNTS, repeat=len(means))))
    zones = (counts @ rule.weight_rows[state].T > rule.threshold_rows[state]).sum(axis=1)
    return np.bincount(zones, poisson.pmf(counts, means).prod(axis=1), rule.zones)


def enumerated_rate(link, rule):
    """For a channel of two slots, from the whole matrix over the state and the last symbol."""
    levels = len(link.levels)
    own, earlier = link.taps(2)

    def matrix(earlier):
        moves = np.zeros((rule.states, levels, rule.states, levels))
        losses = np.zeros((rule.states, levels))
        for state, last, sent in np.ndindex(rule.states, levels, levels):
            means = link.noise + link.levels[sent] * own + link.levels[last] * earlier
            for zone, chance in enumerate(zone_chances(rule, state, means) / levels):
                moves[state, last, rule.next_state[state, zone], sent] += chance
                losses[state, last] += chance * wrong_share(sent, rule.symbol_rows[state, zone], levels)
        return moves.reshape(losses.size, -1), losses.ravel()

    moves, losses = matrix(earlier)
    if not link.packet_symbols:
        return np.linalg.matrix_power(moves, 4096)[0] @ losses
    first_moves, first_losses = matrix(0 * earlier)
    later = [np.linalg.matrix_power(moves, age) @ losses for age in range(link.packet_symbols - 1)]
    return (first_losses[0] + first_moves[0] @ sum(later)) / link.packet_symbols


@pytest.mark.seconds
def test_every_reference_rate(level_references):
    for design, row in level_references:
        golden = error_rate(design.link, design.golden, tolerance=0.02)
        assert abs(golden.ber - row["golden_ber"]) < 0.03 * row["golden_ber"] + row["standard_error"], row
        fixed = error_rate(design.link, design.table.rule, tolerance=0.02)
        assert design.architecture.weight_bits == 4 or design.link.reads == 1
        assert golden.low < fixed.ber < 1.05 * row["one_sum_4_bit_ber"], row
        assert golden.settled and fixed.settled


@pytest.mark.parametrize("packet_symbols", [None, 3])
@pytest.mark.parametrize("levels", [(0, 9, 25, 50), (50, 25, 9, 1)])
def test_goldens_own_sums_equal_a_sum_over_all_counts(levels, packet_symbols):
    link = Link(Measured([[0.4, 0.2], [0.1, 0.03]]), 1.0, levels, 1.0, reads=2, packet_symbols=packet_symbols)
    rule = Rule.of(mlda(link, 2))
    assert error_rate(link, rule).ber == pytest.approx(enumerated_rate(link, rule), rel=1e-4)


@pytest.mark.parametrize(("levels", "zones"), [(2, 3), (2, 16), (4, 7), (8, 16)])
def test_free_symbols_and_next_states_equal_a_sum_over_all_counts(levels, zones):
    rng = np.random.default_rng(zones)
    link = Link(Measured([[0.5], [0.15]]), 1.0, np.linspace(0, 40, levels), 1.0)
    thresholds = np.sort(rng.integers(0, 26, (4, zones - 1))) + 0.5
    symbols = rng.integers(0, levels, (4, zones))
    rule = Rule(np.ones((4, 1)), thresholds, rng.integers(0, 4, (4, zones)), symbols=symbols)
    assert error_rate(link, rule).ber == pytest.approx(enumerated_rate(link, rule), rel=1e-4)


@pytest.mark.parametrize(
    ("levels", "packet_symbols"), [((0, 40), None), ((0, 9, 22, 40), None), ((5, 40), 9)]
)
def test_look_ahead_without_a_memory_equals_a_sum_over_all_counts(levels, packet_symbols):
    link = Link(Measured([[0.2], [0.5]]), 1.0, levels, 1.0, delay=1, packet_symbols=packet_symbols)
    rule = Rule.of(golden_table(link, 0))

    def rate(has_earlier, has_later):
        rates = []
        for last, sent, later in itertools.product(levels, range(len(levels)), levels):
            means = (
                1 + levels[sent] * np.array([0.2, 0.5]) + [0.5 * last * has_earlier, 0.2 * later * has_later]
            )
            chances = zone_chances(rule, 0, means)
            rates.append(
                sum(each * wrong_share(sent, zone, len(levels)) for zone, each in enumerate(chances))
            )
        return np.mean(rates)

    expected = rate(True, True)
    if packet_symbols:
        expected += (rate(False, True) + rate(True, False) - 2 * expected) / packet_symbols
    assert error_rate(link, rule).ber == pytest.approx(expected, rel=1e-4)


def test_look_ahead_with_a_memory_is_refused_with_its_cause():
    link = Link(Diffusion1D(0.3), 0.05, (0, 10000), 4.0, delay=1)
    for method in ("analytic", "saddle"):
        with pytest.raises(TooLargeError, match="share counts"):
            error_rate(link, golden_table(link, 3), method=method)


def test_tiny_rates_keep_their_digits_between_two_thresholds():
    link = Link(Measured([[1.0]]), 1.0, (0, 300, 1200, 2700), 1.0)
    thresholds = np.array([53, 650, 1850])
    means = 1 + np.array(link.levels)
    expected = (poisson.sf(thresholds, means[:-1]).sum() + poisson.cdf(thresholds, means[1:]).sum()) / 8
    rule = Rule(np.ones((1, 1)), thresholds[None] + 0.5, np.zeros((1, 4), dtype=int))
    assert expected < 1e-30
    assert error_rate(link, rule).ber == pytest.approx(expected, rel=1e-3, abs=0)


def test_the_sensitivity_is_the_derivative_of_the_rate():
    link = Link(Diffusion1D(0.3), 2.0, (0, 30, 70, 120), 1.0)
    interference = Interference(link)
    chain = Histories(interference, Resolution.at(1, interference, 4), Limits()).chain(Rule.of(mlda(link, 2)))
    mass, rate, _ = chain.settle(chain.start())
    moved = 1e-3 * chain.chances[2, 1]
    chances = chain.chances.copy()
    chances[2, 1] -= moved
    chances[2, 2] += moved
    change = replace(chain, chances=chances).settle(mass)[1] - rate
    assert np.vdot(chain.sensitivity(mass, 20)[2, 1], moved) == pytest.approx(change, rel=0.01)


def test_a_decoder_for_other_levels_or_with_falling_thresholds_is_refused():
    two = Link(Diffusion1D(0.3), 2.0, (0, 60))
    four = replace(two, levels=(0, 60, 150, 300))
    for link, other in ((two, four), (four, two)):
        with pytest.raises(InputError, match="levels; give a decoder for this link"):
            error_rate(link, mlda(other, 2))
    rule = Rule.of(mlda(four, 2))
    with pytest.raises(InputError, match="rising order"):
        error_rate(four, replace(rule, thresholds=rule.thresholds * [1, 3, 1]))


@pytest.mark.parametrize("levels", [(0, 1, 2, 3), (900, 400, 100, 0), np.arange(8) ** 2])
@pytest.mark.parametrize(("slot_s", "noise_rate"), [(1e-3, 0), (0.01, 1e6), (1, 0), (100, 1)])
def test_goldens_tests_are_nested(levels, slot_s, noise_rate):
    link = Link(Diffusion1D(0.3), slot_s, levels, noise_rate, reads=8)
    for table in (mlda(link, 6), conventional(link), golden_table(replace(link, delay=2), 6)):
        assert Rule.of(table).is_nested


@pytest.mark.parametrize(
    ("taps", "levels", "delay"),
    [
        ([[0.5], [0.1]], (0, 5, 11, 19, 28, 38, 50, 64), 0),
        ([[0.5], [0.1]], (60, 30, 10, 0), 0),
        ([[0.4, 0.2], [0.1, 0.03]], (0, 9, 25, 50), 0),
        ([[0.2], [0.5]], (0, 9, 22, 40), 1),
    ],
)
def test_the_genie_takes_the_likeliest_level(taps, levels, delay):
    link = Link(Measured(taps), 1.0, levels, 1.0, reads=len(taps[0]), delay=delay)
    own, *others = [*link.taps(2), *link.later_taps()]
    counts = np.array(list(itertools.product(COUNTS, repeat=link.window)))
    losses = np.array(
        [[wrong_share(a, b, len(levels)) for a in range(len(levels))] for b in range(len(levels))]
    )
    rates = []
    for pattern in itertools.product(levels, repeat=len(others)):
        means = link.noise + np.dot(pattern, others) + np.outer(levels, own)
        chances = poisson.pmf(counts[:, None], means).prod(axis=2)
        rates.append((chances * losses[chances.argmax(axis=1)]).sum() / len(levels))
    assert genie_error_rate(link).ber == pytest.approx(np.mean(rates), rel=1e-3)


def test_a_decision_on_each_bit_beats_the_genie_only_where_errors_are_many():
    def ratio(top):
        link = Link(Measured([[1.0]]), 1.0, np.linspace(0, top, 8), 20.0)
        return map_error_rate(link.levels, [20.0]) / genie_error_rate(link).ber

    assert 0.9 < ratio(10) < 0.999
    assert ratio(400) == pytest.approx(1, abs=1e-6)


def test_bounds_for_two_levels_refuse_more():
    link = Link(Diffusion1D(0.3), 2.0, (0, 60, 150, 300))
    with pytest.raises(InputError, match="no meaning with 4 levels"):
        genie_threshold_error_rate(link, 2)
    for theorem in (theorem_2_conditions, theorem_2_levels):
        with pytest.raises(InputError, match="two levels"):
            theorem(link)


def test_the_highest_rate_is_in_bits():
    link = Link(Diffusion1D(0.3), 2.0, (0, 60, 150, 300))
    assert highest_rate(link, lambda other: 0.01 / other.slot_s, 0.0025) == pytest.approx(2 / 4, rel=0.002)
