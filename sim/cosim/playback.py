"""The files that play runs into a design: for the cocotb harness, and for the plain Verilog bench."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.hdl_model.proving.contract import Contract
from nanorx.receiver import InputError
from nanorx.receiver.blocks.description import inner_scope
from nanorx.support.progress import working_through
from nanorx.support.templating import packaged, render

from ..coverage import Coverage
from ..faults import FaultCoverage, fault_coverage
from ..run import Run
from ..stimulus.front_end_coverage import FrontEndCoverage, front_end_coverage
from ..trace import Trace, trace
from .frames import CYCLES, vector_lines
from .schedule import schedule
from .timing import DutTiming, timer_stops
from .watching import watched_signals
from .wiring import MARK_BITS, Wiring

MAX_CYCLES = 1_000_000_000
EVERY_RUN = slice(None)
_SAMPLED_CYCLES = 400
_MOST_SAMPLED_CYCLES = 20_000
_END_OF_RUN, _CUT = 0x80, 0xC0  # `nanorx_tb.v.j2` describes these
_AWAKE, _COMPARED, _LOCKED, _DECIDED = 16, 8, 4, 3


@dataclass(frozen=True)
class Playback:
    """`runs`, played into a design."""

    core: Core
    runs: Sequence[Run]
    timing: DutTiming
    wiring: Wiring
    seed: int

    @cached_property
    def frames(self) -> list[Integers]:
        """Those of each run."""
        frames = schedule(self.runs, self.traces, self.core, self.timing, np.random.default_rng(self.seed))
        if sum(rows[:, CYCLES].sum(dtype=float) for rows in frames) > MAX_CYCLES:
            raise InputError(f"these counts take over {MAX_CYCLES:,} cycles; give fewer symbols")
        return frames

    @cached_property
    def traces(self) -> list[Trace]:
        """What the model does in each run."""
        traces = []
        table = self.core.table
        for run in working_through("Working out the model's answers", self.runs):
            table = run.table or table
            traces.append(trace(run, table))
        return traces

    @cached_property
    def symbols(self) -> list[int]:
        """How many decisions each run should give."""
        return [len(expected.decisions) for expected in self.traces]

    @cached_property
    def faults(self) -> FaultCoverage:
        """Runs that a reset cuts short do not count, since their last decisions need not come."""
        whole = [run for run in self.runs if run.cut_after is None and run.lost_from is None]
        return fault_coverage(self.core.table, whole)

    @cached_property
    def scored(self) -> FaultCoverage | FrontEndCoverage:
        """`faults`, or with a front end, whose stuck-at faults are not modelled, the cases that it met."""
        if not self.core.front_end:
            return self.faults
        # Only the next tick shows what one did. Traffic comes last, since it is long and seldom needed.
        runs = [run.first(len(run.arrivals[: run.lost_from]) - 1) for run in self.runs]
        return front_end_coverage(self.core.table, sorted(runs, key=lambda run: run.traffic))

    @property
    def checks_timer(self) -> bool:
        """Whether the timer is shortened by a parameter, so that a second copy can show its true period."""
        return bool(self.timing.period and self.wiring.parameters)

    @cached_property
    def contract(self) -> Contract | None:
        """What the design must do in every cycle, if it is the core."""
        if not self.wiring.is_core:
            return None
        clocks = self.timing.period * self.core.ticks_per_read
        core = replace(
            self.core, options=self.core.options.model_copy(update={"clocks_per_read": clocks or None})
        )
        return replace(Contract.of_core(core), quiet_in_reset=self.wiring.quiet_in_reset)

    @cached_property
    def watched_ports(self) -> dict[str, str]:
        return watched_signals(self.wiring, self.core if self.contract else None)

    def expected_coverage(self) -> dict[str, int]:
        """What a design that passes is sure to have been compared on."""
        coverage = Coverage(self.core.table)
        for run, expected in zip(self.runs, self.traces, strict=True):
            if run.cut_after is None and expected.model.table is self.core.table:
                for decision in expected.decisions:
                    coverage.sample(decision)
        return coverage.summary()

    def harness_files(self, part: slice = EVERY_RUN) -> dict[str, str]:
        sees_receiver = self.wiring.decoder and not self.timing.lane_bits
        samples = 0
        if sees_receiver:  # to the end of the first run, since a wake makes its first decision late
            samples = max(_SAMPLED_CYCLES, min(int(self.frames[0][:, CYCLES].sum()), _MOST_SAMPLED_CYCLES))
        return self._files(
            "",
            "nanorx_harness.v",
            part,
            samples=samples,
            watched_ports=list(self.watched_ports.values()),
            inner_scope=inner_scope(self.core.table),
        )

    def plain_bench_files(self, not_exercised: Sequence[str]) -> dict[str, str]:
        answers = self._answers()
        ticks = self._tick_answers() if self.timing.lockstep else []
        files = self._files(
            "tb/",
            "nanorx_tb.v",
            EVERY_RUN,
            answers=len(answers),
            ticks=len(ticks),
            covered=self.scored.describe(),
            not_exercised=not_exercised,
        )
        if ticks:
            files["tb/ticks.txt"] = "".join(f"{answer:x}\n" for answer in ticks)
        return files | {"tb/expected.txt": "".join(f"{answer:x}\n" for answer in answers)}

    def _files(self, folder: str, bench: str, part: slice, **values: Any) -> dict[str, str]:
        stimulus = f"{folder}stimulus.txt"
        values |= {
            "core": self.core,
            "timing": self.timing,
            "wiring": self.wiring,
            "stimulus": stimulus,
            "mark_bits": MARK_BITS,
            "checks_timer": self.checks_timer,
            "timer_stops": timer_stops(self.core.tick_period),
        }
        sources = packaged(__package__, "verilog", ".v")
        for name in (bench, "nanorx_timer_check.v") if self.checks_timer else (bench,):
            sources[name] = render(__package__, f"{name}.j2", **values)
        return {folder + name: source for name, source in sources.items()} | {
            stimulus: "".join(line for rows in self.frames[part] for line in vector_lines(rows))
        }

    def _answers(self) -> list[int]:
        answers = []
        for run, expected in zip(self.runs, self.traces, strict=True):
            marks = np.sum([getattr(expected, name) << bit for name, bit in MARK_BITS.items()], axis=0)
            answers += (
                (marks[expected.valid] + [each.bit for each in expected.decisions]).astype(int).tolist()
            )
            model = expected.model
            flags = (
                4 * model.counter_overflowed + 2 * model.accumulator_overflowed + (run.lost_from is not None)
            )
            answers.append(_END_OF_RUN + flags if run.cut_after is None else _CUT)
        return answers

    def _tick_answers(self) -> list[int]:
        answers = []
        for run, expected in zip(self.runs, self.traces, strict=True):
            decided = np.r_[0, expected.valid.cumsum()[:-1]] & _DECIDED
            before = _COMPARED + _AWAKE * expected.awake + _LOCKED * expected.locked + decided
            if run.lost_from is not None:
                before[run.lost_from :] = 0
            answers += before.tolist()
        return answers
