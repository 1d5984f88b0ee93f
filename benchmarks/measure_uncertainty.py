"""How often an analysed rate lies within its stated uncertainty of a simulation, on awkward random designs.

Usage: measure_uncertainty.py [DESIGNS [FIRST_SEED [binary|general|impaired]]]. General designs have more
levels, more zones or look-ahead. By default there are that many of each. The exit status is 1 if a settled
rate is over three uncertainties, plus sampling error, from its simulation.
"""

import sys
import tempfile
from pathlib import Path

from figures import record
from threadpoolctl import threadpool_limits

from nanorx.sim.montecarlo import Stop

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "sim"))
from random_links import comparisons, general_design, impaired_design, random_design

STOP = Stop(errors=20_000, symbols=2_000_000)
FEWEST_ERRORS = 100  # with fewer, almost any low rate would agree
USUAL_STANDARD_ERRORS = 1.96
FAMILIES = {"binary": random_design, "general": general_design, "impaired": impaired_design}


def compare(seeds, make):
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for seed in seeds:
            for each in comparisons(make(seed, Path(folder)), STOP, seed):
                if is_silently_wrong(each):
                    print(f"seed {seed}: {each}", file=sys.stderr, flush=True)
                yield each


def is_silently_wrong(each):
    return each.rate.settled and each.distance() > 3 * each.rate.uncertainty


def row(name, found):
    judged = [each for each in found if each.rate.settled and each.simulated.errors >= FEWEST_ERRORS]
    within = sum(each.distance(USUAL_STANDARD_ERRORS) <= each.rate.uncertainty for each in judged)
    settled = sum(each.rate.settled for each in found)
    share = f"{within / max(len(judged), 1):.1%}"
    return name, len(found), settled, len(judged), share, sum(map(is_silently_wrong, found))


designs = int(sys.argv[1]) if len(sys.argv) > 1 else 70
first = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
far_off = False
for family in sys.argv[3:] or FAMILIES:
    found = list(compare(range(first, first + designs), FAMILIES[family]))
    groups = {}
    for each in found:
        groups.setdefault(each.decoder if each.method == "analytic" else "saddle point", []).append(each)
    record(
        f"Uncertainty of the analysis, {family} designs",
        """Analysed rates of random designs, against simulation. [The
        analysis](analysis.md#how-it-was-checked) defines the designs and the columns.""",
        [
            "decoder",
            "rates",
            "settled",
            "judged",
            "within",
            "far off",
        ],
        [row(name, group) for name, group in (groups | {"all": found}).items()],
    )
    far_off |= any(map(is_silently_wrong, found))
sys.exit(far_off)
