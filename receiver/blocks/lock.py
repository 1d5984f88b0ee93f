"""The lock detector: it judges blocks of symbols, and narrows the loops as its confidence grows."""

from dataclasses import replace
from operator import attrgetter
from typing import Any

from ..table import Table
from ..table.loops import CONFIDENCE, LOCKS_AT, RESTS_AT, UNLOCKS_BELOW, LockConstants
from .description import WIDE, Block, Port, Register, Settled, Sized, inner_scope

PROPERTIES = {"lock": "the lock detector is exact, and cannot overflow"}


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


def describe(table: Table) -> Block | None:
    loops, scope = table.loops, inner_scope(table)
    if loops is None:
        return None
    too_many_misses = (1 << loops.lock.block_bits) // 4

    def register(name: str, is_in_c: bool = True) -> Register:
        path = f"lock.{name}"
        return Register(path, attrgetter(path), f"{scope}.{path}", path if is_in_c else None)

    def read_counts(model: Any) -> int:
        bits = table.architecture.counter_bits
        return sum(counter.count << lane * bits for lane, counter in enumerate(model.counters))

    def history(molecule: int) -> Register:
        is_in_c = loops.gain or (loops.timing and loops.timing.views > 1)
        return Register(
            f"history[{molecule}]",
            lambda model: model.histories[molecule],
            f"{scope}.molecule[{molecule}].history",
            f"histories[{molecule}]" if is_in_c else None,
            settled=Settled.AT_REST,
        )

    registers = [
        Register(
            "read_counts", read_counts, f"{scope}.held_counts", settled=Settled.IN_JOB, claim="arrivals"
        ),
        replace(register("misses"), in_verilog=lambda model: min(model.lock.misses, too_many_misses)),
        replace(register("lock_sum", is_in_c=loops.timing is not None), signed=True),
        register("confidence"),
        register("symbols"),
        *(register(name, is_in_c=False) for name in ("heard", "heard_before", "varied")),
        *map(history, range(table.architecture.types)),
    ]
    parameters: dict[str, int | Sized] = {
        "HISTORY_BITS": loops.history_bits,
        "BLOCK_BITS": loops.lock.block_bits,
        "QUIET_SYMBOL": loops.lock.quiet_symbol,
        "FLOOR": Sized(loops.lock.floor, WIDE),
    }
    return Block(
        "lock",
        registers,
        [Port("locked", "locked", value=attrgetter("locked"))],
        parameters,
        modules=("tracking_receiver", "lock", "shifter", "limiter"),
        constants=loops.lock,
        keys={"tracking.timing": bool(loops.timing), "tracking.gain": bool(loops.gain)},
        format=2,
        properties=PROPERTIES,
        note=f"It tracks {' and '.join(loops.names)}, and has the output `locked`.",
    )
