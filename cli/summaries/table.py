"""A table, for people and programs."""

from dataclasses import asdict
from typing import Any

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table

from ..terminal import columns

_SHOWN_STATES = 16
_SHOWN_WORDS = 16  # of a row


def table_json(table: Table) -> dict[str, Any]:
    sizes = table.architecture
    arrays = {array.name: array.values for array in table.all_arrays}
    tail = {"tail": asdict(table.tail)} if table.tail else {}
    return {"size_bits": table.size_bits, "levels": sizes.levels, "zones": sizes.zones} | arrays | tail


def table_lines(table: Table) -> list[str]:
    sizes = table.architecture
    shown = min(sizes.states, _SHOWN_STATES)
    parts = {"state": [str(state) for state in range(shown)], "weights": _cells(table.weights, shown)}
    parts["threshold" if sizes.zones == 2 else "thresholds"] = _cells(table.threshold_rows, shown)
    if table.stores_symbols:
        parts["symbols"] = _cells(table.symbols, shown)
    if not table.is_shift_register:
        parts["next state"] = _cells(table.next_state, shown)
    lines = columns([list(parts), *zip(*parts.values(), strict=True)], "><>")
    if sizes.states > shown:
        lines.append(f"… and {sizes.states - shown} more states")
    if table.tail:
        lines += table.tail.formulas()
    return [_title(table), *(f"  {line}" for line in lines)]


def _title(table: Table) -> str:
    sizes = table.architecture
    facts = [f"{sizes.weight} weights" if table.stores_weights else "no weights"]
    facts.append(f"{sizes.accumulator.bits}-bit thresholds")
    if sizes.levels > 2:
        facts.append(f"{sizes.levels} levels")
    if sizes.zones > sizes.levels:
        facts.append(f"{sizes.zones} zones")
    return f"Table: {table.size_bits:,} bits ({', '.join(facts)})"


def _cells(rows: Integers, states: int) -> list[str]:
    """The first rows, with their words lined up."""
    width = max(len(str(rows.min())), len(str(rows.max())))
    more = " …" if rows.shape[1] > _SHOWN_WORDS else ""
    return [" ".join(f"{word:>{width}}" for word in row) + more for row in rows[:states, :_SHOWN_WORDS]]
