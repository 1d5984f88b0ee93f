"""Channels that differ from the model."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nanorx.golden import InputError, Link
from nanorx.golden.channels import AbsorbingChannel
from nanorx.support.arguments import checked

from ..table import Table
from .rates import SecondOpinion, table_rate

DEVIATIONS = (-0.2, -0.1, -0.05, 0.05, 0.1, 0.2)


def quantities(link: Link) -> list[str]:
    """Measured taps have no distance."""
    if isinstance(link.channel, AbsorbingChannel):
        return ["distance", "release", "noise"]
    return ["release", "noise"]


def deviated(link: Link, distance: float = 0.0, release: float = 0.0, noise: float = 0.0) -> Link:
    """The link with each quantity off by that share of itself."""
    channel = link.channel
    if distance and isinstance(channel, AbsorbingChannel):
        channel = channel.farther(1 + distance)
    levels = tuple(level * (1 + release) for level in link.levels)
    return replace(link, channel=channel, levels=levels, noise_rate=link.noise_rate * (1 + noise))


def corners(link: Link, tolerance: float) -> list[Link]:
    """The link itself, then every combination of the quantities at the ends of their range."""
    if not 0 <= tolerance <= 0.5:
        raise InputError(f"the tolerance is {tolerance}; give a share from 0 to 0.5, such as 0.1 or 10%")
    names = quantities(link)
    ends = itertools.product((-tolerance, tolerance), repeat=len(names)) if tolerance else ()
    return [link, *(deviated(link, **dict(zip(names, each, strict=True))) for each in ends)]


@checked
def robustness(
    link: Link, tables: Mapping[str, Table], second_opinion: SecondOpinion | None = None
) -> list[dict[str, Any]]:
    """The error rate of each of `tables`, as one quantity at a time is off by ±5, 10 and 20 %.

    A row has `quantity`, `deviation`, and for each table `NAME`, `NAME_uncertainty` and `NAME_settled`.

    Parameters:
        link: The nominal link, whose distance, release and noise are changed.
        tables: By name.
        second_opinion: As for `tune`.

    >>> from nanorx.golden import Diffusion1D
    >>> from nanorx.receiver import Architecture
    >>> table = Table(Architecture(reads=1, memory_bits=0), [[1]], thresholds=[22])
    >>> row = robustness(Link(Diffusion1D(0.3), slot_s=4.0, levels=(0, 40)), {"own": table})[0]
    >>> row["quantity"], row["deviation"], row["own"] < 0.1
    ('distance', -0.2, True)
    """
    rows = []
    for quantity, deviation in itertools.product(quantities(link), DEVIATIONS):
        row: dict[str, Any] = {"quantity": quantity, "deviation": deviation}
        for name, table in tables.items():
            rate = table_rate(deviated(link, **{quantity: deviation}), table, second_opinion)
            row |= {name: rate.ber, f"{name}_uncertainty": rate.uncertainty, f"{name}_settled": rate.settled}
        rows.append(row)
    return rows
