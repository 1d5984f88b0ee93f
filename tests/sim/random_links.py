"""Awkward random designs, and the comparison of their analysis with a simulation.

`benchmarks/measure_uncertainty.py` runs the same comparison on many more of them.
"""

from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError, Measured
from nanorx.golden.analysis import ErrorRate, TooLargeError
from nanorx.receiver import Design
from nanorx.sim.montecarlo import Estimate, Stop, simulate
from nanorx.sim.rates import analyse

KINDS = ("late echo", "spread echo", "ragged", "plateau", "tiny means", "flow", "diffusion")
FEATURES = ("four levels", "zones", "look-ahead", "eight levels", "levels and zones")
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


def general_design(seed, folder):
    """`random_design` with uneven levels, zones or look-ahead. The feature follows the seed in turn."""
    design = random_design(seed, folder)
    rng = np.random.default_rng([seed, 1])
    feature = FEATURES[seed % len(FEATURES)]
    count = {"four levels": 4, "levels and zones": 4, "eight levels": 8}.get(feature, 2)
    memory_bits = design.architecture.memory_bits
    changes = {"receiver.counter_bits": 12}
    if feature == "look-ahead":
        count = int(rng.choice([2, 2, 4]))
        memory_bits = int(rng.choice([0, 0, 0, 2]))  # the analysis must refuse a memory
        changes |= {"link.modulation": "csk", "receiver.delay": int(rng.integers(1, 4 if count == 2 else 2))}
    elif design.link.types == 2 and design.link.reads < 3:
        changes["receiver.delay"] = int(rng.integers(2))
    levels = np.r_[0, np.cumsum(rng.uniform(0.5, 1.5, count - 1))] ** rng.uniform(1, 1.5)
    levels *= design.link.levels[1] * (count - 1) ** 1.3 / levels[-1]
    # More levels bear less interference.
    if isinstance(design.link.channel, Measured):
        taps = design.link.channel.response.copy()
        taps[1:] /= count - 1
        np.savetxt(folder / design.settings.channel.taps, taps, delimiter=",")
    else:
        changes["link.slot_s"] = count - 1.0
    if rng.random() < 0.2:
        levels = levels[::-1]
    symbol_bits = count.bit_length() - 1
    changes["link.levels"] = levels.tolist()
    changes["receiver.memory_bits"] = -(-memory_bits // symbol_bits) * symbol_bits
    design = design.with_values(changes)
    return design.with_table(with_random_zones(design, rng)) if "zones" in feature else design


def impaired_design(seed, folder):
    """Either kind of random design, with a fixed phase, gain and added background."""
    design = (general_design if seed % 3 == 0 else random_design)(seed, folder)
    rng = np.random.default_rng([seed, 2])
    drawn = {"phase": rng.uniform(-0.3, 0.3), "gain": rng.uniform(0.7, 1.3), "noise_rate": rng.exponential()}
    return design.with_values(
        {f"impairments.{key}": value for key, value in drawn.items() if rng.random() < 0.8}
    )


def with_random_zones(design, rng):
    """The thresholds part by about a Poisson deviation, and some zones get another next state or symbol."""
    link = design.link
    table = design.table.with_zones(int(rng.integers(len(link.levels) + 1, 17)))
    sizes = table.architecture
    deviations = np.sqrt(table.weights**2 @ (link.noise + link.mean_level * link.tail(0)))
    moved = table.threshold_rows + deviations[:, None] * rng.normal(0, 0.7, table.threshold_rows.shape)
    thresholds = np.sort(moved.clip(sizes.accumulator.lowest, sizes.accumulator.highest).astype(int))
    is_doubtful = np.zeros(table.symbols.shape, dtype=bool)
    is_doubtful[:, 1:-1] = True

    def changed(values, choices, share):
        is_changed = is_doubtful & (rng.random(values.shape) < share)
        return np.where(is_changed, rng.integers(0, choices, values.shape), values)

    return table.with_parts(
        thresholds=thresholds,
        next_state=changed(table.next_state, sizes.states, 0.4),
        symbols=changed(table.symbols, sizes.levels, 0.1),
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
    link = design.link
    if link.window == 1 and len(link.levels) == 2 and not (link.packet_symbols or design.impairments.phase):
        names.append("genie_threshold")
    run = simulate(design, names, stop, seed=seed, threads=1)
    for name, method in [*((name, "analytic") for name in names), ("golden", "saddle")]:
        try:
            yield Comparison(name, method, analyse(design, name, method), run.rates[name])
        except TooLargeError:
            assert (
                len(link.levels) > 2
                or link.looks_ahead
                or design.architecture.zones > 2
                or design.impairments.phase > 0
            )
        except InputError as refusal:
            assert method == "saddle" and "infinite weight" in str(refusal)
