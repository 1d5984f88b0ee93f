"""The timing loop: it cuts the ticks into slots, and moves those onto the sender's."""

from dataclasses import replace
from operator import attrgetter

from ..table import Table
from ..table.loops import CORRECTION, NOMINAL_STEP, ROW_WEIGHT, TimingConstants, shifted
from .description import SHIFT, WIDE, Block, Register, Settled, Sized, inner_scope, narrowest

PROPERTIES = {
    "stretch": "a stretched or cut slot loses and doubles no molecule",
    "slots": "each slot has its reads, in a bounded number of ticks",
    "timing": "the timing loop is exact, and cannot overflow",
}


class Timing:
    """An oscillator that ends segments, and two weighted sums over a slot's molecules that steer it."""

    def __init__(self, constants: TimingConstants) -> None:
        self.constants = constants
        self._segment_length = 1 << constants.phase.bits
        self.reset()

    def reset(self) -> None:
        self.frequency = 0
        self.step = NOMINAL_STEP
        self.align()

    def align(self) -> None:
        """Start a slot, at the same speed."""
        self.phase = 0
        self.segment = 0
        self.start_sums()

    def start_sums(self) -> None:
        """There is a pair for each view, since only the slot's decision tells which one counts."""
        self.errors = [0] * self.constants.views
        self.lock_sums = [0] * self.constants.views

    def add(self, molecules: int, row: int) -> None:
        """`row` is 0 for the molecule type whose turn it is."""
        for view in range(self.constants.views):
            self.errors[view] += self.constants.error_rows[view][row][self.segment] * molecules
            self.lock_sums[view] += self.constants.lock_rows[view][row][self.segment] * molecules

    def tick(self) -> bool:
        """Whether this tick ends a segment."""
        ended, self.phase = divmod(self.phase + self.step, self._segment_length)
        self.segment = (self.segment + ended) % self.constants.segments
        return bool(ended)

    def steer(self, history: int, listening: bool, gear: int, octave: int) -> int:
        """Set the length of the next slot, and return this one's lock sum."""
        constants = self.constants
        view = history % constants.views
        error = self.errors[view] if listening else 0
        correction = CORRECTION.saturate(shifted(error, constants.shifts[gear] - octave))
        # Far from lock the errors say nothing of the frequency, and would only wind it up.
        self.frequency = constants.frequency.saturate(self.frequency + correction) if gear else 0
        self.step = NOMINAL_STEP + correction + (self.frequency >> constants.frequency_bits)
        return self.lock_sums[view]


def describe(table: Table) -> Block | None:
    loops, sizes = table.loops, table.architecture
    if not (loops and loops.timing):
        return None
    timing, scope = loops.timing, f"{inner_scope(table)}.with_timing"
    segments_in_read = timing.segments // sizes.reads

    def register(name: str) -> Register:
        path = f"timing.{name}"
        return Register(path, attrgetter(path), f"{scope}.{path}", path)

    def slot_sum(name: str, view: int) -> Register:
        return Register(
            f"timing.{name}[{view}]",
            lambda model: getattr(model.timing, f"{name}s")[view],
            f"{scope}.timing.view[{view}].{name}",
            f"timing.{name}s[{view}]",
            signed=True,
            settled=Settled.AT_REST,
        )

    registers = [
        replace(register("phase"), claim="slots"),
        replace(
            register("segment"),
            claim="slots",
            c="timing.segment" if segments_in_read > 1 else None,
            in_c=lambda model: model.timing.segment % segments_in_read,
        ),
        register("step"),
        replace(register("frequency"), signed=True),
        *(slot_sum(name, view) for view in range(timing.views) for name in ("error", "lock_sum")),
    ]
    parameters: dict[str, int | Sized] = {
        "TIMING": 1,
        "SEGMENTS": timing.segments,
        "TICK_BITS": timing.tick_bits,
        "VIEWS": timing.views,
        # At least two weights, and a copy of their sign.
        "SLOT_SUM_BITS": max(loops.slot_sum(sizes).bits, ROW_WEIGHT.bits + 2),
        "FREQUENCY_BITS": timing.frequency_bits,
        "LOCK_THRESHOLD": Sized(timing.lock_threshold, WIDE),
        "ERROR_ROWS": Sized(timing.error_rows, ROW_WEIGHT),
        "LOCK_ROWS": Sized(timing.lock_rows, ROW_WEIGHT),
        "TIMING_SHIFTS": Sized(timing.shifts, SHIFT),
    }
    arrays = [
        narrowest("error_rows", timing.error_rows, signed=True),
        narrowest("lock_rows", timing.lock_rows, signed=True),
        narrowest("timing_shifts", timing.shifts, signed=True),
    ]
    return Block(
        "timing",
        registers,
        parameters=parameters,
        modules=("timing", "rows"),
        constants=timing,
        arrays=arrays,
        properties=PROPERTIES,
    )
