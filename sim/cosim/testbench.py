"""The stimulus and the comparison of `nanorx cosim`, for a cocotb test of the user's own."""

from collections.abc import Sequence
from dataclasses import replace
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
from .adapter import Adapter
from .frames import CYCLES
from .interface import DeclaredPort
from .pins import Pins
from .playback import Playback
from .player import Player
from .ports import OUTPUT_ROLES, Ports, port_names
from .runs import Effort, directed_runs, protocol_runs
from .timing import DutTiming
from .user_design import UserDesign
from .wiring import adapter_wiring, top_wiring

# Python drives every cycle here, some twenty times more slowly than the Verilog player of `nanorx cosim`.
_EFFORT = Effort(cycles=100_000, largest=2**12)
_MOST_CYCLES = 20_000_000


class Testbench:
    """Drives a decoder or a whole receiver of any kind, and compares it with the model.

    Start the clock yourself. Each sequence begins with a reset. The first difference raises `MismatchError`.

    Parameters:
        dut: cocotb's handle of the design.
        design: What it should decode with.
        ports: The port that has each role. Without it, the design needs the ports of `nanorx_decoder`, or
            else all of `nanorx_top`'s and its timing. Drive any other inputs yourself.
        cycles_per_read: The fewest cycles between reads or ticks, for a design without a ready port.
        max_latency: The most cycles from a symbol's last read to its decision.
        reset_cycles: The shortest reset. The timing of `nanorx_top` stands in place of these three.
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
        if ports is None and not hasattr(dut, Ports.count):
            _require_core_ports(dut, core, design)
            self._wiring = top_wiring(core)
            self._timing = replace(DutTiming.of(core, [], can_load=False), period=core.tick_period)
        else:
            user = UserDesign(
                [], "dut", ports or Ports(), {}, cycles_per_read, max_latency, reset_cycles=reset_cycles
            )
            adapter = _adapter_for(dut, user, core)
            self._core, self._wiring, self._timing = adapter.core, adapter_wiring(adapter), adapter.timing
        self._pins = Pins(dut, {role: connection.port for role, connection in self._wiring.roles.items()})
        self.scoreboard = Scoreboard(self._core.table, whole_receiver=True)
        self._player = Player(self._pins, self._wiring, self._timing, self.scoreboard)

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
        seed = int(self._rng.integers(1 << 32))
        frames = Playback(self._core, runs, self._timing, self._wiring, seed).frames
        if sum(rows[:, CYCLES].sum(dtype=float) for rows in frames) > _MOST_CYCLES:
            raise InputError(
                f"this sequence takes over {_MOST_CYCLES:,} cycles; "
                "give fewer symbols, or a design with a smaller core.clocks_per_read"
            )
        await self._player.play(runs, frames)


def _require_core_ports(dut: Any, core: Core, design: Design) -> None:
    if missing := [port.name for port in core.ports if not hasattr(dut, port.name)]:
        raise InputError(
            f"the core for {design.path} has {', '.join(missing)}, and this design has not; "
            "give the design file that it was made from, or name its ports with Ports"
        )


def _adapter_for(dut: Any, user: UserDesign, core: Core) -> Adapter:
    """cocotb does not tell a port's direction, so each is taken to be that of its role."""
    found = {
        name: DeclaredPort(role not in OUTPUT_ROLES, len(getattr(dut, name)))
        for role, name in port_names(user.ports).items()
        if hasattr(dut, name)
    }
    adapter = Adapter.of(user, found, core, {})
    runs_on = adapter.core.timer and "align" not in adapter.ports
    if runs_on or adapter.gathers or not all(span.is_whole for span in adapter.roles.spans.values()):
        raise InputError(
            "Testbench takes no part of a port, no counts port, and no timer without an align port; "
            "use cosimulate(design, user=UserDesign(...)), which puts an adapter around such a design"
        )
    return adapter
