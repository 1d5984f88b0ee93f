"""Proofs that an edit of the generated C changes nothing that a caller can see.

The proof is an induction over calls. From any two receivers that hold the same legal values, each call must
return the same result and leave the same values, with no undefined behaviour, for every argument. `init` and
`reset` must do so from garbage. That legal values stay legal is proved too. All of it must hold for a
32-bit `int`, and for AVR's 16-bit `int` with either way to read its flash.
"""

import re
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import z3
from pycparser import CParser, c_ast
from pycparser.c_generator import CGenerator
from pycparser.c_parser import ParseError

from nanorx.receiver.formats import Firmware
from nanorx.support.tools import scratch_folder

from .c_loop_rules import LOOP_FIELDS, loop_rules
from .c_symbolic import Array, Key, Machine, Number, Place, Pointer, Scalar, UnsupportedError, leaves

_PATIENCE = 50_000_000  # Z3's count of work, which a busy machine does not change; beyond it an edit stays
_COUNTING_CALLS = ("read", "read_unscaled", "tick")
_EXACT = Scalar(72, True)  # holds a value of any C type
_BYTE = Scalar(8, False)
_HEADERS = {
    "stdint.h": "".join(f"typedef int {u}int{bits}_t;\n" for u in ("", "u") for bits in (8, 16, 32, 64)),
    "avr/io.h": "",
    "avr/pgmspace.h": "#define PROGMEM\n#define __extension__\n",
}


class _Platform(NamedTuple):
    name: str
    int_bits: int
    defines: tuple[str, ...] = ()


_HOST = _Platform("a 32-bit processor", 32)
_PLATFORMS = (
    _HOST,
    _Platform("an AVR", 16, ("-D__AVR__", "-DFLASHEND=0xffff")),
    _Platform("an AVR with over 64 KB", 16, ("-D__AVR__", "-DFLASHEND=0x3ffff")),
)


class _Results(NamedTuple):
    """What a call leaves, by name, and the conditions for undefined behaviour."""

    values: dict[Key, Any]
    undefined: list[Any]


