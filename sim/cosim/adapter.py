"""A module around a user's design, through which every bench and proof sees one whole port for each role."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from nanorx.hdl_model import Core
from nanorx.hdl_model.proving.contract import SYNCHRONISER_DELAY, Contract, Signal
from nanorx.receiver import InputError
from nanorx.support.templating import render

from ..stimulus.protocol import Cycles
from .interface import DeclaredPort
from .ports import OUTPUT_ROLES
from .roles import Roles, Span, is_whole_receiver
from .spelling import argument
from .timing import DutTiming, Holding
from .user_design import UserDesign

ADAPTER, INSTANCE = "nanorx_adapter", "nanorx_design"
STIRRING_CYCLES = 64

_ORDINARY_ROLES = {"tick": "read", "counts": "count"}
_LONGEST_DELAY = 64
_INTEGER_BITS = 32


@dataclass(frozen=True)
class Adapter:
    """`design`, with `parameters` set. `core` has only those of its blocks that the design has."""

    design: UserDesign
    roles: Roles
    core: Core
    parameters: Mapping[str, int]

    @classmethod
    def of(
        cls, design: UserDesign, found: Mapping[str, DeclaredPort], core: Core, parameters: Mapping[str, int]
    ) -> "Adapter":
        if not is_whole_receiver(design.ports, found):
            core = replace(core.inner, table=core.table.bare)
        roles = Roles.of(design, found, core)
        has_pulses = "pulse" in roles.spans
        has_timer = not roles.spans.keys() & {"read", "tick", "count_valid"}
        _require_delay("pulse_delay", design.pulse_delay, 0, has_pulses, "a pulse port")
        _require_delay("timer_lag", design.timer_lag, -1, has_timer, "a timer of its own")
        options = {
            "clocks_per_read": core.options.clocks_per_read if has_timer else None,
            "asynchronous_pulses": has_pulses and core.options.asynchronous_pulses,
        }
        return cls(design, roles, replace(core, options=core.options.model_copy(update=options)), parameters)

    @cached_property
    def ports(self) -> dict[str, Signal]:
        """The adapter's own, by role. They have the design's names, so that messages and waveforms do."""
        sizes, spans = self.core.sizes, dict(self.roles.spans)
        widths = {"bit": sizes.bits_per_symbol, "pulse": sizes.types, "align": 1}
        if self.gathers:
            widths["counts"] = sizes.types * len(spans["counts"].bits) // sizes.window
        if self.core.timer and "align" not in spans:  # nothing can hold its timer back while a decision waits
            spans.pop("bit_ready", None)
        return {
            _ORDINARY_ROLES.get(role, role): Signal(_identifier(span), widths.get(role, len(span.bits)))
            for role, span in spans.items()
        }

    @property
    def gathers(self) -> bool:
        return "counts" in self.roles.spans

    @property
    def cycles_per_read(self) -> int:
        if "count_ready" in self.ports:
            return 1
        return min(self.design.cycles_per_read, self.core.tick_period or self.design.cycles_per_read)

    @property
    def max_latency(self) -> int:
        """In the bench's cycles, of which the design misses those in which counts are gathered."""
        in_design, in_model = self._pulse_delays
        latency = self.design.max_latency + max(in_design - in_model, 0)
        reads = self.core.sizes.reads
        return latency * reads + (reads - 1) * self.cycles_per_read if self.gathers else latency

    @property
    def reset_cycles(self) -> int:
        """A reset must also flush the registers between a pulse and its counter."""
        return max(self.design.reset_cycles, max(self._pulse_delays) + 1)

    @property
    def settling(self) -> int:
        """The idle cycles after a reset, in which a synchroniser lets it go. A timer's first read follows."""
        return max(self.design.timer_lag, 0) if self.core.timer else self.reset_cycles - 1

    @property
    def blind_cycles(self) -> int:
        """A timer that counts from 0 to its period - 1 has a first read that is a cycle short."""
        return 1 if self.core.timer else 0

    @property
    def timing(self) -> DutTiming:
        ports, core = self.ports, self.core
        if "bit_ready" not in ports:
            holding = Holding.NEVER
        elif "count_ready" in ports:
            holding = Holding.ALWAYS
        else:
            holding = Holding.TO_NEXT_TICK if core.timer else Holding.TO_NEXT_SYMBOL
        cycles = self.cycles_per_read
        return DutTiming(
            Cycles(cycles, cycles, cycles),
            self.max_latency,
            holding,
            core.tick_period,
            core.options.asynchronous_pulses,
            lane_bits=ports["count"].bits // core.sizes.types if "count" in ports else 0,
            reset_cycles=self.reset_cycles,
            settling=self.settling,
            lockstep=core.table.bare is not core.table,
            sample_bits=core.sample_bits,
            cycles_after_align=cycles if core.front_end else 1,
            registers_inputs=True,
            blind_cycles=self.blind_cycles,
        )

    @property
    def contract(self) -> Contract:
        spare = ", ".join(map(str, self.roles.spare))
        return Contract(
            self.core,
            ADAPTER,
            self.ports,
            cycles_per_read=self.cycles_per_read,
            max_latency=self.max_latency,
            reset_cycles=self.reset_cycles,
            settling=self.settling + self.blind_cycles if self.core.timer else max(self.settling, 1),
            timer_start=self.settling,
            held=[*([f"any level but 0 at {spare}"] if spare else []), *self.roles.tie_gaps],
            gathers=self.gathers,
        )

    def files(self, *, stirs: bool = False, for_proof: bool = False) -> dict[str, str]:
        """If it `stirs`, the first `STIRRING_CYCLES` of a reset are none, and spare inputs change in them."""
        in_design, in_model = self._pulse_delays
        lateness = max(in_design - in_model, 0)
        verilog = render(
            __package__,
            "adapter.v.j2",
            adapter=self,
            sizes=self.core.sizes,
            output_roles=OUTPUT_ROLES,
            ordinary_roles=_ORDINARY_ROLES,
            overrides=parameter_overrides(self.parameters),
            for_proof=for_proof,
            stirring_cycles=STIRRING_CYCLES if stirs else 0,
            delays={"pulse": max(in_model - in_design, 0), "read": lateness, "align": lateness},
            longer_reset=lateness + max(-self.design.timer_lag, 0),
        )
        return {f"{ADAPTER}.v": verilog}

    @property
    def _pulse_delays(self) -> tuple[int, int]:
        """The cycles from a pulse to its counter, in the design and in the model."""
        in_model = SYNCHRONISER_DELAY if self.core.options.asynchronous_pulses else 0
        return in_model if self.design.pulse_delay is None else self.design.pulse_delay, in_model


def parameter_overrides(parameters: Mapping[str, int]) -> str:
    """What stands between a module's name and its instance's."""
    settings = ", ".join(f".{name}({_literal(value)})" for name, value in parameters.items())
    return f"#({settings}) " if settings else ""


def _require_delay(name: str, cycles: int | None, least: int, applies: bool, need: str) -> None:
    if cycles and not applies:
        raise InputError(f"{argument(name)} is for a design with {need}; leave it out")
    if cycles and not least <= cycles <= _LONGEST_DELAY:
        raise InputError(f"{argument(name)} is {cycles}; give {least} to {_LONGEST_DELAY}")


def _identifier(span: Span) -> str:
    return span.name if span.is_whole else f"{span.name}_bit_{span.bits[0]}"


def _literal(value: int) -> str:
    """A number without a size may be cut to an integer's bits."""
    if value.bit_length() < _INTEGER_BITS:
        return str(value)
    return f"{'-' if value < 0 else ''}{value.bit_length() + 1}'sd{abs(value)}"
