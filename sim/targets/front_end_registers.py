"""The registers of a receiver with a front end, as the generated C holds them."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

from nanorx.receiver import PacketReceiver, Table, TrackingReceiver
from nanorx.receiver.blocks.wake import Mode
from nanorx.receiver.formats.front_end_code import FrontEndWords

from .steps import registers_of

Register = Callable[[PacketReceiver], int | None]


def front_end_registers(table: Table) -> dict[str, Register]:
    """The fields that a look compares, and how to read each from the model: as None while it is unused."""
    assert table.front_end
    registers: dict[str, Register] = {}
    for molecule in range(table.architecture.types):
        registers[f"state[{molecule}]"] = partial(_state, molecule)
        registers[f"sensors[{molecule}].remainder"] = partial(_remainder, molecule)
    if table.loops:
        registers |= {name: partial(_of_loops, read) for name, read in registers_of(table.loops).items()}
    if table.front_end.wake:
        lowest_level = FrontEndWords(table.front_end, table.architecture).lowest_level
        for molecule in range(table.architecture.types):
            registers[f"wake.idle_sums[{molecule}]"] = partial(_idle_sum, lowest_level, molecule)
        registers["wake.level_sum"] = partial(_level_sum, lowest_level)
        registers["wake.rise"] = _rise
        registers["wake.timer"] = attrgetter("wake.timer")
        registers["wake.symbols"] = attrgetter("wake.symbols")
        registers["wake.mode"] = attrgetter("wake.mode.value")
    return registers


def _state(molecule: int, model: PacketReceiver) -> int:
    receiver = model.inner.receiver if isinstance(model.inner, TrackingReceiver) else model.inner
    return receiver.decoders[molecule].memory.state


def _remainder(molecule: int, model: PacketReceiver) -> int:
    return model.sensors[molecule].remainder


def _of_loops(read: Callable[[TrackingReceiver], int], model: PacketReceiver) -> int:
    assert isinstance(model.inner, TrackingReceiver)
    return read(model.inner)


def _idle_sum(lowest_level: int, molecule: int, model: PacketReceiver) -> int | None:
    wake = model.wake
    assert wake
    return None if wake.fresh else wake.idle_sums[molecule] - (lowest_level << wake.constants.idle_bits)


def _level_sum(lowest_level: int, model: PacketReceiver) -> int | None:
    wake = model.wake
    assert wake
    return (
        wake.level_sum - (lowest_level << wake.constants.level_bits) if wake.mode is Mode.LISTENING else None
    )


def _rise(model: PacketReceiver) -> int | None:
    assert model.wake
    return None if model.awake else model.wake.rise
