"""The receiver in C as a library for the Arduino IDE, PlatformIO and CMake, with a sketch."""

import json
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from nanorx.golden import InputError
from nanorx.support.arguments import checked
from nanorx.support.templating import render

from ..design.provenance import nanorx_version, provenance
from .firmware import Firmware
from .flash import SMALLER_TABLE

SOURCE_FOLDER = "src"

_LONGEST_NAME = 50  # PlatformIO's limit; Arduino's is 63
_SHORTEST_TICK_S = 250e-6  # for each type: an AVR's analogRead takes half of it
_SHORTEST_PART_S = 2e-3  # so that a part is under 4 ms, which a 16-bit timer can count
# The core's pin tables are linked after a library's, and must stay in the first 64 KB of an AVR's flash.
_MOST_AVR_TABLE_BYTES = 60_000
_LONGEST_SLOT_S = 3600  # so that a tick's sum of 12-bit readings fits in 32 bits
# Its core clocks the ADC at 48 MHz / 512, samples for 32 of those cycles, and converts twice for a reading.
_SAMD_READING_S = 1e-3
_MOST_TEXT_BYTES = 128
_PAPER = "https://doi.org/10.1109/JSAC.2014.2367732"  # a library needs a home page; this is its decoder's
_OWN_TIMER = "correct link.slot_s, or leave out --arduino and call the C from your own timer"


def is_legal_folder(name: str) -> bool:
    """Whether Arduino's specification allows a library's folder this name."""
    return re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}", name) is not None


class Pace(NamedTuple):
    """How a sketch takes its input: `ticks` times in a slot, from the ADC or else by counting pulses."""

    slot_s: float
    ticks: int
    types: int
    reads_adc: bool

    @property
    def tick_s(self) -> float:
        return self.slot_s / self.ticks

    @property
    def parts(self) -> int:
        """The timer's periods in a tick. A sensor is read in each, as a fit takes the mean of a tick."""
        return 1 << max(int(self.tick_s / _SHORTEST_PART_S).bit_length() - 1, 0)

    @property
    def outruns_samd(self) -> bool:
        return self.tick_s < _SAMD_READING_S * self.types


def require_timeable(slot_s: float) -> None:
    if slot_s > _LONGEST_SLOT_S:
        raise InputError(f"a slot is {slot_s:g} s, and the sketch can time {_LONGEST_SLOT_S}; {_OWN_TIMER}")


