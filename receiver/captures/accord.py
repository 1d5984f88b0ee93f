"""The output of AcCoRD, the particle simulator."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats
from nanorx.golden.symbols import LEVEL_COUNTS
from nanorx.support.errors import warn
from nanorx.support.sheets.body import COMMENT, Batches

from ..design import Design
from .recording import Piece, Recording
from .sent import as_bits, from_plain_binary, require_whole_symbols

_HEADING = re.compile(r"(Realization|ActiveActor|PassiveActor|MolID) (\d+):|(Time|Count|Position):")
_MOST_BITS = 4  # in a symbol, that the counts are searched for
_FAR_BETTER = 10  # times less unexplained variance
_BETTER = 2  # enough where the number of slots speaks for the same size


@dataclass
class _Realization:
    """Each series with its line: bits by actor, times by observer, and counts by observer and molecule."""

    line: int
    bits: dict[int, tuple[int, Floats]] = field(default_factory=dict)
    times: dict[int, tuple[int, Floats]] = field(default_factory=dict)
    counts: dict[int, dict[int, tuple[int, Floats]]] = field(default_factory=dict)


def is_accord(first_lines: list[str]) -> bool:
    return any(re.fullmatch(r"Realization \d+:", line.strip()) for line in first_lines[:20])


def accord_recording(batches: Batches, source: str, design: Design, needs_bits: bool) -> Recording:
    """Each realization is a run, and the observer's samples are summed into reads.

    AcCoRD reads a symbol's bits as a binary number, the first one highest, and releases that many times its
    modulation strength (`newRelease` in its actor.c, and `binaryToDecimal` in actor_data.c).
    """
    settings = design.settings.capture
    sizes = design.architecture
    realizations = _realizations(batches, source)
    first = next(realizations)
    first.times = {observer: row for observer, row in first.times.items() if len(row[1]) > 1}

    def place(line: int) -> str:
        return f"{source}, line {line}"

    def choose(key: str, found: dict, wanted: int | list[int] | None, count: int = 1) -> list[int]:
        chosen = list(found) if wanted is None else wanted if isinstance(wanted, list) else [wanted]
        if len(chosen) != count or not set(chosen) <= set(found):
            cure = f"choose {count} with --set capture.{key}={'N' if count == 1 else '[A,B]'}"
            raise InputError(f"{place(first.line)}: its {key}s are {list(found)}; {cure}")
        return chosen

    sender = choose("transmitter", first.bits, settings.transmitter)[0] if first.bits else None
    shown = sizes.bits_per_symbol if sender is None else _bits_per_symbol(first, sender, design)
    has_bits = sender is not None and shown == sizes.bits_per_symbol
    if shown != sizes.bits_per_symbol:
        modulation = "binary" if shown == 1 else f"not binary, with {shown} bits per symbol"
        fault = (
            f"{place(first.line)}: its modulation is {modulation}, and the design has {sizes.levels} levels"
        )
        cure = f"--set link.levels={list(range(1 << shown))}".replace(", ", ",")
        if 1 << shown not in LEVEL_COUNTS:
            cure = "simulate with 1 to 3 modulation bits"
        if needs_bits:
            raise InputError(f"{fault}; {cure}")
        warn(f"{fault}, so the sent bits are ignored")
    (observer,) = choose("observer", first.counts, settings.observer)
    molecules = choose("molecule", first.counts[observer], settings.molecule, sizes.types)
    start, period = _timing(first.times.get(observer), design, source)

    def pieces() -> Iterator[Piece]:
        for run, each in enumerate(itertools.chain([first], realizations)):
            try:
                lines, series = zip(*(each.counts[observer][molecule] for molecule in molecules), strict=True)
                values = np.column_stack(series)
                line, bits = each.bits[sender] if sender is not None and has_bits else (0, None)
            except (KeyError, ValueError):
                raise InputError(f"{place(each.line)}: this realization is incomplete; remove it") from None
            sent = None if bits is None else _symbols(bits, design, place(line))
            times = start + period * np.arange(len(values))
            yield Piece(run, values, np.full(len(values), lines[0]), times, sent=sent)

    keys_used = {"observer", "molecule"}
    if sender is not None:
        keys_used.add("transmitter")
    if observer not in first.times:
        keys_used.add("sample_period_s")
    return Recording(
        source,
        "total" if settings.kind == "total" else "trace",
        pieces(),
        place,
        sizes.types == 2,
        period,
        has_times=True,
        is_resampled=True,
        keys_used=frozenset(keys_used),
        is_plain_binary=sizes.levels > 2,
    )


def _symbols(bits: Floats, design: Design, place: str) -> Bits:
    sizes = design.architecture
    whole = require_whole_symbols(as_bits(bits, lambda _: place), sizes.levels, place)
    return from_plain_binary(whole, sizes.bits_per_symbol).astype(np.uint8)


def _realizations(batches: Batches, source: str) -> Iterator[_Realization]:
    current: _Realization | None = None
    section = ""
    actor = 0
    molecule = 0
    for start, lines in batches:
        for line, text in enumerate(map(str.strip, lines), start):
            if heading := _HEADING.fullmatch(text):
                section = heading[1] or heading[3]
                if section == "Realization":
                    if current:
                        yield current
                    current = _Realization(line)
                elif section.endswith("Actor"):
                    actor = int(heading[2])
                elif section == "MolID":
                    molecule = int(heading[2])
            elif (
                current
                and text
                and section != "Position"
                and not COMMENT.match(text)
                and text.upper() != "END"
            ):
                try:
                    series = line, np.array(text.split(), dtype=float)
                    place = {"ActiveActor": current.bits, "Time": current.times}.get(section)
                    if section == "Count":
                        place = current.counts.setdefault(actor, {})
                    key = molecule if section == "Count" else actor
                    if place is None or key in place or not np.isfinite(series[1]).all():
                        raise ValueError
                except ValueError:
                    raise InputError(
                        f"{source}, line {line}: AcCoRD does not write {text[:30]!r} here; "
                        "use its file unedited"
                    ) from None
                place[key] = series
    assert current
    yield current


def _timing(times: tuple[int, Floats] | None, design: Design, source: str) -> tuple[float, float]:
    """The first sample's time and the period. AcCoRD prints five digits, too few to use as they are."""
    if times is None:
        if design.settings.capture.sample_period_s is None:
            raise InputError(
                f"{source} has no Time rows; give the observer's interval with --set "
                "capture.sample_period_s=…"
            )
        return 0.0, design.settings.capture.sample_period_s
    line, seconds = times
    period = (seconds[-1] - seconds[0]) / (len(seconds) - 1)
    if (
        period <= 0
        or np.abs(seconds - seconds[0] - period * np.arange(len(seconds))).max() > 2e-4 * seconds[-1]
    ):
        raise InputError(
            f"{source}, line {line}: the times are not evenly spaced; save them and the counts as CSV columns"
        )
    samples = design.settings.link.slot_s / period
    if abs(samples - round(samples)) < 1e-4 * samples:
        period = design.settings.link.slot_s / round(samples)
    return (0.0 if seconds[0] < 1e-3 * period else seconds[0]), period


