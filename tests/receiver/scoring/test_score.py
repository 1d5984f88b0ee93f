"""`decode`, `check` and `fit` share one score for a recording."""

import numpy as np
import pytest

from nanorx import InputError, fit, generate_traffic
from nanorx.receiver.captures import Capture, Ticks
from nanorx.receiver.scoring.recording import score_capture, scorer_for
from nanorx.sim.check import _capture_faults, _recorded


@pytest.mark.parametrize("blocks", [{}, {"tracking.gain": True}])
def test_errors_near_chance_are_a_fault_with_any_receiver(example, blocks):
    design = example.with_values(blocks)
    rng = np.random.default_rng(1)
    traffic = generate_traffic(design.link, 2000, rng)
    sent = (traffic.bits ^ (rng.random(2000) < 0.4)).astype(np.int8)
    capture = Capture(
        traffic.counts, sent, np.array([0]), ticks=(Ticks(traffic.counts.reshape(-1, 1), sent),)
    )
    score = score_capture(design, capture)
    assert (score.runs, score.symbols, score.compared) == (1, 2000, 2000)
    assert score.errors == pytest.approx(np.sum(sent != traffic.bits), abs=10)
    (warning,) = score.warnings()
    assert "near chance" in warning
    assert list(_capture_faults(design, _recorded(design, capture))) == [warning]


def test_the_score_does_not_depend_on_the_size_of_the_parts(example):
    design = example.with_values({"tracking.gain": True})
    traffic = generate_traffic(design.link, 600, np.random.default_rng(2))
    counts, sent = np.delete(traffic.counts, 300, axis=0).reshape(-1, 1), traffic.bits.astype(np.int8)
    parts = [Ticks(some, sent[:0], starts_run=False) for some in np.array_split(counts, 77)]
    score = scorer_for(design).run([Ticks(counts, sent)])
    assert score.slips == 1
    assert score.locked
    assert scorer_for(design).run([Ticks(counts[:0], sent), *parts]) == score


def test_fit_names_the_recording_once(packets, tmp_path):
    (tmp_path / "bits.txt").write_text("01" * 50)
    (tmp_path / "short.csv").write_text("time,value\n" + "".join(f"{time / 32},1\n" for time in range(640)))
    with pytest.raises(InputError, match="no part of the signal follows") as raised:
        fit(packets, tmp_path / "short.csv", 50, bits=tmp_path / "bits.txt")
    assert type(raised.value) is InputError
    assert str(raised.value).count("short.csv") == 1
