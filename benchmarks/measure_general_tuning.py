"""What tuning gains with more levels, more zones and look-ahead, on symbols that no search saw."""

import time

from common import EXAMPLE
from figures import record

from nanorx.receiver.tuning import tune
from nanorx.sim.montecarlo import Stop, simulate

KEYS = ["link.slot_s", "link.levels", "channel.noise_rate"]
KEYS += [f"receiver.{key}" for key in ("reads", "memory_bits", "counter_bits")]
FREE = {"free_memory": True}


def design(*values, **receiver):
    more = {f"receiver.{key}": value for key, value in receiver.items()}
    return EXAMPLE.with_values(dict(zip(KEYS, values, strict=True)) | more)


def rate(given, options):
    """The simulated error rate and the CPU seconds of `tune`. Without options, of the derived table."""
    start = time.process_time()
    if options is not None:
        result = tune(given, **options)
        given = given.with_values({"link.levels": list(result.levels)}).with_table(result.table)
    seconds = time.process_time() - start
    return simulate(given, stop=Stop(errors=4000), seed=1000).rates["fixed"].ber, seconds


def comparisons():
    for bits in (2, 3):
        two, four = (design(0.25, [0, 500], 0.4, 1, bits, 10, zones=zones) for zones in (2, 4))
        yield f"four zones, B = {bits}", (two, FREE), (four, FREE)
    eight = design(8, [0, 60, 160, 300, 480, 700, 960, 1260], 1, 4, 3, 12)
    yield "eight levels", (eight, None), (eight, {})
    even, known = (design(2, levels, 4, 4, 4, 12) for levels in ([0, 150, 300, 450], [0, 100, 250, 450]))
    yield "chosen levels", (known, {}), (even, {"choose_levels": True})
    ahead = design(0.05, [0, 10000], 4, 1, 3, 14, delay=1, weight_bits=10)
    yield "look-ahead", (ahead, None), (ahead, {})


def rows():
    for name, baseline, tuned in comparisons():
        before, _ = rate(*baseline)
        after, seconds = rate(*tuned)
        yield name, f"{before:.2e}", f"{after:.2e}", f"{after / before:.2f}", f"{seconds:.0f}"


record(
    "Tuning with more zones, levels and look-ahead",
    """Rates are simulated to 4,000 errors on symbols that no search saw, so a ratio is good to about 5 %.
    The baseline for four zones is two, both with a free memory. For levels chosen from `[0, 150, 300,
    450]`, it is a table tuned for `[0, 100, 250, 450]`. For the others it is the derived table. The
    script has each design's keys.""",
    ["case", "baseline", "tuned", "ratio", "CPU seconds"],
    rows(),
)
