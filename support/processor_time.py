"""Limits in processor time, which other work on the machine does not use up."""

import subprocess
import threading
import time
from contextlib import suppress

_POLL_S = 0.1


class _Awaited(threading.local):
    """What the programs took that this thread has awaited with `output_within`."""

    seconds = 0.0


_AWAITED = _Awaited()


def processor_time() -> float:
    """A clock, in seconds, for this thread and the programs that it awaits with `output_within`."""
    return time.thread_time() + _AWAITED.seconds


def output_within(process: subprocess.Popen, seconds: float) -> tuple[str, str]:
    """Like `communicate`, with a timeout in the processor time of `process` and all that it started."""
    import psutil

    before = _AWAITED.seconds
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_POLL_S)
        with suppress(psutil.Error):  # it has just ended
            program = psutil.Process(process.pid)
            times = [each.cpu_times() for each in (program, *program.children(recursive=True))]
            used = sum(each.user + each.system for each in times)
            _AWAITED.seconds = max(_AWAITED.seconds, before + used)
        if _AWAITED.seconds - before > seconds:
            raise subprocess.TimeoutExpired(process.args, seconds)
