"""The stimulus and the comparison of `nanorx cosim`, for a cocotb test of the user's own."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nanorx.hdl_model import Core
from nanorx.receiver import Design, InputError
from nanorx.support.arguments import checked

from ..run import Run
from ..scoreboard import Scoreboard
from ..stimulus.directed import within_ticks
from ..stimulus.traffic import as_decoded, traffic_of
from ..trace import trace
from .adapter import Adapter
from .frames import CYCLES
from .interface import Port
from .pins import Pins
from .player import Player
from .ports import OPTIONAL_OUTPUTS, OPTIONAL_PORTS, Ports
from .roles import OUTPUT_ROLES, is_whole_receiver
from .runs import Effort, directed_runs, protocol_runs
from .schedule import schedule
from .timing import DutTiming
from .user_design import UserDesign

# Python drives every cycle here, some twenty times more slowly than the Verilog player of `nanorx cosim`.
_EFFORT = Effort(cycles=100_000, largest=2**12)
_MOST_CYCLES = 20_000_000


class Testbench:
    """Drives a decoder or a whole receiver of any kind, and compares it with the model.

    Start the clock yourself. Each sequence begins with a reset. The first difference raises `MismatchError`.

    Parameters:
        dut: cocotb's handle of the design.
        design: What it should decode with.
        ports: The port that has each role. `nanorx_top` and `nanorx_decoder` need none. Drive any other
            inputs yourself.
        cycles_per_read: The fewest cycles between reads or ticks, for a design without a ready port.
        max_latency: The most cycles from a symbol's last read to its decision.
        reset_cycles: The shortest reset. `nanorx_top` is held to its own timing, in place of these three.
        seed: For all the stimulus.

    >>> async def receiver_agrees(dut, design):
    ...     bench = Testbench(dut, design)
    ...     await bench.traffic(100)
    ...     await bench.directed()
    ...     await bench.mixes()
    ...     bench.finish()
    """

    __test__ = False  # pytest would collect it by its name

    @checked
    def __init__(
        self,
        dut: Any,
        design: Design,
        ports: Ports | None = None,
        *,
        cycles_per_read: int = 32,
        max_latency: int = 1000,
        reset_cycles: int = 3,
        seed: int = 0,
    ) -> None:
        self._design = design
        self._rng = np.random.default_rng(seed)
        self._core = core = Core.from_design(design)
        if ports is None and hasattr(dut, "overrun"):
            names = {port.role: port.name for port in core.ports}
            _require_core_ports(dut, names.values(), design)
            self._timing = replace(DutTiming.of(core, [], can_load=False), period=core.tick_period)
        else:
            user = UserDesign(
                [], "dut", ports or Ports(), {}, cycles_per_read, max_latency, reset_cycles=reset_cycles
            )
            adapter = _adapter_for(dut, user, core)
            names = {role: port.name for role, port in adapter.ports.items()}
            self._core, self._timing = adapter.core, adapter.timing
        self._pins = Pins(dut, names)
        self.scoreboard = Scoreboard(self._core.table, whole_receiver=True)
        self._player = Player(self._pins, self.scoreboard)

    @checked
    async def traffic(self, symbols: int = 200) -> None:
        """Random symbols through the design's channel. A receiver that wakes gets whole packets."""
        if symbols < 1:
            raise InputError(f"symbols is {symbols}; give at least 1")
        runs = traffic_of(self._design, None, symbols, self._rng)
        if self._core.table is not self._design.table:
            runs = as_decoded(runs, self._design.table)
        await self._play([within_ticks(run, self._core.table, self._timing.most_arrivals) for run in runs])

    async def directed(self) -> None:
        """Sums on and beside each threshold, full counters, and the cases of any loops and front end."""
        aligns = "align" in self._pins
        await self._play(directed_runs(self._core.table, self._timing, self._rng, _EFFORT, aligns=aligns))

    async def mixes(self) -> None:
        """Stalls, and short runs with every input at random."""
        has = {"aligns": "align" in self._pins, "overruns": "overrun" in self._pins}
        await self._play(protocol_runs(self._core.table, self._timing, self._rng, _EFFORT, **has))

    @checked
    async def send(self, inputs: ArrayLike) -> None:
        """Your own count, number of pulses or sample for each read or tick. With MCSK, a pair for each."""
        types, most = self._core.sizes.types, self._timing.most_arrivals
        values = np.asarray(inputs)
        if not values.size or values.shape[1:] not in ((types,), () if types == 1 else None):
            raise InputError(f"inputs has the shape {values.shape}; give {types} for each read or tick")
        if (values % 1).any() or (values.min() < 0 and not self._timing.sample_bits):
            raise InputError("inputs has a fraction or a negative count; give whole numbers")
        if most and values.max() > most:
            raise InputError(
                f"inputs has {values.max():,}; the timer leaves time for at most {most:,} pulses"
            )
        await self._play([Run("the inputs", values.astype(np.int64).reshape(-1, types))])

    def finish(self) -> None:
        """Fail unless something was compared, and everything agreed."""
        self.scoreboard.finish()

    async def _play(self, runs: Sequence[Run]) -> None:
        if most := self._timing.most_arrivals:
            runs = [run.at_most(most) for run in runs]
        traces = [trace(run, self._core.table) for run in runs]
        frames = schedule(runs, traces, self._core, self._timing, self._rng)
        if sum(rows[:, CYCLES].sum(dtype=float) for rows in frames) > _MOST_CYCLES:
            raise InputError(
                f"this sequence takes over {_MOST_CYCLES:,} cycles; "
                "give fewer symbols, or a design with a smaller core.clocks_per_read"
            )
        await self._player.play(runs, frames, self._timing)


def _require_core_ports(dut: Any, names: Iterable[str], design: Design) -> None:
    if missing := [name for name in names if not hasattr(dut, name)]:
        raise InputError(
            f"the core for {design.path} has {', '.join(missing)}, and this design has not; "
            "give the design file that it was made from, or name its ports with Ports"
        )


def _adapter_for(dut: Any, user: UserDesign, core: Core) -> Adapter:
    """cocotb does not tell a port's direction, so each is taken to be that of its role."""
    usual = [*OPTIONAL_PORTS.items(), *OPTIONAL_OUTPUTS.items(), ("align", "align")]
    found = {
        name: Port(role not in OUTPUT_ROLES, len(getattr(dut, name)))
        for role, text in (*usual, *asdict(user.ports).items())
        if text and hasattr(dut, name := text.partition("[")[0])
    }
    if not is_whole_receiver(user.ports, found):
        core = replace(core, table=core.table.bare)
    adapter = Adapter.of(user, found, core, {})
    runs_on = adapter.core.timer and "align" not in adapter.ports
    if runs_on or adapter.gathers or not all(span.is_whole for span in adapter.roles.spans.values()):
        raise InputError(
            "Testbench takes no part of a port, no counts port, and no timer without an align port; "
            "use cosimulate(design, user=UserDesign(...)), which puts an adapter around such a design"
        )
    return adapter
