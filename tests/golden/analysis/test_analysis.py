import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from nanorx.golden import Diffusion1D, InputError, Link, Measured, mlda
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
from nanorx.golden.analysis.trellis import Trellis
from nanorx.receiver import FastReceiver


def test_every_reference_rate(references):
    for design, row in references:
        rate = error_rate(design.link, design.golden)
        assert rate.ber == pytest.approx(row["golden_ber"], rel=0.02), row
        assert rate.uncertainty < 0.01 * rate.ber
        assert error_rate(design.link, design.golden, method="saddle").ber == pytest.approx(
            rate.ber, rel=0.07
        )
        if "genie_ber" in row:
            bound = genie_threshold_error_rate(design.link, int(row["memory_bits"]))
            assert genie_error_rate(design.link).ber == pytest.approx(row["genie_ber"], rel=0.03)
            assert bound.ber == pytest.approx(row["genie_threshold_ber"], rel=0.03)


@given(
    st.integers(0, 999), st.booleans(), st.sampled_from([None, 4, 6]), st.sampled_from(["saturate", "wrap"])
)
@pytest.mark.seconds
def test_the_trellis_equals_a_sum_over_all_counts(random_table, seed, signed, accumulator, overflow):
    keys = {"signed_weights": signed, "accumulator_bits": accumulator, "counter_overflow": overflow}
    table = random_table(seed, reads=3, memory_bits=0, counter_bits=3, weight_bits=3, **keys)
    means = np.random.default_rng(seed).uniform(0, 5, (2, 3))
    counts = np.array(list(itertools.product(range(28), repeat=3)))
    expected = poisson.pmf(counts[:, None], means).prod(axis=2).T @ FastReceiver(table).decode(counts)
    zero, one = Trellis(means, table.rule.limits, 4096, 256)(table.rule.weights[0], table.rule.thresholds[0])
    assert one == pytest.approx(expected, abs=1e-9)
    assert zero == pytest.approx(1 - expected, abs=1e-9)


@pytest.mark.parametrize("level", [60, 150, 400])
def test_tiny_rates_keep_their_digits(level):
    link = Link(Measured([[0.25] * 4]), 1.0, (0, level), 20.0, reads=4)
    table = mlda(link, 0)
    threshold = table.threshold // table.weights[0, 0]
    expected = (poisson.sf(threshold, 20) + poisson.cdf(threshold, 20 + level)) / 2
    assert error_rate(link, table).ber == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.seconds
def test_strong_interference_needs_a_long_history_and_gets_it():
    link = Link(Diffusion1D(0.3), 0.25, (0, 800), 0.4)
    rate, rough = error_rate(link, mlda(link, 3)), error_rate(link, mlda(link, 3), tolerance=0.3)
    assert rate.ber == pytest.approx(6.5e-4, rel=0.025)  # by Monte Carlo, in a separate implementation
    assert rate.history > 10 and rate.history > rough.history
    assert 0 < abs(rough.ber - rate.ber) < rough.uncertainty


def test_a_trap_that_is_rarely_entered_shows_in_the_uncertainty():
    link = Link(Measured([[1.0], [0.5]]), 1.0, (0, 400), 1.0)
    # State 1 follows a 1. Only a count far above its mean leads on from there, to a state that never leaves.
    rule = Rule(np.ones((3, 1)), np.array([100.5, 800.5, 1e6]), np.array([[0, 1], [0, 2], [2, 2]]))
    rate = error_rate(link, rule)
    assert rate.ber < 0.4 and rate.uncertainty > 0.01 and rate.trapped and not rate.settled


def test_too_large_a_design_is_refused():
    link = Link(Diffusion1D(0.3), 1.0, (0, 60), 4.0, reads=64)
    with pytest.raises(TooLargeError):
        error_rate(link, mlda(link, 12))


@settings(max_examples=25)
@given(
    st.floats(0.2, 4),
    st.floats(10, 200),
    st.floats(0, 10),
    st.integers(0, 3),
    st.sampled_from(["csk", "mcsk"]),
)
def test_the_bounds_are_in_order(slot_s, level, noise_rate, memory_bits, modulation):
    link = Link(Diffusion1D(0.3), slot_s, (0, level), noise_rate, modulation=modulation)
    rate, bound = error_rate(link, mlda(link, memory_bits)), genie_threshold_error_rate(link, memory_bits)
    genie = genie_error_rate(link)
    assert rate.ber + rate.uncertainty >= (bound.ber - bound.uncertainty) * (1 - 1e-6)
    assert bound.ber >= genie.ber * (1 - 1e-9)


@pytest.mark.parametrize("memory_bits", [0, 1, 2])
def test_the_best_intervals_beat_every_assignment_of_thresholds(memory_bits):
    link = Link(Measured([[0.5], [0.2], [0.13], [0.07]]), 1.0, (0, 30), 1.0)
    places = 1 + 30 * np.array(list(itertools.product((0, 1), repeat=3))) @ [0.2, 0.13, 0.07]
    thresholds = np.arange(3, 24)[:, None]
    errors = (poisson.sf(thresholds, places) + poisson.cdf(thresholds, places + 15)) / 2
    choices = itertools.combinations(range(len(errors)), 1 << memory_bits)
    best = min(errors[list(choice)].min(axis=0).mean() for choice in choices)
    assert genie_threshold_error_rate(link, memory_bits).ber == pytest.approx(best, rel=1e-9)


def test_genie_threshold_is_for_one_read():
    with pytest.raises(InputError, match="one read"):
        genie_threshold_error_rate(Link(Diffusion1D(0.3), 1.0, (0, 60), reads=2), 1)


def test_the_papers_four_values():
    own, first, second = 400 * Diffusion1D(1.96).taps(1.0, 1, 3)[:, 0]
    values = np.sort(1 + np.array([0, first, second, first + second]))
    assert map_error_rate((0, own), values, side_information=[0, 1, 1, 0]) == pytest.approx(
        0.009233, abs=1e-6
    )
    splits = [map_error_rate((0, own), values, side_information=np.arange(4) >= cut) for cut in (1, 2, 3)]
    assert min(splits) == pytest.approx(0.03766, abs=1e-5)


def test_theorem_2_holds_on_a_range_and_there_the_best_decoder_is_a_threshold():
    link = Link(Measured([[0.8], [0.2]]), 1.0, (0, 60), 3.0)
    smallest, largest = theorem_2_levels(link)
    assert smallest < largest < np.inf
    assert theorem_2_conditions(replace(link, levels=(0, 0.999 * largest))).holds
    assert not theorem_2_conditions(replace(link, levels=(0, 1.001 * largest))).low_counts_mean_0
    assert theorem_2_conditions(link).holds
    assert map_error_rate((0, 48), [3, 15]) == pytest.approx(genie_threshold_error_rate(link, 0).ber)
    assert theorem_2_levels(Link(Diffusion1D(0.3), 0.25, (0, 60), 0.4)) is None


@pytest.mark.seconds
def test_the_highest_rate_meets_the_target_also_where_slow_rates_fail():
    link = Link(Diffusion1D(0.3), 20.0, (0, 80), 40.0, modulation="mcsk")

    def ber(other):
        return error_rate(other, mlda(other, 1)).ber

    rate = highest_rate(link, ber, 0.005)
    assert rate > 1 and ber(link) > 0.005
    assert ber(replace(link, slot_s=1 / rate)) == pytest.approx(0.005, rel=0.02)
    assert highest_rate(link, ber, 1e-9) is None
