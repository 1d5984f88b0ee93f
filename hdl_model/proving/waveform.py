"""A run at a design's ports, cycle for cycle, and the files that hold one."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from nanorx.receiver import InputError

from .contract import INPUT_ROLES, Contract

# The value at a port, or its text if any bit is X or Z.
Level = int | str

_FORMAT = 1
_CYCLE_NS = 10


class Step(NamedTuple):
    cycles: int
    levels: Mapping[str, Level]


@dataclass(frozen=True)
class Waveform:
    """The levels of the ports, by role, as rising clock edges find them from power-up on.

    `first_values` are those at power-up of the registers that have no initial value, by their paths.
    """

    steps: list[Step]
    first_values: Mapping[str, int] = field(default_factory=dict)

    @property
    def cycles(self) -> int:
        return sum(step.cycles for step in self.steps)

    @property
    def inputs(self) -> "Waveform":
        def driven(step: Step) -> dict[str, Level]:
            return {role: level for role, level in step.levels.items() if role in INPUT_ROLES}

        runs = groupby(self.steps, driven)
        merged = [Step(sum(step.cycles for step in steps), levels) for levels, steps in runs]
        return Waveform(merged, self.first_values)

    def to_json(self) -> str:
        roles = list(self.steps[0].levels)
        rows = ",\n".join(
            json.dumps([cycles, *(levels[role] for role in roles)]) for cycles, levels in self.steps
        )
        return (
            f'{{"format": {_FORMAT}, "first_values": {json.dumps(self.first_values)},\n'
            f'"columns": {json.dumps(["cycles", *roles])}, "rows": [\n{rows}\n]}}\n'
        )

    @classmethod
    def load(cls, path: Path) -> "Waveform":
        try:
            stored = json.loads(path.read_bytes())
            (_, *roles), rows = stored["columns"], stored["rows"]
            steps = [Step(cycles, dict(zip(roles, levels, strict=True))) for cycles, *levels in rows]
            first_values = dict(stored.get("first_values", {}))
            numbers = (number for row in (*rows, first_values.values()) for number in row)
            whole = all(type(number) is int and number >= 0 for number in numbers)
            if stored["format"] == _FORMAT and whole and steps and all(step.cycles for step in steps):
                return cls(steps, first_values)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; check the path") from None
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(f"{path} holds no counterexample; give the .json file that `nanorx prove` wrote")

    def to_vcd(self, contract: Contract) -> bytes:
        """Each step starts half a cycle before its first rising edge. The clock itself is left out."""
        lines = ["$timescale 1ns $end", "$scope module ports $end"]
        lines += [f"$var wire {bits} {role} {name} $end" for role, (name, bits) in contract.signals.items()]
        lines += ["$upscope $end", "$enddefinitions $end"]
        cycle = 0
        for cycles, levels in self.steps:
            lines += [f"#{cycle * _CYCLE_NS}", *(f"b{level:b} {role}" for role, level in levels.items())]
            cycle += cycles
        return "\n".join([*lines, f"#{cycle * _CYCLE_NS}\n"]).encode()