@checked
@dataclass(frozen=True)
class ArduinoLibrary:
    """The files around a receiver's C that make it a library. docs/arduino.md describes them.

    Parameters:
        firmware: The receiver. It must have its `slot_s`, and its own table.
        sample_step: What one unit of a raw sample is in the recordings' unit, as `capture.sample_step`.

    >>> from nanorx.receiver import Architecture, Table
    >>> table = Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10])
    >>> ArduinoLibrary(Firmware(table, name="Salt, 2 m", slot_s=0.5)).sketch
    'examples/nanorx_Salt_2_m/nanorx_Salt_2_m.ino'
    """

    firmware: Firmware
    sample_step: float = 1.0

    def __post_init__(self) -> None:
        if self.firmware.loadable:
            raise InputError("the sketch has nowhere to load a table from; leave out --loadable or --arduino")
        shortest = _SHORTEST_TICK_S * self.firmware.table.architecture.types
        if self.tick_s < shortest:
            raise InputError(
                f"a tick is {self.tick_s * 1e6:.4g} microseconds, and the sketch needs "
                f"{shortest * 1e6:.0f}; {_OWN_TIMER}"
            )
        require_timeable(self.slot_s)

    @property
    def name(self) -> str:
        """The prefix and the design's name, in the characters that all three tools allow."""
        return library_name(self.firmware.prefix, self.firmware.name)

    @property
    def sketch(self) -> str:
        """The sketch's path in the library."""
        return f"examples/{self.name}/{self.name}.ino"

    @property
    def slot_s(self) -> float:
        if self.firmware.slot_s is None:
            raise InputError("the sketch needs the length of a slot; give the Firmware its slot_s")
        return self.firmware.slot_s

    @property
    def ticks(self) -> int:
        """The receiver's calls in a slot."""
        return self.firmware.table.ticks

    @property
    def tick_s(self) -> float:
        return self._pace.tick_s

    @property
    def parts(self) -> int:
        """The timer's periods in a tick."""
        return self._pace.parts

    @property
    def crowds_avr_core(self) -> bool:
        """Whether the table is too large for the sketch on any AVR."""
        return self.firmware.constant_bytes > _MOST_AVR_TABLE_BYTES

    def files(self, sources: Mapping[str, str | bytes]) -> dict[str, str | bytes]:
        """The whole library by relative path, around `sources`: `firmware.files()`, and any self-test."""
        firmware, table = self.firmware, self.firmware.table
        header = provenance(table, firmware.name, f"firmware --prefix {firmware.prefix} --arduino")
        values = {
            "library": self,
            "firmware": firmware,
            "p": firmware.prefix,
            "header": header,
            "pace": self._pace,
            "sizes": table.architecture,
            "sensor": table.sensor,
            "wake": table.wake,
            "crc": table.crc,
            "text_bytes": self._text_bytes,
            "smaller_table": SMALLER_TABLE,
        }
        sketch = render(__package__, "sketch.ino.j2", **values)
        return library_files(self.name, self.slot_s, header, sources) | {self.sketch: sketch}

    @property
    def _pace(self) -> Pace:
        types = self.firmware.table.architecture.types
        return Pace(self.slot_s, self.ticks, types, reads_adc=self.firmware.call == "sample")

    @property
    def _text_bytes(self) -> int:
        table = self.firmware.table
        if not table.wake:
            return 0
        bits = table.wake.packet_symbols * table.architecture.bits_per_symbol
        checked_bits = table.crc.bits if table.crc else 0
        return min((bits - checked_bits) // 8, _MOST_TEXT_BYTES)


def library_name(prefix: str, design_name: str) -> str:
    """The prefix keeps it from being a name that CMake or Windows reserves."""
    letters = unicodedata.normalize("NFKD", design_name)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = re.findall(r"[A-Za-z0-9]+", unaccented) or ["design"]
    return "_".join([prefix, *words])[:_LONGEST_NAME].rstrip("_")


def library_files(
    name: str, slot_s: float, header: list[str], sources: Mapping[str, str | bytes]
) -> dict[str, str | bytes]:
    """The manifests, and `sources` in their folder. The first header is the one that an IDE includes."""
    description = f"A receiver for molecular communication, with slots of {slot_s:g} s."
    include = next((file for file in sources if file.endswith(".h")), "")
    properties = {
        "name": name,
        "version": _version(),
        "author": "nanorx",
        "maintainer": "nanorx",
        "sentence": description,
        "paragraph": "Generated by nanorx for one design. It is C99, with no heap or floating point.",
        "category": "Communication",
        "url": _PAPER,
        "architectures": "*",
        "includes": include,
    }
    manifest = {
        "name": name,
        "version": _version(),
        "description": description,
        "keywords": ["molecular communication", "receiver"],
        "frameworks": "*",
        "platforms": "*",
        "headers": include,
    }
    placed = {f"{SOURCE_FOLDER}/{file}": text for file, text in sources.items()}
    c_files = [path for path in placed if path.endswith(".c")]
    return {
        "library.properties": "".join(f"{key}={value}\n" for key, value in properties.items()),
        "library.json": json.dumps(manifest, indent=2) + "\n",
        "CMakeLists.txt": render(__package__, "CMakeLists.txt.j2", name=name, header=header, c_files=c_files),
        **placed,
    }


def _version() -> str:
    """Both manifests need a semantic version, which Python's `1.2.0rc1` is not."""
    return ".".join([*re.findall(r"\d+", nanorx_version()), "0", "0"][:3])
