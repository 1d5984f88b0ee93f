"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import shutil
from pathlib import Path

import pytest
import typer

from nanorx.cli.app import build_app
from nanorx.receiver.design.sections import Settings
from nanorx.support.schema import _keys

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TOOLS = {
    "core": ["iverilog", "yosys", "nextpnr-ice40"],
    "verification": ["iverilog", "yosys", "make"],
    "proofs": ["yosys"],
    "firmware": ["avr-gcc", "simavr", "make"],
    "recordings": ["iverilog", "avr-gcc", "simavr"],
    "commands": ["iverilog"],
    "README": ["iverilog", "yosys", "nextpnr-ice40", "avr-gcc", "simavr"],
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
@pytest.mark.slow_cases("tuning", "firmware", "proofs", "commands", "error-rates", "arithmetic", "arduino")
def test_a_pages_examples(page, run, need, tmp_path, monkeypatch):
    need("nanorx", *TOOLS.get(page.stem, []))
    shutil.copytree(
        ROOT / "examples",
        tmp_path / "examples",
        ignore=shutil.ignore_patterns("*build", "*.xml", "*.mem", "table.json"),
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    text = page.read_text()
    output = "".join(
        run(tmp_path, "bash", "-ec", block) for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    )
    assert "FAIL=1" not in output and "error:" not in output
    for shown in re.findall(r"```text\n(.*?)```", text, re.DOTALL):
        # Simulated figures follow numpy's generator, which may change between its releases.
        steady = [line for line in shown.splitlines() if re.match(r"Table|  loss|PASS|      \d", line)]
        assert steady and all(line in output for line in steady)
    assert doctest.testfile(str(page), module_relative=False).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_examples_name_commands_and_options_that_exist():
    commands = typer.main.get_command(build_app()).commands
    blocks = re.findall(r"```sh\n(.*?)```", "".join(page.read_text() for page in PAGES), re.DOTALL)
    calls = re.findall(r"(?m)^nanorx (\w+)([^&|\n]*)", "".join(blocks).replace("\\\n", " "))
    assert len(calls) > 30
    for name, arguments in calls:
        known = {option for each in commands[name].params for option in (*each.opts, *each.secondary_opts)}
        assert set(re.findall(r" (--[\w-]+)", arguments)) <= known, (name, arguments)


def test_every_design_key_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    assert [key for key in _keys(Settings) if not re.search(rf"[`\[]{key.split('.')[-1]}\b", text)] == []


def test_the_docstrings_examples():
    attempted = 0
    for name in ("nanorx.golden", "nanorx.receiver"):
        for found in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
            result = doctest.testmod(importlib.import_module(found.name))
            assert result.failed == 0, found.name
            attempted += result.attempted
    assert attempted > 10
