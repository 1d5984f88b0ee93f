"""Mechanical edits of C: each operator, each constant and each type width, one at a time."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

_OPERATORS = {
    "+": ["-"],
    "-": ["+"],
    "*": ["+"],
    "++": ["--"],
    "--": ["++"],
    "<<": [">>"],
    ">>": ["<<"],
    "<": ["<=", ">"],
    "<=": ["<", ">"],
    ">": [">=", "<"],
    ">=": [">", "<"],
    "==": ["!="],
    "!=": ["==", "<", ">"],
    "&": ["|"],
    "|": ["&", "^"],
    "^": ["|", "&"],
    "&&": ["||"],
    "||": ["&&"],
    "~": [""],
    "!": [""],
    "=": ["|="],
    "|=": ["=", "^="],
    "&=": ["=", "|="],
    "^=": ["|="],
    "?": ["== 0 ?"],
}
_FLASH_READS = ["pgm_read_byte", "pgm_read_word", "pgm_read_dword"]
_WIDTHS = (8, 16, 32, 64)
_TOKEN = re.compile(
    r"(?P<ignored>//.*|#(?:include|if|else|endif|error).*|__asm__.*|->)"
    r"|(?P<word>[A-Za-z_]\w*)"
    r"|(?P<number>0x[0-9a-f]+|\d+)(?P<suffix>[ul]*)"
    r"|(?P<operator>\+\+|--|<<|>>|&&|\|\||[-+*<>=!&|^]=|[-+*<>=&|^~?!])"
)
_TABLE_ROW = re.compile(r"[-{}\d, ]+,")


class Edit(NamedTuple):
    """`files` are all the sources, after the edit of `old` to `new` in `line`."""

    kind: str
    file: str
    line: str
    old: str
    new: str
    column: int
    files: dict[str, str]

    def __str__(self) -> str:
        before, after = self.line[: self.column], self.line[self.column + len(self.old) :]
        return f"{self.file}: {before.lstrip()}[{self.old} => {self.new}]{after}"


def edits(files: Mapping[str, str]) -> Iterator[Edit]:
    for name, text in files.items():
        for number, token in enumerate(_TOKEN.finditer(text)):
            start = text.rfind("\n", 0, token.start()) + 1
            line = text[start : text.index("\n", token.start())]
            kind, replacements = _replacements(token)
            if kind == "constant" and _TABLE_ROW.fullmatch(line):  # there are many, so each goes one way
                kind, replacements = "table word", [replacements[number % 2]]
            for new in replacements:
                edited = {**files, name: text[: token.start()] + new + text[token.end() :]}
                yield Edit(kind, name, line, token[0], new, token.start() - start, edited)


def _replacements(token: re.Match[str]) -> tuple[str, list[str]]:
    if token["operator"]:
        return "operator", _OPERATORS[token[0]]
    if token["number"]:
        value = int(token["number"], 0)
        written = hex if token[0].startswith("0x") else str
        return "constant", [f"({written(value + step)}{token['suffix']})" for step in (1, -1)]
    if fixed := re.fullmatch(r"(u?int)(\d+)_t", token[0]):
        widths = [bits for bits in (int(fixed[2]) // 2, int(fixed[2]) * 2) if bits in _WIDTHS]
        return "type width", [f"{fixed[1]}{bits}_t" for bits in widths]
    if token[0] == "unsigned":
        return "type width", ["unsigned char", "unsigned long"]
    if (read := token[0].removesuffix("_far")) in _FLASH_READS:
        return "type width", [token[0].replace(read, each) for each in _FLASH_READS if each != read]
    return "", []
