"""Proofs that Verilog does at its ports what the model does, for every input and for all time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from nanorx.receiver.blocks import MODULES
from nanorx.support.arguments import checked

from .core import Core
from .proving.contract import Contract
from .proving.counterexample import Counterexample
from .proving.harness import Sources, build, core_contract
from .proving.search import Search, reached

_PROPERTIES_OF_A_CORE = {
    "arrivals": "no arrival is lost or counted twice below overflow",
    "accumulator": "the accumulator cannot overflow",
    "handshakes": "the handshakes obey AXI4-Stream and do not stall",
    "one_decision": "each symbol gives exactly one decision, in time",
    "formula": "the decision is the formula, with the design's table",
    "counter": "a full counter saturates or wraps, as designed",
    "align": "align starts a slot and keeps the memory",
    "timer": "the read timer has the design's period",
    "flags": "each flag rises with its cause, and stays",
    "writes": "a write changes its word of the table, and no other",
}
PROPERTIES = _PROPERTIES_OF_A_CORE | {
    name: words for module in MODULES for name, words in getattr(module, "PROPERTIES", {}).items()
}

_PROPERTIES_OF_ANY_DESIGN = ("handshakes", "one_decision", "formula")
_WITNESS_PERIOD = 128  # longer than any read takes without loops or a front end
_WITNESS_S = 10


@dataclass(frozen=True)
class Proof:
    """What became of one property.

    Parameters:
        name: A key of `nanorx.hdl_model.proofs.PROPERTIES`, or a block that no proof covers.
        status: `proved` holds for ever, `bounded` for the first `depth` cycles, and `failed` broke in
            the last of `depth` cycles. `not_covered` was not tried, and does not pass.
        reachable: Whether a run was found in which the property has something to check.
        seconds: The processor time of the search for it. A step for several counts for each.
        trace: A failure's waveform at the ports, as a VCD file.
        counterexample: A failure in words, as its `story`.

    >>> Proof("formula", "proved", reachable=True).passed
    True
    >>> Proof("formula", "bounded", depth=40).passed
    False
    """

    name: str
    status: Literal["proved", "bounded", "failed", "not_applicable", "not_covered"]
    depth: int | None = None
    reachable: bool | None = None
    seconds: float = 0.0
    trace: bytes | None = field(default=None, repr=False)
    counterexample: Counterexample | None = None

    @property
    def passed(self) -> bool:
        return self.status == "not_applicable" or (self.status == "proved" and bool(self.reachable))


@checked
def prove(core: Core, *, seconds: float = 120, files: Mapping[str, str | bytes] | None = None) -> list[Proof]:
    """Prove each of `PROPERTIES` at the ports of `nanorx_top`. A core has none about a block that it lacks.

    Parameters:
        core: The table and options that the Verilog must follow.
        seconds: The processor time that the search may take for each property.
        files: Verilog and memory files by name, to prove in place of `core.files()`.

    >>> from nanorx.receiver import Architecture, Table
    >>> table = Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10])
    >>> all(proof.passed for proof in prove(Core(table)))  # doctest: +SKIP
    True
    """
    sources = Sources.of_folder(files or core.files())
    return prove_contract(core_contract(core, sources), sources, seconds)


def properties_of(contract: Contract) -> list[str]:
    if not contract.is_core:
        return [*_PROPERTIES_OF_ANY_DESIGN, *(["flags"] if contract.lagging_flags else [])]
    applies = {"timer": contract.timer, "writes": contract.takes_writes}
    of_blocks = [name for block in contract.core.blocks for name in block.properties or ()]
    return [*(name for name in _PROPERTIES_OF_A_CORE if applies.get(name, True)), *of_blocks]


def prove_contract(contract: Contract, sources: Sources, seconds: float) -> list[Proof]:
    names = properties_of(contract)
    if contract.unstated_blocks:
        return [Proof(name, "not_covered") for name in (*names, *contract.unstated_blocks)]
    claims = [name for name in names if name != "accumulator" or not contract.saturates]
    circuit = build(contract, sources, claims)
    search = Search(contract, circuit, claims, seconds)
    search.run()
    failure = search.counterexample
    period = contract.core.cycles_per_tick if contract.looks_inside else _WITNESS_PERIOD
    if contract.timer > period:
        # The reference alone says when a claim is tried, and a long period only adds idle cycles.
        circuit = build(contract, sources, claims, period)
    tried = reached(circuit, claims, _WITNESS_S)

    def outcome(name: str) -> Proof:
        if name not in claims:
            return Proof(name, "not_applicable")
        spent = search.spent[name]
        if failure and name in failure.claims:
            waveform = failure.waveform
            return Proof(name, "failed", waveform.cycles, None, spent, waveform.to_vcd(contract), failure)
        if name in search.proved:
            return Proof(name, "proved", None, name in tried, spent)
        return Proof(name, "bounded", search.depths[name], name in tried, spent)

    proofs = [outcome(name) for name in names]
    return [*proofs, Proof("front_end", "not_covered")] if contract.left_out else proofs
