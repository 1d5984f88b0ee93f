"""Scores from the analysis, at one resolution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nanorx.golden import Link
from nanorx.golden.analysis.parts import (
    Chain,
    Histories,
    Interference,
    Limits,
    Resolution,
    affordable_resolutions,
)
from nanorx.golden.arrays import Floats, Integers

from ..table import HALF_STEP, Table
from .score import RECOVERY_SYMBOLS, Cases, Scored, TableScorer, Weights, has_recovered

_SYMBOLS_PAST_HISTORY = 7  # for which an error's later cost is still followed
_SETTLING_STEPS = 200
_KEPT_CHANCES = 1 << 22


class ChainScorer(TableScorer):
    """For tables with the sizes of `like`. Its chains have about `entries` entries in all.

    A packet is scored at its middle symbol.
    """

    def __init__(self, links: Sequence[Link], like: Table, entries: int, most_level: int = 4) -> None:
        self.links = links
        self.interferences = [Interference(link) for link in links]
        self._like = like
        states, zones = like.next_state.shape
        affordable = affordable_resolutions(self.interferences[0], states, "analytic", zones)
        resolutions = affordable[:-1][: most_level + 1]  # the last is left to confirm the result
        fitting = [each for each in resolutions if each.chain_entries(states, zones) * len(links) <= entries]
        resolution = (fitting or resolutions[:1])[-1]
        self.level = resolution.level
        self.history = resolution.history
        age = links[0].packet_symbols and links[0].packet_symbols // links[0].types // 2
        self._histories = [
            _KeptHistories(each, resolution, like.rule.limits, age, _KEPT_CHANCES // len(links))
            for each in self.interferences
        ]

    def __call__(self, table: Table) -> Scored:
        rule = table.rule
        chains = [each.chain(rule) for each in self._histories]
        masses, rates, _ = zip(*(each.settle(each.start(), _SETTLING_STEPS) for each in chains), strict=True)
        horizon = self.history + _SYMBOLS_PAST_HISTORY
        return _Analysed(table, np.array(rates), self._histories, chains, masses, horizon)

    def coarser(self, entries: int) -> TableScorer:
        return ChainScorer(self.links, self._like, entries, self.level)


class _KeptHistories(Histories):
    """Keeps about `room` of the latest chances, since a search changes few thresholds at a time."""

    def __init__(
        self, interference: Interference, resolution: Resolution, limits: Limits, age: int | None, room: int
    ) -> None:
        super().__init__(interference, resolution, limits, age=age)
        earlier = resolution.history if age is None else min(resolution.history, age)
        sent = interference.of_bits(0, earlier + 1)[:, None] + interference.of_later(age)
        self.means = (self.older.means[:, None, None] + sent).reshape(-1, interference.link.window)
        self._most_kept = room // (2 * len(self.means)) + 1
        self._kept: dict[tuple[bytes, float], Floats] = {}
        self._ladder: tuple[object, Floats] = (None, np.empty(0))

    def chances(self, weights: Floats, threshold: float) -> Floats:
        key = (weights.tobytes(), threshold)
        chances = self._kept.pop(key) if key in self._kept else super().chances(weights, threshold)
        self._kept[key] = chances
        if len(self._kept) > self._most_kept:
            del self._kept[next(iter(self._kept))]
        return chances

    def sides(self, weights: Weights, threshold: int) -> Floats:
        return self.chances(np.array(weights, dtype=float), threshold + HALF_STEP).reshape(2, -1)

    def ladder(self, weights: Weights, thresholds: Integers) -> Floats:
        """`[threshold][case]`: the chance that the sum does not exceed it."""
        key = (weights, thresholds.tobytes())
        if key != self._ladder[0]:
            self._ladder = (key, np.array([self.sides(weights, each)[0] for each in thresholds]))
        return self._ladder[1]


@dataclass(frozen=True, eq=False)
class _ChainCases(Cases):
    """A case is a level of old ISI, and a history of sent symbols."""

    histories: _KeptHistories

    def sides(self, weights: Weights, threshold: int) -> Floats:
        return self.histories.sides(weights, threshold)

    def up_to(self, weights: Weights, thresholds: Integers, costs: Floats) -> Floats:
        return self.histories.ladder(weights, thresholds) @ costs.T


@dataclass(frozen=True, eq=False)
class _Analysed(Scored):
    histories: Sequence[_KeptHistories]
    chains: Sequence[Chain]
    masses: Sequence[Floats]
    horizon: int

    def recovery(self) -> int | None:
        chain = self.chains[0]
        states = np.arange(self.table.architecture.states)
        mass = chain.start(states)
        for symbols in range(RECOVERY_SYMBOLS):
            mass, rate = chain.step(mass)
            if has_recovered(abs(rate - self.rates[0]) * len(states), self.rates[0]):
                return symbols
        return None

    def cases(self, state: int) -> list[Cases]:
        return [
            _ChainCases(visits[state].ravel(), losses, later, histories.means, 1.0, histories)
            for histories, (visits, losses, later) in zip(self.histories, self._stakes, strict=True)
        ]

    @cached_property
    def _stakes(self) -> list[tuple[Floats, Floats, Floats]]:
        return [
            (
                chain.visits(mass),
                np.tile(chain.symbol_losses(), len(chain.older.weights)),
                chain.later_errors(self.horizon).reshape(len(mass), -1),
            )
            for chain, mass in zip(self.chains, self.masses, strict=True)
        ]
