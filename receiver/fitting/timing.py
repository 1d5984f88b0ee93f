"""The start and the true length of a slot, from the training bits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats
from nanorx.support.errors import quiet
from nanorx.support.progress import working

from ..captures.recording import Recording, slots_ahead
from ..captures.rows import whole
from ..captures.slots import slots_of
from ..design import Design
from ..table.architecture import Architecture

PERIOD_RANGE = 0.05
_FINE = 64  # steps of a slot at which the recording is resampled
MOST_TIMED_SYMBOLS = 6400
_FIRST_SYMBOLS = 100
_FEWEST_SYMBOLS = 20
_LEAD_IN_SLOTS = 100
_NEAR_SLOTS = 3
_READS = 8
_SYMBOLS_OF_STEADY_GAIN = 17
_LEAST_EXPLAINED = 0.4
_EVIDENCE_FOR_A_PERIOD = 6.63  # the 99th percentile of chi-squared with one degree of freedom


@working("Finding the timing")
def find_timing(
    recording: Recording, design: Design, sent: Bits | None, train: int, near: bool = False
) -> Design:
    """The period within 5 % of the nominal one, and the start within 100 slots of the recording's own.

    The period is the one at which the pulses keep their shape best. The start is then the one at which a
    slot's reads predict its bit best. The nominal period stays unless the other predicts the bits clearly
    better, because a small error in the period grows with every later symbol.

    With `near`, the start is sought only within a few slots of `capture.start_s`.
    """
    if not recording.is_cut_by_time:
        raise InputError(f"{recording.source} is already cut into reads; {_how_to_retime(recording)}")
    sizes, nominal = design.architecture, design.settings.link.slot_s
    first = next(iter(recording.pieces))
    listed = next((each for each in (sent, recording.sent, first.sent) if each is not None), None)
    if listed is None:
        raise InputError("--find-timing needs the sent bits as a list; give them with --bits")
    origin = recording.start_of(first)
    shares = listed[: min(train, MOST_TIMED_SYMBOLS) - slots_ahead(sizes)] / (sizes.levels - 1)
    lead_in = _LEAD_IN_SLOTS
    if near:
        lead_in = 2 * _NEAR_SLOTS
        origin = max(origin, (design.settings.capture.start_s or origin) - _NEAR_SLOTS * nominal)
    totals = _running_totals(recording, design, origin, 1.1 * len(shares) + lead_in)
    if design.settings.tracking.timing:  # its recording may begin inside the first slot
        first_step = totals[1] if recording.kind == "trace" else np.zeros(sizes.types)
        before = np.arange(-_FINE, 0)[:, None] * first_step
        totals = np.vstack([before, totals])
        origin = origin - nominal
    symbols = min(len(shares), _FIRST_SYMBOLS)
    latest = min(len(totals) / _FINE - symbols / 2 * (1 - PERIOD_RANGE), symbols / 2 + lead_in)
    middles = np.arange(symbols / 2 * (1 - PERIOD_RANGE), latest, 1 / 4)
    if symbols + slots_ahead(sizes) < _FEWEST_SYMBOLS or not len(middles):
        raise InputError(
            f"--find-timing needs {_FEWEST_SYMBOLS} training symbols in the first run; give more"
        )

    slots = _Slots(totals, shares[:symbols], sizes)
    periods = 1 + np.arange(-PERIOD_RANGE, PERIOD_RANGE, 0.25 / symbols)
    _, period, start = slots.best(slots.unpredicted, periods, middles)
    around = np.linspace(-1, 1, 21)
    for reach in (1.0, *[0.4] * int(np.ceil(np.log2(len(shares) / symbols))), 0.1):
        slots = _Slots(totals, shares[:symbols], sizes)
        middle = start + period * symbols / 2
        _, period, _ = slots.best(slots.unsteady, period + around * reach / symbols, np.array([middle]))
        start, symbols = middle - period * symbols / 2, min(2 * symbols, len(shares))
    middles = middle + np.linspace(-0.5, 0.5, _FINE + 1)
    found = slots.best(slots.unpredicted, np.array([period]), middles)
    kept = slots.best(slots.unpredicted, np.array([1.0]), middles)
    is_shown = kept[0] > found[0] * np.exp(_EVIDENCE_FOR_A_PERIOD / len(slots.shares))  # a likelihood ratio
    left, period, start = found if is_shown else kept
    if left > 1 - _LEAST_EXPLAINED:
        raise InputError(
            f"{recording.source}: no timing within {PERIOD_RANGE:.0%} of link.slot_s fits the training bits; "
            "check link.slot_s and the bits"
        )
    slot_s = float(f"{period * nominal:.8g}") if is_shown else nominal
    start_s = round(origin + float(f"{start * nominal:.6g}"), 6 - int(np.floor(np.log10(nominal))))
    return design.with_values({"link.slot_s": slot_s, "capture.start_s": start_s})


def _how_to_retime(recording: Recording) -> str:
    first = next(iter(recording.pieces))
    if first.values.shape[1] > 1 and not recording.by_type:
        return "to retime it, save it with a row for each read"
    if first.times is None:
        cure = "capture.sample_period_s=…"
    else:
        cure = f"capture.start_s={first.times[0]}" if recording.kind == "total" else "capture.kind=trace"
    return f"to retime it, --set {cure}"


@dataclass(frozen=True, eq=False)
class _Slots:
    """Scores for ways to cut `totals[step][type]` into slots for `shares`. Times are in nominal slots.

    `shares` are the sent level numbers, scaled to run from 0 to 1.
    """

    totals: Floats
    shares: Floats
    sizes: Architecture

    def best(
        self, score: Callable[[float, Floats], Floats], periods: Floats, middles: Floats
    ) -> tuple[float, float, float]:
        """The lowest score, its period and its start. The best middle hardly moves with the period."""
        found = []
        for period in periods:
            starts = (middles - period * len(self.shares) / 2).clip(0)
            scores = score(period, starts)
            found.append((float(scores.min()), float(period), float(starts[scores.argmin()])))
        return min(found)

    def unpredicted(self, period: float, starts: Floats) -> Floats:
        """The share of the bits' variance that least squares on the reads and the earlier bits leaves."""
        remembered = min(self.sizes.memory_bits // self.sizes.bits_per_symbol, 4)
        lags = self.sizes.types * np.arange(1, remembered + 1)
        counts = self._without(self._reads(period, starts, min(self.sizes.reads, _READS)), lags)
        targets = self._without(self.shares[:, None], lags)
        gram, towards = counts.mT @ counts, counts.mT @ targets
        gram += np.eye(gram.shape[1]) * (1e-6 * np.trace(gram, axis1=1, axis2=2) + 1e-300)[:, None, None]
        return 1 - (towards.mT @ np.linalg.solve(gram, towards)).ravel() / max(np.sum(targets**2), 1e-9)

    def unsteady(self, period: float, starts: Floats) -> Floats:
        """The share of the slopes' energy that one pulse shape leaves, once a drifting gain is taken out."""
        from scipy.ndimage import uniform_filter1d

        slopes = np.diff(self._reads(period, starts - 0.25, _READS, beyond=0.5))
        gains = np.sqrt(uniform_filter1d((slopes**2).mean(axis=2), _SYMBOLS_OF_STEADY_GAIN).clip(1e-300))
        slopes /= gains[..., None]
        left = self._without(slopes, np.arange(-1 - slots_ahead(self.sizes), 4))
        return (left**2).sum(axis=(1, 2)) / ((slopes**2).sum(axis=(1, 2)) + 1e-300)

    def _reads(self, period: float, starts: Floats, reads: int, beyond: float = 0.0) -> Floats:
        """`[start][symbol][read]`, going on for `beyond` slots after a symbol's end."""
        edges = np.arange(reads * (1 + self.sizes.delay + beyond) + 1) / reads
        cuts = _FINE * (starts[:, None, None] + period * (np.arange(len(self.shares))[:, None] + edges))
        for molecule, totals in enumerate(self.totals.T):
            own = slice(molecule, None, self.sizes.types)
            cuts[:, own] = np.interp(cuts[:, own], np.arange(len(totals)), totals)
        return np.diff(cuts)

    def _without(self, values: Floats, lags: np.ndarray) -> Floats:
        """What a constant and the bits at `lags` do not explain."""
        numbers = np.arange(len(self.shares))
        causes = [
            np.ones(len(numbers)),
            *(np.interp(numbers - lag, numbers, self.shares, left=0, right=0.5) for lag in lags),
        ]
        basis = np.linalg.qr(np.column_stack(causes))[0]
        return values - basis @ (basis.T @ values)


def _running_totals(recording: Recording, design: Design, origin: float, slots: float) -> Floats:
    """`[step][type]` for the first run. Read as MCSK with a delay, a row has two steps of one type."""
    types, slot_s, settings = design.architecture.types, design.settings.link.slot_s, design.settings.capture
    changes = {"link.slot_s": slot_s / _FINE, "receiver.reads": 1, "receiver.delay": types - 1}
    changes |= {
        "capture.start_s": origin,
        "capture.end_s": origin + slots * slot_s,
        "capture.max_gap_s": settings.max_gap_s or slot_s,
    }
    first_run = replace(recording.first_run(), sent=None)
    with quiet():
        rows = whole(slots_of(first_run, design.with_values(changes), None, raw=True)).counts
    steps = np.zeros((len(rows) + types, types))
    for lag in range(types):
        steps[1 + lag + np.arange(len(rows)), np.arange(len(rows)) % types] = rows[:, lag]
    return steps.cumsum(axis=0)
