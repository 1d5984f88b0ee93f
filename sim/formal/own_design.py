"""Proofs of a DUT. Those of VHDL stand only if its translation is checked."""

import threading

import numpy as np

from nanorx.hdl_model import Core, Proof
from nanorx.hdl_model.proofs import prove_contract
from nanorx.receiver import InputError
from nanorx.support.arguments import checked

from ..cosim.plans import plan_user
from ..cosim.runner import run_bench
from ..cosim.user_design import UserDesign
from ..run import Run
from .dut import Dut, dut_of
from .replay import replay

_SYMBOLS = 2000
_SEED = 1


@checked
def prove_design(core: Core, design: UserDesign, *, seconds: float = 120) -> list[Proof]:
    """Prove that your own decoder or receiver decides as the model does, at any bounded latency.

    Parameters:
        core: Holds the table. Of its `[core]` options, only the synchroniser and the timer play a part.
        design: The sources, ports and timing, as for `nanorx.sim.cosim.cosimulate`.
        seconds: The processor time that the search may take for each property.

    Returns a `Proof` for `handshakes`, `one_decision` and `formula`, and for `flags` if the design has any.
    If the table has a front end, the design is taken as the part behind it, and a further `front_end` is
    `not_covered`.

    >>> from nanorx.receiver import load_design
    >>> core = Core.from_design(load_design("design.toml"))  # doctest: +SKIP
    >>> [proof.status for proof in prove_design(core, UserDesign(["decoder.v"], "decoder"))]  # doctest: +SKIP
    ['proved', 'proved', 'proved']
    """
    return prove_dut(dut_of(core, None, design), seconds)


def prove_dut(dut: Dut, seconds: float) -> list[Proof]:
    proofs = prove_contract(dut.contract, dut.sources, seconds)
    if not dut.adapter:
        return proofs
    counterexample = next((proof.counterexample for proof in proofs if proof.counterexample), None)
    if translation := dut.gathered.translation:
        # Each simulation of a translation is repeated in GHDL, and raises an error if the two differ.
        failure = _cosimulation_failure(dut.contract.core, dut.adapter.design)
        if counterexample:
            replay(dut, counterexample.waveform.inputs, "icarus", waves=False)
        elif failure:
            raise InputError(
                f"{translation.entity.place}: a proof of VHDL needs a whole co-simulation to "
                f"check its translation, so correct this first: {failure}"
            )
    if counterexample and "one_decision" in counterexample.claims:
        dut.adapter.roles.refuse_narrowed(counterexample.story)
    return proofs


def _cosimulation_failure(core: Core, user: UserDesign) -> str | None:
    """The directed cases, and random counts of up to 6 bits."""
    rng = np.random.default_rng(_SEED)
    sizes = core.sizes
    limits = 2 ** rng.integers(1, 7, (_SYMBOLS, 1, 1))
    counts = rng.integers(0, limits, (_SYMBOLS, sizes.reads, sizes.types)).reshape(-1, sizes.types)
    plan = plan_user(core, user, [Run("random counts", counts, traffic=True)], _SEED, "icarus")
    results = [run_bench(bench, "icarus", False, threading.Event()) for bench in plan.benches]
    return next((result.failure for result in results if result.failure), None)
