"""A core as one Verilog file that loads nothing, and the same file as the checkers take it."""

import json
import re
from codecs import BOM_UTF8

from nanorx.receiver import InputError
from nanorx.receiver.design.provenance import provenance
from nanorx.support.templating import render

from .core import ARRAY_NUMBERS, DESCRIPTION, TOP, Core
from .names import without_prefix

MOST_WORDS = 1 << 16

_ARRAYS = "|".join(ARRAY_NUMBERS)
_DIRECTIVES = re.compile(r"^`(?:timescale|default_nettype) .*\n", re.MULTILINE)
_DESCRIPTION = re.compile(rb"^// ([A-Za-z]\w*)_top\.json: (.*)", re.MULTILINE)


def single_file(core: Core) -> str:
    """The top level and the modules that it uses, with the table's words written into `nanorx_words`."""
    words = sum(array.values.size for array in core.table.stored_arrays)
    if words > MOST_WORDS:
        raise InputError(
            f"the table has {words:,} words, and at most {MOST_WORDS:,} can be written as logic; "
            "lower receiver.memory_bits, or use the folder of `nanorx rtl` with a memory of your own"
        )
    files = core.used_files()
    files["nanorx_words.v"] = _with_words(files["nanorx_words.v"], core)
    if core.loops:
        # Yosys also builds each module with its defaults, and this one halts without a loop.
        name, loop = "nanorx_tracking_receiver.v", "TIMING" if core.loops.timing else "GAIN"
        files[name] = re.sub(rf"(parameter integer {loop} +=) 0", r"\1 1", files[name])
    top = files.pop(f"{TOP}.v")
    sources = [top[top.index(f"module {TOP}") :], *(files[name] for name in files if name.endswith(".v"))]
    text = render(
        __package__,
        "single_file.v.j2",
        core=core,
        header=provenance(core.table, core.name, "rtl --single-file"),
        description=json.dumps(json.loads(files[DESCRIPTION])),
        sources=[_DIRECTIVES.sub("", source).strip() for source in sources],
    )
    return re.sub(rf'"({_ARRAYS})\.mem"', r'"\1"', text)


def _with_words(source: str, core: Core) -> str:
    """`nanorx_words`, with the words in place of their loading. A ROM has wires, and no write port."""
    edits = {
        r"loaded from a file, ": "",
        r"one hex word a line": "the array's name",
        r"  reg \[WIDTH-1:0\] words\[.*?\$readmemh.*?\n": render(__package__, "words.v.j2", core=core),
    }
    if not core.writable:
        halt = "      nanorx_error_this_table_is_a_rom halt ();\n"
        edits[r"(?<=begin : ram\n).*?(?=    end\n  endgenerate)"] = halt
    for pattern, replacement in edits.items():
        before, after = re.split(pattern, source, flags=re.DOTALL)
        source = before + replacement + after
    return source


def prefix_of(content: bytes) -> str | None:
    """That of a single file, or None for any other."""
    found = _DESCRIPTION.search(content)
    return found[1].decode() if found else None


def as_folder(content: bytes, prefix: str) -> dict[str, bytes]:
    """A single file without its `prefix`, and the description and memory files that a folder would have.

    Nothing loads those memory files. They repeat the words in the Verilog, so that each can be compared.
    """
    description = _DESCRIPTION.findall(content)[0][1]
    (content,) = without_prefix({"": content.removeprefix(BOM_UTF8)}, prefix).values()
    content = re.sub(rf'"({_ARRAYS})"'.encode(), rb'"\1.mem"', content)
    files = {f"{prefix}.v": content, DESCRIPTION: description}
    code = re.sub(rb"//.*|/\*[\s\S]*?\*/", b" ", content)
    for name, body in re.findall(rb'(?s)FILE\s*==\s*"(\w+\.mem)"\s*\)(.*?)\bend\b', code):
        words = re.findall(rb"words\s*\[\s*(\d+)\s*\]\s*=\s*(?:\d+'h)?([^;]*);", body)
        in_order = [word for place, (index, word) in enumerate(words) if int(index) == place]
        files[name.decode()] = b"\n".join(word.replace(b" ", b"") for word in in_order)
    return files
