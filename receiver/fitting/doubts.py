"""Signs that a recording cannot be fitted, or was not cut or labelled rightly."""

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.symbols import bits_of, wrong_bits

from ..captures import Capture
from ..scoring.tally import FEWEST_ERRORS, Tally, near_chance

_FEWEST_TO_TEST = 30  # fewer cannot show guessing, so cross-validation is judged with them
_SYMBOLS_IN_A_BURST = 5  # one wrong decision can spoil the next few, so errors are counted in groups
_SIGNIFICANT_TREND = 2.58  # standard deviations, exceeded by chance once in 200
_LEAST_RISE = 2.0
_ERRORS_OF_A_WRONG_ORDER = 0.02  # of the bits; two of eight levels swapped spoil 0.08
_LEAST_SEPARATION = 2.0
_ERRORS_OF_A_WRONG_START = 0.02


class UnfitError(InputError):
    """A recording that was read cannot be fitted. `fit` puts its name before the message."""


def error_doubts(capture: Capture, decided: np.ndarray, test_start: int, are_in_order: bool) -> list[str]:
    """`decided` has a symbol for each row. `are_in_order` tells of the fitted levels."""
    sent = capture.symbols
    end = np.flatnonzero(sent >= 0)[-1] + 1
    first = test_start if end - test_start >= _FEWEST_TO_TEST else 0
    tally = capture.tally(bits_of(decided, capture.levels), first)
    wrong = np.where(sent >= 0, wrong_bits(capture.levels)[sent, decided], 0)
    found = (
        near_chance(tally),
        None if tally.is_guessing() else wrong_order(tally, are_in_order),
        rising_errors(wrong[:end], capture.run_starts),
    )
    return list(filter(None, found))


def wake_doubts(unsure: list[int], separation: float) -> list[str]:
    """`unsure` numbers the training packets that were not found."""
    doubts = []
    if unsure:
        numbers = ", ".join(str(number + 1) for number in unsure)
        doubts.append(f"did not train on packet {numbers}, whose bits the signal does not follow; check them")
    if separation < _LEAST_SEPARATION:
        doubts.append(
            f"the weakest packet starts only {separation:.2g} times as high as the idle signal rises, so "
            "expect missed packets and false wakes; send a stronger or longer start"
        )
    return doubts


def start_doubts(spread: float, on_time: float, at_worst: float) -> list[str]:
    """The errors in a training symbol `on_time`, and `at_worst` within the `spread` of the starts."""
    if at_worst <= _LEAST_RISE * on_time + _ERRORS_OF_A_WRONG_START:
        return []
    return [
        f"the packets' starts spread over {spread:.2f} slot, which the table does not bear: its errors rise "
        f"from {on_time:.1%} to {at_worst:.1%}; set tracking.correlate, or send a sharper first pulse"
    ]


def wrong_order(tally: Tally, are_in_order: bool) -> str | None:
    """A warning if the fitted levels were not in order, and errors show that this was not just noise."""
    if are_in_order or tally.errors <= _ERRORS_OF_A_WRONG_ORDER * tally.compared:
        return None
    return (
        "the signal does not rise or fall steadily with the level's number; check that the sent bits are "
        "Gray-coded (00, 01, 11, 10) and not plain binary, or give level numbers"
    )


def rising_errors(wrong: np.ndarray, run_starts: np.ndarray) -> str | None:
    """A warning if the `wrong` bits of each symbol grow more common along the recording or its runs."""
    numbers = np.arange(len(wrong))
    in_run = numbers - run_starts[run_starts.searchsorted(numbers, "right") - 1]
    for places, stretch in ((numbers, "the recording"), (in_run, "each run")):
        ordered = wrong[np.argsort(places, kind="stable")]
        quarter = max(len(wrong) // 4, 1)
        first = int(ordered[:quarter].sum())
        last = int(ordered[-quarter:].sum())
        if last >= max(FEWEST_ERRORS, _LEAST_RISE * first) and _trend(wrong, places) > _SIGNIFICANT_TREND:
            return (
                f"errors rise along {stretch}, from {first:,} in its first quarter to {last:,} in its last, "
                "as when the clock slips or the sensor drifts; correct link.slot_s, "
                "or use --find-timing with more training symbols"
            )
    return None


def _trend(wrong: np.ndarray, places: np.ndarray) -> float:
    """The correlation of errors with their places, in standard deviations of that of shuffled groups."""
    groups = np.arange(0, len(wrong), _SYMBOLS_IN_A_BURST)
    errors = np.add.reduceat(wrong.astype(float), groups)
    if not np.ptp(errors) or not np.ptp(places[groups]):
        return 0.0
    return float(np.corrcoef(errors, places[groups])[0, 1] * np.sqrt(len(groups) - 1))
