import csv

import pytest

from nanorx.sim.paper import claims, figures


def test_a_coarse_paper(nanorx, monkeypatch, tmp_path):
    """The full command takes minutes, so this keeps the corners of each grid."""
    for name, figure in figures.FIGURES.items():
        places = {"reads_against_memory": figure.places, "strong_noise": (0.5, 1, 1.5)}.get(
            name, figure.places[:2]
        )
        places = places[:1] if name in ("delayed_decoding", "highest_rate") else places
        monkeypatch.setitem(figures.FIGURES, name, figures.replace(figure, places=places))
    corners = [claims.Point(100, 0, 1), claims.Point(20, 0, 15)], [claims.Point(80, 0, 2)]
    monkeypatch.setattr(
        claims,
        "_RATIOS",
        [(text, grid, limits) for (text, _, limits), grid in zip(claims._RATIOS, corners, strict=True)],
    )
    monkeypatch.setattr(claims, "_WITH_NOISE", corners[1])

    found = nanorx("paper", "--out", tmp_path, "--json").json["claims"]
    assert [each["holds"] for each in found[:8]] == [False] + [True] * 7
    assert float(found[0]["ours"].split()[0]) == pytest.approx(2.2, abs=0.1)
    assert next((each["ours"], each["holds"]) for each in found if "strong noise" in each["claim"]) == (
        "1",
        False,
    )
    for name in figures.FIGURES:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "bounds_csk.csv").read_text().splitlines()))
    assert (rows[0]["curve"], float(rows[0]["ber"])) == ("B = 1, MLDA", pytest.approx(1.465e-3, rel=0.02))
