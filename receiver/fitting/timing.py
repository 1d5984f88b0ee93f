"""The start and the true length of a slot, from the training bits."""

import itertools
import warnings
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError, InputWarning
from nanorx.golden.arrays import Bits, Floats

from ..captures.capture import symbols_of, whole
from ..captures.recording import Recording
from ..design import Design

PERIOD_RANGE = 0.05
_FINE = 64  # steps of a slot at which the recording is resampled
_FIRST_SYMBOLS, _LEAD_IN_SLOTS = 100, 100
_MOST_READS, _MOST_EARLIER = 8, 4
_LEAST_EXPLAINED = 0.4


def find_timing(recording: Recording, design: Design, sent: Bits | None, train: int) -> Design:
    """The timing at which a slot's reads best predict its bit.

    The period is sought within 5 % of the nominal one, and the start within 100 slots of the recording's own.
    """
    if recording.kind not in ("trace", "arrivals"):
        raise InputError(
            f"{recording.source} is already cut into reads; to retime it, --set capture.sample_period_s=…"
        )
    sizes, nominal = design.architecture, design.settings.link.slot_s
    first = next(iter(recording.pieces))
    bits = next((each for each in (sent, recording.sent, first.sent) if each is not None), None)
    if bits is None:
        raise InputError("--find-timing needs the sent bits as a list; give them with --bits")
    origin = 0.0 if first.times is None or recording.kind == "arrivals" else float(first.times[0])
    bits = bits[:train].astype(float)
    totals = _running_totals(recording, design, origin)[: int(_FINE * (1.1 * len(bits) + _LEAD_IN_SLOTS + 2))]
    bits = bits[: max(int(len(totals) / _FINE / (1 + PERIOD_RANGE)) - sizes.delay, 0)]

    def misfit(symbols: int, period: float, starts: Floats, reads: int) -> Floats:
        """For each start, the share of the bits' variance that least squares leaves.

        Times are in nominal slots.
        """
        numbers = np.arange(symbols)
        cuts = starts[:, None, None] + period * (
            numbers[:, None] + np.arange(reads * (1 + sizes.delay) + 1) / reads
        )
        counts = np.empty((*cuts.shape[:2], cuts.shape[2] - 1))
        for molecule in range(sizes.types):
            own = slice(molecule, None, sizes.types)
            counts[:, own] = np.diff(
                np.interp(cuts[:, own] * _FINE, np.arange(len(totals)), totals[:, molecule])
            )
        lags = sizes.types * np.arange(1, min(sizes.memory_bits, _MOST_EARLIER) + 1)
        earlier = np.column_stack([np.ones(symbols), *(np.r_[np.zeros(lag), bits][:symbols] for lag in lags)])
        basis = np.linalg.qr(earlier)[0]
        counts, targets = (
            counts - basis @ (basis.T @ counts),
            bits[:symbols] - basis @ (basis.T @ bits[:symbols]),
        )
        gram, towards = counts.mT @ counts, counts.mT @ targets[:, None]
        gram += np.eye(gram.shape[1]) * (1e-6 * np.trace(gram, axis1=1, axis2=2) + 1e-300)[:, None, None]
        return 1 - (towards.mT @ np.linalg.solve(gram, towards)).ravel() / max(targets @ targets, 1e-9)

    def best(symbols: int, periods: Floats, middles: Floats, reads: int) -> tuple[float, float, float]:
        """Each period is tried with each time for the middle symbol, which does not move with the period."""
        found = []
        for period in periods:
            starts = (middles - period * symbols / 2).clip(0)
            misfits = misfit(symbols, period, starts, reads)
            found.append((float(misfits.min()), float(period), float(starts[misfits.argmin()])))
        return min(found)

    symbols, reads = min(len(bits), _FIRST_SYMBOLS), min(sizes.reads, _MOST_READS)
    if symbols < 20:
        raise InputError(
            f"--find-timing needs 20 training symbols in the first run, and has {symbols}; raise --train"
        )
    latest = min(len(totals) / _FINE - symbols / 2 * (1 - PERIOD_RANGE), symbols / 2 + _LEAD_IN_SLOTS)
    periods = 1 + np.arange(-PERIOD_RANGE, PERIOD_RANGE, 0.25 / symbols)
    left, period, start = best(
        symbols, periods, np.arange(symbols / 2 * (1 - PERIOD_RANGE), latest, 1 / 8), min(reads, 4)
    )
    around = np.linspace(-1, 1, 17)
    for reach in itertools.chain(itertools.repeat(0.5, int(np.log2(len(bits) / symbols) + 2)), (0.125, 0.03)):
        left, period, start = best(
            symbols,
            period + around * 2 * reach / symbols,
            start + period * symbols / 2 + around * reach,
            reads,
        )
        symbols = min(2 * symbols, len(bits))
    if left > 1 - _LEAST_EXPLAINED:
        raise InputError(
            f"{recording.source}: no timing within {PERIOD_RANGE:.0%} of link.slot_s fits the training bits; "
            "check link.slot_s and the bits"
        )
    return design.with_values(
        {
            "link.slot_s": float(f"{period * nominal:.8g}"),
            "capture.start_s": origin + float(f"{start * nominal:.6g}"),
        }
    )


def _running_totals(recording: Recording, design: Design, origin: float) -> Floats:
    """`[step][type]` for the first run.

    As MCSK with a delay, a row has a step of one type and the next step.
    """
    types = design.architecture.types
    changes = {
        "link.slot_s": design.settings.link.slot_s / _FINE,
        "receiver.reads": 1,
        "receiver.delay": types - 1,
    }
    longest_gap = design.settings.capture.max_gap_s or design.settings.link.slot_s
    fine = design.with_values(changes | {"capture.start_s": origin, "capture.max_gap_s": longest_gap})
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        first_run = replace(
            recording, pieces=[piece for piece in recording.pieces if piece.run == 0], sent=None
        )
        rows = whole(symbols_of(first_run, fine, None, raw=True)).counts
    steps = np.zeros((len(rows) + types, types))
    for lag in range(types):
        steps[1 + lag + np.arange(len(rows)), np.arange(len(rows)) % types] = rows[:, lag]
    return steps.cumsum(axis=0)
