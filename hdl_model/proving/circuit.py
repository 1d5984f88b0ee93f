"""A circuit of AND gates, inverters and registers, numbered as in the AIGER format.

A literal is twice a node's number, plus 1 if it is inverted. Node 0 is false; the inputs, the registers and
the gates follow in that order. Each register starts at 0. One that the Verilog does not initialise takes its
first value from an input of its own.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

FALSE, TRUE = 0, 1


@dataclass(frozen=True)
class Circuit:
    """`registers` has the literal of each one's next value, and `signals` those of each named wire's bits.

    `first_values` has the input from which each bit of a Verilog register starts, if it starts at any value.
    """

    inputs: int
    registers: list[int]
    gates: list[tuple[int, int]]
    signals: dict[str, list[int]]
    first_values: dict[str, dict[int, int]]

    @classmethod
    def parse(cls, text: str, names: str, selection: str) -> "Circuit":
        """From Yosys's `write_aiger -ascii -zinit -symbols`, its `-map`, and a `selection` of registers."""
        header, *lines = text.splitlines()
        inputs, registers, outputs, gates = map(int, header.split()[2:6])
        rows = [list(map(int, line.split())) for line in lines[inputs : inputs + registers + outputs + gates]]
        literals = {
            "input": [2 * node for node in range(1, inputs + 1)],
            "latch": [row[0] for row in rows[:registers]],
            "invlatch": [row[0] ^ 1 for row in rows[:registers]],
            "output": [row[0] for row in rows[registers : registers + outputs]],
        }
        bits: dict[str, dict[int, int]] = defaultdict(dict)
        first_values: dict[str, dict[int, int]] = defaultdict(dict)
        for kind, *fields in map(str.split, names.splitlines()):
            if kind in literals:
                index, bit, name, *_ = fields
                bits[name][int(bit)] = literals[kind][int(index)]
            elif kind == "init":
                index, bit, name, *_ = fields
                first_values[name][int(bit)] = int(index)
        # The map leaves out the constant bits of outputs, which only the symbols name.
        for index, symbols in re.findall(r"^o(\d+) (.*)", text, re.MULTILINE):
            for name, bit in re.findall(r"([^\s\[]+)(?:\[(\d+)\])?", symbols):
                bits[name][int(bit or 0)] = literals["output"][int(index)]
        return cls(
            inputs,
            [row[1] for row in rows[:registers]],
            [(row[1], row[2]) for row in rows[registers + outputs :]],
            {name: [each[bit] for bit in sorted(each)] for name, each in bits.items()},
            {name: first_values[name] for name in re.findall("/(.*)", selection) if name in first_values},
        )

    @property
    def nodes(self) -> int:
        return 1 + self.inputs + len(self.registers) + len(self.gates)

    def input_index(self, name: str) -> int:
        return self.signals[name][0] // 2 - 1

    def both(self, left: int, right: int) -> int:
        """Add a gate."""
        self.gates.append((left, right))
        return 2 * (self.nodes - 1)

    def any_of(self, literals: Iterable[int]) -> int:
        none = TRUE
        for literal in literals:
            none = self.both(none, literal ^ 1)
        return none ^ 1

    def differ(self, left: int, right: int) -> int:
        return self.any_of([self.both(left, right ^ 1), self.both(left ^ 1, right)])

    def tied(self, levels: Mapping[str, int]) -> "Circuit":
        """A copy in which the one-bit inputs that are named in `levels` are constant."""
        return self.driven({self.signals[name][0]: level for name, level in levels.items()})

    def driven(self, drivers: Mapping[int, int]) -> "Circuit":
        """A copy in which each input in `drivers` is replaced by a constant or a register."""
        swaps = {old ^ inverted: new ^ inverted for old, new in drivers.items() for inverted in (0, 1)}
        return replace(
            self,
            registers=[swaps.get(literal, literal) for literal in self.registers],
            gates=[(swaps.get(left, left), swaps.get(right, right)) for left, right in self.gates],
        )

    def aiger(self, outputs: Sequence[int]) -> bytes:
        """The binary form, which is the only one that ABC reads."""
        header = f"aig {self.nodes - 1} {self.inputs} {len(self.registers)} {len(outputs)} {len(self.gates)}"
        data = bytearray("".join(f"{line}\n" for line in (header, *self.registers, *outputs)).encode())
        for node, operands in enumerate(self.gates, self.nodes - len(self.gates)):
            for step in (2 * node - max(operands), max(operands) - min(operands)):
                while step > 0x7F:  # seven bits a byte, lowest first
                    data.append(step & 0x7F | 0x80)
                    step >>= 7
                data.append(step)
        return bytes(data)


def output_literals(aiger: bytes) -> list[int]:
    """The outputs of a binary AIGER file."""
    header, *lines = aiger.split(b"\n")
    registers, outputs = map(int, header.split()[3:5])
    return [int(line) for line in lines[registers : registers + outputs]]
