"""Awkward random designs, and the comparison of their analysis with a simulation.

`benchmarks/measure_uncertainty.py` runs the same comparison on many more of them.
"""

from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.analysis import ErrorRate
from nanorx.receiver import Design
from nanorx.sim.montecarlo import Estimate, Stop, simulate
from nanorx.sim.rates import analyse

KINDS = ("late echo", "spread echo", "ragged", "plateau", "tiny means", "flow", "diffusion")
STANDARD_ERRORS = 4.0  # of sampling: chance exceeds this once in 16,000 comparisons


def random_taps(rng, kind, reads):
    taps = np.zeros((rng.integers(12, 48), reads))
    taps[0] = rng.uniform(0.1, 0.5, reads) / reads
    taps[1:3] = taps[0] * rng.uniform(0, 0.8) ** np.array([[1], [2]]) * rng.uniform(0.5, 1, (2, reads))
    strength = rng.uniform(0.02, 0.5) * taps[0].sum()
    if kind == "late echo":
        for _ in range(rng.integers(1, 4)):
            taps[rng.integers(5, len(taps)), rng.integers(reads)] += strength * rng.uniform(0.3, 1)
    elif kind == "spread echo":
        width = rng.integers(2, 9)
        taps[-width:] = strength / width * rng.uniform(0.3, 1, reads)
    elif kind == "ragged":
        taps[3:] = strength / len(taps) * rng.exponential(1, taps[3:].shape) ** 2 / reads
    elif kind == "plateau":
        taps[3:] = 2 * strength / len(taps) / reads
    else:
        taps[1:] = 0
        for _ in range(3):
            taps[rng.integers(1, len(taps)), rng.integers(reads)] = 10 ** rng.uniform(-9, -1.5)
    return taps


def random_design(seed, folder):
    """The kind of channel follows the seed in turn. Measured taps are written to `folder`."""
    rng = np.random.default_rng(seed)
    kind, reads = KINDS[seed % len(KINDS)], int(rng.integers(1, 4))
    level = rng.uniform(20, 250)
    if kind == "flow":
        channel = {"model": "drift_1d", "distance_m": 1e-5, "diffusion_m2_s": 10 ** rng.uniform(-11, -10)}
        channel["velocity_m_s"] = 10 ** rng.uniform(-5.3, -4)
        level = rng.uniform(4, 40)
    elif kind == "diffusion":
        channel = {"model": "diffusion_1d", "rho2": rng.uniform(0.1, 1.2)}
    else:
        np.savetxt(folder / f"{seed}.csv", random_taps(rng, kind, reads), delimiter=",")
        channel = {"model": "measured", "taps": f"{seed}.csv"}
        level = rng.uniform(10, 50) if kind == "tiny means" else level
    silent = kind == "tiny means" or rng.random() < 0.4
    channel["noise_rate"] = 0.0 if silent else 10 ** rng.uniform(-2, 1)
    link = {"slot_s": 1.0, "levels": [0, level], "modulation": "mcsk" if rng.random() < 0.2 else "csk"}
    if rng.random() < 0.1:
        link["packet_symbols"] = int(rng.integers(5, 80))
    receiver = {"reads": reads, "memory_bits": int(rng.integers(0, 4)), "counter_bits": 10}
    return Design(
        {"format": 1, "channel": channel, "link": link, "receiver": receiver}, folder / "design.toml"
    )


@dataclass(frozen=True)
class Comparison:
    decoder: str
    method: str
    rate: ErrorRate
    simulated: Estimate

    def distance(self, standard_errors=STANDARD_ERRORS):
        """How far the analysis lies beyond that much sampling error of the simulation."""
        centre = self.simulated.ber
        low, high = (centre + standard_errors / 1.96 * (end - centre) for end in self.simulated.interval)
        return max(low - self.rate.ber, self.rate.ber - high, 0.0)


def comparisons(design, stop: Stop, seed):
    """Every decoder and method that takes the design."""
    names = ["fixed", "golden", "genie"]
    if design.link.window == 1 and not design.link.packet_symbols:
        names.append("genie_threshold")
    run = simulate(design, names, stop, seed=seed, threads=1)
    for name in names:
        yield Comparison(name, "analytic", analyse(design, name), run.rates[name])
    try:
        saddle = analyse(design, "golden", "saddle")
    except InputError as refusal:
        assert "infinite weight" in str(refusal)
    else:
        yield Comparison("golden", "saddle", saddle, run.rates["golden"])