class Prover:
    """For the edits of one receiver. It raises an error if it cannot prove the receiver equal to itself."""

    def __init__(self, firmware: Firmware) -> None:
        self._firmware = firmware
        self._sizes = firmware.table.architecture
        self._calls = ["init", "reset", "align", "read", *(["load"] if firmware.loadable else [])]
        if firmware.table.loops:
            self._calls += [*{firmware.call, firmware.decoder_call} - {"read"}, "locked"]
        self._units = {platform: _parsed(firmware.files(), platform) for platform in _PLATFORMS}
        self._types = Machine(self._units[_HOST], _HOST.int_bits).types
        self._before = {key: self._unknown(key, type) for key, type in self._leaves(self._types)}
        self._values_before = {key: each.to(_EXACT).formula for key, each in self._before.items()}
        self._legal = self._is_legal(self._values_before)
        self._results = {
            (platform, call): self._run(unit, platform, call, "original")
            for platform, unit in self._units.items()
            for call in self._calls
        }
        for (platform, call), results in self._results.items():
            # The bare decoder never writes the loops' fields, and a reset must come before they are read.
            is_bare = call == firmware.decoder_call
            faults = [z3.Not(self._is_legal(results.values, with_loops=not is_bare)), *results.undefined]
            if not self._never(faults, call):
                raise AssertionError(f"{call} on {platform.name} is not proved to keep a receiver legal")

    def is_harmless(self, files: Mapping[str, str]) -> bool:
        try:
            for platform, original in self._units.items():
                unit = _parsed(files, platform)
                for call in self._calls:
                    name = f"{self._firmware.prefix}_{call}"
                    if _text_for(unit, name) != _text_for(original, name) and not self._same(
                        unit, platform, call
                    ):
                        return False
        except (UnsupportedError, ParseError):
            return False
        return True

    def _same(self, unit: c_ast.FileAST, platform: _Platform, call: str) -> bool:
        wanted, found = self._results[platform, call].values, self._run(unit, platform, call, "edited")
        if not wanted.keys() <= found.values.keys():
            return False
        faults = [*found.undefined]
        for key, value in wanted.items():
            differs = value != found.values[key]
            if key == ("receiver", "primed"):
                differs = (value != 0) != (found.values[key] != 0)
            faults.append(z3.And(differs, _is_live(key, wanted)))
        return self._never(faults, call)

    def _run(self, unit: c_ast.FileAST, platform: _Platform, call: str, side: str) -> _Results:
        machine, prefix = Machine(unit, platform.int_bits), self._firmware.prefix
        receiver, table = (
            Pointer(Place([(True, (name,))], machine.types.get(f"{prefix}_{name}_t")))
            for name in ("receiver", "table")
        )
        for key, type in self._leaves(machine.types):
            garbage = self._unknown((side, *key), type)
            fresh = key not in self._before or (key[0] == "receiver" and call in ("init", "reset"))
            machine.memory[key] = garbage if fresh else self._start(key, garbage, side)
        if self._firmware.loadable and call != "init":
            machine.memory["receiver", "table"] = table

        arguments: list[Any] = [receiver]
        if call in _COUNTING_CALLS:
            type = self._types[f"{prefix}_arrivals_t"]
            arguments += [self._unknown(("arrivals", each), type) for each in range(self._sizes.types)]
        elif call == "init" and self._firmware.loadable:
            arguments.append(table)
        elif call == "load":
            image = Array(_BYTE, len(self._firmware.image))
            machine.memory |= {key: self._unknown(key, _BYTE) for key, _ in leaves(("image",), image)}
            size = self._unknown(("size",), Scalar(32, False))
            arguments = [table, Pointer(Place([(True, ("image",))], image), 0), size]
        result = machine.call(f"{prefix}_{call}", arguments)
        if self._firmware.loadable and machine.memory.get(("receiver", "table")) is not table:
            raise UnsupportedError("a receiver without its table")
        values = {key: machine.memory[key] for key, _ in self._leaves(machine.types)}
        values |= {("result",): result} if result else {}
        return _Results({key: each.to(_EXACT).formula for key, each in values.items()}, machine.undefined)

    def _start(self, key: Key, garbage: Number, side: str) -> Number:
        """A field's value before a call. `primed` is true or false, and a dead field may hold anything."""
        value = self._before[key].to(garbage.type)
        if side == "original" or key[1] not in ("primed", "sum", "earlier_sum", "counts"):
            return value
        if key[1] == "primed":
            primed = self._before[key].truth
            return Number(z3.If(z3.And(primed, garbage.truth), garbage.value, value.value), garbage.type)
        is_live = _is_live(key, self._values_before)
        return value if is_live is True else Number(z3.If(is_live, value.value, garbage.value), garbage.type)

    def _is_legal(self, values: Mapping[Key, Any], with_loops: bool = True) -> Any:
        sizes = self._sizes
        table = self._firmware.table
        word = sizes.accumulator
        read = values["receiver", "read"]
        limits = {
            "read": (0, sizes.reads - 1),
            "state": (0, sizes.states - 1),
            "next_state": (0, sizes.states - 1),
            "symbols": (0, sizes.levels - 1),
            "counts": (0, sizes.count.highest),
            "oldest": (0, self._firmware.kept_counts - 1),
            "turn": (0, 1),
            "primed": (0, 1),
            "overflows": (0, 3 if word.bits < sizes.full_accumulator.bits else 1),
            "weights": (sizes.weight.lowest, sizes.weight.highest),
        }
        rules = loop_rules(table, values) if table.loops and with_loops else []
        for key, value in values.items():
            if key != ("result",) and key[1] not in LOOP_FIELDS:
                lowest, highest = limits.get(key[1], (word.lowest, word.highest))
                is_set = _is_live(key, values) if key[1] == "counts" else True
                rules.append(z3.Implies(is_set, z3.And(lowest <= value, value <= highest)))
        weights = limits["weights"] if self._firmware.loadable else (table.weights.min(), table.weights.max())
        least, most = (sizes.count.highest * int(pick(0, *weights)) for pick in (min, max))
        products_a_read = 1 + sizes.delay if sizes.looks_ahead else 1
        for key, earlier in ((("receiver", "sum"), 0), (("receiver", "earlier_sum"), sizes.reads)):
            if key in values:
                for place in range(sizes.reads):
                    products = earlier + place * products_a_read
                    within = z3.And(products * least <= values[key], values[key] <= products * most)
                    rules.append(z3.Implies(z3.And(_is_live(key, values), read == place), within))
        for index in range(self._firmware.kept_counts):
            is_filling = z3.And(values["receiver", "primed"] == 0, values["receiver", "oldest"] == index)
            rules.append(z3.Implies(is_filling, read == index % sizes.reads))
        return z3.And(rules)

    def _never(self, faults: list[Any], call: str) -> bool:
        any_fault = z3.Or([z3.BoolVal(each) if isinstance(each, bool) else each for each in faults])
        claim = z3.And(self._legal, any_fault)
        cases = self._places_in_time() if call in _COUNTING_CALLS else [()]
        return all(_is_impossible(z3.substitute(claim, *case)) for case in cases)

    def _places_in_time(self) -> Iterable[Sequence[tuple[Any, Any]]]:
        """Each legal setting of the fields that choose a read's counts.

        Once they are fixed, both sides multiply the same unknowns, and no product needs a proof.
        """
        settings = []
        for field, how_many in (
            ("read", self._sizes.reads),
            ("oldest", self._firmware.kept_counts),
            ("primed", 2),
        ):
            if unknown := self._before.get(("receiver", field)):
                values = (z3.BitVecVal(value, unknown.type.bits) for value in range(how_many))
                settings.append([(unknown.formula, value) for value in values])
        return product(*settings)

    def _leaves(self, types: Mapping[str, Any]) -> list[tuple[Key, Scalar]]:
        names = ["receiver", *(["table"] if self._firmware.loadable else [])]
        found = (
            leaf for name in names for leaf in leaves((name,), types[f"{self._firmware.prefix}_{name}_t"])
        )
        return [(key, type) for key, type in found if isinstance(type, Scalar)]

    @staticmethod
    def _unknown(key: Key, type: Scalar) -> Number:
        return Number(z3.BitVec(str(key), type.bits), type)


