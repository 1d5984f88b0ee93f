"""The time and memory of `decode` as a file grows tenfold."""

import tempfile
from pathlib import Path

import numpy as np
from common import EXAMPLE_PATH, command
from figures import record


def runs(folder):
    rows = "".join(f"{a},{b},{c},{d}\n" for a, b, c, d in np.random.default_rng(1).poisson(9, (1000, 4)))
    results = {}
    for thousands in (1, 1, 1000, 10_000):  # the first also compiles the kernel
        (folder / "counts.csv").write_text("read_0,read_1,read_2,read_3\n" + rows * thousands)
        results[thousands] = command("decode", EXAMPLE_PATH, folder / "counts.csv")
    start_up = results.pop(1)[0]
    for thousands, (took, megabytes) in results.items():
        ratio = (took - start_up) / (results[1000][0] - start_up)
        yield f"{1000 * thousands:,}", f"{took:.1f}", f"{ratio:.1f}", f"{megabytes:.0f}"


with tempfile.TemporaryDirectory() as name:
    record(
        "Decoding a long file",
        """All of `nanorx decode`, on a CSV file of counts.""",
        ["rows of 4 counts", "seconds", "ratio, without start-up", "peak MB"],
        runs(Path(name)),
    )
