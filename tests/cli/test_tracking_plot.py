"""The plot of the loops shows what the receiver did."""

import numpy as np
import pytest

from nanorx.golden import Impairments, generate_ticks
from nanorx.plots import tracking_plot


def curves(figure):
    return {axes.get_ylabel(): axes.lines[0].get_ydata() for axes in figure.axes}


def test_a_simulated_start_settles_on_the_truth(tracking):
    shown = curves(tracking_plot(tracking))
    assert np.abs(shown["late by (slots)"][400:]).max() < 0.12
    assert shown["clock error (%)"][400:].mean() == pytest.approx(2, abs=0.1)
    assert shown["gain"][400:].mean() == pytest.approx(0.8, rel=0.06)


def test_a_recording_shows_the_phase_against_the_receivers_own_clock(tracking):
    real = Impairments(clock_error=-0.01, gain=1.5)
    counts = generate_ticks(tracking.link, real, 64, 600, np.random.default_rng(1)).counts
    shown = curves(tracking_plot(tracking, counts))
    assert shown["phase (slots)"][499] == pytest.approx(500 / 0.99 - 500, abs=0.1)
    assert shown["gain"][400:].mean() == pytest.approx(1.5, rel=0.08)


def test_a_recording_shorter_than_a_block_is_drawn(tracking):
    assert len(curves(tracking_plot(tracking, np.ones((200, 1), dtype=int)))["gain"]) == 3
