"""The lock detector: it judges blocks of symbols, and narrows the loops as its confidence grows."""

from .loops import CONFIDENCE, LOCKS_AT, RESTS_AT, UNLOCKS_BELOW, LockConstants


class Lock:
    """`lock_threshold` is the timing loop's, and 0 without one."""

    def __init__(self, constants: LockConstants, lock_threshold: int) -> None:
        self.constants = constants
        self._lock_threshold = lock_threshold
        self._block = 1 << constants.block_bits
        self.reset()

    def reset(self) -> None:
        self.confidence = 0
        self.locked = False
        self.heard_before = False
        self._start_block()

    @property
    def gear(self) -> int:
        return self.confidence.bit_length()

    def hear(self, molecules: int) -> bool:
        """Take a slot's molecules, and say whether there has been a signal in this block or the last."""
        self.heard |= molecules > self.constants.floor
        return self.heard or self.heard_before

    def judge(self, symbol: int, lock_sum: int, miss: bool) -> None:
        self.symbols += 1
        self.lock_sum += lock_sum
        self.misses += miss
        self.varied |= symbol != self.constants.quiet_symbol
        if self.symbols == self._block:
            self._end_block()
            self.heard_before = self.heard
            self._start_block()

    def _end_block(self) -> None:
        bad = self.lock_sum < self._lock_threshold or self.misses >= self._block // 4
        if self.heard and bad:
            self.confidence >>= 1
            self.locked &= self.confidence >= UNLOCKS_BELOW
        elif self.heard and self.varied:
            self.confidence = CONFIDENCE.saturate(self.confidence + 1)
            self.locked |= self.confidence >= LOCKS_AT
        else:
            # A signal that is heard but decodes as silence has faded, and needs the blind gears.
            lowest = 0 if self.heard else RESTS_AT
            if self.confidence > lowest:
                self.confidence -= 1
            self.locked = False

    def _start_block(self) -> None:
        self.symbols = 0
        self.lock_sum = 0
        self.misses = 0
        self.heard = False
        self.varied = False
