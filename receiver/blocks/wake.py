"""The wake block: it follows the idle level, and finds where packets start and end."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from operator import attrgetter
from typing import Any

from nanorx.golden.symbols import bits_of

from ..table import Table
from ..table.front_end import WakeConstants
from ..table.words import Word
from .correlate import Correlate
from .description import WIDE, Block, Port, Register, Sized, narrowest

PROPERTIES = {
    "wake": "the wake block is exact, and cannot overflow",
    "packets": "m_axis_tlast marks each packet's last symbol alone",
}


class Mode(Enum):
    SETTLING = 0
    LISTENING = 1
    WAITING = 2
    RECEIVING = 3


class Wake:
    """A cumulative-sum detector on the first molecule type.

    It keeps two levels. The recent one is quick, so that a packet can be told from the falling tail of the
    last. The idle one is slow, and is what is taken off the packet. With `correlate`, that block
    says when a packet starts, and a wait in which it finds none ends the wake.
    """

    def __init__(self, constants: WakeConstants, types: int, correlate: Correlate | None = None) -> None:
        self.constants = constants
        self.correlate = correlate
        self._types = types
        self.reset()

    def reset(self) -> None:
        self.idle_sums = [0] * self._types
        self.fresh = True  # no idle level is known yet
        self.symbols = 0
        self._settle(pause=0)
        if self.correlate:
            self.correlate.reset()

    @property
    def awake(self) -> bool:
        return self.mode is Mode.WAITING or self.mode is Mode.RECEIVING

    def idle(self, molecule: int) -> int:
        return self.idle_sums[molecule] >> self.constants.idle_bits

    def watch(self, levels: Sequence[int]) -> None:
        """Take a tick outside a packet. If `mode` is then RECEIVING, the next tick is the packet's first."""
        if correlate := self.correlate:
            correlate.record(levels)
        if self.mode is Mode.SETTLING:
            self._measure(levels)
        elif self.mode is Mode.LISTENING:
            self._listen(levels)
        elif self.timer:
            self.timer -= 1
        elif correlate and not correlate.timer:
            self._settle(self.constants.pause)
        if self.mode is Mode.WAITING and (correlate.search(self.timer) if correlate else self.timer == 0):
            self.start_packet()

    def start_packet(self) -> None:
        self.mode = Mode.RECEIVING
        self.symbols = 0
        if self.correlate:
            self.correlate.reset()

    def take(self, symbol: int) -> bool:
        """Take a decision, and say whether it is part of a packet. After a packet's last, `mode` moves on."""
        preamble = self.constants.preamble
        place = self.symbols
        self.symbols += 1
        wrong = place < len(preamble) and symbol != preamble[place]
        if wrong or self.symbols == len(preamble) + self.constants.packet_symbols:
            self._settle(self.constants.pause)
        return place >= len(preamble)

    def _settle(self, pause: int) -> None:
        self.mode = Mode.SETTLING
        self.timer = pause + (1 << self.constants.level_bits)
        self.level_sum = 0
        self.rise = 0

    def _measure(self, levels: Sequence[int]) -> None:
        """A plain mean starts the recent level, and after a reset the idle level too."""
        constants = self.constants
        self.timer -= 1
        if self.timer < 1 << constants.level_bits:
            self.level_sum += levels[0]
            if self.fresh:
                for molecule, level in enumerate(levels):
                    self.idle_sums[molecule] += level << (constants.idle_bits - constants.level_bits)
        if self.timer == 0:
            self.mode = Mode.LISTENING
            self.timer = 0 if self.fresh else constants.rest
            self.fresh = False

    def _listen(self, levels: Sequence[int]) -> None:
        constants = self.constants
        excess = levels[0] - (self.level_sum >> constants.level_bits)
        # During a rise the levels stand still, so that a packet's own start does not raise them.
        if self.rise == 0:
            self.level_sum += excess
            if self.timer == 0:
                for molecule, level in enumerate(levels):
                    self.idle_sums[molecule] += level - self.idle(molecule)
        self.timer = max(self.timer - 1, 0)
        self.rise = max(self.rise + excess - constants.slack, 0)
        if self.rise > constants.margin:
            self.mode = Mode.WAITING
            self.timer = constants.wait


def describe(table: Table) -> Block | None:
    if not (table.front_end and table.wake):
        return None
    wake, sizes = table.wake, table.architecture
    parameters: dict[str, int | Sized] = {
        "WAKE": 1,
        "PACKET_SYMBOLS": wake.packet_symbols,
        "SLACK": Sized(wake.slack, WIDE),
        "MARGIN": Sized(wake.margin, WIDE),
        "WAIT": wake.wait,
        "RECENT_BITS": wake.level_bits,
        "IDLE_BITS": wake.idle_bits,
        "PAUSE": wake.pause,
        "REST": wake.rest,
        "START_STATES": sum(
            state << sizes.memory_bits * each for each, state in enumerate(table.start_states)
        ),
    }
    keys: dict[str, Any] = {"tracking.wake": True, "link.packet_symbols": wake.packet_symbols}
    arrays = []
    if wake.preamble:
        keys["tracking.preamble"] = "".join(map(str, bits_of(wake.lead + wake.preamble, sizes.levels)))
        arrays.append(narrowest("preamble", [symbol ^ symbol >> 1 for symbol in wake.preamble]))  # as decoded
        parameters["PREAMBLE_SYMBOLS"] = len(wake.preamble)
        parameters["PREAMBLE"] = Sized(wake.preamble, Word(3))
    return Block(
        "wake",
        _registers(wake, sizes.types, table.front_end.lowest_level(sizes)),
        [Port("m_axis_tlast", "last"), Port("awake", "awake", value=attrgetter("awake"))],
        parameters,
        modules=("wake",),
        constants=wake,
        arrays=arrays,
        macros={"PACKET_SYMBOLS": wake.packet_symbols},
        keys=keys,
        properties=PROPERTIES,
        note=f"It wakes for packets of {wake.packet_symbols:,} symbols, and has `m_axis_tlast` and `awake`.",
    )


def _registers(constants: WakeConstants, types: int, lowest_level: int) -> list[Register]:
    """The C counts its levels from `lowest_level`, and neither language has room for a rise that wakes it."""

    def register(name: str) -> Register:
        path = f"wake.{name}"
        return Register(path, attrgetter(path), f"receiver.with_wake.{path}", path)

    def rise(model: Any) -> int | None:
        return model.wake.rise if model.wake.mode is Mode.LISTENING else None

    def level_sum_in_c(model: Any) -> int | None:
        if model.wake.mode is not Mode.LISTENING:
            return None
        return model.wake.level_sum - (lowest_level << constants.level_bits)

    def idle_sum(molecule: int) -> Register:
        def in_c(model: Any) -> int | None:
            if model.wake.fresh:
                return None
            return model.wake.idle_sums[molecule] - (lowest_level << constants.idle_bits)

        return Register(
            f"wake.idle_sums[{molecule}]",
            lambda model: model.wake.idle_sums[molecule],
            f"receiver.with_wake.wake.molecule[{molecule}].sum",
            f"wake.idle_sums[{molecule}]",
            signed=True,
            in_c=in_c,
        )

    return [
        replace(register("mode"), value=attrgetter("wake.mode.value")),
        register("timer"),
        register("symbols"),
        replace(register("level_sum"), signed=True, in_c=level_sum_in_c),
        replace(register("rise"), value=rise),
        *map(idle_sum, range(types)),
    ]
