"""The files that play runs into a design: for the cocotb harness, and for the plain Verilog bench."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.receiver import Decision, InputError, Receiver
from nanorx.support.templating import packaged, render

from ..faults import FaultCoverage, fault_coverage
from ..stimulus import Run
from .coverage import Coverage
from .frames import CYCLES, vector_lines
from .schedule import schedule
from .timing import Timing, timer_stops
from .wiring import Wiring

MAX_CYCLES = 1_000_000_000
_SAMPLED_CYCLES = 400
_END_OF_RUN, _CUT = 0x80, 0xC0  # `nanorx_tb.v.j2` describes these


@dataclass(frozen=True)
class Playback:
    """`runs`, played into a design."""

    core: Core
    runs: Sequence[Run]
    timing: Timing
    wiring: Wiring
    seed: int

    @cached_property
    def frames(self) -> Integers:
        rows = schedule(self.runs, self.core, self.timing, np.random.default_rng(self.seed))
        if rows[:, CYCLES].sum(dtype=float) > MAX_CYCLES:
            raise InputError(f"these counts take over {MAX_CYCLES:,} cycles; give fewer symbols")
        return rows

    @cached_property
    def faults(self) -> FaultCoverage:
        """Runs that a reset cuts short do not count, since their last decisions need not come."""
        return fault_coverage(self.core.table, [run for run in self.runs if run.cut_after is None])

    @property
    def checks_timer(self) -> bool:
        """Whether the timer is shortened by a parameter, so that a second copy can show its true period."""
        return bool(self.timing.period and self.wiring.parameters)

    def expected_coverage(self) -> dict[str, int]:
        """What a design that passes is sure to have been compared on."""
        coverage = Coverage(self.core.table)
        for run, (decisions, model) in zip(self.runs, self._expected, strict=True):
            if run.cut_after is None and model.table is self.core.table:
                for decision in decisions:
                    coverage.sample(decision)
        return coverage.summary()

    def harness_files(self) -> dict[str, str]:
        sees_receiver = self.wiring.decoder and not self.timing.lane_bits
        return self._files("", "nanorx_harness.v", samples=_SAMPLED_CYCLES if sees_receiver else 0)

    def plain_bench_files(self, not_exercised: Sequence[str]) -> dict[str, str]:
        answers = self._answers()
        files = self._files(
            "tb/",
            "nanorx_tb.v",
            answers=len(answers),
            covered=self.faults.describe(),
            not_exercised=not_exercised,
        )
        return files | {"tb/expected.txt": "".join(f"{answer:x}\n" for answer in answers)}

    def _files(self, folder: str, bench: str, **values: Any) -> dict[str, str]:
        stimulus = f"{folder}stimulus.txt"
        values |= {
            "core": self.core,
            "timing": self.timing,
            "wiring": self.wiring,
            "stimulus": stimulus,
            "checks_timer": self.checks_timer,
            "timer_stops": timer_stops(self.core.timer),
        }
        sources = packaged(__package__, "verilog", ".v")
        for name in (bench, "nanorx_timer_check.v") if self.checks_timer else (bench,):
            sources[name] = render(__package__, f"{name}.j2", **values)
        return {folder + name: source for name, source in sources.items()} | {
            stimulus: "".join(vector_lines(self.frames))
        }

    @cached_property
    def _expected(self) -> list[tuple[list[Decision], Receiver]]:
        """For each run, the model's decisions and the model as the run leaves it."""
        expected = []
        table = self.core.table
        for run in self.runs:
            table = run.table or table
            model = Receiver(table)
            decisions = []
            for read, arrivals in enumerate(run.arrivals[: run.lost_from].tolist()):
                if read in run.aligns:
                    model.align()
                if decision := model.step(*arrivals):
                    decisions.append(decision)
            expected.append((decisions, model))
        return expected

    def _answers(self) -> list[int]:
        answers = []
        for run, (decisions, model) in zip(self.runs, self._expected, strict=True):
            answers += [decision.bit for decision in decisions]
            flags = (
                4 * model.counter_overflowed + 2 * model.accumulator_overflowed + (run.lost_from is not None)
            )
            answers.append(_END_OF_RUN + flags if run.cut_after is None else _CUT)
        return answers
