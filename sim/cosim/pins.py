"""The ports of the design in a user's own cocotb test, by role."""

from collections.abc import Mapping
from typing import Any

from cocotb.triggers import RisingEdge

from nanorx.receiver import InputError

from ..scoreboard import Seen


def sample(signal: Any) -> Seen:
    """A signal's bits as an unsigned number, or as text if any is X or Z."""
    return parse_bits(str(signal.value))


def parse_bits(text: str, base: int = 2) -> Seen:
    try:
        return int(text, base)
    except ValueError:
        return text


class Pins:
    """The ports of `dut` that have `names`, by role, and the rising `edge` of its clock."""

    def __init__(self, dut: Any, names: Mapping[str, str]) -> None:
        for role, name in names.items():
            if not hasattr(dut, name):
                raise InputError(
                    f"the design has no port {name}; name its {role} port with Ports({role}='NAME')"
                )
        self._ports = {role: getattr(dut, name) for role, name in names.items()}
        self.edge = RisingEdge(self._ports["clock"])
        self._masks = {role: (1 << len(port)) - 1 for role, port in self._ports.items()}
        self._driven: dict[str, int] = {}

    def __contains__(self, role: str) -> bool:
        return role in self._ports

    def __getitem__(self, role: str) -> Any:
        return self._ports[role]

    def drive(self, levels: Mapping[str, int]) -> None:
        """Roles that the design lacks are passed over. Only changes are written, since a write is slow."""
        for role, level in levels.items():
            if role in self._ports and self._driven.get(role) != level:
                self._ports[role].value = int(level) & self._masks[role]
                self._driven[role] = level

    def forget(self) -> None:
        """The test may have driven the inputs itself."""
        self._driven.clear()

    def read(self, role: str) -> Seen:
        return sample(self._ports[role])
