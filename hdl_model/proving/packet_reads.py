"""When the Python model of a core with a front end takes each tick, and when its outputs must follow."""

from collections.abc import Mapping

from nanorx.receiver import Decision, PacketReceiver, Receiver
from nanorx.receiver.stream import NOTHING, Beat
from nanorx.receiver.table.words import Word

from .contract import Contract
from .reads import CoreReads, Pulses
from .waveform import Level

_WATCHING_CYCLES = 1  # outside a packet
_SENSING_CYCLES = 3  # inside one: scale the input, split off its molecules, and count them
_RESTING_CYCLES = 2  # in which nothing happens, before registers are compared


class PacketReads(CoreReads):
    """The model takes a tick at once, and the core's job then takes its time. `align` waits for the job.

    Each output shows the model's new level in its own cycle of the job. A tick during a job ends decoding.
    """

    def __init__(self, contract: Contract, model: Receiver, pulses: Pulses) -> None:
        core = contract.core
        self._receiver = PacketReceiver(core.table)
        super().__init__(contract, self._receiver.bare, pulses)
        self._outputs = {port.role: port.value for port in core.ports if port.value}
        self._levels = self._model_levels()
        self._shown = dict(self._levels)
        self._beat = NOTHING
        self._job = 0  # the cycles that are left of it, up to a decision
        self._decided = False
        self._updating = 0
        self._filling = 0  # the cycles until the counters have all the molecules that they have room for
        self._quiet_cycles = 0
        self._align_waits = False
        self._is_cut = False
        self._offered: Beat | None = None

    @property
    def _busy(self) -> bool:
        return bool(self._job or self._decided or self._updating)

    def flags(self) -> dict[str, int]:
        levels = {**self._shown, "overrun": self._lost}
        if self._job and self._contract.saturates_in_mid_read:
            del levels["accumulator_overflow"]
        for mark in ("last", "crc_failed"):
            if self._offered and mark in self._contract.ports:
                levels[mark] = getattr(self._offered, mark)
        if self._quiet_cycles >= _RESTING_CYCLES:
            values = {each.role: each.modelled(self._receiver) for each in self._contract.registers}
            levels |= {role: value for role, value in values.items() if value is not None}
        return levels

    def is_idle(self, levels: Mapping[str, Level]) -> bool:
        if self._contract.registers:
            return self._quiet_cycles > _RESTING_CYCLES  # so these very levels have been compared at rest
        is_settled = self._shown == self._levels and not (self._busy or self._align_waits)
        return is_settled and super().is_idle(levels)

    def step(self, levels: Mapping[str, int], output_is_blocked: bool) -> Decision | None:
        was_busy = self._busy
        self._quiet_cycles = 0 if was_busy or self._align_waits else self._quiet_cycles + 1
        decision = self._advance_job(output_is_blocked)
        if not was_busy:
            if self._align_waits:
                self._align()
            self._show(*self._levels)  # what a packet's start has changed
        self._align_waits = bool(levels["align"] or (self._align_waits and was_busy))
        if read := self._pulses.step(levels):
            self._quiet_cycles = 0
            self._lost |= was_busy
            if not self._lost:
                self._tick(self._samples(levels) or list(read.counts))
        return decision

    def _advance_job(self, output_is_blocked: bool) -> Decision | None:
        core, beat, decision = self._contract.core, self._beat, None
        if not output_is_blocked:
            self._offered = None
        if self._decided and not (beat.valid and output_is_blocked):
            self._decided = False
            self._show("awake")
            if beat.valid:
                self._offered, decision = beat, beat.decision
        if self._updating == 1:
            self._show("locked")
        if self._filling == 1:
            self._show("counter_overflow")
        self._updating = max(self._updating - 1, 0)
        self._filling = max(self._filling - 1, 0)
        is_looking_up = beat.ends_read and self._job <= core.cycles_per_read
        if self._job and not (is_looking_up and self.table_is_busy):
            self._job -= 1
            if not beat.molecules:  # at once, also if the tick that wakes is then scored
                self._show("awake")
            elif not self._job:
                self._show("accumulator_overflow")
            if not self._job and beat.decision:
                self._decided = True
                self._updating = core.cycles_after_decision - core.cycles_after_read
        return decision

    def _align(self) -> None:
        slot, read = self._model.position
        self._is_cut |= self._receiver.wake is None and bool(read or slot % self._contract.core.sizes.types)
        self._receiver.align()
        self._levels = self._model_levels()

    def _tick(self, inputs: list[int]) -> None:
        core = self._contract.core
        rooms = [core.sizes.count.highest - counter.count for counter in self._receiver.counters]
        self._beat = beat = self._receiver.beat(inputs)
        self._filling = _SENSING_CYCLES - 1
        self._job = _SENSING_CYCLES if beat.molecules else _WATCHING_CYCLES
        if beat.scored:
            self._job = core.cycles_per_score - 1
        if beat.molecules and self._receiver.timing:  # it takes them one by one
            self._job += max(beat.molecules)
            filled = [room for room, many in zip(rooms, beat.molecules, strict=True) if many > room]
            self._filling += 1 + min(filled, default=0)
        if beat.ends_read:
            self._job += core.cycles_per_scaling + core.cycles_per_read + self._is_cut
            self._is_cut = False
        self._levels = self._model_levels()

    def _show(self, *roles: str) -> None:
        self._shown |= {role: self._levels[role] for role in roles if role in self._levels}

    def _samples(self, levels: Mapping[str, int]) -> list[int]:
        core = self._contract.core
        if "sample" not in levels:
            return []
        word = Word(core.sample_bits, signed=True)
        return [word.value(levels["sample"] >> molecule * word.bits) for molecule in range(core.sizes.types)]

    def _model_levels(self) -> dict[str, int]:
        return {role: value(self._receiver) or 0 for role, value in self._outputs.items()}
