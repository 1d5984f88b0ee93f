"""GHDL's Verilog netlist, corrected so that it means what the VHDL does."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from nanorx.receiver import InputError

from .operators import PACKAGE

_PLACE = re.compile(r"\s*/\* (.*:\d+):\d+ +\*/")

# What GHDL 2.0 writes, and what it means. Where the operator is ambiguous, its comment names the gate.
_CORRECTIONS = [
    (r'"([01XZ]+)"', lambda bits: f"{len(bits[1])}'b{bits[1]}"),  # Verilog takes this for text
    (r"= (\$signed\(\S+\)) >> ", r"= \1 >>> "),
    (r"= ([^\s$]+) ([/%]) (\S+); // (?:sdiv|srem)", r"= $signed(\1) \2 $signed(\3);"),
    (
        r"= ([^\s$]+) % (\S+); // smod",
        r"= $signed(\1) % $signed(\2) != 0 && ($signed(\1) < 0) != ($signed(\2) < 0)"
        r" ? $signed(\1) % $signed(\2) + $signed(\2) : $signed(\1) % $signed(\2);",
    ),
    (r"(\w+) <= std_logic_vector\(abs (\S+)\);", r"assign \1 = \2 < 0 ? -\2 : \2;"),
    (r"(\w+) <= (\S+) when (\S+ [<>] \S+) else (\S+);", r"assign \1 = \3 ? \2 : \4;"),
    (r"(\w+) <= (\S+); -- \((?:port|nop|enable)\)", r"assign \1 = \2;"),
]
_INITIALISED_SIGNAL = re.compile(r"always @\*\n +(\w+) = (\S+); // \(isignal\)\n +initial\n.*")
_CASE = re.compile(r"always @\*\n +case \((\S+)\)\n((?: +\d+'b[01]+: (\w+) <= \S+;\n)+) +endcase")
_VHDL_CHOICE = re.compile(r"with \S+ select (\w+) <=\n(?:.*,\n)* +(.*) when others;")

# GHDL begins each line with its keywords. Any other word is a name, though Verilog may reserve it.
_WORD = re.compile(
    r"^ *\(?(?:module|endmodule|input|output|inout|wire|reg|localparam|assign|always|initial|endcase|default)"
    r"(?=$|:| (?!<?= |\w+ \((?:\);)?$))"
    r"|(?:@\(|\bor )(?:pos|neg)edge\b|\b(?:begin|end|if|else|case)\b"
    r"|(?<![\w'$])(?P<name>[A-Za-z]\w*)"
)


class Line(NamedTuple):
    """A line of Verilog, and the VHDL file and line that it comes from."""

    code: str
    place: str


def corrected(verilog: str, vhdl: str, place: str) -> list[Line]:
    """`verilog` and `vhdl` are GHDL's two forms of one netlist. `place` is for lines that name none."""
    modules = re.split(r"(?m)^(?=module )", verilog)
    for wrong, right in _CORRECTIONS:
        modules = [re.sub(wrong, right, module) for module in modules]  # type: ignore[call-overload]
    defaults = {net: _as_verilog(value) for net, value in _VHDL_CHOICE.findall(vhdl)}

    lines = []
    for module in modules:
        codes = _with_wires(module, defaults).splitlines()
        nearest = place
        for number, code in enumerate(codes):
            if _PLACE.fullmatch(code):
                # A gate of a replaced operator belongs to the user's next one, which takes its result.
                later = (
                    found[1]
                    for index in range(number, len(codes))
                    if (found := _PLACE.fullmatch(codes[index]))
                )
                nearest = next((each for each in later if not each.startswith(PACKAGE)), nearest)
            else:
                lines.append(Line(code, nearest))
    _refuse_edges_as_data(lines)
    return [Line(line.code.partition("//")[0].rstrip(), line.place) for line in lines]


def escaped(code: str, spellings: Iterable[str]) -> str:
    """A line with each name escaped, and in the letter case of `spellings`, since only VHDL ignores case."""
    cased = {name.lower(): name for name in spellings}
    return _WORD.sub(
        lambda word: f"\\{cased.get(word[0].lower(), word[0])} " if word["name"] else word[0], code
    )


def untranslatable(place: str, reason: str) -> InputError:
    return InputError(
        f"{place}: GHDL cannot translate this VHDL faithfully: {reason}; write it in another way"
    )


def _with_wires(module: str, defaults: dict[str, str]) -> str:
    """Make plain wires of two kinds of process.

    A signal's initial value would outlast a constant driver. A `case` has lost its `when others`, which only
    the VHDL form of the netlist keeps.
    """
    wires = set()

    def signal(found: re.Match[str]) -> str:
        wires.add(found[1])
        return f"assign {found[1]} = {found[2]};"

    def choice(found: re.Match[str]) -> str:
        selector, branches, net = found.groups()
        wires.add(net)
        choices = re.findall(r"(\S+): \w+ <= (\S+);", branches)
        tests = "".join(f"{selector} == {code} ? {value} :\n    " for code, value in choices)
        return f"assign {net} = {tests}{defaults[net]};"

    module = _CASE.sub(choice, _INITIALISED_SIGNAL.sub(signal, module))
    return re.sub(
        r"(?m)^  reg( (?:\[\S+\] )?(\w+);)",
        lambda reg: f"  wire{reg[1]}" if reg[2] in wires else reg[0],
        module,
    )


def _as_verilog(value: str) -> str:
    """A net or a constant of the VHDL netlist, in which the top level's ports have a prefix."""
    if repeated := re.fullmatch(r"\((\d+) downto 0 => '(.)'\)", value):
        return f"{{{int(repeated[1]) + 1}{{1'b{repeated[2]}}}}}"
    if bits := re.fullmatch(r"""["'](\w+)["']""", value):
        return f"{len(bits[1])}'b{bits[1]}"
    return value.removeprefix("wrap_")


def _refuse_edges_as_data(lines: list[Line]) -> None:
    """Where GHDL fails to find a register, it writes the clock's edge as a constant 0."""
    for line in lines:
        if re.search(r"; // (pos|neg)edge$", line.code):
            raise untranslatable(
                line.place, "it finds no register for this clock edge, as with an indexed write after a reset"
            )
