"""How many threads or processes are worth starting."""

import os


def available_cores() -> int:
    """The cores that this process may use, which in a container or a batch job are not all there are."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