def _bits_per_symbol(realization: _Realization, sender: int, design: Design) -> int:
    """The file does not say. Try each size on the counts: the right one explains them far better."""
    bits = realization.bits[sender][1]
    expected = design.architecture.bits_per_symbol

    def unexplained(counts: Floats, size: int) -> float:
        symbols = len(bits) // size
        if len(bits) % size or symbols < 6 or len(counts) % symbols:
            return np.inf
        levels = from_plain_binary(bits, size)
        causes = np.column_stack([np.ones(symbols), levels, np.r_[0, levels[:-1]]])
        slots = counts.reshape(symbols, -1)
        return float(
            np.mean((slots - causes @ np.linalg.lstsq(causes, slots)[0]) ** 2) * symbols / (symbols - 3)
        )

    for observer, by_molecule in realization.counts.items():
        period = _rough_period(realization.times.get(observer), design)
        for _, counts in by_molecule.values():
            slots = round(len(counts) * period / design.settings.link.slot_s)
            to_beat = min(unexplained(counts, expected), counts.var())
            for size in range(1, _MOST_BITS + 1):
                margin = _BETTER if slots * size == len(bits) else _FAR_BETTER
                if unexplained(counts, size) < to_beat / margin:
                    return size
    return expected


def _rough_period(times: tuple[int, Floats] | None, design: Design) -> float:
    """0 if it is not known."""
    if times is not None:
        return float(np.diff(times[1]).mean())
    return design.settings.capture.sample_period_s or 0.0
