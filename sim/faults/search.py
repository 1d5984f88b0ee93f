"""For each fault, a symbol in which it changes the decision, or a proof that there is none.

This is branch and bound over boxes of counts. A box is dropped when its bounds rule the fault out, tried
with one aimed symbol, and otherwise cut in two. A fault whose boxes have all been dropped is harmless.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
from nanorx.receiver.table.words import Word
from nanorx.support.progress import working_through

from .datapath import Datapath, Span, final_sums, steer
from .sites import Faults, Signal, shown_bits, telling_values, with_other_bit
from .zones import Cuts, reachable_states

# Limits on the work. A fault that meets one, and is not found, is left undecided.
_ROUNDS = 48
_HASTY_ROUNDS = 3
_MOST_COUNTS_IN_A_ROUND = 1 << 17
_FIRST_BOXES_OF_A_FAULT = 8
_FAULTS_AT_ONCE = 512
_CUTS_AT_ONCE = 32
_SHARES_OF_A_FAULT = 16


class Symbols(NamedTuple):
    """`counts[symbol][read]`, each to be given in its state."""

    states: Integers
    counts: Integers

    def at(self, index: np.ndarray) -> "Symbols":
        return Symbols(self.states[index], self.counts[index])

    @classmethod
    def joined(cls, parts: list["Symbols"]) -> "Symbols":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Findings(NamedTuple):
    """`symbols` show every fault that is `found`. A fault that is not `harmless` either is undecided."""

    symbols: Symbols
    found: NDArray[np.bool_]
    harmless: NDArray[np.bool_]


class _Boxes(NamedTuple):
    """Each holds counts for one fault, in the state of one threshold, which the fault is to cross."""

    faults: Integers
    states: Integers
    boundaries: Integers
    low: Integers
    high: Integers

    def at(self, index: np.ndarray) -> "_Boxes":
        return _Boxes(*(column[index] for column in self))

    @property
    def cuts(self) -> Cuts:
        return Cuts(self.states, self.boundaries)


def search(
    table: Table,
    faults: Faults,
    highest: int,
    rng: np.random.Generator,
    states: Integers | None = None,
    hasty: bool = False,
) -> Findings:
    """Search `states`, by default every reachable one, and all counts of at most `highest`.

    A `hasty` search leaves the hard faults undecided.
    """
    cuts = Cuts.of(table, reachable_states(table, highest) if states is None else states)
    return _Search(table, faults, cuts, highest, rng).run(hasty)


class _Search:
    def __init__(
        self, table: Table, faults: Faults, cuts: Cuts, highest: int, rng: np.random.Generator
    ) -> None:
        self.table = table
        self.faults = faults
        self.highest = highest
        self.rng = rng
        self.word = table.architecture.accumulator
        self.room = _MOST_COUNTS_IN_A_ROUND // table.architecture.window  # for boxes, in a round
        self.found = np.zeros(faults.size, dtype=bool)
        self.unshown = faults.masks(table.architecture.window)
        self.cut_short = np.zeros(faults.size, dtype=bool)
        self.kept = [Symbols(np.empty(0, dtype=np.int64), table.weights[:0])]

        self.cuts = cuts
        weights = table.weights[cuts.states]
        every_count = Span(np.zeros_like(weights), np.full_like(weights, highest))
        self.whole_boxes = Datapath.of(weights, cuts.thresholds(table), every_count, self.word)
        self.zero_bits = _zero_bits(weights, self.whole_boxes, self.word)
        values = with_other_bit(
            _signal_ranges(weights, self.whole_boxes).at(faults.signal, faults.read), faults
        )
        self.in_range = values.low <= values.high

    def run(self, hasty: bool) -> Findings:
        for start in working_through(
            "Searching for stuck-at faults", range(0, self.faults.size, _FAULTS_AT_ONCE)
        ):
            batch = start + np.flatnonzero(~self.found[start : start + _FAULTS_AT_ONCE])
            self._settle(batch, _FIRST_BOXES_OF_A_FAULT, _HASTY_ROUNDS if hasty else _ROUNDS)
            again = batch[self.cut_short[batch] & ~self.found[batch]]
            if len(self.cuts.states) > _FIRST_BOXES_OF_A_FAULT and not hasty:
                # A fault with far more than its share of a round's boxes would only have to give them up.
                self._settle(again, _SHARES_OF_A_FAULT * self.room // max(len(again), 1), _ROUNDS)
        return Findings(Symbols.joined(self.kept), self.found, ~self.found & ~self.cut_short)

    def _settle(self, batch: Integers, most_cuts: int, rounds: int) -> None:
        self.cut_short[batch] = False
        boxes = self._first_boxes(batch, most_cuts)
        for _ in range(rounds):
            if not len(boxes.faults):
                return
            boxes = self._halves(self._try(boxes))
        self.cut_short[boxes.faults] = True

    def _first_boxes(self, batch: Integers, most_cuts: int) -> _Boxes:
        """A box of all counts for each threshold at which a fault is not ruled out at once."""
        order = self.rng.permutation(len(self.cuts.states))
        met = np.zeros(len(batch), dtype=np.int64)
        pairs = []
        for start in range(0, len(order), _CUTS_AT_ONCE):
            (looking,) = np.nonzero(self.in_range[batch] & (met <= most_cuts))
            if start and not len(looking):
                break
            places = order[start : start + _CUTS_AT_ONCE]
            possible = self._possible(self.faults.at(batch[looking]), places[:, None])
            rows, columns = np.nonzero(possible & (met[looking] + possible.cumsum(axis=0) <= most_cuts))
            pairs.append((places[rows], batch[looking[columns]]))
            met[looking] += possible.sum(axis=0)
        self.cut_short[batch] |= met > most_cuts
        places, owners = map(np.concatenate, zip(*pairs, strict=True))
        kept = self._within_limit(owners)
        low = np.zeros((len(kept), self.table.architecture.window), dtype=np.int64)
        cuts = self.cuts.at(places[kept])
        return _Boxes(owners[kept], cuts.states, cuts.boundaries, low, low + self.highest)

    def _possible(self, faults: Faults, places: Integers) -> NDArray[np.bool_]:
        """`[place in cuts][fault]`: whether the bounds of the whole box leave room for the fault to show."""
        weight = self.table.weights[self.cuts.states[places], faults.read]
        values = telling_values(faults, weight, self.whole_boxes.at(places, faults.read), self.word)
        always_zero = faults.bit < self.zero_bits[faults.signal, places, faults.read]
        return (values.low <= values.high) & ~(always_zero & (faults.stuck == 0))

    def _try(self, boxes: _Boxes) -> _Boxes:
        """Try one symbol in each box. Return the boxes that may still hold a symbol that is wanted."""
        values = self._telling_values(boxes)
        possible = values.low <= values.high
        boxes, values = boxes.at(possible), values.at(possible)
        counts = self._aimed(boxes, values)
        values = self._telling_values(boxes._replace(low=counts, high=counts))
        (hits,) = np.nonzero(values.low <= values.high)
        telling = hits[boxes.cuts.at(hits).change_symbol(self.table)]
        _, first = np.unique(boxes.faults[telling], return_index=True)
        self._keep(Symbols(boxes.states, counts).at(telling[first]))
        # A fault that moves only the next state is not harmless, but that symbol does not show it.
        self.cut_short[boxes.faults[hits]] = True
        wanted = ~self.found[boxes.faults]
        wanted[np.setdiff1d(hits, telling)] = False
        return boxes.at(wanted)

    def _telling_values(self, boxes: _Boxes) -> Span:
        faults, weights = self.faults.at(boxes.faults), self.table.weights[boxes.states]
        thresholds, each = boxes.cuts.thresholds(self.table), np.arange(len(weights))
        path = Datapath.at_reads(weights, thresholds, Span(boxes.low, boxes.high), self.word, faults.read)
        return telling_values(faults, weights[each, faults.read], path, self.word)

    def _aimed(self, boxes: _Boxes, values: Span) -> Integers:
        """Counts that bring the faulty signal to one of `values`, and then the sum to the threshold."""
        faults, weights, rng = self.faults.at(boxes.faults), self.table.weights[boxes.states], self.rng
        reads, site = np.arange(weights.shape[1]), faults.read[:, None]
        drawn = rng.integers(values.low, values.high + 1)
        wanted = with_other_bit(Span(drawn, drawn), faults).low
        weight = weights[np.arange(len(weights)), faults.read]
        wanted = np.where(faults.signal == Signal.COUNT, wanted * weight, wanted)

        box = Span(boxes.low, boxes.high)
        counts = rng.integers(boxes.low, boxes.high + 1)
        feeding = np.where(faults.in_multiplier[:, None], reads == site, reads <= site)
        # `steer` leaves alone the reads whose weight is 0.
        feeders = weights * feeding
        others = weights - feeders
        counts = steer(counts, feeders, box, wanted - np.vecdot(feeders, counts), rng)
        total = boxes.cuts.thresholds(self.table) + (faults.change(weight) < 0)
        counts = steer(counts, others, box, total - np.vecdot(weights, counts), rng)
        return steer(counts, others, box, total - final_sums(weights, counts, self.word), rng)

    def _keep(self, symbols: Symbols) -> None:
        """Keep each symbol that shows a fault which no earlier one does."""
        if not len(symbols.states):
            return
        left = np.bitwise_and.accumulate(np.concatenate([[self.unshown], ~shown_bits(self.table, *symbols)]))
        self.kept.append(symbols.at((left[1:] != left[:-1]).any(axis=(1, 2, 3))))
        self.unshown = left[-1]
        self.found = ~self.faults.among(self.unshown)

    def _halves(self, boxes: _Boxes) -> _Boxes:
        """Cut each box across the read that moves its sum most. A box with one sum has been tried."""
        widths = (boxes.high - boxes.low) * np.abs(self.table.weights[boxes.states])
        (wide,) = np.nonzero(widths.any(axis=1))
        doubled = wide.repeat(2)
        kept = self._within_limit(boxes.faults[doubled])
        boxes, upper = boxes.at(doubled[kept]), kept % 2 == 1
        cut = np.arange(len(kept)), widths.argmax(axis=1)[doubled[kept]]
        middle = (boxes.low[cut] + boxes.high[cut]) // 2
        boxes.low[cut] = np.where(upper, middle + 1, boxes.low[cut])
        boxes.high[cut] = np.where(upper, boxes.high[cut], middle)
        return boxes

    def _within_limit(self, owners: Integers) -> Integers:
        """The indices of the boxes that a round has room for. Faults with the most boxes give some up."""
        if len(owners) <= self.room:
            return np.arange(len(owners))
        order = np.argsort(self.rng.random(len(owners)) * np.bincount(owners)[owners])
        self.cut_short[owners[order[self.room :]]] = True
        return order[: self.room]


def _signal_ranges(weights: Integers, path: Datapath) -> Span:
    """`[signal][read]`: bounds on each value that hold in every state."""
    products = path.counts.times(weights)
    totals = Span(path.before.low + products.low, path.before.high + products.high)
    spans = [path.counts, products, totals, totals]  # each holds 0, so saturation only narrows it
    return Span(
        np.stack([span.low.min(axis=0) for span in spans]),
        np.stack([span.high.max(axis=0) for span in spans]),
    )


def _zero_bits(weights: Integers, path: Datapath, word: Word) -> Integers:
    """`[signal][threshold][read]`: how many low bits are always 0 because the weights are even."""
    products = np.where(weights == 0, 64, np.bitwise_count((weights & -weights) - 1))
    # A sum that has saturated upwards is odd.
    totals = np.minimum.accumulate(np.where(path.before.high == word.highest, 0, products), axis=1)
    saturates = path.before.high + path.counts.times(weights).high >= word.highest
    return np.stack([np.zeros_like(weights), products, totals, np.where(saturates, 0, totals)])
