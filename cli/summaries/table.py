"""A table, for people and programs."""

from typing import Any

from nanorx.receiver import Table

from ..terminal import columns

_SHOWN_STATES, _SHOWN_READS = 16, 16


def table_json(table: Table) -> dict[str, Any]:
    return {"size_bits": table.size_bits} | {array.name: array.values for array in table.all_arrays}


def table_lines(table: Table) -> list[str]:
    sizes = table.architecture
    weights = f"{sizes.weight} weights" if table.stores_weights else "no weights"
    title = f"Table: {table.size_bits:,} bits ({weights}, {sizes.accumulator.bits}-bit thresholds)"
    width = max(len(str(weight)) for weight in (table.weights.min(), table.weights.max()))
    rows = [["state", "weights", "threshold", "next state"]]
    for state in range(min(sizes.states, _SHOWN_STATES)):
        row = " ".join(f"{weight:>{width}}" for weight in table.weights[state, :_SHOWN_READS])
        row += " …" * (sizes.window > _SHOWN_READS)
        rows.append([str(state), row, table.thresholds[state], " ".join(map(str, table.next_state[state]))])
    lines = columns([row[: 3 if table.is_shift_register else 4] for row in rows], "><>")
    if sizes.states > _SHOWN_STATES:
        lines.append(f"… and {sizes.states - _SHOWN_STATES} more states")
    return [title, *(f"  {line}" for line in lines)]
