"""Running on this machine."""

import re
import signal
import subprocess
from pathlib import Path

from nanorx.support.processes import windows_fault

from .build import broken
from .steps import Answers, Script

_ENDLESS = "never returned"
_LEAST_WAIT_S = 15  # for a call that sleeps; except on Windows, the program itself stops one that spins
_STEPS_A_SECOND = 50_000
# glibc names the place first. The C libraries of macOS and Windows name it last.
_ASSERTION = re.compile(r"[^\s/]+:\d+.*Assertion.*|Assertion failed.*")


def run_native(program: Path, script: Script) -> Answers:
    (program.parent / "script.bin").write_bytes(b"".join(script.packed))
    outcome = _run(program, len(script.packed), careful_from=len(script.packed))
    if outcome.stop:
        # The last answers were lost in a buffer, so find the place with each written at once.
        again = _run(program, len(script.packed), careful_from=len(outcome.answers))
        return again if again.stop else outcome
    return outcome


def _run(program: Path, steps: int, careful_from: int) -> Answers:
    answers = program.parent / "answers.bin"
    answers.unlink(missing_ok=True)
    try:
        process = subprocess.run(
            [program, str(steps), str(careful_from)],
            cwd=program.parent,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=_LEAST_WAIT_S + steps / _STEPS_A_SECOND,
        )
        log = process.stderr.decode(errors="replace")
        stop = _reason(process.returncode, log)
    except subprocess.TimeoutExpired:
        log, stop = "", _ENDLESS
    except OSError as error:
        log = stop = str(error.strerror)
    if not answers.exists():  # the program makes this file before its first call
        raise broken("the compiled test", log or stop, "check CC, and that programs may run in TMPDIR")
    given = answers.read_bytes()
    return Answers(given, stop if len(given) < steps else None)


def _reason(status: int, log: str) -> str:
    if found := re.search(r"([^\s/\\]+:\d+):\d+: runtime error: (.*)", log):
        return f"stopped on undefined behaviour at {found[1]}: {found[2].strip()}"
    if assertion := _ASSERTION.search(log):
        return f"stopped: {assertion[0].strip()}"
    if fault := windows_fault(status):
        return f"stopped: {fault}"
    if status >= 0:
        return f"stopped with exit status {status}"
    name = {each.value: each.name for each in signal.Signals}.get(-status)
    if name in ("SIGKILL", "SIGTERM"):
        raise broken(
            "the compiled test", "something outside ended it", "check the free memory, and run it again"
        )
    return _ENDLESS if name == "SIGVTALRM" else f"stopped: {signal.strsignal(-status)}"
