"""Where in a pulse a slot should start, and what a packet's first state should be, by least squares."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Floats

from ...table.architecture import Architecture
from ...table.constants import Row
from .places import Place, released
from .streams import Stream

_OFFSETS = np.arange(-2 * 16, 2.5 * 16) / 16  # slots
_ON_TIME = np.zeros(1)
_MOST_REMEMBERED_BITS = 6
_PEAK_SLOTS = 8
_TAIL_SLOTS = 32
_FAINT = 0.03
_PULSE_STEPS = 8  # in a slot


class Offset(NamedTuple):
    """A start so many `slots` later leaves this share of the symbols' variance `unexplained`.

    `errors` is the share of the symbols whose nearest level is wrong.
    """

    unexplained: float
    errors: float
    slots: float


@dataclass(frozen=True, eq=False)
class Alignment:
    """Predicts each symbol from its reads and the symbols before it. `streams` have no baseline."""

    streams: list[Stream]
    places: list[Place]
    sizes: Architecture

    def best_offset(self, earliest: float = -np.inf, latenesses: Floats = _ON_TIME) -> Offset:
        """For a receiver that starts at each of the `latenesses` from it."""
        offsets = np.unique(np.r_[_OFFSETS - self.sizes.delay, _OFFSETS].clip(min=earliest))
        return min(Offset(*self._regress(offset + latenesses)[:2], float(offset)) for offset in offsets)

    def best_lead(self) -> Row:
        """The symbols that best stand for whatever comes before each packet."""
        *_, weights = self._regress(_ON_TIME)
        first = len(self._lags) * self.sizes.types

        def misses(lead: Row) -> float:
            rows = [self._rows(place, 0.0, lead, first) for place in self.places]
            return sum(float(np.sum((causes @ weights - shares) ** 2)) for causes, shares in rows)

        digits = itertools.product(range(self.sizes.levels), repeat=len(self._lags))
        return min((tuple(np.repeat(lead, self.sizes.types).tolist()) for lead in digits), key=misses)

    def peak(self) -> float:
        """The slots from a symbol's start to the peak of its pulse."""
        return float(np.abs(self._pulse(_PEAK_SLOTS)).argmax() + 1) / _PULSE_STEPS

    def tail(self) -> float:
        """Twice the slots in which a pulse falls to a few per cent, since the tails of many add up."""
        symbols = sum(len(place.symbols) for place in self.places)
        pulse = np.abs(self._pulse(int(np.clip(symbols // 16, _PEAK_SLOTS, _TAIL_SLOTS))).mean(axis=1))
        is_over = (pulse < _FAINT * pulse.max()) & (np.arange(len(pulse)) > pulse.argmax())
        return 2.0 * (is_over.argmax() if is_over.any() else len(pulse))

    def _pulse(self, slots: int) -> Floats:
        """`[slot][step]` of the first molecule type."""
        causes, shapes = [], []
        for place in self.places:
            sent = np.pad(released(place.symbols, self.sizes)[:, 0], (slots - 1, 0))
            causes.append(np.lib.stride_tricks.sliding_window_view(sent, slots)[:, ::-1])
            times = place.times(np.arange(len(place.symbols) * _PULSE_STEPS) / _PULSE_STEPS)
            shapes.append(self.streams[place.stream].means(times, 1 / _PULSE_STEPS)[:, 0])
        known = np.pad(np.vstack(causes), ((0, 0), (0, 1)), constant_values=1)
        return np.linalg.lstsq(known, np.concatenate(shapes).reshape(-1, _PULSE_STEPS))[0][:-1].astype(float)

    @property
    def _lags(self) -> np.ndarray:
        remembered = min(self.sizes.memory_bits, _MOST_REMEMBERED_BITS) // self.sizes.bits_per_symbol
        return self.sizes.types * np.arange(1, remembered + 1)

    def _regress(self, offsets: Floats) -> tuple[float, float, Floats]:
        """The first symbols of a packet follow unknown ones, and are left out unless there are few others."""
        rows = [self._rows(place, offset) for place in self.places for offset in offsets]
        skipped = min(len(self._lags) * self.sizes.types, len(self.places[0].symbols) // 4)
        causes = np.vstack([causes[skipped:] for causes, _ in rows])
        shares = np.concatenate([shares[skipped:] for _, shares in rows])
        scales = np.abs(causes).max(axis=0) + 1e-300
        weights = np.linalg.lstsq(causes / scales, shares)[0] / scales
        estimates = causes @ weights
        errors = np.mean(np.abs(estimates.clip(0, 1) - shares) > 0.5 / (self.sizes.levels - 1))
        return float(np.var(shares - estimates) / max(shares.var(), 1e-9)), float(errors), weights

    def _rows(
        self, place: Place, offset: float, lead: Row = (), symbols: int | None = None
    ) -> tuple[Floats, Floats]:
        sizes = self.sizes
        shares = place.symbols[:symbols] / (sizes.levels - 1)
        numbers = np.arange(len(shares))
        times = place.times(offset + numbers[:, None] + np.arange(sizes.window) / sizes.reads)
        reads = self.streams[place.stream].means(times, 1 / sizes.reads)[numbers, :, numbers % sizes.types]
        before = np.array(lead) / (sizes.levels - 1) if lead else np.zeros(len(self._lags) * sizes.types)
        earlier = np.r_[before, shares][len(before) + numbers[:, None] - self._lags]
        return np.column_stack([reads, earlier, np.ones(len(shares))]), shares
