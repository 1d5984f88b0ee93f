"""The rows of a sweep, as CSV and as text. `keys` are the varied ones."""

from collections import Counter
from typing import Any

from nanorx.sim.rates import clock_faults, rate_from
from nanorx.support.csv_text import csv_text

from ..terminal import columns
from .rate import caveat

_RATE_COLUMNS = ("ber", "low", "high", "errors", "symbols", "error", "uncertainty", "settled", "fallback")
_SHOWN_COLUMNS = ("slips", "lock_p95", "lock_never", "packets_error_rate", "packets_false_wakes_an_hour")
_SHOWN_ROWS = 60

Row = dict[str, Any]


def sweep_csv(rows: list[Row], keys: list[str]) -> str:
    names = [*keys, "decoder", "method", *_RATE_COLUMNS]
    if any(row.get("bits") != row.get("symbols") for row in rows):
        names.append("bits")
    return csv_text([row | _clock_cells(row) for row in rows], names + _clock_columns(rows))


def sweep_lines(good: list[Row], keys: list[str]) -> list[str]:
    shown = [row | _clock_cells(row) | {"ber": rate_from(row)} for row in good[:_SHOWN_ROWS]]
    names = [*keys, "decoder", "method", "ber"]
    names += [name for name in _clock_columns(shown) if name in _SHOWN_COLUMNS]
    return columns(
        [names, *(["" if row.get(name) is None else row[name] for name in names] for row in shown)]
    )


def sweep_warnings(good: list[Row], failed: list[Row], keys: list[str], points: int) -> list[str]:
    warnings = []
    for row in failed[:_SHOWN_ROWS]:
        point = ", ".join(f"{key}={row[key]}" for key in keys)
        warnings.append(f"{point}, {row['decoder']}, {row['method']}: {row['error']}")
    rates = [rate_from(row) for row in good]
    for remark, count in Counter(filter(None, map(caveat, rates))).items():
        warnings.append(f"at {count:,} of {points:,} points, {remark}")
    if faulty := sum(bool(clock_faults(rate)) for rate in rates):
        warnings.append(
            f"at {faulty:,} of {points:,} points the receiver slips or fails to lock, which the "
            "error rate and the plots leave out"
        )
    return warnings


def _clock_cells(row: Row) -> Row:
    cells = {
        f"{part}_{key}": value for part in ("lock", "packets") for key, value in row.get(part, {}).items()
    }
    return {key: value for key, value in cells.items() if not isinstance(value, list)}


def _clock_columns(rows: list[Row]) -> list[str]:
    """Those for slips, the time to lock and packets, if any row has them."""
    slips = ["slips"] if any("slips" in row for row in rows) else []
    return slips + list(dict.fromkeys(key for row in rows for key in _clock_cells(row)))