def _is_impossible(claim: Any) -> bool:
    # Left unflattened, a chain of XORs has the same gates in a word of any width.
    solver = z3.Then(z3.With("simplify", flat=False), "bit-blast", "aig", "sat").solver()
    solver.set(rlimit=_PATIENCE)
    solver.add(claim)
    return solver.check() == z3.unsat


def _is_live(key: Key, values: Mapping[Key, Any]) -> Any:
    """Whether a field can be read before it is next written."""
    match key:
        case ("receiver", "earlier_sum"):
            return values["receiver", "primed"] != 0
        case ("receiver", "sum") if ("receiver", "oldest") in values:  # once the next read fills the ring
            last = max(each[2] for each in values if each[:2] == ("receiver", "counts"))
            return z3.Or(values["receiver", "primed"] != 0, values["receiver", "oldest"] == last)
        case ("receiver", "counts", index):
            oldest = values["receiver", "oldest"]
            return z3.If(values["receiver", "primed"] != 0, oldest != index, oldest > index)
    return True


def _parsed(files: Mapping[str, str], platform: _Platform) -> c_ast.FileAST:
    source = next(name for name in files if name.endswith(".c"))
    command = ["cc", "-E", "-P", "-nostdinc", "-I.", "-D__asm__(hint)=", *platform.defines, source]
    with scratch_folder({**files, **_HEADERS}) as folder:
        text = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    return CParser().parse(text)


_text_of = lru_cache(maxsize=256)(CGenerator().visit)


def _text_for(unit: c_ast.FileAST, function: str) -> list[str]:
    """All that a call depends on: the types, the tables, and the functions that it can reach."""
    texts, wanted = [], {function}
    for node in reversed(unit.ext):
        if isinstance(node, c_ast.Typedef) or getattr(node, "decl", node).name in wanted:
            texts.append(_text_of(node))
            wanted |= set(re.findall(r"\w+", texts[-1]))
    return texts
