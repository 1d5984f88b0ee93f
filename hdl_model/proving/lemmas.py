"""Statements about a design's inside that may help an induction. None is trusted: each must be proved."""

from collections import defaultdict

import numpy as np

from .circuit import FALSE, TRUE, Circuit
from .simulation import Words, random_stimulus, simulate

_MOST_GUARDS = 300
_MOST_SAMPLES = 1500
_GUARDS_A_PAIR = 2


def lemma_faults(circuit: Circuit, rng: np.random.Generator) -> list[int]:
    """A literal for each lemma that is high when it is false: those of the harness, then guessed ones."""
    written = [bits[0] ^ 1 for name, bits in circuit.signals.items() if name.startswith("lemma_")]
    return written + (_guessed(circuit, rng) if "watched" in circuit.signals else [])


def following_kept_counts(circuit: Circuit, rng: np.random.Generator) -> Circuit:
    """Have the reference's kept counts follow the design's while they mean nothing.

    The reference ignores `free_kept`, so a wrong match costs only time.
    """
    if "free_kept" not in circuit.signals:
        return circuit
    kept = circuit.signals["kept_counts"]
    is_full = circuit.signals["kept_is_full"][0]
    inner = _design_registers(circuit)
    history = _history(circuit, [is_full, *kept, *inner], rng)
    alike = {(history[register] & history[is_full]).tobytes(): register for register in inner}
    matches = [alike.get((history[bit] & history[is_full]).tobytes(), FALSE) for bit in kept]
    return circuit.driven(dict(zip(circuit.signals["free_kept"], matches, strict=True)))


def _history(circuit: Circuit, probes: list[int], rng: np.random.Generator) -> dict[int, Words]:
    """The level of each probe in the same cycles of some random runs."""
    slices = simulate(circuit, random_stimulus(circuit, rng), probes)
    samples = np.concatenate([each.words for each in slices])
    samples = samples[rng.permutation(len(samples))[:_MOST_SAMPLES]]
    return dict(zip(probes, np.ascontiguousarray(samples.T), strict=True))


def _guessed(circuit: Circuit, rng: np.random.Generator) -> list[int]:
    """Each is "while this guard is high, that register of the design equals that bit of the reference".

    The bit may also be a constant, which is what a cleared sum or an unused phase needs. Any register that
    never moves, in the harness too, is guessed to be constant.
    """
    inner = _design_registers(circuit)
    watched, running = circuit.signals["watched"], circuit.signals["running"][0]
    registers = [2 * node for node in _register_nodes(circuit)]
    present = circuit.signals["mirrored"]
    probes = [TRUE, running, *circuit.signals["guards"], *watched, *present, *registers]
    history = _history(circuit, probes, rng)
    inner = _varying(inner, history, history[running])
    watched = _varying(watched, history, history[running])
    present = _varying(present, history, history[running])

    guards = [TRUE]
    for literal in [*circuit.signals["guards"], *inner][:_MOST_GUARDS]:
        history[literal ^ 1] = ~history[literal]
        guards += [literal, literal ^ 1]
    guards.sort(key=lambda guard: -np.unpackbits(history[guard].view(np.uint8)).sum(dtype=np.int64))

    found: dict[tuple[int, int], list[int]] = defaultdict(list)
    moving = set(_varying(registers, history, history[running]))
    for register in registers:
        if register not in moving:
            level = TRUE if (history[register] & history[running]).any() else FALSE
            found[register, level].append(TRUE)
    for guard in guards:
        when = history[guard] & history[running]
        if not when.any():
            continue
        alike = defaultdict(list)
        alike[when.tobytes()].append(TRUE)
        alike[np.zeros_like(when).tobytes()].append(FALSE)
        for bit in _varying(watched, history, when):
            alike[(history[bit] & when).tobytes()].append(bit)
            alike[(~history[bit] & when).tobytes()].append(bit ^ 1)
        for register in [*inner, *present]:
            if register // 2 == guard // 2:
                continue
            # The first match has the least lag.
            for bit in alike.get((history[register] & when).tobytes(), [])[:1]:
                if bit > TRUE and register in present:
                    continue
                earlier = found[register, bit]
                if len(earlier) < _GUARDS_A_PAIR and all((when & ~history[each]).any() for each in earlier):
                    earlier.append(guard)
    return [
        circuit.both(circuit.both(guard, running), circuit.differ(*pair))
        for pair, pair_guards in found.items()
        for guard in pair_guards
    ]


def _design_registers(circuit: Circuit) -> list[int]:
    """All but the harness's. One with an asynchronous reset has lost its name."""
    named: dict[bool, set[int]] = {True: set(), False: set()}
    for name, bits in circuit.signals.items():
        named[name.startswith("dut.")] |= {bit // 2 for bit in bits}
    return [2 * node for node in _register_nodes(circuit) if node in named[True] or node not in named[False]]


def _register_nodes(circuit: Circuit) -> range:
    return range(1 + circuit.inputs, 1 + circuit.inputs + len(circuit.registers))


def _varying(literals: list[int], history: dict[int, Words], when: Words) -> list[int]:
    return [each for each in literals if (history[each] & when).any() and (~history[each] & when).any()]
