"""The Monte Carlo engine side by side with that of a release, which is taken from git."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from pathlib import Path

from common import EXAMPLE, EXAMPLE_PATH

RELEASE = "ae153a3"
SYMBOLS = 10_000_000
ROUNDS = 11
COMMAND_SYMBOLS = 100_000_000
COMMAND_ROUNDS = 3

# Answers each line of decoders' names with the processor time of a simulation, its set-up included.
_WORKER = f"""
import sys, time
from nanorx.receiver import load_design
from nanorx.sim import montecarlo

print(montecarlo.__file__, flush=True)
design = load_design(sys.argv[1])
for line in sys.stdin:
    start = time.process_time()
    montecarlo.simulate(design, line.split(), montecarlo.Stop(symbols={SYMBOLS}), threads=1)
    print(time.process_time() - start, flush=True)
"""


def beside_release():
    """Rows of a table. The two take turns, so that other work on the machine slows both alike."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parent.parent, capture_output=True
    )
    if archive.returncode:
        yield f"not compared: git has no commit {RELEASE} here. Use a full clone", "", "", "", ""
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory())).resolve()
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "nanorx", filter="data")
        (folder / "nanorx" / "__init__.py").touch()
        environments = [os.environ | {"PYTHONPATH": str(folder)}, os.environ]
        workers = [stack.enter_context(_worker(each)) for each in environments]
        sources = [Path(worker.stdout.readline().strip()) for worker in workers]
        if [source.is_relative_to(folder) for source in sources] != [True, False]:
            sys.exit(f"the release and today's code were to be compared, but Python loaded {sources}")

        for name, decoders in (
            ("`fixed`, as in `ber`", "fixed"),
            ("with `golden`, as in `check`", "fixed golden"),
        ):
            rounds = [[_ask(worker, decoders) for worker in workers] for _ in range(1 + ROUNDS)]
            yield _row(name, rounds, SYMBOLS)
        rounds = [[_command(each) for each in environments] for _ in range(1 + COMMAND_ROUNDS)]
        yield _row("all of `ber --symbols 1e8`, with start-up", rounds, COMMAND_SYMBOLS)


def _worker(environment):
    arguments = [sys.executable, "-c", _WORKER, EXAMPLE_PATH]
    return subprocess.Popen(
        arguments, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def _ask(worker, decoders):
    print(decoders, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _command(environment):
    options = ["--method", "montecarlo", "--symbols", str(COMMAND_SYMBOLS), "--threads", "1"]
    arguments = [sys.executable, "-m", "nanorx.cli", "ber", EXAMPLE_PATH, *options]
    before = os.times()
    subprocess.run(arguments, env=environment, capture_output=True, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def _row(name, rounds, symbols):
    """Medians, without the first round, which compiles."""
    times = [
        statistics.median(each) / (symbols * EXAMPLE.link.reads) for each in zip(*rounds[1:], strict=True)
    ]
    low, middle, high = statistics.quantiles([release / today for release, today in rounds[1:]])
    return name, *(f"{1e9 * each:.1f}" for each in times), f"{middle:.2f}", f"{low:.2f} to {high:.2f}"
