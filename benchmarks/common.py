"""What the benchmarks share. A speed is given as a ratio to a baseline from the same run."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from nanorx.golden import generate_traffic
from nanorx.receiver import load_design

EXAMPLE_PATH = Path(__file__).parent.parent / "examples" / "design.toml"
EXAMPLE = load_design(EXAMPLE_PATH)
TRACKING = load_design(EXAMPLE_PATH.with_name("tracking.toml"))


def seconds(function, repeats=3):
    """The shortest of some runs: other work on the machine only ever adds time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def processor_seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def numpy_seconds_a_symbol():
    """numpy's Poisson sampler alone, on the example's means."""
    rng = np.random.default_rng(1)
    means = generate_traffic(EXAMPLE.link, 1_000_000, rng).means
    return seconds(lambda: rng.poisson(means), 5) / len(means)


# A small process starts the command, since a child's peak memory begins at its parent's.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(*arguments):
    """The seconds and the peak megabytes of a nanorx command."""
    start = time.perf_counter()
    peak = subprocess.check_output(
        [sys.executable, "-c", _MEASURE, sys.executable, "-m", "nanorx.cli", *map(str, arguments)]
    )
    return time.perf_counter() - start, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
