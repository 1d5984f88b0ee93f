"""A benchmark rewrites its own section of the page of measured figures, and no other."""

import importlib
from pathlib import Path

import pytest

BEFORE = "# Figures\n\nIntro.\n\n## Area\n\nold\n\n## Area of loops\n\nkept\n"


@pytest.fixture
def figures(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    monkeypatch.setattr("sys.argv", ["/somewhere/measure_area.py", "small"])
    module = importlib.import_module("figures")
    monkeypatch.setattr(module, "PAGE", tmp_path / "measured.md")
    module.PAGE.write_text(BEFORE)
    return module


def test_a_section_is_replaced_with_its_method_and_command(figures):
    for _ in range(2):
        figures.record("Area", "By\n    Yosys.", ["core", "LUT4s"], [("plain", 81)])
    section = "By Yosys.\n\n| core | LUT4s |\n|---|---|\n| plain | 81 |\n\n"
    section += "From `python benchmarks/measure_area.py small`."
    assert figures.PAGE.read_text() == BEFORE.replace("old", section)


def test_a_new_section_goes_last(figures):
    figures.record("Time", "Timed.", ["s"], [[2]], "make time")
    added = "\n## Time\n\nTimed.\n\n| s |\n|---|\n| 2 |\n\nFrom `make time`.\n"
    assert figures.PAGE.read_text() == BEFORE + added


def test_a_benchmark_that_fails_leaves_the_page(figures):
    with pytest.raises(ZeroDivisionError):
        figures.record("Area", "Divided.", ["ratio"], ([1 / each] for each in (1, 0)))
    assert figures.PAGE.read_text() == BEFORE
