"""Scores from errors that are counted in seeded traffic, for what the analysis cannot follow."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nanorx.golden import Link, generate_traffic
from nanorx.golden.analysis import ErrorRate
from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.symbols import symbols_of, wrong_bits

from ..fast import Decoded, FastReceiver
from ..table import Table
from ..table.architecture import Architecture
from ..table.words import running_sums
from .score import RECOVERY_SYMBOLS, Cases, Scored, TableScorer, Weights, has_recovered

MAX_COUNTED_BITS = 8  # with more memory, too few symbols fall to each state
MOST_SYMBOLS = 1 << 20
_FEWEST_SYMBOLS = 1 << 14
_MOST_ENTRIES = 1 << 24  # symbols times reads and states, over all links
_SEARCH_STREAM, _UNSEEN_STREAM = 1, 2
_BLUR = 0.4  # counts already hold their noise: this only smooths the steps of a count of errors
_RECOVERY_STARTS = 1 << 14
_BATCHES = 64
_DEVIATIONS = 2.0  # for 95 %
_UNSEEN_ERRORS = 3  # the most that go unseen, with 95 %


class _Sample:
    def __init__(self, link: Link, sizes: Architecture, symbols: int, rng: np.random.Generator) -> None:
        traffic = generate_traffic(link, symbols, rng)
        highest = sizes.count.highest
        wraps = sizes.counter_overflow == "wrap"
        self.counts = traffic.counts & highest if wraps else traffic.counts.clip(max=highest)
        self.bits = traffic.bits
        self.sent = symbols_of(traffic.bits, sizes.levels)
        self.run_starts = traffic.run_starts


class TrafficScorer(TableScorer):
    """For tables with the sizes of `like`, on up to `symbols` of each link."""

    symbols: int

    def __init__(self, links: Sequence[Link], like: Table, symbols: int, seed: int) -> None:
        sizes = like.architecture
        affordable = _MOST_ENTRIES // (len(links) * (sizes.window + sizes.states))
        self.links = links
        self.symbols = max(min(symbols, affordable, MOST_SYMBOLS), _FEWEST_SYMBOLS)
        self._like = like
        self._seed = seed
        self._samples = [_Sample(link, sizes, self.symbols, _stream(seed, _SEARCH_STREAM)) for link in links]

    def __call__(self, table: Table) -> Scored:
        rates = []
        visited = []
        feedback = []
        for sample in self._samples:
            decoded = FastReceiver(table.bare).trace(sample.counts, sample.run_starts)
            rates.append(np.mean(decoded.bits != sample.bits))
            visited.append(decoded.states)
            feedback.append(_feedback(table, sample.counts, decoded))
        return _Counted(table, np.array(rates), self._samples, visited, feedback)

    def coarser(self, entries: int) -> TableScorer:
        return TrafficScorer(
            self.links, self._like, min(entries // len(self.links), self.symbols), self._seed
        )


def counted_rate(link: Link, table: Table) -> ErrorRate:
    """On symbols that no search sees. The uncertainty is for 95 %, from batches, so it allows for bursts."""
    symbols = min(MOST_SYMBOLS, _MOST_ENTRIES // link.window)
    sample = _Sample(link, table.architecture, symbols, _stream(0, _UNSEEN_STREAM))
    wrong = FastReceiver(table.bare).decode(sample.counts, sample.run_starts) != sample.bits
    batches = [each.mean() for each in np.array_split(wrong, _BATCHES)]
    uncertainty = _DEVIATIONS * np.std(batches, ddof=1) / np.sqrt(_BATCHES) + _UNSEEN_ERRORS / len(wrong)
    return ErrorRate(float(wrong.mean()), float(uncertainty), settled=True, method="montecarlo")


def _stream(seed: int, purpose: int) -> np.random.Generator:
    """Apart from the Monte Carlo engine's streams, whatever their seed."""
    return np.random.Generator(np.random.PCG64DXSM([seed, purpose]).jumped())


def _sums(counts: Integers, weights: Sequence[int], sizes: Architecture) -> Integers:
    word = sizes.accumulator
    if word.bits >= sizes.full_accumulator.bits:
        return counts @ np.array(weights)
    sums = np.zeros(len(counts), dtype=np.int64)
    for weight, column in zip(weights, counts.T, strict=True):
        sums = (sums + weight * column).clip(word.lowest, word.highest)
    return sums


