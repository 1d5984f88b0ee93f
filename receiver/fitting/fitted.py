"""What the fitting of slots and that of packets share."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.errors import warn

from ..captures.recording import slots_ahead
from ..derive.loops import Choices
from ..design import Design
from .tested import Rows
from .validation import Choice

# A fitted table holds these choices, and a design that made them would derive other loops.
LOOP_KEYS = [f"tracking.{choice.name}" for choice in fields(Choices)]


class Fitted(NamedTuple):
    """`choice` has the final design and table, and `choices` are the best for each delay.

    `rows` are the fitted receiver's, and `plain_rows` those for the plain thresholds. With `wake`,
    `folds` says for each sent symbol when it was held out, or has -1.
    """

    choice: Choice
    choices: list[Choice]
    rows: Rows
    plain_rows: Rows
    doubts: list[str]
    counted: bool
    separation: float | None = None
    start_spread: float | None = None
    folds: Integers = np.empty(0, np.int64)


def without(design: Design, *keys: str) -> Design:
    return design.with_values(dict.fromkeys(keys))


def with_each_delay(design: Design) -> list[Design]:
    """The design, and for look-ahead its copies with each shorter delay."""
    ahead = slots_ahead(design.architecture)
    shorter = [design.with_values({"receiver.delay": delay}) for delay in reversed(range(ahead))]
    if ahead and design.settings.receiver.signed_weights is False:
        warn(f"{design.path}: look-ahead is not tried, since it needs receiver.signed_weights = true")
        return shorter[-1:]
    return [design, *shorter]
