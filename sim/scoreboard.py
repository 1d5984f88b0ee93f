"""The comparison of a design under test with the integer model."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn

from nanorx.receiver import Decision, Table, receiver_for
from nanorx.receiver.blocks import blocks_of
from nanorx.receiver.blocks.description import Reading
from nanorx.support.errors import warn

from .coverage import Coverage
from .run import Run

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
    feedback: int = 0

    @classmethod
    def of(cls, symbol: int, decision: Decision) -> "_Stage":
        return cls(symbol, decision.state, decision.counts, decision.sums[-1], decision.feedback)


class _Due(NamedTuple):
    """A decision that the model gave at `tick`, whose strobe came in `cycle`."""

    symbol: int
    decision: Decision
    last: bool
    crc_failed: bool
    tick: int
    cycle: int


class Scoreboard:
    """Give it each read with `expect` and each decision with `check`, at any latency, then call `finish`.

    The first difference raises `MismatchError` and stays in `failure`.

    Parameters:
        table: What the design should decode with.
        internals: Whether each read will also be given to `check_read`.
        whole_receiver: Whether the design has the table's loops and front end too. Then `expect` takes ticks.

    >>> from nanorx.receiver import Architecture
    >>> scoreboard = Scoreboard(Table(Architecture(reads=1, memory_bits=0, levels=4), [[1]], [[20, 50, 90]]))
    >>> scoreboard.expect(60)
    >>> scoreboard.check(0b11)  # the Gray code of level 2
    >>> scoreboard.finish()
    """

    def __init__(self, table: Table, *, internals: bool = False, whole_receiver: bool = False) -> None:
        if not whole_receiver and table.bare is not table:
            left_out = "the front end" if table.front_end else "the tracking loops"
            warn(
                f"this Scoreboard checks the decoder, and not {left_out}; "
                "give it table.bare, or whole_receiver=True and ticks"
            )
        self.symbols = 0
        self.failure: str | None = None
        self.time_ns: int | None = None  # of what is being checked, to find a failure in a waveform
        self.coverage = Coverage(table)
        self._table = table
        self._is_whole = whole_receiver
        self._internals = internals
        self._readings = _readings_of(table)
        self._decisions: deque[_Due] = deque()
        self._reads: deque[tuple[int, list[_Stage]]] = deque()
        self._has_own_table = True
        self._cycle = 0
        self._last_taken = 0
        self._start_run("the stimulus")

    @property
    def table(self) -> Table:
        return self._table

    @property
    def outstanding(self) -> int:
        """Decisions that are due and have not been checked."""
        return len(self._decisions)

    def reset(self, label: str = "the stimulus", table: Table | None = None) -> None:
        """Follow a reset of the design, during which it may be given another `table`."""
        self._require_answers()
        self.coverage.events["resets_in_mid_slot"] += self._model.bare.position[1] > 0
        self.coverage.events["table_loads"] += table is not None
        self._has_own_table = self._has_own_table and table is None
        self._table = table or self._table
        self._start_run(label)

    def abandon(self) -> None:
        """Forget what is still due, because a reset has cut in."""
        self.coverage.events["resets_with_a_decision_due"] += bool(self._decisions)
        self._decisions.clear()
        self._reads.clear()

    def align(self) -> None:
        self.coverage.events["aligns"] += 1
        self._model.align()

    def expect(self, *arrivals: int) -> None:
        """One read or tick, with the arrivals or the sample of each molecule type."""
        slot, _ = self._model.bare.position
        beat = self._model.beat(arrivals)
        self.coverage.sample_beat(beat, self._model)
        if beat.ends_read and self._internals:
            self._reads.append((self._expected, self._stages(slot, beat.decision)))
        if beat.decision and beat.valid:
            due = _Due(self._expected, beat.decision, beat.last, beat.crc_failed, self._ticks, self._cycle)
            self._decisions.append(due)
            self._expected += 1
        self._ticks += 1

    def check_tick(
        self, arrivals: Sequence[int], seen: Mapping[str, Seen], offers: bool, cycle: int, latency: int
    ) -> None:
        """`expect`, for a design that finishes each tick before the next comes.

        `seen` has registers and outputs by name as the tick comes, in clock cycle `cycle`, and `offers` says
        that a decision waits then. One may take `latency` cycles, or with 0, until the next tick.
        """
        self._cycle = cycle
        if any(arrivals) and not self._model.sensors:  # pulses reach the counters before their tick ends
            self._model.add(*arrivals)
            arrivals = [0] * len(arrivals)
        if len(self._decisions) <= offers:
            self._compare(seen)
        elif not offers:
            self._require_in_time(latency)
        self.expect(*arrivals)

    def check(
        self, bit: Seen, last: Seen | None = None, cycle: int = 0, crc_failed: Seen | None = None
    ) -> None:
        """The design's next decision: its Gray-coded bits as a number, and any `tlast` and `tuser`."""
        if not self._decisions:
            self.fail(
                f"{self._moment()}a decision ({bit}) came when none was due, "
                f"after {self._expected} symbols of {self._label}"
            )
        due = self._decisions.popleft()
        decision = due.decision
        if bit != decision.bit:
            stage = _Stage.of(due.symbol, decision)
            self._differ(stage, "decision", bit, decision.bit)
        for port, seen, ours in (("tlast", last, due.last), ("tuser", crc_failed, due.crc_failed)):
            if seen is not None and seen != ours:
                self.fail(
                    f"{self._moment()}symbol {due.symbol} of {self._label}: "
                    f"m_axis_{port} is {seen} in the Verilog and {int(ours)} in the model"
                )
        self.symbols += 1
        self._last_taken = cycle
        self.coverage.events["packets"] += due.last
        if self._has_own_table:
            self.coverage.sample(decision)

    def check_read(self, counts: Seen, states: Seen, sums: Seen, threshold: Seen) -> None:
        """The `counts`, `states`, `totals` and row of thresholds of `nanorx_decoder` as it takes a read.

        The thresholds include the feedback of any tail registers.
        """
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
                row = enumerate((self.table.threshold_rows[stage.state] + stage.feedback).tolist())
                raised = self.table.tail.raised(sizes) if self.table.tail else sizes.accumulator
                values += [("threshold", threshold, raised, *boundary) for boundary in row]
            for name, packed, word, place, expected in values:
                seen = packed if isinstance(packed, str) else word.value(packed >> place * word.bits)
                if seen != expected:
                    self._differ(stage, name, seen, expected)

    def check_flags(self, flags: Mapping[str, Seen], overrun: bool = False) -> None:
        """The sticky flags, once every read has been taken."""
        self._require_answers()
        for name, seen in flags.items():
            expected = overrun if name == "overrun" else self._readings[name](self._model)
            if seen != expected:
                self.fail(f"after {self._label}, {name} is {seen} and should be {int(expected or 0)}")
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

    def _start_run(self, label: str) -> None:
        self._model = receiver_for(self._table if self._is_whole else self._table.bare)
        self._label = label
        self._expected = 0
        self._ticks = 0
        self.coverage.start_run(self._model)

    def _compare(self, seen: Mapping[str, Seen]) -> None:
        self.coverage.events["ticks"] += 1
        for name, theirs in seen.items():
            ours = self._readings[name](self._model)
            if ours != theirs and ours is not None:
                shown = "X or Z" if isinstance(theirs, str) else theirs
                self.fail(
                    f"tick {self._ticks} of {self._label}: {name} is {shown} in the Verilog "
                    f"and {int(ours)} in the model, after {self._expected} symbols"
                )

    def _require_in_time(self, latency: int) -> None:
        due = self._decisions[0]
        if self._cycle - max(due.cycle, self._last_taken) > latency:
            self.fail(
                f"tick {self._ticks} of {self._label}: the Verilog has not decided symbol {due.symbol} "
                f"after {self._cycle - due.cycle} cycles, and the model did at tick {due.tick}"
            )

    def _moment(self) -> str:
        """What opens a message, where the symbol does not say when it happened."""
        return "" if self._model is self._model.bare else f"tick {max(self._ticks - 1, 0)}, "

    def _stages(self, slot: int, decision: Decision | None) -> list[_Stage]:
        """The symbols that the latest read, which was in `slot`, added to. The newest is first."""
        sizes = self.table.architecture
        symbols = range(self._expected, self._expected + min(sizes.delay, slot) + 1)
        if sizes.looks_ahead:  # only the oldest is added up, and only in its last slot
            symbols = symbols[:1] if slot >= sizes.delay else range(0)
        stages = []
        for age, symbol in enumerate(reversed(symbols)):
            decoder = self._model.bare.decoders[(slot - age) % sizes.types]
            if decision and symbol == self._expected:
                stages.append(_Stage.of(symbol, decision))
            else:
                stages.append(_Stage(symbol, decoder.memory.state, tuple(decoder.counts), decoder.sum))
        return stages

    def _require_answers(self) -> None:
        if self._decisions:
            self.fail(f"the design never answered symbol {self._decisions[0].symbol} of {self._label}")
        if self._reads:
            self.fail(f"the decoder never took a read of symbol {self._reads[0][0]} of {self._label}")

    def _differ(self, stage: _Stage, name: str, seen: Seen, expected: int) -> NoReturn:
        shown = f"X or Z ({seen})" if isinstance(seen, str) else seen
        row = self.table.threshold_rows[stage.state].tolist()
        thresholds = f"thresholds {row}" if len(row) > 1 else f"threshold {row[0]}"
        if self.table.tail:
            thresholds += f", tail feedback {stage.feedback}"
        self.fail(
            f"{self._moment()}symbol {stage.symbol} of {self._label}, read {len(stage.counts) - 1}: "
            f"the {name} is {shown} in the Verilog and {expected} in the model "
            f"(state {stage.state}, counts {_brief(stage.counts)}, model sum {stage.sum}, {thresholds})"
        )


def aligned_ticks(run: Run, scoreboard: Scoreboard) -> Iterator[list[int]]:
    """The inputs of each tick. Taking one tells `scoreboard` of any `align` before it."""
    for aligns, inputs in run.ticks():
        if aligns:
            scoreboard.align()
        yield inputs


def _readings_of(table: Table) -> dict[str, Reading]:
    """What the Verilog should have in each register and output. No tick is compared after an overrun."""
    readings: dict[str, Reading] = {"overrun": lambda model: False}
    for block in blocks_of(table):
        readings |= {register.name: register.in_verilog or register.value for register in block.registers}
        readings |= {port.role: port.value for port in block.ports if port.value}
    return readings


def _brief(counts: Sequence[int]) -> str:
    return str(list(counts)) if len(counts) <= 16 else f"[…, {str(list(counts[-16:]))[1:]}"
