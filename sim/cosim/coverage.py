"""Functional coverage: what the symbols that were compared have exercised."""

from collections import Counter

from nanorx.receiver import Decision, Table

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


class Coverage:
    def __init__(self, table: Table) -> None:
        self._sizes = table.architecture
        self._transitions: set[tuple[int, int]] = set()
        self._entries: dict[int, set[int]] = {}
        self.events: Counter[str] = Counter()

    def sample(self, decision: Decision) -> None:
        self._transitions.add((decision.state, decision.bit))
        entries = self._entries.setdefault(decision.state, set())
        if len(entries) < self._sizes.window:
            # A weight that meets a count of 0 has not been tested.
            entries.update(read for read, count in enumerate(decision.counts) if count)
        self.events["ties"] += decision.sum == decision.threshold
        self.events["one_above_threshold"] += decision.sum == decision.threshold + 1
        self.events["full_counts"] += self._sizes.count.highest in decision.counts
        self.events["accumulator_overflows"] += decision.accumulator_overflow

    def summary(self) -> dict[str, int]:
        """What was reached beside each total, and how often each event happened."""
        states = self._sizes.states
        return {
            "states": len(self._entries),
            "states_total": states,
            "table_entries": sum(map(len, self._entries.values())),
            "table_entries_total": states * self._sizes.window,
            "transitions": len(self._transitions),
            "transitions_total": 2 * states,
        } | {event: self.events[event] for event in EVENTS}
