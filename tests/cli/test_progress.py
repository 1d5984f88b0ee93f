"""Long steps show on standard error, and leave the results alone."""

import contextlib
import io
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from nanorx.cli import display, terminal
from nanorx.support import progress
from nanorx.support.progress import running, working, working_through
from nanorx.support.tools import Tool

ERASE_LINE = "\x1b[2K"
SHOW_CURSOR = "\x1b[?25h"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name in ("_SHOWN_AFTER_SECONDS", "_FIRST_LOG_LINE_SECONDS"):
        monkeypatch.setattr(display, name, 0)
    monkeypatch.setattr(display, "_SECONDS_BETWEEN_LOOKS", 0.01)


@pytest.fixture
def steps(monkeypatch):
    """Every step that starts, as it was left."""
    started = []

    class Recorded(list):
        def append(self, step):
            started.append(step)
            super().append(step)

    monkeypatch.setattr(progress, "_running", Recorded())
    return started


def wait_for(pattern, stream):
    deadline = time.monotonic() + 60
    while not re.search(pattern, stream.getvalue()):
        assert time.monotonic() < deadline, stream.getvalue()
        time.sleep(0.01)


def test_a_step_ends_with_its_work_even_after_an_error():
    with pytest.raises(ValueError, match="third"):
        for item in working_through("Counting", "abcd"):
            if item == "c":
                assert [(step.name, step.done) for step in running()] == [("Counting", 0.5)]
                raise ValueError("third")
    assert running() == []


def test_a_terminal_gets_bars_that_give_way_to_text(at_once, monkeypatch):
    screen = Terminal()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(sys, "stdout", screen)
    with display.showing(), working("Silent [step]"), working("Counted") as step:
        step(0.25, "3 of 12")
        wait_for(r"Silent \[step\] 0:\d\d [|/\\-].*\nCounted .*25% 3 of 12", screen)
        terminal.warn("mind")
        wait_for(r"(?s)mind.*Counted", screen)
        terminal.finish({"a": 1}, [], as_json=True)
        time.sleep(0.05)
    text = screen.getvalue()
    assert f"{ERASE_LINE}warning: mind\n" in text and text.endswith(f'{ERASE_LINE}{{"a": 1}}\n')
    assert text.rindex(SHOW_CURSOR) > text.rindex("Counted")


@pytest.mark.parametrize(("stream", "term"), [(io.StringIO, "xterm"), (Terminal, "dumb")])
def test_a_log_gets_plain_lines(at_once, monkeypatch, stream, term):
    log = stream()
    monkeypatch.setenv("TERM", term)
    monkeypatch.setattr(sys, "stderr", log)
    with working("nanorx job"), working("Counted") as step, working("Silent"):
        step(0.25, "3 of 12")
        with display.showing():
            wait_for("\n", log)
    assert re.fullmatch(r"(nanorx job, 0:\d\d: Counted 25% 3 of 12; Silent\n)+", log.getvalue())


def test_a_log_gets_few_lines(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(display.time, "monotonic", lambda: now)
    log, step = display._Log(), progress.Step("nanorx job", started=0)
    while now < 200:
        now += 1
        log.show([step])
    assert re.findall(r"\d:\d\d", capsys.readouterr().err) == ["0:10", "0:30", "1:10", "2:10", "3:10"]


@pytest.mark.seconds
def test_json_stays_whole_beside_bars_on_a_real_terminal(example_path):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "nanorx.cli", "ber", example_path, "--seconds", "2", "--threads", "1"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [*command, "--json"], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        shown = b""
        with os.fdopen(ours, "rb", buffering=0) as screen, contextlib.suppress(OSError):  # Linux ends it so
            while part := screen.read(4096):
                shown += part
        assert json.loads(process.stdout.read())["symbols"] > 0
    assert b"nanorx ber" in shown and b"Simulating" in shown


def test_outside_tools_and_compilation_are_steps(steps):
    import numba

    import nanorx.support.jit  # noqa: F401

    Tool("Python", (Path(sys.executable).name,), "a test", "").run("-c", "")
    assert numba.njit(lambda: 1)() == 1
    assert {step.name for step in steps} == {"Running Python", "Compiling, once after an install"}
    assert running() == []


@pytest.mark.seconds
def test_a_bench_says_how_far_it_is(nanorx, need, example_path, steps):
    need("iverilog")
    nanorx("cosim", example_path, "--symbols", 20)
    by_name = {step.name: step for step in steps}
    assert 0.5 < by_name["Testbench receiver"].done <= 1
    assert {"nanorx cosim", "Searching for stuck-at faults", "Scoring stuck-at faults"} <= by_name.keys()


def test_only_the_command_line_uses_rich():
    root = Path(__file__).parents[2]
    for folder in ("support", "golden", "receiver", "hdl_model", "sim"):
        for path in (root / folder).rglob("*.py"):
            assert not re.search(r"(?m)^\s*(from|import) rich\b", path.read_text(encoding="utf-8")), path
