"""A checked design, and what follows from it: link, golden table, integer table."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from nanorx.golden import GoldenTable, Impairments, InputError, Link, golden_table
from nanorx.support.arguments import as_plain, checked
from nanorx.support.errors import warn
from nanorx.support.notebook import html_table
from nanorx.support.schema import require_format, validate

from ..blocks import blocks_of
from ..quantise import quantise, without_multiplier
from ..table import Table
from ..table.architecture import Architecture
from .blocks import with_blocks
from .sections import FORMAT, Settings
from .table_file import load_table


@checked
class Design:
    """A link and a hardware budget. `link`, `golden` and `table` are computed on first use.

    Parameters:
        values: The sections and keys of a design file, as nested dictionaries.
        path: The file to name in messages. Relative paths in `values` start beside it.
        table: A table to use in place of a stored or derived one. As with a stored table, the word lengths
            in `values` rule, and those that it leaves out are the table's.

    >>> channel = {"model": "diffusion_1d", "rho2": 0.3}
    >>> design = Design({"format": 1, "channel": channel, "link": {"slot_s": 1.0, "levels": [0, 60]}})
    >>> design.with_values({"receiver.reads": 4, "receiver.memory_bits": 3}).table.weights.shape
    (8, 4)
    """

    def __init__(
        self, values: Mapping[str, Any], path: str | Path = "design.toml", table: Table | None = None
    ) -> None:
        self.path = Path(path)
        require_format(values, FORMAT, self.path)
        self.settings = validate(Settings, as_plain(values), self.path)
        self.given_table = table

    def __repr__(self) -> str:
        table = "" if self.given_table is None else ", table=…"
        return f"Design({self.values}, {str(self.path)!r}{table})"

    def _repr_html_(self) -> str:
        rows = [
            [f"{section}.{key}", value]
            for section, keys in self.values.items()
            if isinstance(keys, dict)
            for key, value in keys.items()
        ]
        return html_table(f"Design {self.name}", ["key", "value"], rows)

    @property
    def name(self) -> str:
        """The key `name`, or else the file's name without its ending."""
        return self.settings.name or self.path.stem

    @property
    def values(self) -> dict[str, Any]:
        """The keys that were given, without defaults."""
        return self.settings.model_dump(exclude_unset=True, exclude_none=True)

    @checked
    def with_values(self, changes: Mapping[str, Any]) -> "Design":
        """A copy with other values, such as `{"receiver.weight_bits": 3}`. `None` removes a key.

        A table from `with_table` stays until `receiver.table` is set or removed. If the changes give it
        another shape, it is dropped with a warning.
        """
        changed = Design(apply_changes(self.values, changes), self.path)
        if self.given_table is None or "receiver.table" in changes:
            return changed
        sizes = asdict(self.given_table.architecture)
        same_shape = _shape(sizes | changed._keys_for_own_table()) == _shape(sizes)
        if not (same_shape and changed._allows_tail_of(self.given_table)):
            warn(f"{self.path}: the given table does not fit these changes, so a new one is derived")
            return changed
        return Design(changed.values, self.path, self.given_table)

    @checked
    def with_table(self, table: Table) -> "Design":
        """A copy that uses `table`, and its word lengths. Its reads and modulation must be this design's."""
        own, other = self.architecture, table.architecture
        other_levels = self.settings.link.levels is not None and own.levels != other.levels
        other_slots = (own.reads, own.modulation, own.delay) != (other.reads, other.modulation, other.delay)
        if other_levels or other_slots:
            raise InputError(
                f"{self.path}: the table is for other reads, modulation, delay or levels; "
                "change the design first"
            )
        return Design(apply_changes(self.values, keys_of(table) | {"receiver.table": None}), self.path, table)

    @property
    def has_channel(self) -> bool:
        """Whether there is a channel model, which golden and every error rate need."""
        return self.settings.channel is not None and self.settings.link.levels is not None

    @property
    def has_table(self) -> bool:
        """Whether `table` is given, stored or can be derived. If not, `nanorx fit` can learn one."""
        return self.has_channel or self.given_table is not None or self.settings.receiver.table is not None

    @cached_property
    def link(self) -> Link:
        """The channel, the sender and the reads, in floating point. It needs a channel model."""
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
                levels=tuple(link.levels),
                noise_rate=channel.noise_rate,
                reads=receiver.reads,
                modulation=link.modulation,
                delay=receiver.delay,
                packet_symbols=link.packet_symbols,
                crc=link.crc,
            )
            built.taps(1)  # measured taps must have a column for each read
        return built

    @cached_property
    def impairments(self) -> Impairments:
        """How the real link differs from `link`, for which `golden` and `table` are made."""
        return self.settings.impairments.build()

    @cached_property
    def golden(self) -> GoldenTable:
        """The floating-point reference with this design's reads, memory and tail registers."""
        link, sizes = self.link, self.architecture
        # A stored table may have any memory, and golden then gets the whole symbols that fit in it.
        spare_bits = sizes.memory_bits % sizes.bits_per_symbol if self._own_table else 0
        with self._naming_the_file():
            return golden_table(with_lead(self, link), sizes.memory_bits - spare_bits, self.tail_registers)

    @property
    def tail_registers(self) -> int:
        """How many the decoder has for each molecule type."""
        return _registers(self._own_table) if self._own_table else self.settings.receiver.tail_registers

    def _allows_tail_of(self, table: Table) -> bool:
        receiver = self.settings.receiver
        return "tail_registers" not in receiver.model_fields_set or receiver.tail_registers == _registers(
            table
        )

    @cached_property
    def architecture(self) -> Architecture:
        """The sizes of `table`, which need no channel. One read needs no multiplier, so its weight is 1."""
        if self._own_table is not None:
            return self._own_table.architecture
        levels = self.settings.link.levels
        keys = self._architecture_keys(exclude_unset=False)
        with self._naming_the_file():
            sizes = Architecture(**keys)
        falling = levels is not None and levels[0] > levels[1]
        signed = keys.get("signed_weights", falling or sizes.looks_ahead)
        return without_multiplier(replace(sizes, signed_weights=signed))

    @property
    def tracks(self) -> bool:
        """Whether the receiver has a tracking loop."""
        return self.settings.tracking.timing or self.settings.tracking.gain

    @property
    def wakes(self) -> bool:
        """Whether the receiver sleeps between packets."""
        return self.settings.tracking.wake

    @property
    def adapts(self) -> bool:
        """Whether it has either, so that it is more than a table."""
        return self.tracks or self.wakes

    @cached_property
    def table(self) -> Table:
        """The given or stored table, or else the quantised golden table, with the blocks of `[tracking]`."""
        table = self._own_table or self._derived_table()
        link = (lambda: self.link) if self.has_channel else None
        with self._naming_the_file():
            return with_blocks(table, self.settings, link, self.path)

    def _derived_table(self) -> Table:
        receiver = self.settings.receiver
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
    def _own_table(self) -> Table | None:
        """The design's keys rule. Word lengths that it leaves out come from the table."""
        receiver = self.settings.receiver
        keys = self._keys_for_own_table()
        zones = keys.pop("zones", None)
        if self.given_table is not None:
            with self._naming_the_file():
                table = self.given_table.with_parts(
                    architecture=replace(self.given_table.architecture, **keys)
                )
        elif receiver.table is not None:
            table = _narrowed(load_table(self.path.parent / receiver.table, **keys))
        else:
            return None
        with self._naming_the_file():
            if not self._allows_tail_of(table):
                raise InputError(
                    f"the table has {_registers(table)} tail registers, not {receiver.tail_registers}; "
                    "remove receiver.tail_registers, or remove receiver.table to derive another"
                )
            return table.with_zones(zones) if zones else table

    def _keys_for_own_table(self) -> dict[str, Any]:
        """The link is built from `reads` and `delay`, so their defaults bind a table too."""
        receiver = self.settings.receiver
        return self._architecture_keys(exclude_unset=True) | {
            "reads": receiver.reads,
            "delay": receiver.delay,
        }

    def _architecture_keys(self, exclude_unset: bool) -> dict[str, Any]:
        names = {field.name for field in fields(Architecture)}
        keys = self.settings.receiver.model_dump(
            include=names, exclude_unset=exclude_unset, exclude_none=True
        )
        link = self.settings.link
        if link.levels is not None:
            keys["levels"] = len(link.levels)
        return keys | {"modulation": link.modulation}

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            named = str(error).startswith(f"{self.path}: ")
            raise InputError(str(error) if named else f"{self.path}: {error}") from None


