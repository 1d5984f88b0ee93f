"""Starting, awaiting and ending other work, in the same way on Linux, macOS and Windows."""

import queue
import re
import shlex
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

# Options for `started`. Each system ignores the other's.
DEAF_TO_CTRL_C: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}

_POLL_S = 0.2
_DYING_S = 1
_LEAST_WINDOWS_FAULT = 0x80000000
_WINDOWS_FAULTS = {
    0xC0000005: "Access violation",
    0xC000001D: "Illegal instruction",
    0xC0000094: "Integer division by zero",
    0xC00000FD: "Stack overflow",
    0xC0000135: "A DLL was not found",
}


@contextmanager
def started(command: Iterable[Any], **options: Any) -> Iterator[subprocess.Popen]:
    """A program with no input. If it still runs at the end, it is killed with all that it started."""
    with subprocess.Popen(list(command), stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                _kill_with_descendants(process)


def _kill_with_descendants(process: subprocess.Popen) -> None:
    import psutil

    descendants = []

    def kill(pid: int) -> None:
        with suppress(psutil.Error):  # it has ended already
            parent = psutil.Process(pid)
            parent.suspend()  # or `make` would start the next compiler meanwhile
            try:
                for child in parent.children():
                    descendants.append(child)
                    kill(child.pid)
            finally:
                parent.kill()

    kill(process.pid)
    process.kill()
    process.wait()
    psutil.wait_procs(descendants, timeout=_DYING_S)  # Windows cannot delete a folder that one still works in


def windows_fault(status: int) -> str | None:
    """What ended a program, if `status` is one of Windows' own. Other systems give a signal, below 0."""
    if status < _LEAST_WINDOWS_FAULT:
        return None
    return _WINDOWS_FAULTS.get(status, f"Windows status {status:#x}")


def as_finished(futures: Collection[Future]) -> Iterator[Future]:
    """Like `as_completed`, but it wakes often: on Windows, Ctrl-C does not end a wait for a lock."""
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        try:
            future = finished.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        left -= 1
        yield future


def shell_line(*words: object) -> str:
    """A command as a user would type it. Windows' two shells share only the double quote."""
    if sys.platform != "win32":
        return shlex.join(map(str, words))
    return " ".join(map(_windows_word, map(str, words)))


def _windows_word(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes stand for themselves, except before a quote.
    escaped = re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + (found[2] and '\\"'), word)
    return f'"{escaped}"'
