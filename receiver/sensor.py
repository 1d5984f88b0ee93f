"""The sensor block: from a tick's raw input to whole molecules."""

from .architecture import Architecture
from .front_end import FRACTION_BITS, FrontEnd


class Sensor:
    """One for each molecule type. For an input that is a count, it only takes the idle level off."""

    def __init__(self, constants: FrontEnd, sizes: Architecture) -> None:
        sensor = constants.sensor
        self.constants = constants
        self._input = constants.input(sizes)
        self._count = sizes.count
        self._sign = -1 if sensor and sensor.inverted else 1
        self._multiplier = sensor.multiplier if sensor else 1
        self.molecule = 1 << (FRACTION_BITS + (sensor.shift if sensor else 0))
        self.reset()

    def reset(self) -> None:
        self.remainder = self.molecule // 2

    def level(self, value: int) -> int:
        """An input in 64ths of its unit, with the sign in which molecules raise it."""
        return self._sign * self._input.saturate(value) << FRACTION_BITS

    def molecules(self, level: int, idle: int) -> int:
        """What does not make a whole molecule waits for the next tick. What a counter cannot hold is lost."""
        owed = self.remainder + (level - idle + self.constants.bias) * self._multiplier
        if owed < 0:
            self.remainder = max(owed, -self.constants.debt * self.molecule)
            return 0
        whole, self.remainder = divmod(owed, self.molecule)
        return self._count.saturate(whole)
