"""How values look in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Every cell is text, whatever it holds."""
    lines = [_row("th", header), *(_row("td", row) for row in rows)]
    return f'<table><caption style="text-align: left">{escape(caption)}</caption>{"".join(lines)}</table>'


def _row(tag: str, cells: Sequence[object]) -> str:
    marked = (f'<{tag} style="text-align: left">{escape(str(cell))}</{tag}>' for cell in cells)
    return f"<tr>{''.join(marked)}</tr>"
