"""The engine on the example: beside a release and other ways to simulate, where its time goes, and long runs.

Exits with 1 if a loop that should use vector instructions does not.
"""

import sys

import numpy as np
from common import EXAMPLE, EXAMPLE_PATH, command, numpy_seconds_a_symbol, seconds, table
from engine_profile import stages, vector_loops
from engine_release import RELEASE, beside_release
from fxpmath import Fxp

from nanorx.golden import generate_traffic
from nanorx.sim.montecarlo import Stop, simulate

TABLE, READS = EXAMPLE.table, EXAMPLE.link.reads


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


def engine(threads):
    return lambda symbols: simulate(EXAMPLE, stop=Stop(symbols=symbols), threads=threads)


def speeds():
    baseline = numpy_seconds_a_symbol()
    yield "numpy's Poisson sampler alone", f"{1e9 * baseline / READS:.3g}", 1
    for name, symbols, function in (
        ("nanorx, one thread", 50_000_000, engine(1)),
        ("nanorx, two threads", 100_000_000, engine(2)),
        ("numpy and plain Python", 500_000, lambda symbols: plain(symbols, with_integers)),
        ("fxpmath for each operation", 1000, lambda symbols: plain(symbols, with_fxpmath)),
    ):
        took = seconds(lambda: function(symbols), 5) / symbols  # noqa: B023
        yield name, f"{1e9 * took / READS:,.1f}", f"{baseline / took:.3g}"


def long_runs():
    for symbols in ("1e7", "1e8", "1e9"):
        took, megabytes = command("ber", EXAMPLE_PATH, "--symbols", symbols)
        yield symbols, f"{took:.1f}", f"{megabytes:.0f}"


table(["one thread", f"{RELEASE}, ns a read", "ns a read", "speed over it", "quartiles"], beside_release())
table(["step", "ns a read", "share of the paired run"], stages())
loops = list(vector_loops())
table(["loop", "values in a vector"], [(name, width or "NOT VECTORISED") for name, width in loops])
table(["simulation", "ns a read", "speed over numpy's sampler"], speeds())
table(["`ber --symbols`", "seconds", "peak MB"], long_runs())
sys.exit(not all(width for _, width in loops))
