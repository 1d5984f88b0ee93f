"""Timing a packet by its correlation with a template, in floating point."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats


@dataclass(frozen=True)
class Correlate:
    """Times are in ticks. `template` has a weight for each `step` of them, the oldest first.

    The integer receiver rounds its running total down to a `grid`, and wraps its scores within a `span`.
    """

    template: tuple[int, ...]
    step: int
    threshold: float
    window: int
    hold: int
    grid: float
    span: float

    def search(self, levels: Floats, wake: int, wait: int, rounded: bool) -> tuple[int, bool]:
        """How long the wait after a `wake` lasts, and whether a packet then starts.

        `levels[tick][type]` begin at the reset, or at the end of the last packet.
        """
        closes = wake + wait
        end = closes + 1
        best = self.threshold
        tick = max(closes - self.window, (len(self.template) + 1) * self.step)
        tick += -tick % self.step
        while tick < min(end, closes) and tick <= len(levels):
            if (score := self._score(levels[:tick], rounded)) > best:
                best, end = score, tick + self.hold
            tick += self.step
        return end - wake, best > self.threshold

    def _score(self, levels: Floats, rounded: bool) -> float:
        first = len(levels) - len(self.template) * self.step
        steps = levels[first:].reshape(len(self.template), -1).sum(axis=1)
        if not rounded:
            return float(steps @ self.template)
        totals = levels[:first].sum() + np.r_[0, steps.cumsum()]
        score = np.diff(np.floor(totals / self.grid)) @ self.template * self.grid
        return float((score + self.span / 2) % self.span - self.span / 2)
