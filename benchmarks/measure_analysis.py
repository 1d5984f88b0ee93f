"""The cost of an analytic error rate as the rate falls, and the accuracy of the saddle point."""

from common import EXAMPLE, numpy_seconds_a_symbol, seconds
from figures import record

from nanorx.sim.rates import analyse


def costs(baseline):
    for level in (60, 150, 250, 365):
        design = EXAMPLE.with_values({"link.levels": [0, level]})
        rate, took = analyse(design), seconds(lambda design=design: analyse(design))
        yield level, f"{rate.ber:.1e}", rate.history, f"{took:.3f}", f"{took / baseline:.3f}"


def saddle_ratios():
    for reads in (1, 2, 4, 8):
        designs = [
            EXAMPLE.with_values({"receiver.reads": reads, "link.levels": [0, level]})
            for level in (10, 30, 60, 200)
        ]
        yield (
            reads,
            *(
                f"{analyse(each, 'golden', 'saddle').ber / analyse(each, 'golden').ber:.3f}"
                for each in designs
            ),
        )


record(
    "Speed of the analysis",
    """The example with other levels `s` for a 1. `L` is the history that the rate needs.""",
    ["s", "error rate", "L", "seconds", "over numpy's sampler for 1e7 symbols"],
    costs(1e7 * numpy_seconds_a_symbol()),
)
record(
    "Accuracy of the saddle point",
    """Golden's rate by saddle point over that by convolution, on the example's link.""",
    ["reads", "s = 10", "30", "60", "200"],
    saddle_ratios(),
)
