"""Where the training packets lie: where the signal's changes from slot to slot follow their symbols'."""

from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden.arrays import Bits, Floats

from ...table.architecture import Architecture
from ..timing import PERIOD_RANGE
from .streams import Stream

_STEPS = 4  # in a slot, for the first search
_FIRST_SYMBOLS = 128
_QUIETEST = 0.1  # of the busiest stretch's energy; a quieter one cannot be a packet
_COST_OF_PASSING = 0.3  # a packet's length of signal, so that of two equal packets the first is taken
_LEAST_MATCH = 0.6  # of the usual correlation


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


def find_places(streams: list[Stream], known: list[Bits], length: int, sizes: Architecture) -> list[Place]:
    """A place for the `known` symbols of each packet of `length`, in order, if they all fit.

    The starts have a common error of up to a slot or so, which the pulse's shape decides.
    """
    spacing = int(_STEPS * length * (1 - PERIOD_RANGE))
    rises = [stream.rises(np.arange(int(stream.slots * _STEPS)) / _STEPS) for stream in streams]
    padding = np.zeros((int(_STEPS * (length + 2) * (1 + PERIOD_RANGE)), sizes.types))
    firsts = np.cumsum([0, *(len(each) + len(padding) for each in rises)])
    signal = np.vstack([part for each in rises for part in (each, padding)])
    is_inside = np.concatenate([np.arange(len(each) + len(padding)) < len(each) for each in rises])
    search = _Search(signal, min(length, _FIRST_SYMBOLS), sizes)

    # An inverted sensor or falling levels turn the correlation over, so both signs are tried.
    orders = {sign: _Order(len(signal), spacing) for sign in (1, -1)}
    for symbols in known:
        for sign, (scores, periods) in search.scores(symbols[:_FIRST_SYMBOLS]).items():
            orders[sign].add(np.where(is_inside, scores, -np.inf), periods)
    passed = _COST_OF_PASSING * np.cumsum(search.is_busy) / spacing
    sign = max(orders, key=lambda each: orders[each].total(passed))
    found = orders[sign].best(passed)
    usual = np.median([score for _, _, score in found]) if found else 0.0
    places = []
    for symbols, (step, period, score) in zip(known, found, strict=False):
        number = int(firsts.searchsorted(step, "right")) - 1
        start = (step - firsts[number]) / _STEPS
        recorded = int((streams[number].slots - start) / period) - 1 - sizes.delay
        place = Place(number, start, period, symbols[: max(recorded, 1)], score > _LEAST_MATCH * usual)
        places.append(_refined(place, streams[number], sign, sizes))
    return places


def released(symbols: Bits, sizes: Architecture) -> Floats:
    """`[slot][type]`, from 0 for the first level to 1 for the last."""
    is_own = np.arange(len(symbols))[:, None] % sizes.types == np.arange(sizes.types)
    return is_own * symbols[:, None] / (sizes.levels - 1)


def _changes(symbols: Bits, sizes: Architecture) -> Floats:
    """For each slot but the first, scaled to a length of 1."""
    changes = np.diff(released(symbols, sizes), axis=0)
    return changes / max(float(np.linalg.norm(changes)), 1e-9)


class _Search:
    """Correlations with `signal[step][type]` at every start, for packets of about `symbols`."""

    def __init__(self, signal: Floats, symbols: int, sizes: Architecture) -> None:
        from scipy import fft

        self._sizes = sizes
        self._steps = len(signal)
        self._size = fft.next_fast_len(len(signal), real=True)
        self._spectrum = fft.rfft(signal, self._size, axis=0)
        self._energies = np.cumsum(np.sum(signal**2, axis=1)) / _STEPS
        energy = self._energy(symbols)
        self.is_busy = energy > (np.median(energy[energy <= energy.mean()]) + energy.max()) / 2.5

    def scores(self, symbols: Bits) -> dict[int, tuple[Floats, Floats]]:
        """For each sign, the best correlation from each step, and the period that gives it."""
        from scipy import fft

        changes = _changes(symbols, self._sizes)
        energy = self._energy(len(symbols))
        norms = np.sqrt(energy.clip(_QUIETEST * energy.max() + 1e-300))
        best = {sign: (np.full(self._steps, -np.inf), np.ones(self._steps)) for sign in (1, -1)}
        reach = int(2 * PERIOD_RANGE * len(symbols))
        for period in 1 + np.arange(-reach, reach + 1) / (2 * len(symbols)):
            pattern = np.zeros((self._size, self._sizes.types))
            pattern[np.round(_STEPS * period * np.arange(1, len(symbols))).astype(int)] = changes
            product = np.sum(self._spectrum * fft.rfft(pattern, axis=0).conj(), axis=1)
            correlations = fft.irfft(product, self._size)[: self._steps] / norms
            for sign, (scores, periods) in best.items():
                periods[sign * correlations > scores] = period
                np.maximum(scores, sign * correlations, out=scores)
        return best

    def _energy(self, symbols: int) -> Floats:
        later = np.minimum(np.arange(self._steps) + _STEPS * symbols, self._steps - 1)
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


def _refined(place: Place, stream: Stream, sign: int, sizes: Architecture) -> Place:
    """The middle and the period on finer grids, from ever more of the symbols."""
    symbols = min(len(place.symbols), _FIRST_SYMBOLS)
    around = np.linspace(-1, 1, 9)
    reach = 0.4  # slots, at the ends of those symbols
    while symbols > 1:
        changes = sign * _changes(place.symbols[:symbols], sizes)
        from_middle = np.arange(1, symbols) - symbols / 2
        middles = place.times(symbols / 2) + reach * around[:, None, None]
        periods = (place.period + 2 * reach / symbols * around).clip(1 - PERIOD_RANGE, 1 + PERIOD_RANGE)
        scores = np.sum(stream.rises(middles + periods[:, None] * from_middle) * changes, axis=(2, 3))
        middle, period = np.unravel_index(scores.argmax(), scores.shape)
        start = middles[middle, 0, 0] - periods[period] * symbols / 2
        place = replace(place, start=float(start), period=float(periods[period]))
        if symbols < len(place.symbols):
            symbols = min(2 * symbols, len(place.symbols))
        elif reach > 0.1:
            reach /= 5
        else:
            break
    return place
