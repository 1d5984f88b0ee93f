"""Proofs by induction in Yosys, and witnesses that what they speak of can happen."""

import re
import subprocess
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Literal

from nanorx.golden.cores import available_cores
from nanorx.receiver import InputError
from nanorx.receiver.formats import table_files
from nanorx.receiver.templating import packaged, render
from nanorx.receiver.tools import first_errors, scratch_folder

from .core import Core
from .tools import YOSYS, verilog_names

PROPERTIES = {
    "arrivals": "no arrival is lost or counted twice below overflow",
    "accumulator": "the accumulator cannot overflow",
    "handshakes": "the handshakes obey AXI4-Stream and do not stall",
    "one_decision": "each symbol gives exactly one decision",
    "formula": "the decision is the formula, with the design's table",
}
_LONGEST_INDUCTION = 32  # the serial multiplier's 24 steps, and some more


@dataclass(frozen=True)
class Proof:
    """`proved` holds for ever, `bounded` for the first `depth` cycles, and `failed` broke in cycle `depth`.

    `reachable` says that a run was found in which the property has something to check. `trace` is a failure's
    waveform.
    """

    name: str
    status: Literal["proved", "bounded", "failed", "not_applicable"]
    depth: int | None = None
    reachable: bool | None = None
    seconds: float = 0.0
    trace: bytes | None = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        return self.status == "not_applicable" or (self.status == "proved" and bool(self.reachable))


def prove(core: Core, *, seconds: float = 120, files: Mapping[str, str | bytes] | None = None) -> list[Proof]:
    """Prove each of `PROPERTIES` for the core, or for `files` in its place, within `seconds` for each."""
    YOSYS.output("-V")  # YoWASP's first call compiles it, which must not count as a proof's time
    sources = dict(files or core.files())
    text = "".join(
        each if isinstance(each, str) else each.decode(errors="replace") for each in sources.values()
    )
    for name in packaged(__package__, "formal", ".vh"):
        if not re.search(rf'^\s*`include "{name}"', text, re.MULTILINE):
            raise InputError(
                f"the Verilog no longer includes {name}, so it cannot be proved; restore that line"
            )
    with ThreadPoolExecutor(available_cores()) as pool:
        return list(pool.map(lambda name: _prove_one(core, sources, name, seconds), PROPERTIES))


def _prove_one(core: Core, sources: Mapping[str, str | bytes], name: str, seconds: float) -> Proof:
    sizes, started = core.sizes, time.monotonic()
    full = sizes.accumulator.bits >= sizes.full_accumulator.bits
    if name == "accumulator" and not full:
        return Proof(name, "not_applicable")
    # The formula's reference would saturate where a full accumulator has no logic to, so it needs that proof
    # too.
    parts = {"accumulator": ["products"], "formula": ["products", *["accumulator"] * full]}.get(name, [])

    def check(command: str, seconds: float) -> Proof:
        command = f"sat -tempinduct{command} -prove-asserts -verify -show-public -dump_vcd trace.vcd"
        log, trace = _yosys(core, sources, [name, *parts], command, seconds)
        depth = len(re.findall(r"Base case for induction length \d+ proven", log))
        if "model found for base case: FAIL" in log:
            return Proof(name, "failed", depth + 1, trace=trace)
        return (
            Proof(name, "proved")
            if "Induction step proven: SUCCESS" in log
            else Proof(name, "bounded", depth)
        )

    proof = check(f" -maxsteps {_LONGEST_INDUCTION}", seconds * 2 / 3)
    if proof.status == "bounded":
        deeper = check("-baseonly", seconds - (time.monotonic() - started))
        proof = deeper if deeper.status == "failed" or (deeper.depth or 0) > (proof.depth or 0) else proof
    if proof.status != "failed":
        # A long timer only adds idle cycles to the witness.
        period = min(core.timer, core.cycles_per_read + 1)
        cycles = 16 + (4 if name == "arrivals" else sizes.window + 2) * max(period, core.cycles_per_read)
        log, _ = _yosys(core, sources, [name], f"sat -seq {cycles} -prove-asserts -falsify", seconds, period)
        proof = replace(proof, reachable="model found: FAIL" in log)
    return replace(proof, seconds=time.monotonic() - started)


def _yosys(
    core: Core,
    sources: Mapping[str, str | bytes],
    parts: list[str],
    command: str,
    seconds: float,
    witness_period: int | None = None,
) -> tuple[str, bytes | None]:
    """The log so far and any trace. For a witness, `REACHED` becomes an assertion that the run must break."""
    holds, reached = (
        ("assert (c)", "assert (1)") if witness_period is None else ("assert (1)", "assert (!(c))")
    )
    defines = ["NANORX_FORMAL", f"HOLDS(c) {holds}", f"REACHED(c) {reached}"]
    defines += [f"PROVE_{part.upper()}" for part in parts] + ["F_NEXT_STATE"] * (
        not core.table.is_shift_register
    )
    files = {
        "defines.v": "".join(f"`define {define}\n" for define in defines),
        **sources,
        **packaged(__package__, "formal", ".vh"),
        **table_files(core.table, ["verilog"], prefix="f"),
        "nanorx_proof.v": render(__package__, "nanorx_proof.v.j2", core=core, period=witness_period),
    }
    script = [
        f"read_verilog -formal -defer {verilog_names(files)}",
        *("prep -flatten -top nanorx_proof", "memory_map", "opt -keepdc", "async2sync", "dffunmap"),
        "select -assert-min 1 t:$assert",
        command,
    ]
    with scratch_folder(files) as folder:
        try:
            result = YOSYS.run(
                "-q", "-L", "log", "-p", "; ".join(script), folder=folder, timeout_s=max(seconds, 1)
            )
        except subprocess.TimeoutExpired:
            result = None
        log = (folder / "log").read_text(errors="replace") if (folder / "log").exists() else ""
        if result and "Executing SAT pass" not in log:
            raise InputError(f"Yosys could not read the design:\n{first_errors(result.stdout)}")
        trace = folder / "trace.vcd"
        return log + (result.stdout if result else ""), trace.read_bytes() if trace.exists() else None
