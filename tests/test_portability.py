"""What Windows and macOS need, as far as any system can show it. The workflow runs this file on both."""

import ast
import io
import os
import shlex
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future

import psutil
import pytest

from nanorx.cli.app import build_app
from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.sim.targets import native
from nanorx.sim.targets.program import Program, UserC
from nanorx.sim.targets.steps import Script
from nanorx.support import outputs, processes, tools
from nanorx.support.sheets.open import opened
from nanorx.support.sheets.sheet import Options

PACKAGES = ["api", "support", "golden", "receiver", "hdl_model", "sim", "cli"]
PYTHON = tools.Tool("Python", (sys.executable,), "this test", "")


def lines_that_use_the_locale(source):
    """The calls that read or write text in the locale's encoding, which on Windows is not UTF-8."""
    lines = []
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        keywords = {each.arg for each in call.keywords}
        words = [each.value for each in call.args if isinstance(each, ast.Constant)]
        name = getattr(call.func, "attr", None)
        opens_text = name == "open" and len(words) == len(call.args) and "b" not in "".join(words)
        reads_text = name in ("run", "Popen") and "text" in keywords
        is_text = opens_text or reads_text or name in ("read_text", "write_text")
        if is_text and "encoding" not in keywords and "utf-8" not in words:
            lines.append(call.lineno)
    return lines


def test_text_always_names_its_encoding(root):
    sample = (
        "p.read_text()\np.open('w')\np.open('rb')\np.write_text(t, encoding='utf-8')\ns.run(c, text=True)"
    )
    assert lines_that_use_the_locale(sample) == [1, 2, 5]
    found = [
        f"{path.relative_to(root)}:{line}"
        for package in PACKAGES
        for path in (root / package).rglob("*.py")
        for line in lines_that_use_the_locale(path.read_bytes())
    ]
    assert found == []


@pytest.mark.seconds
def test_a_program_that_overruns_is_killed_with_all_that_it_started(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "killpg", raising=False)
    (tmp_path / "chain.py").write_text(
        "import os, subprocess, sys, time\n"
        "print(os.getpid(), flush=True)\n"
        "if depth := int(sys.argv[1]):\n"
        "    subprocess.run([sys.executable, '-S', 'chain.py', str(depth - 1)])\n"
        "time.sleep(100)\n"
    )
    command = [sys.executable, "-S", "chain.py", "2"]
    with processes.started(
        command, cwd=tmp_path, stdout=subprocess.PIPE, **processes.DEAF_TO_CTRL_C
    ) as first:
        chain = [psutil.Process(int(first.stdout.readline())) for _ in range(3)]
        assert all(map(is_alive, chain))
    assert not any(map(is_alive, chain))
    with pytest.raises(InputError, match="did not finish"):
        PYTHON.output(*command[1:], folder=tmp_path, timeout_s=0.2)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_futures_come_as_they_finish_however_long_that_takes(monkeypatch):
    monkeypatch.setattr(processes, "_POLL_S", 0.001)
    late, early = Future(), Future()
    early.set_result(None)
    finished = processes.as_finished([late, early])
    assert next(finished) is early
    threading.Timer(0.05, late.set_result, [None]).start()
    assert list(finished) == [late]


# Windows' C library changes 10 into 13 10, and ends the input at 26, unless a file is opened with "b".
TEXT_MODE = r"""
#define _XOPEN_SOURCE 700
#include <stdio.h>
#include <string.h>

static FILE *binary_files[2];
static int opened_files;

static FILE *windows_fopen(const char *name, const char *mode)
{
    FILE *file = fopen(name, mode);

    binary_files[opened_files++] = strchr(mode, 'b') ? file : NULL;
    return file;
}
#define IS_TEXT(file) ((file) != binary_files[0] && (file) != binary_files[1])

static int windows_getc(FILE *file)
{
    const int byte = fgetc(file);

    return IS_TEXT(file) && byte == 26 ? EOF : byte;
}

static int windows_putc(int byte, FILE *file)
{
    if (IS_TEXT(file) && byte == 10) {
        fputc(13, file);
    }
    return fputc(byte, file);
}
#undef getc
#undef putc
#define fopen windows_fopen
#define getc windows_getc
#define putc windows_putc
"""


