"""The wake block: it follows the idle level, and finds where packets start and end."""

from collections.abc import Sequence
from enum import Enum

from .front_end import WakeConstants


class Mode(Enum):
    SETTLING = 0
    LISTENING = 1
    WAITING = 2
    RECEIVING = 3


class Wake:
    """A cumulative-sum detector on the first molecule type.

    It keeps two levels. The recent one is quick, so that a packet can be told from the falling tail of the
    last. The idle one is slow, and is what is taken off the packet.
    """

    def __init__(self, constants: WakeConstants, types: int) -> None:
        self.constants = constants
        self._types = types
        self.reset()

    def reset(self) -> None:
        self.idle_sums = [0] * self._types
        self.fresh = True  # no idle level is known yet
        self.symbols = 0
        self._settle(pause=0)

    def idle(self, molecule: int) -> int:
        return self.idle_sums[molecule] >> self.constants.idle_bits

    def watch(self, levels: Sequence[int]) -> None:
        """Take a tick outside a packet. If `mode` is then RECEIVING, the next tick is the packet's first."""
        if self.mode is Mode.SETTLING:
            self._measure(levels)
        elif self.mode is Mode.LISTENING:
            self._listen(levels)
        else:
            self.timer -= 1
        if self.mode is Mode.WAITING and self.timer == 0:
            self.start_packet()

    def start_packet(self) -> None:
        self.mode = Mode.RECEIVING
        self.symbols = 0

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
