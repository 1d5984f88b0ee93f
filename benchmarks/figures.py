"""Writes measured figures into the manual. A benchmark owns the sections whose titles it records."""

import re
import shlex
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "measured.md"


def table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Print a Markdown table as its rows are measured, and return it."""
    lines = [f"| {' | '.join(header)} |", f"|{'---|' * len(header)}"]
    print(*lines, sep="\n")
    for row in rows:
        lines.append(f"| {' | '.join(map(str, row))} |")
        print(lines[-1], flush=True)
    print()
    return "\n".join(lines)


def record(
    title: str, method: str, header: Sequence[str], rows: Iterable[Iterable[object]], command: str = ""
) -> None:
    """Replace the page's section of this title, or add it. `command` defaults to the one that is running."""
    command = command or shlex.join(["python", f"benchmarks/{Path(sys.argv[0]).name}", *sys.argv[1:]])
    method = textwrap.fill(" ".join(method.split()), 120, break_long_words=False, break_on_hyphens=False)
    heading = f"## {title}\n"
    section = f"{heading}\n{method}\n\n{table(header, rows)}\n\nFrom `{command}`."
    parts = re.split(r"(?m)^(?=## )", PAGE.read_text(encoding="utf-8"))
    parts = [section if part.startswith(heading) else part.rstrip() for part in parts]
    if section not in parts:
        parts.append(section)
    PAGE.write_text("\n\n".join(parts) + "\n", encoding="utf-8", newline="\n")
