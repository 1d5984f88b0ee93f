"""A checked design, and what follows from it: link, golden table, integer table."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

from nanorx.golden import GoldenTable, InputError, Link, mlda

from ..architecture import Architecture
from ..quantise import quantise, without_multiplier
from ..schema import require_format, validate
from ..table import Table
from ..table_file import load_table
from .sections import FORMAT, Settings


class Design:
    """`values` has the sections and keys of a design file. Relative paths start beside `path`.

    `link`, `golden` and `table` are computed on first use.
    """

    def __init__(self, values: Mapping[str, Any], path: str | Path = "design.toml") -> None:
        self.path = Path(path)
        require_format(values, FORMAT, self.path)
        self.settings = validate(Settings, dict(values), self.path)

    @classmethod
    def of(cls, link: Link, table: Table) -> "Design":
        """A design for simulating `table` on `link`. Neither is among its `values`."""
        values = {
            "format": FORMAT,
            "link": {"slot_s": link.slot_s, "modulation": link.modulation},
            "receiver": {"reads": link.reads, "delay": link.delay},
        }
        design = cls(values).with_table(table)
        design.link = link
        return design

    @property
    def name(self) -> str:
        return self.settings.name or self.path.stem

    @property
    def values(self) -> dict[str, Any]:
        """The keys that were given, without defaults."""
        return self.settings.model_dump(exclude_unset=True, exclude_none=True)

    def with_values(self, changes: Mapping[str, Any]) -> "Design":
        """A copy with other values, such as `{"receiver.weight_bits": 3}`. `None` removes a key."""
        return Design(apply_changes(self.values, changes), self.path)

    def with_table(self, table: Table) -> "Design":
        """A copy that uses `table`, which must be for this design's reads and modulation.

        The table is not among the `values`, so `with_values` drops it again.
        """
        own, other = self.architecture, table.architecture
        if (own.reads, own.modulation, own.delay) != (other.reads, other.modulation, other.delay):
            raise InputError(
                f"{self.path}: the table is for other reads, modulation or delay; change the design first"
            )
        design = Design(self.values, self.path)
        design.architecture, design.table = other, table
        return design

    @property
    def has_channel(self) -> bool:
        """Whether there is a channel model, which golden and every error rate need."""
        return self.settings.channel is not None and self.settings.link.levels is not None

    @cached_property
    def link(self) -> Link:
        channel, link, receiver = self.settings.channel, self.settings.link, self.settings.receiver
        if channel is None or link.levels is None:
            missing = "a [channel] section" if channel is None else "link.levels"
            raise InputError(
                f"{self.path}: this needs a channel model, and the design lacks {missing}; "
                "add it, or work from a recording with `nanorx fit` and `--capture`"
            )
        with self._naming_the_file():
            built = Link(
                channel.build(self.path.parent, receiver.reads),
                slot_s=link.slot_s,
                levels=(link.levels[0], link.levels[1]),
                noise_rate=channel.noise_rate,
                reads=receiver.reads,
                modulation=link.modulation,
                delay=receiver.delay,
                packet_symbols=link.packet_symbols,
            )
            built.taps(1)  # measured taps must have a column for each read
        return built

    @cached_property
    def golden(self) -> GoldenTable:
        """The floating-point MLDA with this design's reads and memory."""
        return mlda(self.link, self.architecture.memory_bits)

    @cached_property
    def architecture(self) -> Architecture:
        """The sizes that the design asks for. Back ends read `table.architecture`, which may be narrower."""
        if self.settings.receiver.table is not None:
            return self._stored_table.architecture
        levels = self.settings.link.levels
        keys = self._architecture_keys(exclude_unset=False)
        keys.setdefault("signed_weights", levels is not None and levels[0] > levels[1])
        return Architecture(**keys)

    @cached_property
    def table(self) -> Table:
        """The stored table if the design names one, and otherwise the quantised golden table."""
        receiver = self.settings.receiver
        if receiver.table is not None:
            return self._stored_table
        golden = self.golden
        with self._naming_the_file():
            return quantise(
                golden,
                self.architecture,
                scaling=receiver.scaling,
                rounding=receiver.rounding,
                fraction_bits=receiver.fraction_bits,
            )

    @cached_property
    def _stored_table(self) -> Table:
        """The design's keys rule. Word lengths that it leaves out come from the table file."""
        receiver = self.settings.receiver
        keys = self._architecture_keys(exclude_unset=True) | {
            "reads": receiver.reads,
            "delay": receiver.delay,
        }
        table = load_table(self.path.parent / str(receiver.table), **keys)
        narrow = without_multiplier(table.architecture)
        if (
            not table.stores_weights
            and table.thresholds.min() >= 0
            and table.thresholds.max() <= narrow.count.highest
        ):
            return Table(narrow, table.weights, table.thresholds, table.next_state)
        return table

    def _architecture_keys(self, exclude_unset: bool) -> dict[str, Any]:
        names = {field.name for field in fields(Architecture)}
        keys = self.settings.receiver.model_dump(
            include=names, exclude_unset=exclude_unset, exclude_none=True
        )
        return keys | {"modulation": self.settings.link.modulation}

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def apply_changes(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Set or, with `None`, remove dotted keys in a copy of `values`."""
    changed = copy.deepcopy(dict(values))
    for dotted, value in changes.items():
        *sections, key = dotted.lower().split(".")
        if key.isdigit() and sections:  # such as link.levels.1
            value, key = _with_item(changed, sections, int(key), value), sections.pop()
        place = changed
        for section in sections:
            place = place.setdefault(section, {}) if value is not None else place.get(section, {})
            if not isinstance(place, dict):
                raise InputError(
                    f"cannot set {dotted}, because {section} is not a section; write section.key"
                )
        if value is None:
            place.pop(key, None)
        else:
            place[key] = value
    return changed


def _with_item(values: Any, keys: list[str], index: int, item: Any) -> list[Any]:
    for key in keys:
        values = values.get(key) if isinstance(values, dict) else None
    if not isinstance(values, list) or index >= len(values):
        raise InputError(f"{'.'.join(keys)} has no item {index}; set the whole list")
    return [*values[:index], item, *values[index + 1 :]]
