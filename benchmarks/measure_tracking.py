"""What the tracking loops cost in errors, and how soon they lock.

Arguments choose among `example`, `rare` and `searched`. The default is all three.
"""

import sys
import tempfile

from common import EXAMPLE_PATH, TRACKING, command
from figures import record

from nanorx.receiver import load_design
from nanorx.receiver.design.ideal import told_design
from nanorx.sim.montecarlo import Stop, simulate
from nanorx.sim.rates import analyse

CLOCK_ERRORS = (-0.02, 0.02)
SHORT_SLOTS = {
    "link.slot_s": 0.25,
    "link.levels.1": 800,
    "channel.noise_rate": 0.4,
    "receiver.reads": 1,
    "receiver.counter_bits": 10,
}
COLUMNS = ["symbols", "lock", "failures"]


def ratio(rate, baseline):
    """With its 95 % interval."""
    return f"{rate.ber / baseline:.2f} ({rate.low / baseline:.2f} to {rate.high / baseline:.2f})"


def against_told(changes, clock_errors, errors):
    design = TRACKING.with_values(changes)
    told = analyse(told_design(design)).ber
    stop = Stop(symbols=max(int(errors / told), 4_000_000))
    rates = [
        simulate(design.with_values({"impairments.clock_error": error}), stop=stop).rate("fixed")
        for error in clock_errors
    ]
    return (
        f"{told:.1e}",
        *(ratio(rate, told) for rate in rates),
        f"{rates[0].symbols:.1e}",
        f"{max(rate.lock.median for rate in rates)}, {max(rate.lock.p95 for rate in rates)}",
        sum(rate.slips + rate.lock.never + rate.lock.false for rate in rates),
    )


def example():
    def rows():
        for gain in (0.5, 0.7, 1, 1.4, 2):
            yield gain, *against_told({"impairments.gain": gain}, CLOCK_ERRORS, errors=500)

    record(
        "Tracking",
        """`examples/tracking.toml` from a random phase, simulated with its loops running. *Told* is the
        analysed error rate of a receiver with an ideal clock and a table for the true gain, and
        *ratio* is the tracking receiver's over that, with its 95 % interval. *Lock* is the symbols
        within which half, and 95 %, of the starts lock, for the worse clock. *Failures* are slips, and
        starts that lock falsely or never.""",
        ["gain", "told", "ratio, clock -2 %", "ratio, clock +2 %", *COLUMNS],
        rows(),
    )


def rare():
    def rows():
        for level, gain in ((100, 1), (140, 1), (280, 0.5), (70, 2)):
            changes = {"link.levels.1": level, "impairments.gain": gain}
            yield level, gain, *against_told(changes, [0.02], errors=200)

    record(
        "Tracking where errors are rare",
        """The same, where a 1 releases `s` molecules and the clock error is +2 %.""",
        ["s", "gain", "told", "ratio", *COLUMNS],
        rows(),
    )


def searched():
    mlda = load_design(EXAMPLE_PATH, SHORT_SLOTS)
    with tempfile.TemporaryDirectory() as folder:
        settings = [f"--set={key}={value}" for key, value in SHORT_SLOTS.items()]
        command("tune", EXAMPLE_PATH, "--out", folder, "--free-memory", *settings)
        found = mlda.with_table(load_design(f"{folder}/design.toml").table)

    def rows():
        for tracks, gain in ((False, 1), (False, 0.8), (False, 1.25), (True, 1), (True, 0.8), (True, 1.25)):
            changes = {"tracking.gain": tracks, "impairments.gain": gain}
            stop = Stop(errors=2000, symbols=100_000_000)
            worse, better = (
                simulate(each.with_values(changes), stop=stop).rate("fixed") for each in (mlda, found)
            )
            least, most = worse.low / better.high, worse.high / better.low
            times = f"{worse.ber / better.ber:.1f} ({least:.1f} to {most:.1f})"
            yield gain, "yes" if tracks else "no", f"{worse.ber:.1e}", f"{better.ber:.1e}", times

    record(
        "A searched memory with the gain loop",
        """`slot_s = 0.25`, `levels = [0, 800]`, `noise_rate = 0.4`, one read and 3 memory bits, on an
        ideal clock. MLDA is the derived integer table.""",
        ["gain", "gain loop", "MLDA", "searched", "times better"],
        rows(),
    )


for part in (example, rare, searched):
    if part.__name__ in sys.argv or len(sys.argv) == 1:
        part()
