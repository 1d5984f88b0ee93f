"""When the Python model of a core with loops takes each tick, and what its registers must then hold."""

from collections.abc import Mapping

from nanorx.receiver import Decision, Receiver, TrackingReceiver

from .contract import Contract
from .reads import CoreReads, Pulses, Read
from .waveform import Level


class _Recorder(Receiver):
    """Keeps the scaled counts that the loops gave it last."""

    counts: tuple[int, ...] | None = None

    def step(self, *arrivals: int) -> Decision | None:
        self.counts = arrivals
        return super().step(*arrivals)


class TrackedReads(CoreReads):
    """The loops move at once, and the core's job then takes its time. A tick during a job ends decoding."""

    def __init__(self, contract: Contract, model: Receiver, pulses: Pulses) -> None:
        super().__init__(contract, model, pulses)
        core = contract.core
        self._tracker = TrackingReceiver(core.table)
        self._recorder = self._tracker.receiver = self._tracker.bare = _Recorder(core.table.bare)
        self._updating_cycles = core.cycles_after_decision - core.cycles_after_read
        self._scaling = 0
        self._updating = 0
        self._first = False
        self._locked = False
        self._quiet_cycles = 0
        self._held: dict[str, int] = {}

    @property
    def _busy(self) -> bool:
        return bool(self._waiting or self._updating)

    def flags(self) -> dict[str, int]:
        levels = {"counter_overflow": self._tracker.counter_overflowed, "locked": self._locked}
        registers = self._held if self._busy else self._registers(held=False) if self._quiet_cycles else {}
        return {**super().flags(), **levels, **registers}

    def is_idle(self, levels: Mapping[str, Level]) -> bool:
        return self._quiet_cycles > 1  # so these very levels have been compared at rest

    def step(self, levels: Mapping[str, int], output_is_blocked: bool) -> Decision | None:
        was_busy = self._busy
        decision = self._advance_job(output_is_blocked)
        strobe, arrivals = self._pulses.events(levels)
        self._lost |= strobe and was_busy
        if strobe and not self._lost:
            self._tick()
        if levels["align"]:
            self._tracker.align()
            self._first = True
        self._tracker.add(*(arrivals >> molecule & 1 for molecule in range(len(self._tracker.counters))))
        disturbed = was_busy or strobe or arrivals or levels["align"]
        self._quiet_cycles = 0 if disturbed else self._quiet_cycles + 1
        return decision

    def _advance_job(self, output_is_blocked: bool) -> Decision | None:
        decision = None
        if self._scaling:
            self._scaling -= 1
        elif self._waiting:
            if decision := self._work(self._waiting, output_is_blocked):
                self._updating = self._updating_cycles
        elif self._updating:
            self._updating -= 1
        if not self._busy:
            self._locked = self._tracker.locked
        return decision

    def _tick(self) -> None:
        self._held = self._registers(held=True)
        self._tracker.tick()
        if self._recorder.counts:
            self._waiting = Read(self._recorder.counts, self._first)
            self._recorder.counts = None
            self._scaling = self._contract.core.cycles_per_scaling
            self._first = False

    def _registers(self, held: bool) -> dict[str, int]:
        chosen = (register for register in self._contract.registers if register.held == held)
        return {register.role: register.modelled(self._tracker) or 0 for register in chosen}
