"""The timing loop: it cuts the ticks into slots, and moves those onto the sender's."""

from .loops import CORRECTION, NOMINAL_STEP, TimingConstants, shifted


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
