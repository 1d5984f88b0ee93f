import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from nanorx.golden import Cube3D, Diffusion1D, Drift1D, InputError, Link, Measured, Sphere3D, cube
from nanorx.golden.walk import arrival_times

MEDIA = [
    Diffusion1D(0.3),
    Drift1D(1e-5, 1e-10, 4e-6),
    Drift1D(1e-5, 1e-10, -4e-6),
    Sphere3D(1e-5, 2e-6, 1e-10),
]


@pytest.mark.parametrize("channel", MEDIA)
@pytest.mark.parametrize("reads", [1, 3])
def test_taps_and_tail_hold_every_molecule(channel, reads):
    captured = channel.absorbed(np.array(1e30))
    assert channel.taps(0.5, reads, 7).sum() + channel.tail(0.5, reads, 7, 1).sum() == pytest.approx(
        captured, 1e-7
    )
    both = channel.tail(0.5, reads, 4, 2) + channel.tail(0.5, reads, 5, 2)
    assert both == pytest.approx(channel.tail(0.5, reads, 4, 1), rel=1e-7)


def test_the_tail_is_not_cut_off():
    assert Diffusion1D(0.3).tail(1.0, 1, 100, 1)[0] == pytest.approx(0.044, abs=5e-4)
    assert Diffusion1D(0.3).tail(1.0, 1, 1000, 1)[0] == pytest.approx(0.014, abs=5e-4)


@pytest.mark.parametrize("velocity", [1e-6, 1e-4, 0.1])
def test_drift_is_inverse_gaussian(velocity):
    mean, shape = 1e-5 / velocity, 1e-10 / (2 * 1e-10)
    times = mean * np.array([0.2, 0.98, 1.0, 1.03, 4.0])
    expected = stats.invgauss(mean / shape, scale=shape).cdf(times)
    assert Drift1D(1e-5, 1e-10, velocity).absorbed(times) == pytest.approx(expected, abs=1e-9)


def test_drift_without_flow_is_diffusion_and_against_it_loses_molecules():
    assert Drift1D(1e-5, 1e-10, 0).taps(1, 2, 5) == pytest.approx(Diffusion1D(0.5).taps(1, 2, 5))
    assert Drift1D(1e-5, 1e-10, -1e-5).absorbed(np.array(1e9)) == pytest.approx(math.exp(-1))


def test_the_walk_gives_the_closed_form_of_a_sphere():
    particles, sphere = 200_000, Sphere3D(3.0, 1.0, 1.0)
    times = arrival_times((1, 2, 2), particles, seed=1, radius=1.0)
    grid = np.array([0.2, 0.5, 1, 3, 10, 100, 1e4, 1e30])
    expected = sphere.absorbed(grid)
    assert np.all(np.abs(times.searchsorted(grid) / particles - expected) < 4 * np.sqrt(expected / particles))


def test_the_cube_captures_by_its_capacitance_and_is_cached(monkeypatch):
    channel = Cube3D(particles=400_000)
    assert channel.absorbed(np.array(1e30)) == pytest.approx(0.6607 * 2 / math.sqrt(192), abs=4 * 4.7e-4)
    like_a_sphere = Sphere3D(math.sqrt(192) * 1e-6, 0.6607 * 2e-6, 320e-12)
    assert channel.taps(1, 1, 3) == pytest.approx(like_a_sphere.taps(1, 1, 3), rel=0.06)
    assert channel.taps(1, 2, 9).sum() + channel.tail(1, 2, 9, 1).sum() == pytest.approx(
        channel.absorbed(1e30), 1e-6
    )

    cube._simulated.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(cube, "arrival_times", None)
        assert np.array_equal(Cube3D(particles=400_000).taps(1, 2, 9), channel.taps(1, 2, 9))
    cube._simulated.cache_clear()
    for path in Path(os.environ["XDG_CACHE_HOME"]).rglob("cube-*.json"):
        path.write_text(path.read_text().replace("0.09", "0.19", 1))
    assert np.array_equal(Cube3D(particles=400_000).taps(1, 2, 9), channel.taps(1, 2, 9))


def test_mcsk_sees_every_second_slot_and_a_delay_the_next_too():
    taps = Measured(np.arange(12.0).reshape(6, 2))
    assert Link(taps, 1, (0, 1), 0, 2, "mcsk").taps(2).tolist() == [[0, 1], [4, 5]]
    assert Link(taps, 1, (0, 1), 0, 2, "mcsk", 1).tail(1).tolist() == [12, 14, 16, 18]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Diffusion1D(math.nan),
        lambda: Sphere3D(1, 2, 1),
        lambda: Cube3D(centre_m=(0, 0, 0)),
        lambda: Measured([[-1.0]]),
        lambda: Link(Diffusion1D(1), 1, (3, 3)),
        lambda: Link(Diffusion1D(1), 1, (0, 3), delay=4),
    ],
)
def test_nonsense_is_refused(make):
    with pytest.raises(InputError):
        make()
