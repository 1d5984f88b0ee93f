"""What a loadable receiver is offered: other tables, and images that it must refuse."""

import zlib
from collections.abc import Iterator

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Architecture, Table
from nanorx.receiver.formats.image import CRC_BYTES, HEADER_BYTES, image, kind_of, offsets, tail_bytes
from nanorx.receiver.table import Array

_CHECKED_BYTES = 1 << 14  # the damaged images together, since each is checked whole
_MOST_DAMAGED = 48


def another_table(table: Table, rng: np.random.Generator) -> Table:
    """Random words of the same kind, with thresholds that counts can reach."""
    sizes = table.architecture
    weights = rng.integers(sizes.weight.lowest, sizes.weight.highest + 1, table.weights.shape)
    other = Table(sizes, weights, _reachable_thresholds(sizes, weights, rng), tail=table.tail)
    if table.stores_symbols:
        symbols = rng.permuted(other.symbols, axis=1)
        symbols[0] = other.symbols[0, ::-1]  # so that they cannot all equal their zones
        other = other.with_parts(symbols=symbols, next_state=None)
    return other if table.is_shift_register else other.with_parts(next_state=other.next_state ^ 1)


def inverses(table: Table, rng: np.random.Generator) -> dict[str, Table]:
    """Tables by name that, with `table`, put a 0 and a 1 in each bit of each word."""
    sizes = table.architecture
    weights = sizes.weight.lowest + sizes.weight.highest - table.weights
    thresholds = sizes.accumulator.lowest + sizes.accumulator.highest - table.threshold_rows[:, ::-1]
    tables = {
        "inverted weights": table.with_parts(
            weights=weights,
            thresholds=_reachable_thresholds(sizes, weights, rng),
            next_state=None if table.is_shift_register else sizes.states - 1 - table.next_state,
            symbols=sizes.levels - 1 - table.symbols if table.stores_symbols else None,
        ),
        "inverted thresholds": table.with_parts(thresholds=thresholds),
    }
    # The loader refuses an image that gains or loses its stored next states or symbols.
    return {name: each for name, each in tables.items() if kind_of(each) == kind_of(table)}


def _reachable_thresholds(sizes: Architecture, weights: Integers, rng: np.random.Generator) -> Integers:
    counts = rng.integers(0, sizes.count.highest + 1, (sizes.states, sizes.zones - 1, sizes.window))
    sums = np.sort((weights[:, None] * counts).sum(axis=2))
    return np.clip(sums, sizes.accumulator.lowest // 2, sizes.accumulator.highest // 2)


def extreme_tables(table: Table) -> dict[str, Table]:
    """Tables with each word at an end of its range, by name."""
    sizes = table.architecture
    weight = sizes.weight
    total = sizes.accumulator
    words = {
        "the largest words": (weight.highest, total.highest),
        "the smallest words": (weight.lowest, total.lowest),
        "the largest weights and high thresholds": (weight.highest, total.highest - 1),
    }
    return {
        name: table.with_parts(
            weights=np.full_like(table.weights, weights), thresholds=np.full_like(table.thresholds, threshold)
        )
        for name, (weights, threshold) in words.items()
    }


def wrong_sizes(size: int, longest: int) -> list[int]:
    """The last two are right in their low 8 or 16 bits."""
    sizes = [0, CRC_BYTES - 1, HEADER_BYTES, size - 1, size + 1, size + (1 << 8), size + (1 << 16)]
    return [each for each in sizes if each <= longest]


def bad_images(table: Table) -> Iterator[tuple[str, bytes]]:
    """Images of the right size that are damaged, or are whole but do not fit. Each comes with its name."""
    good = image(table)
    body = good[:-CRC_BYTES]
    damaged = min(max(_CHECKED_BYTES // len(good), 2), _MOST_DAMAGED, len(body))
    places = [*np.linspace(0, len(body) - 1, damaged).astype(int).tolist(), *range(len(body), len(good))]
    for number, place in enumerate(places):
        flipped = bytes([good[place] ^ 1 << number % 8])
        yield f"an image with a flipped bit in byte {place}", _patched(good, place, flipped)
    for place in range(HEADER_BYTES + len(tail_bytes(table))):
        for change in (1, -1):
            other = bytes([(good[place] + change) % 256])
            yield f"an image with another header byte {place}", _sealed(_patched(body, place, other))
    for array in table.arrays:
        word = array.word
        highest = table.architecture.states - 1 if array.name == "next_state" else word.highest
        beyond = {highest + 1, word.lowest - 1, word.stored.highest, word.stored.lowest}
        for value in sorted(beyond):
            if word.stored.saturate(value) != value or word.lowest <= value <= highest:
                continue
            for index in _ends_and_middle(array.values.size):
                yield (
                    f"an image with {value} as word {index} of {array.name}",
                    _with_word(table, array, index, value),
                )
    yield from _falling_thresholds(table)
    yield "a big-endian image", image(table, "big")
    yield "an image of erased flash", b"\xff" * len(good)
    yield "an image of zeros", bytes(len(good))


def _falling_thresholds(table: Table) -> Iterator[tuple[str, bytes]]:
    """Each threshold in turn is one above the next."""
    (array,) = (each for each in table.arrays if each.name == "thresholds")
    for state in _ends_and_middle(table.architecture.states):
        row = array.rows[state]
        for boundary, following in enumerate(row[1:]):
            yield (
                f"an image in which threshold {boundary} of state {state} is above the next",
                _with_word(table, array, state * len(row) + boundary, following + 1),
            )


def _ends_and_middle(size: int) -> list[int]:
    return sorted({0, size // 2, size - 1})


def _with_word(table: Table, array: Array, index: int, value: int) -> bytes:
    """The image with one word replaced, and a CRC that fits."""
    size = array.word.stored.bits // 8
    word = value.to_bytes(size, "little", signed=array.word.signed)
    return _sealed(_patched(image(table)[:-CRC_BYTES], offsets(table)[array.name] + index * size, word))


def _patched(data: bytes, place: int, patch: bytes) -> bytes:
    return data[:place] + patch + data[place + len(patch) :]


def _sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