@pytest.mark.parametrize(("old", "new"), [("", ""), ('"rb"', '"r"'), ('"wb"', '"w"')])
def test_the_host_program_passes_bytes_unchanged_only_in_binary_mode(example, need, tmp_path, old, new):
    need("cc")
    subject = Program(Firmware(example.table), "host", tmp_path, UserC())
    subject.bench("echo.j2")
    source = (tmp_path / "bench-main.c").read_text()
    (tmp_path / "edited.c").write_text(TEXT_MODE + source.replace(old, new))
    program = subject.link(subject.object("edited.c", "edited.o"))
    sent = bytes([13, 10, 26, 0, 10, 63])
    outcome = native.run_native(program, Script([bytes([each]) for each in sent]))
    assert (outcome.answers == sent) == (old == new)


@pytest.mark.parametrize(
    ("status", "log", "reason"),
    [
        (0xC0000005, "", "stopped: Access violation"),
        (0xC0000409, "", "stopped: Windows status 0xc0000409"),
        (3, "Assertion failed: n, file d.c, line 7\r\n", "stopped: Assertion failed: n, file d.c, line 7"),
        (
            -6,
            "Assertion failed: (n), file d.c, line 7.\n",
            "stopped: Assertion failed: (n), file d.c, line 7.",
        ),
        (-6, "t: /a/d.c:7: f: Assertion `n' failed.\n", "stopped: d.c:7: f: Assertion `n' failed."),
        (1, "C:\\a\\d.c:7:2: runtime error: shift\r\n", "stopped on undefined behaviour at d.c:7: shift"),
        (-signal.SIGSEGV, "", f"stopped: {signal.strsignal(signal.SIGSEGV)}"),
    ],
)
def test_each_systems_way_of_crashing_is_named(monkeypatch, status, log, reason):
    for name in ("SIGKILL", "SIGVTALRM"):  # which Windows lacks
        monkeypatch.delattr(signal, name, raising=False)
    assert native._reason(status, log) == reason


def test_a_pipe_is_live_even_where_it_claims_to_be_seekable(monkeypatch, tmp_path):
    class WindowsPipe(io.BufferedReader):
        def seekable(self):
            return True

    reading, writing = os.pipe()
    os.write(writing, b"1,2,3,4\n")
    os.close(writing)
    with io.TextIOWrapper(WindowsPipe(io.FileIO(reading)), "utf-8") as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        with opened("-", Options()) as file:
            assert file.live
    (tmp_path / "counts.csv").write_text("1,2,3,4\n")
    with opened(tmp_path / "counts.csv", Options()) as file:
        assert not file.live


def test_printed_commands_are_quoted_for_the_users_shell(monkeypatch):
    words = ["nanorx", r"C:\work\design.toml", "my work\\", "link.levels=[0,60]", 'a="b"', ""]
    monkeypatch.setattr(sys, "platform", "win32")
    assert processes.shell_line(*words) == (
        r'nanorx C:\work\design.toml "my work\\" "link.levels=[0,60]" "a=\"b\"" ""'
    )
    monkeypatch.setattr(sys, "platform", "darwin")
    assert shlex.split(processes.shell_line(*words)) == words


@pytest.mark.parametrize(
    ("platform", "words"),
    [("linux", "apt-get install a"), ("darwin", "brew install b"), ("win32", "mingw-w64-ucrt-x86_64-c")],
)
def test_install_advice_is_for_the_users_system(monkeypatch, platform, words):
    monkeypatch.setattr(sys, "platform", platform)
    assert words in tools.package("a", homebrew="b", msys2="c")
    assert ("apt-get" in tools.package("a")) == (platform == "linux")


def test_a_file_that_another_program_holds_open_stays_whole(monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    (tmp_path / "sweep.csv").write_text("old")
    monkeypatch.setattr(type(tmp_path), "replace", refuse)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match=r"sweep\.csv: Access is denied; close any program"):
        outputs.write_atomically(tmp_path / "sweep.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_help_and_results_can_be_piped_in_a_windows_code_page(monkeypatch, example_path, tmp_path, encoding):
    app = build_app()
    calls = [["--help"], *([command.name, "--help"] for command in app.registered_commands)]
    for arguments in (*calls, ["lut", str(example_path), "--out", str(tmp_path / "\u03bb\u2192")]):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        monkeypatch.setattr(sys, "stdout", stream)
        with pytest.raises(SystemExit) as ending:
            app(arguments, prog_name="nanorx")
        assert ending.value.code == 0 and stream.buffer.getvalue()
