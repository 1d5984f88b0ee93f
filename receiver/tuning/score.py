"""The error rate that the search minimises: the analysis at one resolution, on one or more links."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nanorx.golden import Link
from nanorx.golden.analysis.parts import Chain, Histories, Interference, affordable_resolutions
from nanorx.golden.arrays import Floats

from ..table import Table

RECOVERY_SYMBOLS = 200
_RECOVERED = 1e-6
_WORST_CASE_POWER = 6  # a norm this high follows the worst link, and has no ridges for the search to stall on


def overall(rates: Floats) -> float:
    worst = max(float(rates.max()), 1e-300)
    return worst * float(np.linalg.norm(rates.clip(0) / worst, _WORST_CASE_POWER))


@dataclass(frozen=True, eq=False)
class Scored:
    """A table's chain, steady state and error rate on each link."""

    table: Table
    chains: list[Chain]
    masses: list[Floats]
    rates: Floats

    @property
    def score(self) -> float:
        return overall(self.rates)

    def recovery(self) -> int | None:
        """The symbols after which no starting state adds over 1e-6 to the chance of error, if soon."""
        chain, states = self.chains[0], np.arange(self.table.architecture.states)
        mass = chain.start(states)
        for symbols in range(RECOVERY_SYMBOLS):
            mass, rate = chain.step(mass)
            if abs(rate - self.rates[0]) * len(states) < _RECOVERED + 0.01 * self.rates[0]:
                return symbols
        return None


class Scorer:
    """For tables with the sizes of `like`. Its chains have about `entries` entries in all.

    A packet is scored at its middle symbol.
    """

    def __init__(self, links: Sequence[Link], like: Table, entries: int, most_level: int = 4) -> None:
        self.interferences = [Interference(link) for link in links]
        states, link = like.architecture.states, links[0]
        resolutions = affordable_resolutions(self.interferences[0], states, "analytic")[:-1][: most_level + 1]
        fitting = [each for each in resolutions if each.chain_entries(states) * len(links) <= entries]
        self.resolution = (fitting or resolutions[:1])[-1]
        age = link.packet_symbols and link.packet_symbols // link.types // 2
        self.histories = [
            Histories(each, self.resolution, like.rule.limits, age=age) for each in self.interferences
        ]

    def __call__(self, table: Table) -> Scored:
        rule = table.rule
        chains = [each.chain(rule) for each in self.histories]
        masses, rates, _ = zip(*(chain.settle(chain.start(), 200) for chain in chains), strict=True)
        return Scored(table, chains, list(masses), np.array(rates))
