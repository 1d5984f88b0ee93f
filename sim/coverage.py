"""Functional coverage: what the symbols that were compared have exercised."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from nanorx.receiver import Decision, Table
from nanorx.receiver.stream import Beat, StreamReceiver
from nanorx.receiver.table.loops import GEARS

EVENTS = (
    "ties",
    "one_above_threshold",
    "full_counts",
    "counter_overflows",
    "accumulator_overflows",
    "arrivals_on_read_cycle",
    "resets_in_mid_slot",
    "resets_with_a_decision_due",
    "aligns",
    "overruns",
    "table_loads",
)
LOOP_EVENTS = ("ticks", "locks", "unlocks")
PACKET_EVENTS = ("wakes", "packets")


class Coverage:
    def __init__(self, table: Table) -> None:
        self._sizes = table.architecture
        # Equal thresholds act as one, and the zone between them is empty.
        self._distinct_thresholds = self._sizes.states + int(np.count_nonzero(np.diff(table.threshold_rows)))
        # A state's sums are multiples of this, so they may be unable to come nearer to a threshold.
        self._sum_steps = np.gcd.reduce(table.weights, axis=1).clip(min=1).tolist()
        self._met_from_below: set[tuple[int, int]] = set()
        self._met_from_above: set[tuple[int, int]] = set()
        self._transitions: set[tuple[int, int]] = set()
        self._entries: dict[int, set[int]] = {}
        self._gears: set[int] = set()
        self.events: Counter[str] = Counter()

    def sample(self, decision: Decision) -> None:
        self._transitions.add((decision.state, decision.zone))
        entries = self._entries.setdefault(decision.state, set())
        if len(entries) < self._sizes.window:
            # A weight that meets a count of 0 has not been tested.
            entries.update(read for read, count in enumerate(decision.counts) if count)
        step = self._sum_steps[decision.state]
        for threshold in decision.thresholds:
            if threshold - step < decision.sum <= threshold:
                self._met_from_below.add((decision.state, threshold))
            elif threshold < decision.sum <= threshold + step:
                self._met_from_above.add((decision.state, threshold))
        self.events["ties"] += decision.sum in decision.thresholds
        self.events["one_above_threshold"] += decision.sum - 1 in decision.thresholds
        self.events["full_counts"] += self._sizes.count.highest in decision.counts
        self.events["accumulator_overflows"] += decision.accumulator_overflow

    def start_run(self, model: StreamReceiver) -> None:
        self._was_locked = False
        self._was_awake = model.awake
        self._had_overflowed = False

    def sample_beat(self, beat: Beat, model: StreamReceiver) -> None:
        """The model after any tick."""
        if model.awake != self._was_awake:
            self._was_awake = model.awake
            self.events["wakes"] += model.awake
        if beat.ends_read and not self._had_overflowed and model.counter_overflowed:
            self._had_overflowed = True
            self.events["counter_overflows"] += 1
        if beat.decision and model.lock:
            self._gears.add(model.lock.gear)
            if model.locked != self._was_locked:
                self._was_locked = model.locked
                self.events["locks" if model.locked else "unlocks"] += 1

    def summary(self) -> dict[str, int]:
        """What was reached beside each total, and how often each event happened.

        A transition is a state and a zone. With more than two zones, `thresholds` counts those that had, on
        each side, the nearest multiple of the weights' common divisor as a sum.
        """
        states = self._sizes.states
        reached = {
            "states": len(self._entries),
            "states_total": states,
            "table_entries": sum(map(len, self._entries.values())),
            "table_entries_total": states * self._sizes.window,
            "transitions": len(self._transitions),
            "transitions_total": self._distinct_thresholds + states,
        }
        if self._sizes.zones > 2:
            reached["thresholds"] = len(self._met_from_below & self._met_from_above)
            reached["thresholds_total"] = self._distinct_thresholds
        if self._gears:
            reached |= {"gears": len(self._gears), "gears_total": GEARS}
            reached |= {event: self.events[event] for event in LOOP_EVENTS}
        reached |= {event: self.events[event] for event in ("ticks", *PACKET_EVENTS) if self.events[event]}
        return reached | {event: self.events[event] for event in EVENTS}


def joined(summaries: Sequence[Mapping[str, int]]) -> dict[str, int]:
    """The `Coverage.summary` of benches that shared a stimulus. What was reached is the most that one did."""
    together: dict[str, int] = {}
    for summary in summaries:
        for key, value in summary.items():
            before = together.get(key, 0)
            together[key] = (
                before + value if key in EVENTS + LOOP_EVENTS + PACKET_EVENTS else max(before, value)
            )
    return together
