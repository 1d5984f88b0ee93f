"""The comparison of a design under test with the integer model."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple, NoReturn

from nanorx.receiver import Decision, Receiver, Table
from nanorx.support.errors import warn

from .coverage import Coverage

# What was seen on a port: a number, or its text if any bit is X or Z.
Seen = int | str


class MismatchError(AssertionError):
    """The design under test differs from the model, or gave no usable answer."""


class _Stage(NamedTuple):
    """A symbol in progress, just after a read."""

    symbol: int
    state: int
    counts: tuple[int, ...]
    sum: int


class Scoreboard:
    """Give it each read with `expect` and each decision with `check`, at any latency, then call `finish`.

    The first difference raises `MismatchError` and stays in `failure`.

    Parameters:
        table: What the design should decode with. Tracking loops are checked by `cosimulate`, and not here.
        internals: Whether each read will also be given to `check_read`.

    >>> from nanorx.receiver import Architecture
    >>> scoreboard = Scoreboard(Table(Architecture(reads=1, memory_bits=0, levels=4), [[1]], [[20, 50, 90]]))
    >>> scoreboard.expect(60)
    >>> scoreboard.check(0b11)  # the Gray code of level 2
    >>> scoreboard.finish()
    """

    def __init__(self, table: Table, *, internals: bool = False) -> None:
        if table.loops:
            warn(
                "a Scoreboard checks the decoder, and not the tracking loops; "
                "give it table.with_parts(loops=None), and check the loops with `nanorx cosim --sources`"
            )
        if table.front_end:
            warn(
                "a Scoreboard checks the decoder, and not the front end; "
                "give it table.with_parts(front_end=None), and the counts of whole reads"
            )
        self.symbols = 0
        self.failure: str | None = None
        self.time_ns: int | None = None  # of what is being checked, to find a failure in a waveform
        self.coverage = Coverage(table)
        self._model = Receiver(table)
        self._internals = internals
        self._decisions: deque[tuple[int, Decision]] = deque()
        self._reads: deque[tuple[int, list[_Stage]]] = deque()
        self._label = "the stimulus"
        self._expected = 0
        self._has_own_table = True

    @property
    def table(self) -> Table:
        return self._model.table

    @property
    def outstanding(self) -> int:
        """Decisions that are due and have not been checked."""
        return len(self._decisions)

    def reset(self, label: str = "the stimulus", table: Table | None = None) -> None:
        """Follow a reset of the design, during which it may be given another `table`."""
        self._require_answers()
        self.coverage.events["resets_in_mid_slot"] += self._model.position[1] > 0
        self.coverage.events["table_loads"] += table is not None
        self._has_own_table = self._has_own_table and table is None
        self._model = Receiver(table or self.table)
        self._label, self._expected = label, 0

    def abandon(self) -> None:
        """Forget what is still due, because a reset has cut in."""
        self.coverage.events["resets_with_a_decision_due"] += bool(self._decisions)
        self._decisions.clear()
        self._reads.clear()

    def align(self) -> None:
        self.coverage.events["aligns"] += 1
        self._model.align()

    def expect(self, *arrivals: int) -> None:
        """One read, with the arrivals of each molecule type."""
        model, sizes = self._model, self.table.architecture
        slot, _ = model.position
        decision = model.step(*arrivals)
        self.coverage.events["counter_overflows"] += max(arrivals) >> sizes.counter_bits > 0
        self._await(slot, decision)

    def check(self, bit: Seen) -> None:
        """The design's next decision: the symbol's Gray-coded bits, as a number."""
        if not self._decisions:
            self.fail(
                f"{self._moment()}a decision ({bit}) came when none was due, "
                f"after {self._expected} symbols of {self._label}"
            )
        symbol, decision = self._decisions.popleft()
        if bit != decision.bit:
            stage = _Stage(symbol, decision.state, decision.counts, decision.sum)
            self._differ(stage, "decision", bit, decision.bit)
        self.symbols += 1
        if self._has_own_table:
            self.coverage.sample(decision)

    def check_read(self, counts: Seen, states: Seen, sums: Seen, threshold: Seen) -> None:
        """The `counts`, `states`, `totals` and row of thresholds of `nanorx_decoder` as it takes a read."""
        if not self._reads:
            self.fail(f"{self._moment()}the decoder took a read when none was due, in {self._label}")
        sizes = self.table.architecture
        _, stages = self._reads.popleft()
        for age, stage in enumerate(stages):
            values = [
                ("count", counts, sizes.count, age, stage.counts[-1]),
                ("state", states, sizes.state, age, stage.state),
                ("sum", sums, sizes.accumulator, age, stage.sum),
            ]
            if len(stage.counts) == sizes.window:
                row = enumerate(self.table.threshold_rows[stage.state].tolist())
                values += [("threshold", threshold, sizes.accumulator, *boundary) for boundary in row]
            for name, packed, word, place, expected in values:
                seen = packed if isinstance(packed, str) else word.value(packed >> place * word.bits)
                if seen != expected:
                    self._differ(stage, name, seen, expected)

    def check_flags(self, flags: Mapping[str, Seen], overrun: bool = False) -> None:
        """The sticky flags, once every read has been taken."""
        self._require_answers()
        expected = {**self._expected_flags(), "overrun": overrun}
        for name, seen in flags.items():
            if seen != expected[name]:
                self.fail(f"after {self._label}, {name} is {seen} and should be {int(expected[name])}")
        self.coverage.events["overruns"] += overrun

    def finish(self) -> None:
        """Fail unless something was compared, everything agreed, and nothing is still due."""
        if self.failure:
            raise MismatchError(self.failure)
        self._require_answers()
        if not self.symbols:
            self.fail("no symbol was compared")

    def fail(self, reason: str) -> NoReturn:
        when = "" if self.time_ns is None else f", at {self.time_ns:,} ns"
        self.failure = self.failure or reason + when
        raise MismatchError(self.failure)

    def _await(self, slot: int, decision: Decision | None, given: bool = True) -> None:
        """Note what must come of the model's latest read, which was in `slot`. A preamble is not `given`."""
        if self._internals:
            self._reads.append((self._expected, self._stages(slot, decision)))
        if decision and given:
            self._decisions.append((self._expected, decision))
            self._expected += 1

    def _expected_flags(self) -> Mapping[str, bool]:
        return {
            "counter_overflow": self._model.counter_overflowed,
            "accumulator_overflow": self._model.accumulator_overflowed,
        }

    def _moment(self) -> str:
        """What opens a message, where the symbol does not say when it happened."""
        return ""

    def _stages(self, slot: int, decision: Decision | None) -> list[_Stage]:
        """The symbols that the latest read, which was in `slot`, added to. The newest is first."""
        sizes = self.table.architecture
        symbols = range(self._expected, self._expected + min(sizes.delay, slot) + 1)
        if sizes.looks_ahead:  # only the oldest is added up, and only in its last slot
            symbols = symbols[:1] if slot >= sizes.delay else range(0)
        stages = []
        for age, symbol in enumerate(reversed(symbols)):
            decoder = self._model.decoders[(slot - age) % sizes.types]
            if decision and symbol == self._expected:
                stages.append(_Stage(symbol, decision.state, decision.counts, decision.sum))
            else:
                stages.append(_Stage(symbol, decoder.memory.state, tuple(decoder.counts), decoder.sum))
        return stages

    def _require_answers(self) -> None:
        if self._decisions:
            self.fail(f"the design never answered symbol {self._decisions[0][0]} of {self._label}")
        if self._reads:
            self.fail(f"the decoder never took a read of symbol {self._reads[0][0]} of {self._label}")

    def _differ(self, stage: _Stage, name: str, seen: Seen, expected: int) -> NoReturn:
        shown = f"X or Z ({seen})" if isinstance(seen, str) else seen
        row = self.table.threshold_rows[stage.state].tolist()
        thresholds = f"thresholds {row}" if len(row) > 1 else f"threshold {row[0]}"
        self.fail(
            f"{self._moment()}symbol {stage.symbol} of {self._label}, read {len(stage.counts) - 1}: "
            f"the {name} is {shown} in the Verilog and {expected} in the model "
            f"(state {stage.state}, counts {_brief(stage.counts)}, model sum {stage.sum}, {thresholds})"
        )


def _brief(counts: Sequence[int]) -> str:
    return str(list(counts)) if len(counts) <= 16 else f"[…, {str(list(counts[-16:]))[1:]}"
