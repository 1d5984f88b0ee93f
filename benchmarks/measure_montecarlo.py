"""The engine beside numpy's Poisson sampler, where its time goes, and long runs.

Arguments choose among `speeds`, `profiles`, `vectors` and `long_runs`. The default is all four.
Exits with 1 if a loop that should use vector instructions does not.
"""

import sys
from functools import partial

import closed_loop_profile
import engine_profile
import numpy as np
from common import EXAMPLE, EXAMPLE_PATH, TRACKING, command, processor_seconds
from figures import record, table
from fxpmath import Fxp

from nanorx.golden import generate_traffic
from nanorx.sim.montecarlo import Stop, simulate

TABLE = EXAMPLE.table
CLOSED_LOOPS = {
    "2 reads": TRACKING.with_values({"receiver.reads": 2}),
    "4 reads": TRACKING,
    "8 reads": TRACKING.with_values({"receiver.reads": 8}),
    "MCSK": TRACKING.with_values({"link.modulation": "mcsk"}),
    "`jitter = 0.02`": TRACKING.with_values({"impairments.jitter": 0.02}),
}
TURNS = 7


def plain(symbols, total_of):
    traffic, state, errors = generate_traffic(EXAMPLE.link, symbols, np.random.default_rng(1)), 0, 0
    weights, thresholds = TABLE.weights.tolist(), TABLE.thresholds.tolist()
    for counts, sent in zip(traffic.counts.clip(max=255).tolist(), traffic.bits.tolist(), strict=True):
        bit = int(total_of(weights[state], counts) > thresholds[state])
        state, errors = (2 * state + bit) % len(weights), errors + (bit != sent)
    return errors


def with_integers(weights, counts):
    return sum(weight * count for weight, count in zip(weights, counts, strict=True))


def with_fxpmath(weights, counts):
    total = Fxp(0, False, 14, 0)
    for weight, count in zip(weights, counts, strict=True):
        total.set_val(total + Fxp(weight, False, 4, 0) * Fxp(count, False, 8, 0))
    return total()


def engine(design, symbols):
    simulate(design, stop=Stop(symbols=symbols), threads=1)


def beside_numpy(name, link, symbols, function):
    """Medians of turns with numpy on the link's own means, so that other work affects both alike."""
    rng = np.random.default_rng(1)
    means = generate_traffic(link, 500_000, rng).means
    turns = [
        (processor_seconds(rng.poisson, means), processor_seconds(function, symbols)) for _ in range(TURNS)
    ]
    baseline, took = np.transpose(1e9 * np.array(turns) / (means.size, symbols * link.window))
    return name, f"{np.median(took):,.1f}", f"{np.median(baseline):.1f}", f"{np.median(baseline / took):.3g}"


def speeds():
    def rows():
        link = EXAMPLE.link
        yield beside_numpy("nanorx without loops", link, 20_000_000, partial(engine, EXAMPLE))
        yield beside_numpy("numpy and plain Python", link, 100_000, partial(plain, total_of=with_integers))
        yield beside_numpy("fxpmath for each operation", link, 100, partial(plain, total_of=with_fxpmath))
        for name, design in CLOSED_LOOPS.items():
            yield beside_numpy(f"both loops, {name}", design.link, 5_000_000, partial(engine, design))

    record(
        "Speed of the simulation",
        """Processor time on one thread of a busy AMD EPYC with AVX-512, set-up included. Medians of seven
        turns with numpy's Poisson sampler on the same link's means. The designs are the example and,
        with loops, `examples/tracking.toml`.""",
        ["simulation", "ns a read", "numpy's sampler alone", "speed over it"],
        rows(),
    )


def profiles():
    record(
        "Profile of the simulation",
        """The same machine, without loops. Each step is timed by what it adds to those before it, in the
        quickest of 60 rounds. The last row is the random number generator's part of the others.""",
        ["step", "ns a read", "share of the paired run"],
        engine_profile.stages(),
    )
    rows = ([name, *closed_loop_profile.stages(design)] for name, design in CLOSED_LOOPS.items())
    record(
        "Profile of the closed loop",
        """Each step is timed alone, in the quickest of 30 rounds. The rest is keeping the records, and
        each step's wait for the one before.""",
        ["ns a symbol", *closed_loop_profile.COLUMNS],
        rows,
    )


def vectors():
    loops = list(engine_profile.vector_loops())
    table(["loop", "values in a vector"], [(name, width or "NOT VECTORISED") for name, width in loops])
    if not all(width for _, width in loops):
        sys.exit(1)


def long_runs():
    def rows():
        for symbols, threads in (("1e7", 2), ("1e8", 2), ("1e9", 2), ("1e9", 1)):
            took, megabytes = command("ber", EXAMPLE_PATH, "--symbols", symbols, "--threads", threads)
            yield symbols, threads, f"{took:.1f}", f"{megabytes:.0f}"

    record(
        "Long simulations",
        """All of `nanorx ber` on the example.""",
        ["`ber --symbols`", "threads", "seconds", "peak MB"],
        rows(),
    )


for part in (speeds, profiles, long_runs, vectors):
    if part.__name__ in sys.argv or len(sys.argv) == 1:
        part()
