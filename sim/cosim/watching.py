"""The ports in every cycle of the mixes: which events came together, and the judge's verdict."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product

from nanorx.hdl_model import Core
from nanorx.hdl_model.proving.contract import Contract
from nanorx.hdl_model.proving.judge import Judge
from nanorx.hdl_model.proving.waveform import Level

from .pins import parse_bits
from .wiring import SIGNALS, Wiring

# Each event's name, and the role that a design must have for it. Any design is reset, and has reads.
_INPUTS = {"reset": "reset", "pulse": "pulse", "read": "read", "align": "align", "write": "table_write"}
_OUTPUTS = {
    "stall": "bit_ready",
    "decision": "bit_valid",
    "last": "last",
    "overflow": "counter_overflow",
    "overrun": "overrun",
}
_NEVER = {("reset", "stall"), ("reset", "decision"), ("reset", "last")}


def watched_signals(wiring: Wiring, core: Core | None) -> dict[str, str]:
    """By role: the signals of the events, and all ports of a `core` that is judged."""
    roles = ["load", *_INPUTS.values(), "bit_ready", "bit_valid", "last", *wiring.flags]
    signals = {role: SIGNALS.get(role, role) for role in roles}
    if core:
        signals |= {role: each.signal for role, each in wiring.roles.items() if role != "clock"}
        signals["bit"] = "valid ? decision : 8'd0"
    return signals


def possible_pairs(wiring: Wiring) -> list[tuple[str, str]]:
    """Two inputs, or an input and an output, that could be active in one cycle."""
    roles = {"reset", "read", *wiring.roles}
    inputs = [name for name, role in _INPUTS.items() if role in roles]
    outputs = [name for name, role in _OUTPUTS.items() if role in roles]
    return [pair for pair in (*combinations(inputs, 2), *product(inputs, outputs)) if pair not in _NEVER]


class Watcher:
    """Takes the levels of `roles` whenever they change. Only the core has a `contract`.

    `cycles` were judged. The rest of a run is left out once its counters are loaded, which no port shows.
    """

    def __init__(self, roles: Sequence[str], contract: Contract | None) -> None:
        self.cycles = 0
        self._roles = roles
        self._contract = contract
        self._judge: Judge | None = None
        self._is_blind = False
        self._known: dict[tuple[str, ...], dict[str, Level]] = {}
        self._levels: Mapping[str, Level] | None = None
        self._since = 0

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Those of events that were seen in one cycle."""
        return sorted({pair for levels in self._known.values() for pair in combinations(_events(levels), 2)})

    def change(self, cycle: int, fields: Sequence[str]) -> str | None:
        """The levels from `cycle` on, or none once the watch ends. Gives any failure in the cycles before."""
        failure = self._judged(self._levels, cycle) if self._levels and self._contract else None
        key = tuple(fields)
        if key and key not in self._known:
            self._known[key] = {
                role: parse_bits(each, 16) for role, each in zip(self._roles, key, strict=True)
            }
        self._levels = self._known.get(key)
        self._since = cycle
        return failure

    def _judged(self, levels: Mapping[str, Level], end: int) -> str | None:
        assert self._contract
        self._is_blind = (self._is_blind and not levels["reset"]) or bool(levels["load"])
        self._judge = self._judge or Judge(self._contract)
        self._judge.cycle = self._since
        if self._is_blind:
            self._judge.write(levels)
        else:
            self._judge.step(end - self._since, levels)
            self.cycles += end - self._since
        return self._judge.failure


def _events(levels: Mapping[str, Level]) -> list[str]:
    offers = levels["bit_valid"] == 1
    active = {
        **{name: levels[role] for name, role in _INPUTS.items()},
        "stall": offers and not levels["bit_ready"],
        "decision": offers and levels["bit_ready"],
        "last": offers and levels["last"],
        "overflow": levels.get("counter_overflow") == 1,
        "overrun": levels.get("overrun") == 1,
    }
    return [name for name, level in active.items() if level]
