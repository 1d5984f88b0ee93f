"""Where the training packets lie: where the signal's changes from slot to slot follow their symbols'."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden.arrays import Bits, Floats

from ...table.architecture import Architecture
from ..timing import PERIOD_RANGE
from .streams import Stream

_FIRST_SYMBOLS = 128
_QUIETEST = 0.1  # of the busiest stretch's energy; a quieter one cannot be a packet
_COST_OF_PASSING = 0.3  # a packet's length of signal, so that of two equal packets the first is taken
_LEAST_MATCH = 0.6  # of the usual correlation
_GOOD_MATCH = 0.7
_CLEARLY_BETTER = 0.15
_PARTS = 16  # of a slot, in a search that looks inside it
_FEWEST_SYMBOLS_INSIDE = 4 * _PARTS  # the weights of the parts would match fewer by chance
_FIRST_PACKETS = 3
_PERIOD_SPREAD = 0.005  # of one sender's packets


@dataclass(frozen=True, eq=False)
class Place:
    """A packet in the `stream` of that number, from `start` on, in slots of `period` nominal ones.

    `symbols` are those that training may see, the preamble's too. It `is_sure` if they match the signal.
    """

    stream: int
    start: float
    period: float
    symbols: Bits
    is_sure: bool = True

    def times(self, symbols: np.ndarray | float) -> Floats:
        return self.start + self.period * np.asarray(symbols)

    def at_nominal_speed(self) -> "Place":
        """With the same middle."""
        return replace(self, start=self.start + (self.period - 1) * len(self.symbols) / 2, period=1.0)


@dataclass(frozen=True, eq=False)
class _Probe:
    """How a search looks at a slot: with `weights` for its equal parts, at so many `steps` in it.

    The packets' periods are within `reach` of `period`.
    """

    weights: Floats
    steps: int
    period: float = 1.0
    reach: float = PERIOD_RANGE

    def rises(self, stream: Stream, starts: np.ndarray) -> Floats:
        return _rises_of_parts(stream, starts, len(self.weights)) @ self.weights


_WHOLE_SLOT = _Probe(np.ones(1), steps=4)


def find_places(streams: list[Stream], known: list[Bits], length: int, sizes: Architecture) -> list[Place]:
    """A place for the `known` symbols of each packet of `length`, in order, if they all fit.

    The starts have a common error of up to a slot or so, which the pulse's shape decides. A balanced code
    hardly shows in the means of whole slots, so where they match poorly, it looks inside the slot too.
    """
    places, match = _found_by(_WHOLE_SLOT, streams, known, length, sizes)
    if not places or match > _GOOD_MATCH or sum(map(len, known)) < _FEWEST_SYMBOLS_INSIDE:
        return places
    inside = [_first_inside(streams, known, length, sizes)]
    for _ in range(2):  # from one packet's shape, and then from that of all
        probe = _probe_for(streams, [place for place in inside if place.is_sure], sizes)
        inside, match_inside = _found_by(probe, streams, known, length, sizes)
        if not any(place.is_sure for place in inside):
            return places
    return inside if match_inside > max(_GOOD_MATCH, match + _CLEARLY_BETTER) else places


def _found_by(
    probe: _Probe, streams: list[Stream], known: list[Bits], length: int, sizes: Architecture
) -> tuple[list[Place], float]:
    """The places, and their usual correlation."""
    spacing = int(probe.steps * length * (1 - PERIOD_RANGE))
    search = _Search(probe, streams, length, sizes)

    # An inverted sensor or falling levels turn the correlation over, so both signs are tried.
    orders = {sign: _Order(len(search.is_inside), spacing) for sign in (1, -1)}
    for symbols in known:
        for sign, (scores, periods) in search.scores(symbols[:_FIRST_SYMBOLS]).items():
            orders[sign].add(np.where(search.is_inside, scores, -np.inf), periods)
    passed = _COST_OF_PASSING * np.cumsum(search.is_busy) / spacing
    sign = max(orders, key=lambda each: orders[each].total(passed))
    found = orders[sign].best(passed)
    usual = float(np.median([score for _, _, score in found])) if found else 0.0
    places = []
    for symbols, (step, period, score) in zip(known, found, strict=False):
        place = replace(search.place(step, period, symbols), is_sure=score > _LEAST_MATCH * usual)
        places.append(_refined(place, probe, streams[place.stream], sign, sizes))
    return places, usual


def _first_inside(streams: list[Stream], known: list[Bits], length: int, sizes: Architecture) -> Place:
    """Where most of the signal within the slots follows one of the first packets, whatever its shape is."""
    from scipy.ndimage import uniform_filter1d

    middle = np.arange(_PARTS) == _PARTS // 2
    search = _Search(_Probe(middle - middle.mean(), _PARTS), streams, length, sizes)
    candidates = []
    for symbols in known[:_FIRST_PACKETS]:
        for period, correlations in search.correlations(symbols[:_FIRST_SYMBOLS]):
            powers = uniform_filter1d(correlations**2, _PARTS) * search.is_inside
            place = search.place(int(powers.argmax()), period, symbols[:_FIRST_SYMBOLS])
            candidates.append((powers.max() * len(place.symbols), place))
    return max(candidates, key=lambda each: each[0])[1]


def _probe_for(streams: list[Stream], places: list[Place], sizes: Architecture) -> _Probe:
    """The weights that best predict the changes of the places' symbols, by ridge regression."""
    parts = [
        _rises_of_parts(streams[place.stream], place.times(np.arange(1, len(place.symbols))), _PARTS)
        for place in places
    ]
    causes = np.concatenate(parts).reshape(-1, _PARTS)
    changes = np.concatenate([np.diff(released(place.symbols, sizes), axis=0) for place in places]).ravel()
    ridge = (np.mean(causes**2) * _PARTS + 1e-300) * np.eye(_PARTS)
    weights = np.linalg.solve(causes.T @ causes + ridge, causes.T @ changes)
    return _Probe(weights, _PARTS, float(np.median([place.period for place in places])), _PERIOD_SPREAD)


