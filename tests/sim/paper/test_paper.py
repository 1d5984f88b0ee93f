import csv

import pytest

from nanorx.sim.paper import claims, figures

pytestmark = pytest.mark.seconds

# The places of each figure that decide a verdict. Other figures keep their first place.
PLACES = {
    "bounds_csk": (1, 3, 4),
    "bounds_mcsk": (1, 2, 2.5),
    "mcsk_against_rate": (1, 3),
    "reads_against_slot": (1, 2),
    "strong_noise": (0.5, 1, 1.5),
}


def verdicts(markdown):
    """Each row of the table of claims, without our numbers."""
    rows = [line.strip("| ").split(" | ") for line in markdown.splitlines() if line.count("|") == 5]
    return [(claim, paper, verdict) for claim, paper, _, verdict in rows[2:]]


def test_a_coarse_paper(nanorx, monkeypatch, tmp_path, root):
    """The full command takes minutes, so this keeps the points of each grid that decide a verdict."""
    for name, figure in figures.FIGURES.items():
        places = PLACES.get(name, figure.places[:1])
        monkeypatch.setitem(figures.FIGURES, name, figures.replace(figure, places=places))
    monkeypatch.setattr(claims, "_WITHOUT_NOISE", [claims.Point(100, 0, 1), claims.Point(20, 0, 15)])
    monkeypatch.setattr(claims, "_WITH_NOISE", [claims.Point(80, 0, 2), claims.Point(80, 5, 3)])

    found = nanorx("paper", "--out", tmp_path, "--json").json["claims"]
    assert verdicts((tmp_path / "claims.md").read_text()) == verdicts(
        (root / "docs" / "paper.md").read_text()
    )
    assert [each["verdict"] for each in found[:10]] == ["no", *["yes"] * 7, "partly", "partly"]
    assert all(each["holds"] is (each["verdict"] == "yes") for each in found)
    assert float(found[0]["ours"].split()[0]) == pytest.approx(2.2, abs=0.1)
    ours = {each["paper"]: each["ours"] for each in found}
    assert "4 improve" in ours["much better"]
    assert ours["about 1.5 depending on the curve"] == "1"
    assert ours["is satisfied"].startswith("that on the rate for MCSK up to R = 2;")
    for name in figures.FIGURES:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "bounds_csk.csv").read_text().splitlines()))
    assert (rows[0]["curve"], float(rows[0]["ber"])) == ("B = 1, MLDA", pytest.approx(1.465e-3, rel=0.02))
