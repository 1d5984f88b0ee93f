"""Proofs and their replays, for people and programs."""

from typing import Any

from nanorx.hdl_model import Proof
from nanorx.hdl_model.proofs import PROPERTIES
from nanorx.sim.formal.replay import Replay

from ..terminal import columns


def proofs_json(proofs: list[Proof]) -> dict[str, Any]:
    keys = ("status", "depth", "reachable", "seconds")
    return {
        "proved": all(proof.passed for proof in proofs),
        "refuted": any(proof.status == "failed" for proof in proofs),
        "properties": {proof.name: {key: getattr(proof, key) for key in keys} for proof in proofs},
    }


def property_lines(proofs: list[Proof]) -> list[str]:
    return columns(
        [PROPERTIES.get(proof.name, f"the {proof.name} block is exact"), _outcome(proof)] for proof in proofs
    )


def verdict_line(proofs: list[Proof], seconds: float) -> str:
    if any(proof.status == "failed" for proof in proofs):
        return "FAILED: refuted by the counterexample"
    if depths := [proof.depth or 0 for proof in proofs if proof.status == "bounded"]:
        return f"NOT PROVED in {seconds:g} s each, and not refuted: it holds for {min(depths):,} cycles"
    if all(proof.status == "not_covered" for proof in proofs):
        return "NOT PROVED: no proof covers one of this design's blocks, so only `nanorx cosim` tests it"
    if not all(proof.passed for proof in proofs if proof.status != "not_covered"):
        return "NOT PROVED: the proof may be vacuous"
    if any(proof.status == "not_covered" for proof in proofs):
        return "NOT PROVED as a whole: all holds behind the front end, which only `nanorx cosim` tests"
    return "PROVED"


def _outcome(proof: Proof) -> str:
    if proof.status == "not_applicable":
        return "does not apply: it saturates"
    if proof.status == "not_covered":
        return "NOT COVERED"
    if proof.status == "failed":
        return f"FAILS in a run of {proof.depth:,} cycles"
    if proof.status == "bounded":
        return f"NOT PROVED; holds for the first {proof.depth:,} cycles"
    return "proved for all time; " + ("reachable" if proof.reachable else "NOT SHOWN to be reachable")


def replay_json(result: Replay) -> dict[str, Any]:
    failures = [result.failure] if result.failure else []
    return {
        "passed": not failures,
        "cycles": result.cycles,
        "symbols": result.symbols,
        "mismatches": len(failures),
        "failures": failures,
    }


def replay_lines(result: Replay) -> list[str]:
    if result.failure:
        return ["Replay: MISMATCH", f"  {result.failure}"]
    return [
        f"Replay: {result.cycles:,} cycles and {result.symbols:,} symbols, 0 mismatches",
        "  not exercised: anything but this one run",
    ]
