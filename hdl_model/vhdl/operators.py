"""Replacements for the `numeric_std` functions that GHDL 2.0 synthesises wrongly, or not at all.

It cuts an integer to the width of the vector that it is compared with, drops the sign in a narrowing
`resize`, and swaps the operands of `integer - signed`, among others. Such a fault may show for one input in a
million, so a simulation is not enough. Only synthesis sees these functions: GHDL's simulation, which checks
it, uses the real ones.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nanorx.support.templating import render

PACKAGE = "nanorx_operators"

_RELATIONS = ("=", "/=", "<", "<=", ">", ">=")
_OWN_TYPES = ("signed", "unsigned", "logic")
# A declaration here hides the one that a `use` clause brings.
_REGION = re.compile(
    r'--.*|/\*[\s\S]*?\*/|"[^"\n]*"|\b(?P<start>(?:architecture\s+\w+\s+of|package\s+body)\s+\w+\s+is)\b',
    re.I,
)


class Function(NamedTuple):
    """`types` are those of the result, the operand `l`, and any operand `r`."""

    name: str
    types: tuple[str, ...]
    body: str

    @property
    def declaration(self) -> str:
        result, *operands = (f"{each}_type" if each in _OWN_TYPES else each for each in self.types)
        return "; ".join(map("{} : {}".format, "lr", operands)) + f") return {result}"

    @property
    def signature(self) -> str:
        result, *operands = (
            f"work.{PACKAGE}.{each}_type" if each in _OWN_TYPES else each for each in self.types
        )
        return f"[{', '.join(operands)} return {result}]"


def with_replacements(sources: Sequence[str]) -> tuple[str, list[str]]:
    """A package of the functions that `sources` may need, and the sources with every line where it was."""
    code = re.sub(r"--.*", "", "\n".join(sources)).lower()
    functions = [each for each in _functions() if _may_call(code, each.name)]
    aliases = "".join(
        f" alias {each.name} is work.{PACKAGE}.f{number}{each.signature};"
        for number, each in enumerate(functions, 1)
    )
    package = render("nanorx.hdl_model", "vhdl_operators.vhd.j2", package=PACKAGE, functions=functions)
    return package, [
        _REGION.sub(lambda found: found[0] + (aliases if found["start"] else ""), text) for text in sources
    ]


def _may_call(code: str, name: str) -> bool:
    """Whether `code` mentions the name, and gives it no meaning of its own."""
    if re.search(rf"\b(?:function|procedure|alias|type|subtype)\s+{re.escape(name)}(?!\w)", code):
        return False
    if name.startswith('"'):
        return name.strip('"') in code
    return bool(re.search(rf"\b{name}\s*\(", code)) and not re.search(rf"\b{name}\s*(?:,\s*\w+\s*)*:", code)


def _functions() -> Iterator[Function]:
    for vector, number in (("signed", "integer"), ("unsigned", "natural")):
        yield from _with_integers(vector, number)
        yield from _bit_moves(vector)
        yield from _with_bits(vector)
    yield from _between_signed()
    yield Function('"abs"', ("integer", "integer"), "if l < 0 then return -l; else return l; end if;")


def _comparison(relation: str, left: str, right: str) -> str:
    """GHDL cannot work out `/=` of two constant vectors, nor their `minimum` or `maximum`."""
    return f"return not ({left} = {right});" if relation == "/=" else f"return {left} {relation} {right};"


def _extreme(name: str, left: str, right: str) -> str:
    relation = "<" if name == "minimum" else ">"
    return f"if {left} {relation} {right} then return {left}; else return {right}; end if;"


def _with_integers(vector: str, number: str) -> Iterator[Function]:
    for types, word in (((vector, number), "l"), ((number, vector), "r")):
        size = f"{word}'length"
        whole = f"maximum({size}, 32)"
        cut, wide = (
            [f"fitted({name}, {bits})" if name == word else f"as_{vector}({name}, {bits})" for name in "lr"]
            for bits in (size, whole)
        )
        for relation in _RELATIONS:
            yield Function(f'"{relation}"', ("boolean", *types), _comparison(relation, *wide))
            yield Function(f'"?{relation}"', ("logic", *types), f"return {cut[0]} ?{relation} {cut[1]};")
        for operator in "+-":
            yield Function(f'"{operator}"', (vector, *types), f"return {cut[0]} {operator} {cut[1]};")
        yield Function('"*"', (vector, *types), f"return product({cut[0]}, {cut[1]});")
        for name in ("minimum", "maximum"):
            yield Function(name, (vector, *types), _extreme(name, *cut))
        for operator in ("/", "rem", "mod"):
            too_wide = f"resized({wide[0]} {operator} {wide[1]}, {size})"
            if operator == "/" and word == "l":
                too_wide = f"as_{vector}(0, {size})"
            elif operator == "/" and vector == "signed":
                too_wide = f"resized(quotient({wide[0]}, {wide[1]}), {size})"
            body = (
                f"if fits_{vector}({'r' if word == 'l' else 'l'}, {size}) "
                f"then return {cut[0]} {operator} {cut[1]}; else return {too_wide}; end if;"
            )
            yield Function(f'"{operator}"', (vector, *types), body)


def _between_signed() -> Iterator[Function]:
    types = ("signed", "signed")
    left, right = (f"fitted({name}, maximum(l'length, r'length))" for name in "lr")
    for relation in _RELATIONS:
        yield Function(f'"{relation}"', ("boolean", *types), _comparison(relation, left, right))
        yield Function(f'"?{relation}"', ("logic", *types), f"return {left} ?{relation} {right};")
    for operator in "+-":
        yield Function(f'"{operator}"', ("signed", *types), f"return {left} {operator} {right};")
    yield Function('"*"', ("signed", *types), "return product(l, r);")
    for operator, sized in (("/", "l"), ("rem", "r"), ("mod", "r")):
        body = f"return fitted({left} {operator} {right}, {sized}'length);"
        yield Function(f'"{operator}"', ("signed", *types), body)
    for name in ("minimum", "maximum"):
        yield Function(name, ("signed", *types), _extreme(name, left, right))
    yield Function("resize", ("signed", "signed", "natural"), "return resized(l, r);")
    yield Function("resize", ("signed", *types), "return resized(l, r'length);")


def _bit_moves(vector: str) -> Iterator[Function]:
    for name, number, places in (
        ("rotate_left", "natural", "r"),
        ("rotate_right", "natural", "(-r)"),
        ('"rol"', "integer", "r"),
        ('"ror"', "integer", "(-r)"),
    ):
        yield Function(name, (vector, vector, number), f"return rotated(l, {places} mod l'length);")
    for name, way, back in (('"sla"', "left", "right"), ('"sra"', "right", "left")):
        body = f"if r >= 0 then return shift_{way}(l, r); else return shift_{back}(l, -r); end if;"
        yield Function(name, (vector, vector, "integer"), body)


def _with_bits(vector: str) -> Iterator[Function]:
    for name, order in (("find_leftmost", "range"), ("find_rightmost", "reverse_range")):
        body = f"for k in l'{order} loop if l(k) = r then return k; end if; end loop; return -1;"
        yield Function(name, ("integer", vector, "logic"), body)
    for operator in ("and", "or", "xor", "nand", "nor", "xnor"):
        name = f'"{operator}"'
        yield Function(name, (vector, vector, "logic"), f"return l {operator} {vector}'(l'range => r);")
        yield Function(name, (vector, "logic", vector), f"return {vector}'(r'range => l) {operator} r;")
    for operator in "+-":
        body = f"return {vector}(resize(unsigned'(0 => l), r'length)) {operator} r;"
        yield Function(f'"{operator}"', (vector, "logic", vector), body)