def _feedback(table: Table, counts: Integers, decoded: Decoded) -> Integers:
    """That of any tail registers, for each symbol. A forecast holds it while the thresholds change."""
    if table.tail is None:
        return np.zeros(len(counts), dtype=np.int64)
    sums = running_sums(table.weights[decoded.states] * counts, table.architecture.accumulator)
    return sums[:, -1] - decoded.sums


@dataclass(frozen=True, eq=False)
class _SampleCases(Cases):
    """A case is a symbol that found the receiver in this state."""

    whole_counts: Integers
    feedback: Integers
    sizes: Architecture
    _kept: dict[Weights, Integers] = field(default_factory=dict)

    def sides(self, weights: Weights, threshold: int) -> Floats:
        above = self._sums(weights) > threshold
        return np.array([~above, above], dtype=float)

    def up_to(self, weights: Weights, thresholds: Integers, costs: Floats) -> Floats:
        places = thresholds.searchsorted(self._sums(weights))
        totals = [np.bincount(places, each, len(thresholds) + 1) for each in costs]
        return np.cumsum(totals, axis=1, dtype=float).T[:-1]

    def _sums(self, weights: Weights) -> Integers:
        if weights not in self._kept:
            self._kept.clear()
            self._kept[weights] = _sums(self.whole_counts, weights, self.sizes) - self.feedback
        return self._kept[weights]


@dataclass(frozen=True, eq=False)
class _Counted(Scored):
    samples: Sequence[_Sample]
    visited: Sequence[Integers]
    feedback: Sequence[Integers]

    def recovery(self) -> int | None:
        """Copies that start in every state run on the same counts, until nearly all of them have met."""
        sizes = self.table.architecture
        if self.table.tail:  # the state does not say what its registers hold
            return None
        zones = self._zones(self.samples[0].counts[:_RECOVERY_STARTS])
        starts = np.arange(zones.shape[1] - RECOVERY_SYMBOLS * sizes.types)
        states = np.tile(np.arange(sizes.states)[:, None], len(starts))
        places = starts
        for symbols in range(RECOVERY_SYMBOLS):
            apart = (states != states[0]).any(axis=0)
            if has_recovered(apart.sum() / len(starts), self.rates[0]):
                return symbols
            states = self.table.next_state[states[:, apart], zones[states[:, apart], places[apart]]]
            places = places[apart] + sizes.types
        return None

    def cases(self, state: int) -> list[Cases]:
        sizes = self.table.architecture
        found: list[Cases] = []
        for sample, visited, feedback, later in zip(
            self.samples, self.visited, self.feedback, self._later, strict=True
        ):
            own = np.flatnonzero(visited == state)
            counts = sample.counts[own]
            shares = np.full(len(own), 1 / len(visited))
            losses = wrong_bits(sizes.levels)[:, sample.sent[own]] / sizes.bits_per_symbol
            after = later[own].T / sizes.bits_per_symbol
            found.append(
                _SampleCases(shares, losses, after, counts.astype(float), _BLUR, counts, feedback[own], sizes)
            )
        return found

    @cached_property
    def _later(self) -> list[Integers]:
        from .counted_kernel import later_errors

        table = self.table
        wrong = wrong_bits(table.architecture.levels)[table.symbols]
        found = []
        for sample, feedback in zip(self.samples, self.feedback, strict=True):
            runs = np.cumsum(np.bincount(sample.run_starts, minlength=len(sample.sent)))
            zones = self._zones(sample.counts, feedback)
            types = table.architecture.types
            found.append(later_errors(zones, table.next_state, wrong, sample.sent, runs, types))
        return found

    def _zones(self, counts: Integers, feedback: Integers | int = 0) -> Bits:
        """`[state][symbol]`."""
        table = self.table
        zones = np.zeros((table.architecture.states, len(counts)), dtype=np.uint8)
        for row, weights, thresholds in zip(zones, table.weights, table.threshold_rows, strict=True):
            sums = _sums(counts, weights, table.architecture) - feedback
            for threshold in thresholds:
                row += sums > threshold
        return zones
