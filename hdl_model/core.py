"""The Verilog core for one table: its parameters and its files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from nanorx.receiver import Architecture, Design, FrontEnd, InputError, Loops, Table
from nanorx.receiver.blocks import blocks_of, front_end_blocks
from nanorx.receiver.blocks.description import Block, Port
from nanorx.receiver.design.core import CoreSection
from nanorx.receiver.design.provenance import provenance
from nanorx.receiver.formats.memory_files import mem_files
from nanorx.receiver.table.loops import GAIN, GAIN_FRACTION_BITS, SCALE_BITS
from nanorx.support.arguments import checked
from nanorx.support.templating import packaged, render

from .literals import literal, packed

TOP = "nanorx_top"
DESCRIPTION = "nanorx_top.json"  # what a folder has, for the checkers
VERILOG_SUFFIXES, DATA_SUFFIXES = (".v", ".sv"), (".mem", ".hex", ".vh", ".svh")

# `table_address` has the array's number above the word's index.
ADDRESS_BITS = 24
ARRAY_SHIFT = 22
ARRAY_NUMBERS = {"weights": 0, "thresholds": 1, "next_state": 2, "symbols": 3}

# The Verilog files of every core. Each block names those that it adds.
_MODULES = (
    *("receiver", "synchroniser", "timer", "counter", "decoder", "window", "multiplier", "adder", "slicer"),
    *("memory", "table", "words", "prefetch"),
)
# Each module's strobe, and its ports that `nanorx_top` has only with some block.
_FURTHER_PORTS = {
    "nanorx_receiver": ("read",),
    "nanorx_tracking_receiver": ("tick", "busy"),
    "nanorx_packet_receiver": ("tick", "sample", "m_axis_tlast", "m_axis_tuser", "awake", "locked"),
}
_HIGHEST_OCTAVE = 3
_STEERING_CYCLES = 5  # beside the shifts: remember, load, steer, integrate and finish
# Take the input, scale it and split off its molecules; at the end, obey a waiting `align`.
_FRONT_END_CYCLES = 4
_SCORING_CYCLES = 5  # beside the edges: take the tick, watch, record, add the last, and compare
_OUTPUT_CYCLES = 2  # without loops: offer the read, and pass its decision on


@checked
@dataclass(frozen=True)
class Core:
    """The Verilog core for a table.

    Parameters:
        table: What the core looks up, which also fixes its sizes.
        options: The choices of a design's `[core]` section.
        name: The design's name, for the head of each generated file.

    >>> core = Core(Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10]))
    >>> core.files()["weights.mem"].split()
    ['3', '1']
    """

    table: Table
    options: CoreSection = field(default_factory=CoreSection)
    name: str = "design"

    @classmethod
    @checked
    def from_design(cls, design: Design) -> "Core":
        core = cls(design.table, design.settings.core, design.name)
        if core.sample_bits and core.options.asynchronous_pulses:
            raise InputError(
                f"{design.path}: this design takes samples and no pulses; leave core.asynchronous_pulses out"
            )
        if (core.loops or core.front_end) and core.timer:
            core._require_time_for_ticks(design)
        elif 0 < core.timer <= core.cycles_per_read:  # the read after `align` takes one cycle more
            serial = core.cycles_per_product > 1
            cause = "the serial multiplier" if serial else "look-ahead"
            cure = 'set core.multiplier = "parallel"' if serial else "lower receiver.delay"
            raise InputError(
                f"{design.path}: core.clocks_per_read is {core.timer}, but {cause} needs "
                f"{core.cycles_per_read + 1}; raise it, or {cure}"
            )
        return core

    def __reduce__(self) -> tuple[type, tuple]:
        """Without the cached blocks, whose functions cannot be pickled."""
        return Core, (self.table, self.options, self.name)

    def _require_time_for_ticks(self, design: Design) -> None:
        ticks, least = self.ticks_per_read, self.ticks_per_read * self.cycles_per_tick
        start = f"{design.path}: core.clocks_per_read is {self.timer}, but"
        if self.timer < least:
            each = f" for each of a read's {ticks} ticks" if ticks > 1 else ""
            needs = "the front end needs" if self.front_end else "the loops need"
            raise InputError(f"{start} {needs} {self.cycles_per_tick} clocks{each}; give {least} or more")
        if self.timer % ticks:
            below = self.timer - self.timer % ticks
            raise InputError(
                f"{start} a read has {ticks} equal ticks; give a multiple of that, such as {below}"
            )

    @property
    def sizes(self) -> Architecture:
        return self.table.architecture

    @property
    def timer(self) -> int:
        """The clock cycles in a nominal read, or 0 for an outside strobe."""
        return self.options.clocks_per_read or 0

    @property
    def loops(self) -> Loops | None:
        """The constants of the tracking loops, if the core has any."""
        return self.table.loops

    @property
    def front_end(self) -> FrontEnd | None:
        """The constants of the `sensor` and `wake` blocks, if the core has either."""
        return self.table.front_end

    @cached_property
    def blocks(self) -> list[Block]:
        """Those that the table needs, from the inside out."""
        return blocks_of(self.table)

    @cached_property
    def ports(self) -> list[Port]:
        """Those of `nanorx_top`, in order."""
        of_blocks = [port for block in reversed(self.blocks) for port in block.ports]
        inputs = [port for port in of_blocks if port.is_input]
        ports = [Port("clk", "clock", is_input=True), Port("rst", "reset", is_input=True)]
        ports += inputs or [Port("pulse", "pulse", self.sizes.types, is_input=True)]
        if not self.timer:
            ports.append(Port(self.strobe, "read", is_input=True))
        ports.append(Port("align", "align", is_input=True))
        if self.writable:
            ports += [
                Port("table_write", "table_write", is_input=True),
                Port("table_address", "table_address", ADDRESS_BITS, is_input=True),
                Port("table_data", "table_data", self.table_data_bits, is_input=True),
            ]
        return [
            *ports,
            Port("m_axis_tvalid", "bit_valid"),
            Port("m_axis_tready", "bit_ready", is_input=True),
            Port("m_axis_tdata", "bit", 8),
            *(port for port in of_blocks if not port.is_input),
            Port("overrun", "overrun"),
        ]

    @property
    def front_end_blocks(self) -> tuple[str, ...]:
        """The names of those that are built. `wake` needs `sensor` to take the idle level off."""
        return tuple(block.name for block in front_end_blocks(self.table))

    @property
    def inner(self) -> "Core":
        """The core without its front end, and then without the timer and synchroniser that belong to that."""
        if not self.front_end:
            return self
        options = self.options.model_copy(update={"clocks_per_read": None, "asynchronous_pulses": False})
        return replace(self, table=self.table.without_front_end, options=options)

    @property
    def module(self) -> str:
        """The module that `nanorx_top` holds."""
        if self.front_end:
            return "nanorx_packet_receiver"
        return "nanorx_tracking_receiver" if self.loops else "nanorx_receiver"

    @property
    def strobe(self) -> str:
        """The input that ends a count, where no timer does: "tick" if a read has ticks, or else "read"."""
        return "tick" if self.front_end or self.table.timing else "read"

    @property
    def sample_bits(self) -> int:
        """The width of one molecule type's raw sample, or 0 if the core takes pulses."""
        return self.table.sensor.bits if self.table.sensor else 0

    @property
    def ticks_per_read(self) -> int:
        """In a nominal read. Without a front end or the timing loop, a tick is a read."""
        return self.table.ticks // self.sizes.reads

    @property
    def tick_period(self) -> int:
        """The timer's period, or 0 for an outside strobe."""
        return self.timer // self.ticks_per_read

    @property
    def writable(self) -> bool:
        return self.options.table_memory in ("ram", "block_ram")

    @property
    def clocked_table(self) -> bool:
        """Whether the table's reads are clocked, so that synthesis can put it in block RAM."""
        return self.options.table_memory in ("block_rom", "block_ram")

    @property
    def products_per_read(self) -> int:
        """Multiplications that follow each other in one read."""
        return 1 + self.sizes.delay if self.sizes.looks_ahead else 1

    @property
    def cycles_per_product(self) -> int:
        serial = self.options.multiplier == "serial" and self.table.stores_weights
        return self.sizes.weight_bits + 1 if serial else 1

    @property
    def cycles_per_read(self) -> int:
        """The clock cycles that the decoder takes for a read. Without loops, reads may be this close."""
        return self.products_per_read * self.cycles_per_product

    @property
    def cycles_per_scaling(self) -> int:
        """The clock cycles in which the gain loop scales a read, or 0 without it."""
        if not self.table.gain:
            return 0
        if self.options.multiplier != "serial":
            return 1
        # A step for each bit of the scale, and then the remainder moves into place.
        return GAIN.bits - GAIN_FRACTION_BITS + max(self.sizes.counter_bits, SCALE_BITS) + 1

    @property
    def cycles_after_read(self) -> int:
        """The fewest clock cycles from a tick that ends a read, but no symbol, to the next tick.

        A front end adds to this and to `cycles_after_decision`; see `cycles_for`.
        """
        if not self.loops:
            return self.cycles_per_read
        return 1 + self.cycles_per_scaling + self.cycles_per_read

    @property
    def cycles_after_decision(self) -> int:
        """The fewest clock cycles from a tick that ends a symbol to the next tick."""
        if not self.loops:
            return self.cycles_per_read
        shifts = max(_shifter_steps(loop.shifts) for loop in (self.loops.timing, self.loops.gain) if loop)
        return self.cycles_after_read + shifts + _STEERING_CYCLES

    @property
    def cycles_per_tick(self) -> int:
        """A spacing of ticks that is always enough. The first read after `align` can take one cycle more."""
        return max(self.cycles_for(self.sizes.count.highest), self.cycles_per_score)

    @property
    def cycles_per_score(self) -> int:
        """The fewest clock cycles from a tick that `correlate` scores to the next tick, or 0 without it."""
        correlate = self.table.correlate
        return len(correlate.edges) + _SCORING_CYCLES if correlate else 0

    def cycles_for(self, molecules: int) -> int:
        """A spacing that is enough after a tick of which `sensor` makes at most `molecules` of each type.

        They matter only with both a front end and the timing loop, which then takes one in each cycle.
        """
        cycles = self.cycles_after_decision + 1
        if not self.front_end:
            return cycles
        if not self.loops:
            return _FRONT_END_CYCLES + cycles + _OUTPUT_CYCLES
        return _FRONT_END_CYCLES + cycles + (molecules if self.loops.timing else 0)

    @property
    def table_data_bits(self) -> int:
        return max(array.word.bits for array in self.table.stored_arrays)

    @property
    def parameters(self) -> dict[str, int]:
        """The parameters of `nanorx_receiver`.

        Two plain zones leave `LEVELS`, `ZONES` and `HAS_SYMBOLS` unset, since version 0.1's Verilog has none.
        `BLOCK_RAM` is likewise set only where it is needed.
        """
        sizes = self.sizes
        parameters = {
            "READS": sizes.reads,
            "MEMORY_BITS": sizes.memory_bits,
            "TYPES": sizes.types,
            "DELAY": sizes.delay,
            "COUNTER_BITS": sizes.counter_bits,
            "WRAP": int(sizes.counter_overflow == "wrap"),
            "WEIGHT_BITS": sizes.weight_bits,
            "SUM_BITS": sizes.accumulator.bits,
            "SIGNED": int(sizes.signed_weights),
            "HAS_WEIGHTS": int(self.table.stores_weights),
            "HAS_NEXT_STATE": int(not self.table.is_shift_register),
            "SERIAL": int(self.options.multiplier == "serial"),
            "WRITABLE": int(self.writable),
            "ASYNCHRONOUS": int(self.options.asynchronous_pulses),
            "CLOCKS_PER_READ": self.timer,
        }
        if sizes.zones > 2 or self.table.stores_symbols:
            parameters["LEVELS"] = sizes.levels
            parameters["ZONES"] = sizes.zones
            parameters["HAS_SYMBOLS"] = int(self.table.stores_symbols)
        if self.clocked_table:
            parameters["BLOCK_RAM"] = 1
        return parameters

    @property
    def loop_parameters(self) -> dict[str, str]:
        """The further parameters of `nanorx_tracking_receiver`, as Verilog. Without loops there are none."""
        return self.inner._block_parameters if self.loops else {}

    @property
    def _block_parameters(self) -> dict[str, str]:
        return {name: literal(value) for block in self.blocks for name, value in block.parameters.items()}

    @property
    def module_parameters(self) -> dict[str, int | str]:
        """All the parameters that `nanorx_top` gives to `module`."""
        parameters: dict[str, int | str] = {**self.parameters, **self._block_parameters}
        if self.loops or self.front_end:
            del parameters["WRAP"]
        return parameters

    def parameters_of(self, module: str) -> dict[str, int]:
        """Those of `parameters` that a block has."""
        groups = {"counter": {"COUNTER_BITS", "WRAP"}, "synchroniser": set()}
        groups["decoder"] = set(self.parameters) - {"WRAP", "ASYNCHRONOUS", "CLOCKS_PER_READ"}
        own = {name: value for name, value in self.parameters.items() if name in groups[module]}
        for block in blocks_of(self.table.bare) if module == "decoder" else ():
            own |= {name: packed(value) for name, value in block.parameters.items()}
        return own

    @property
    def _connections(self) -> dict[str, str]:
        """What `nanorx_top` joins to each port of `module`: its own port, a constant or a loose wire."""
        types = self.sizes.types
        strobe, *further = _FURTHER_PORTS[self.module]
        connections = {"clk": "clk", "rst": "rst", "pulse": f"{types}'d0", strobe: "1'b0"}
        connections |= {name: f"unused_{name}" for name in further}
        if "sample" in further:
            connections["sample"] = f"{types * self.sizes.counter_bits}'d0"
        connections |= {"table_write": "1'b0", "table_address": f"{ADDRESS_BITS}'d0", "table_data": "64'd0"}
        connections |= {strobe if port.role == "read" else port.name: port.name for port in self.ports}
        if self.writable:
            connections["table_data"] = f"{{{64 - self.table_data_bits}'d0, table_data}}"
        return connections

    def header(self) -> list[str]:
        return provenance(self.table, self.name, "rtl")

    def files(self) -> dict[str, str]:
        """The synthesisable sources, the memory files that they load and a description, by name."""
        top = render(
            __package__, "nanorx_top.v.j2", core=self, header=self.header(), connections=self._connections
        )
        modules = [*_MODULES, *(module for block in self.blocks for module in block.modules)]
        used = {f"nanorx_{module}.v" for module in modules}
        sources = {
            name: text for name, text in packaged(__package__, "verilog", ".v").items() if name in used
        }
        description = {
            "blocks": [block.name for block in self.blocks],
            "ports": [port.name for port in self.ports],
            "quiet_in_reset": True,
        }
        generated = {f"{TOP}.v": top, DESCRIPTION: json.dumps(description, indent=2) + "\n"}
        return sources | generated | mem_files(self.table.stored_arrays)

    def used_files(self) -> dict[str, str]:
        """`files`, without the modules that only other parameters would build."""
        is_built = {
            "receiver": self.module == "nanorx_receiver",
            "synchroniser": self.options.asynchronous_pulses,
            "timer": self.timer,
            "window": self.sizes.looks_ahead,
            "prefetch": self.clocked_table,
        }
        unused = {f"nanorx_{module}.v" for module, built in is_built.items() if not built}
        return {name: text for name, text in self.files().items() if name not in unused}

    def writes(self, table: Table) -> list[tuple[int, int]]:
        """The `(table_address, table_data)` pairs that load `table` into this core's RAM."""
        stored = {array.name for array in self.table.stored_arrays}
        if table.architecture != self.sizes or any(array.name not in stored for array in table.stored_arrays):
            raise InputError("this table does not fit the core; it needs the same sizes and stored arrays")
        if table.tail != self.table.tail:
            raise InputError(
                "a core's tail registers are fixed, and this table has others; build a core for it"
            )
        if self.loops and table.loops not in (None, self.loops):
            raise InputError("a core's loops are fixed, and this table has others; build a core for it")
        if table.front_end not in (None, self.front_end) or (
            table.front_end and table.start_states != self.table.start_states
        ):
            raise InputError("a core's front end and start states are fixed; build a core for this table")
        return [
            (ARRAY_NUMBERS[array.name] << ARRAY_SHIFT | index, pattern)
            for array in table.all_arrays
            if array.name in stored
            for index, pattern in enumerate(array.patterns)
        ]


def _shifter_steps(shifts: Sequence[int]) -> int:
    """`nanorx_shifter` allows for every shift that a gear and an octave can ask for."""
    return max(shifts) + max(_HIGHEST_OCTAVE - min(shifts), 0)