def _rises_of_parts(stream: Stream, starts: np.ndarray, parts: int) -> Floats:
    """`[...][type][part]`: the mean in each part of the slot from each start, less that a slot before."""
    times = starts[..., None] + np.arange(parts) / parts
    return np.swapaxes(stream.means(times, 1 / parts) - stream.means(times - 1, 1 / parts), -1, -2)


def released(symbols: Bits, sizes: Architecture) -> Floats:
    """`[slot][type]`, from 0 for the first level to 1 for the last."""
    is_own = np.arange(len(symbols))[:, None] % sizes.types == np.arange(sizes.types)
    return is_own * symbols[:, None] / (sizes.levels - 1)


def _changes(symbols: Bits, sizes: Architecture) -> Floats:
    """For each slot but the first, scaled to a length of 1."""
    changes = np.diff(released(symbols, sizes), axis=0)
    return changes / max(float(np.linalg.norm(changes)), 1e-9)


class _Search:
    """Correlations at every step of the streams, one after another, for packets of `length`."""

    def __init__(self, probe: _Probe, streams: list[Stream], length: int, sizes: Architecture) -> None:
        from scipy import fft

        self._probe = probe
        self._streams = streams
        self._sizes = sizes
        steps = probe.steps
        rises = [probe.rises(stream, np.arange(int(stream.slots * steps)) / steps) for stream in streams]
        padding = np.zeros((int(steps * (length + 2) * (1 + PERIOD_RANGE)), sizes.types))
        signal = np.vstack([part for each in rises for part in (each, padding)])
        self._firsts = np.cumsum([0, *(len(each) + len(padding) for each in rises)])
        self.is_inside = np.concatenate([np.arange(len(each) + len(padding)) < len(each) for each in rises])
        self._steps = len(signal)
        self._size = fft.next_fast_len(len(signal), real=True)
        self._spectrum = fft.rfft(signal, self._size, axis=0)
        self._energies = np.cumsum(np.sum(signal**2, axis=1)) / steps
        energy = self._energy(min(length, _FIRST_SYMBOLS))
        self.is_busy = energy > (np.median(energy[energy <= energy.mean()]) + energy.max()) / 2.5

    def place(self, step: int, period: float, symbols: Bits) -> Place:
        """With those of the `symbols` that were recorded."""
        number = int(self._firsts.searchsorted(step, "right")) - 1
        start = (step - self._firsts[number]) / self._probe.steps
        recorded = int((self._streams[number].slots - start) / period) - 1 - self._sizes.delay
        return Place(number, start, period, symbols[: max(recorded, 1)])

    def correlations(self, symbols: Bits) -> Iterator[tuple[float, Floats]]:
        """For each period that is tried."""
        from scipy import fft

        probe = self._probe
        changes = _changes(symbols, self._sizes)
        energy = self._energy(len(symbols))
        norms = np.sqrt(energy.clip(_QUIETEST * energy.max() + 1e-300))
        fineness = probe.steps // 2 * len(symbols)
        reach = int(probe.reach * fineness)
        for period in probe.period + np.arange(-reach, reach + 1) / fineness:
            pattern = np.zeros((self._size, self._sizes.types))
            pattern[np.round(probe.steps * period * np.arange(1, len(symbols))).astype(int)] = changes
            product = np.sum(self._spectrum * fft.rfft(pattern, axis=0).conj(), axis=1)
            yield float(period), fft.irfft(product, self._size)[: self._steps] / norms

    def scores(self, symbols: Bits) -> dict[int, tuple[Floats, Floats]]:
        """For each sign, the best correlation from each step, and the period that gives it."""
        best = {sign: (np.full(self._steps, -np.inf), np.ones(self._steps)) for sign in (1, -1)}
        for period, correlations in self.correlations(symbols):
            for sign, (scores, periods) in best.items():
                periods[sign * correlations > scores] = period
                np.maximum(scores, sign * correlations, out=scores)
        return best

    def _energy(self, symbols: int) -> Floats:
        later = np.minimum(np.arange(self._steps) + self._probe.steps * symbols, self._steps - 1)
        return self._energies[later] - self._energies