def keys_of(table: Table) -> dict[str, Any]:
    """The dotted keys of a design that has the sizes and the blocks of `table`."""
    sizes = asdict(table.architecture)
    if sizes.pop("levels") == sizes["zones"]:
        sizes["zones"] = None
    keys: dict[str, Any] = {"link.modulation": sizes.pop("modulation")}
    keys["receiver.tail_registers"] = None
    for block in blocks_of(table):
        keys |= block.keys
    return keys | {f"receiver.{key}": value for key, value in sizes.items()}


def with_lead(design: Design, link: Link) -> Link:
    """`link` as tail registers see it: its packets include the symbols that wake the receiver."""
    if not (design.wakes and design.tail_registers and link.packet_symbols):
        return link
    before = len(design.settings.tracking.preamble_symbols(len(link.levels))) or link.types
    return replace(link, packet_symbols=link.packet_symbols + before)


def _registers(table: Table) -> int:
    return table.tail.registers if table.tail else 0


def _narrowed(table: Table) -> Table:
    """A table without weights gets the sum of a single count, if its thresholds allow that."""
    narrow = without_multiplier(table.architecture)
    fits = table.thresholds.min() >= 0 and table.thresholds.max() <= narrow.count.highest
    return table.with_parts(architecture=narrow) if fits and not table.stores_weights else table


def _shape(sizes: Mapping[str, Any]) -> list[Any]:
    return [sizes.get(key) for key in ("reads", "memory_bits", "modulation", "delay", "levels")]


def apply_changes(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Set or, with `None`, remove dotted keys in a copy of `values`."""
    changed = as_plain(values)
    for dotted, value in as_plain(changes).items():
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
