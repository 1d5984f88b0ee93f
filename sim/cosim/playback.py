"""The files that feed a receiver with pulses: for the cocotb harness, and for the plain Verilog bench."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP
from nanorx.receiver import InputError, Receiver
from nanorx.receiver.templating import packaged, render

from ..stimulus import Run
from .frames import CYCLES, Timing, frames, vector_lines

MAX_CYCLES = 1_000_000_000
_SAMPLED_CYCLES = 400


def core_connections(core: Core) -> dict[str, str]:
    """The signal of `playback.v.j2` for each port of `nanorx_top`."""
    connections = {"clk": "clk", "rst": "rst", "pulse": f"pulse[{core.sizes.types - 1}:0]", "align": "align"}
    if not core.timer:
        connections["read"] = "read"
    if core.writable:
        data = f"value_1[{core.table_data_bits - 1}:0]"
        connections |= {"table_write": "write", "table_address": "value_0[23:0]", "table_data": data}
    connections |= {"m_axis_tvalid": "valid", "m_axis_tready": "ready", "m_axis_tdata": "data"}
    return connections | {flag: flag for flag in ("counter_overflow", "accumulator_overflow", "overrun")}


@dataclass(frozen=True)
class Playback:
    """`runs`, played into the module `top`."""

    core: Core
    runs: Sequence[Run]
    timing: Timing
    seed: int
    connections: Mapping[str, str]
    top: str = TOP
    parameters: Mapping[str, int] = field(default_factory=dict)

    @cached_property
    def frames(self) -> Integers:
        rng = np.random.default_rng(self.seed)
        rows = np.vstack([frames(run, self.core, self.timing, rng) for run in self.runs])
        if rows[:, CYCLES].sum(dtype=float) > MAX_CYCLES:
            raise InputError(f"these counts take over {MAX_CYCLES:,} cycles as pulses; give fewer symbols")
        return rows

    def harness_files(self, internals: bool) -> dict[str, str]:
        flags = "overrun" in self.connections.values()
        return self._files("", "nanorx_harness.v", internals=internals, flags=flags, samples=_SAMPLED_CYCLES)

    def plain_bench_files(self) -> dict[str, str]:
        answers = self._answers()
        files = self._files("tb/", "nanorx_tb.v", answers=len(answers))
        return files | {"tb/expected.txt": "".join(f"{answer:x}\n" for answer in answers)}

    def _files(self, folder: str, bench: str, **values: Any) -> dict[str, str]:
        stimulus = f"{folder}stimulus.txt"
        text = render(__package__, f"{bench}.j2", **vars(self), stimulus=stimulus, **values)
        sources = packaged(__package__, "verilog", ".v") | {bench: text}
        return {folder + name: source for name, source in sources.items()} | {
            stimulus: "".join(vector_lines(self.frames))
        }

    def _answers(self) -> list[int]:
        answers, table = [], self.core.table
        for run in self.runs:
            table = run.table or table
            model = Receiver(table)
            for read, arrivals in enumerate(run.arrivals[: run.lost_from].tolist()):
                if read in run.aligns:
                    model.align()
                if decision := model.step(*arrivals):
                    answers.append(decision.bit)
            answers.append(
                8
                + 4 * model.counter_overflowed
                + 2 * model.accumulator_overflowed
                + (run.lost_from is not None)
            )
        return answers
