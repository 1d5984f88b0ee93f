"""The sensor block: from a tick's raw input to whole molecules."""

from numbers import Real

from nanorx.golden import InputError

from ..table import Table
from ..table.architecture import Architecture
from ..table.front_end import FRACTION_BITS, FrontEnd
from .description import WIDE, Block, Port, Register, Sized

PROPERTIES = {"front_end": "the front end is exact, and cannot overflow"}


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
        if not isinstance(value, (int, Real)) or value % 1:
            raise InputError(f"a tick's input is {value!r}; give a whole number")
        if value < 0 and not self._input.signed:
            raise InputError(f"a tick's input is {value}; a count of molecules is 0 or more")
        return self._sign * self._input.saturate(int(value)) << FRACTION_BITS

    def molecules(self, level: int, idle: int) -> int:
        """What does not make a whole molecule waits for the next tick. What a counter cannot hold is lost."""
        owed = self.remainder + (level - idle + self.constants.bias) * self._multiplier
        if owed < 0:
            self.remainder = max(owed, -self.constants.debt * self.molecule)
            return 0
        whole, self.remainder = divmod(owed, self.molecule)
        return self._count.saturate(whole)


def describe(table: Table) -> Block | None:
    """`wake` needs this block too, to take the idle level off."""
    front_end, types = table.front_end, table.architecture.types
    if front_end is None:
        return None

    def remainder(molecule: int) -> Register:
        return Register(
            f"sensor.remainder[{molecule}]",
            lambda model: model.sensors[molecule].remainder,
            f"receiver.molecule[{molecule}].sensor.remainder",
            f"sensors[{molecule}].remainder",
            signed=True,
        )

    ports = []
    macros = {}
    note = None
    parameters: dict[str, int | Sized] = {}
    if not table.timing:
        parameters["TICK_BITS"] = front_end.tick_bits
    if sensor := front_end.sensor:
        ports.append(Port("sample", "sample", types * sensor.bits, is_input=True))
        macros["SAMPLE_BITS"] = sensor.bits
        note = f"It takes a raw `sample` with each tick: {sensor.bits} bits, in two's complement."
        parameters |= {
            "SAMPLE_BITS": sensor.bits,
            "INVERTED": int(sensor.inverted),
            "MULTIPLIER": sensor.multiplier,
            "SHIFT": sensor.shift,
        }
    parameters |= {"BIAS": Sized(front_end.bias, WIDE), "DEBT": Sized(front_end.debt, WIDE)}
    return Block(
        "sensor",
        [remainder(molecule) for molecule in range(types)],
        ports,
        parameters,
        modules=("packet_receiver", "sensor"),
        constants=sensor,
        macros=macros,
        format=2,
        properties=PROPERTIES,
        note=note,
    )