class _Order:
    """The starts with the highest sum of scores that keep the packets in order, and `spacing` steps apart."""

    def __init__(self, steps: int, spacing: int) -> None:
        self._spacing = spacing
        self._before = np.zeros(steps)
        # Only a start that beats all earlier ones can be chosen, so only those are kept.
        self._records: list[tuple[np.ndarray, Floats, Floats]] = []
        self._totals = np.empty(0)

    def add(self, scores: Floats, periods: Floats) -> None:
        totals = self._before + scores
        best = np.maximum.accumulate(totals)
        steps = np.flatnonzero(best > np.r_[-np.inf, best[:-1]])
        self._records.append((steps, periods[steps], scores[steps]))
        self._totals = totals[steps]
        self._before = np.r_[np.full(self._spacing, -np.inf), best][: len(best)]

    def total(self, costs: Floats) -> float:
        """The highest sum, less the `costs` at the last packet's start."""
        return float(np.max(self._totals - costs[self._records[-1][0]], initial=-np.inf))

    def best(self, costs: Floats) -> list[tuple[int, float, float]]:
        """Each packet's step, period and score."""
        last = self._records[-1][0]
        if not len(last):
            return []
        latest = last[np.argmax(self._totals - costs[last])]
        found = []
        for steps, periods, scores in reversed(self._records):
            record = steps.searchsorted(latest, "right") - 1
            found.append((int(steps[record]), float(periods[record]), float(scores[record])))
            latest = steps[record] - self._spacing
        return found[::-1]


def _refined(place: Place, probe: _Probe, stream: Stream, sign: int, sizes: Architecture) -> Place:
    """The middle and the period on finer grids, from ever more of the symbols."""
    symbols = min(len(place.symbols), _FIRST_SYMBOLS)
    around = np.linspace(-1, 1, 9)
    reach = 1.6 / probe.steps  # slots, at the ends of those symbols
    while symbols > 1:
        changes = sign * _changes(place.symbols[:symbols], sizes)
        from_middle = np.arange(1, symbols) - symbols / 2
        middles = place.times(symbols / 2) + reach * around[:, None, None]
        periods = (place.period + 2 * reach / symbols * around).clip(1 - PERIOD_RANGE, 1 + PERIOD_RANGE)
        scores = np.sum(probe.rises(stream, middles + periods[:, None] * from_middle) * changes, axis=(2, 3))
        middle, period = np.unravel_index(scores.argmax(), scores.shape)
        start = middles[middle, 0, 0] - periods[period] * symbols / 2
        place = replace(place, start=float(start), period=float(periods[period]))
        if symbols < len(place.symbols):
            symbols = min(2 * symbols, len(place.symbols))
        elif reach > 0.4 / probe.steps:
            reach /= 5
        else:
            break
    return place
