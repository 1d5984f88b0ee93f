import numpy as np
import pytest

from nanorx.receiver.scoring.tally import Tally


@pytest.mark.parametrize(
    ("tally", "guessing"),
    [
        (Tally(25, 25, 15, 15), True),
        (Tally(25, 25, 10, 10), True),
        (Tally(25, 25, 25, 25), True),  # inverted
        (Tally(500, 500, 200, 200), False),  # poor, but far from chance
        (Tally(950, 50, 0, 50), True),  # 5 % errors by always saying 0
        (Tally(990, 10, 15, 0), False),  # more errors than that, but it finds every 1
        (Tally(2, 1, 0, 0), False),
        (Tally(4, 4, 1, 0), False),
        (Tally(1000, 0, 3, 0), False),
        (Tally(1000, 0, 490, 0), True),
        (Tally(), False),
    ],
)
def test_guessing(tally, guessing):
    assert tally.is_guessing() == guessing
    assert ("timing" in (tally.guessing_fault() or "")) == guessing


@pytest.mark.parametrize(("sent_share", "said_share"), [(0.5, 0.5), (0.1, 0.1), (0.1, 0.9), (0.5, 0.02)])
def test_guessers_are_caught(sent_share, said_share):
    random = np.random.default_rng(0)
    tallies = [Tally.of(random.random(200) < sent_share, random.random(200) < said_share) for _ in range(200)]
    assert sum(tally.is_guessing() for tally in tallies) >= 194
    assert sum(tallies, Tally()).compared == 40_000
