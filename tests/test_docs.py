"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import typer

from nanorx.cli.app import build_app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WALKS = [page for page in PAGES if page.stem.startswith("walk-")]
WITH_EXAMPLES = [
    page for page in PAGES if page not in WALKS and re.search(r"```sh|```text|>>>", page.read_text("utf-8"))
]
SENSOR_LOGS = ROOT / "examples" / "sensor_logs"
# The walk-throughs and the commands' own tests run the same commands.
SLOW_PAGES = (
    "arduino arithmetic commands core error-rates firmware fitting impairments packets proofs "
    "tracking tuning verification"
)
TOOLS = {
    "walk-rtl": ["iverilog", "yosys"],
    "walk-firmware": ["iverilog", "cc", "avr-gcc", "simavr"],
    "walk-packets": ["iverilog", "cc"],
    "core": ["iverilog", "yosys", "nextpnr-ice40"],
    "verification": ["iverilog", "yosys", "make"],
    "proofs": ["yosys"],
    "firmware": ["avr-gcc", "simavr", "make"],
    "recordings": ["iverilog", "avr-gcc", "simavr"],
    "commands": ["iverilog"],
    "README": ["iverilog", "yosys", "nextpnr-ice40", "avr-gcc", "simavr"],
}
# A walk-through's commands, with any `<!-- test: slow, fails -->` before them and their output after them.
STEP = re.compile(r"(?s)(?:<!-- test: ([^>]*) -->\s*)?```sh\n(.*?)```(?:\s*```text\n(.*?)```)?")
# Figures that follow numpy's generator or the compiler, which may change between their releases.
UNSTEADY = re.compile(
    r"\S+ \(\S+e-\d+ to \S+\)"
    r"|[\d,]+ (?=symbols \(95|directed|ties|ns$|bytes of flash|of RAM|of stack|cycles a read)"
    r"|(?<=differ in )[\d,]+|(?<=counter overflows in )[1-9][\d,]*\d"
)


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
@pytest.mark.seconds
@pytest.mark.slow_cases(*SLOW_PAGES.split())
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


def first_line_missing(shown, output):
    """Each shown line must be a whole line of the output, in order. `…` stands for any text or lines."""
    printed = (UNSTEADY.sub("#", line) for line in output.splitlines())
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, UNSTEADY.sub("#", line).split("…")))
        if line.strip() != "…" and not any(re.fullmatch(pattern, each) for each in printed):
            return line
    return None


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("loss 1.06\n  …\nPASS", None),
        ("loss …\n12 ties in 8 states", None),
        ("loss 1.0", "loss 1.0"),
        ("7 ties in 9 states", "7 ties in 9 states"),
        ("PASS\nloss 1.06", "loss 1.06"),
    ],
)
def test_shown_output_is_compared(shown, missing):
    assert first_line_missing(shown, "loss 1.06\n7 ties in 8 states\nPASS\n") == missing


@pytest.mark.parametrize("steps", ["quick", pytest.param("all", marks=pytest.mark.slow)])
@pytest.mark.parametrize("page", WALKS, ids=lambda page: page.stem)
@pytest.mark.seconds
def test_a_walk_through_from_an_empty_folder(page, steps, run, need, tmp_path, monkeypatch):
    need("nanorx", *TOOLS[page.stem])
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    text = page.read_text(encoding="utf-8")
    found = STEP.findall(text)
    assert sum(bool(shown) for _, _, shown in found) == text.count("```text"), "output with no command"
    folder = tmp_path
    for marks, commands, shown in found:
        if "slow" in marks and steps == "quick":
            continue
        output = run(folder, "bash", "-ec", commands, status=1 if "fails" in marks else 0)
        assert first_line_missing(shown, output) is None, output
        if moved := re.search(r"(?m)^cd (\S+)$", commands):
            folder /= moved[1]
    # What a page quotes from the example's files is in them, or was before an edit.
    sources = "".join(path.read_text("utf-8", "replace") for path in folder.iterdir() if path.is_file())
    for quoted in re.findall(r"(?s)```(?:toml|verilog)\n(.*?)```", text):
        assert quoted in sources


@pytest.fixture
def log_maker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return SimpleNamespace(**runpy.run_path(SENSOR_LOGS / "make_logs.py"))


def test_the_sensor_logs_come_from_their_script(log_maker, tmp_path):
    log_maker.main()
    made = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")]
    assert len(made) == 11
    for path in made:
        assert path.read_text(encoding="utf-8") == (SENSOR_LOGS / path).read_text(encoding="utf-8"), path


@pytest.mark.slow
def test_the_walk_throughs_errors_on_more_logs(log_maker, nanorx):
    rng = np.random.RandomState(2)
    packets = rng.randint(0, 2, (200, 56))
    np.savetxt("bits.txt", packets, "%d", "")
    logs = [f"{number:03}.csv" for number in range(len(packets))]
    for log, bits in zip(logs, packets, strict=True):
        log_maker.write_log(log, rng, np.concatenate([log_maker.PREAMBLE, bits]))
    training = [*sorted(SENSOR_LOGS.glob("train/*.csv")), "--bits", SENSOR_LOGS / "train_bits.txt"]
    nanorx("fit", SENSOR_LOGS / "design.toml", *training, "--train", 168, "--out", "fitted")

    result = nanorx("decode", "fitted/design.toml", *logs, "--bits", "bits.txt", "--json").json
    assert result["missed_packets"] == result["false_packets"] == 0
    claim = f"gets {result['errors']} of {result['compared']:,} bits wrong"
    assert claim in (ROOT / "docs" / "walk-packets.md").read_text(encoding="utf-8")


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


def test_the_docstrings_examples():
    attempted = 0
    for name in ("nanorx.golden", "nanorx.receiver"):
        for found in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
            result = doctest.testmod(importlib.import_module(found.name))
            assert result.failed == 0, found.name
            attempted += result.attempted
    assert attempted > 10
