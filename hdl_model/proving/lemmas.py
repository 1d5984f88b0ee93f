"""Statements about a design's inside that may help an induction. None is trusted: each must be proved."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from .circuit import FALSE, TRUE, Circuit
from .flush import Flush, flush_cycles, registers_behind
from .simulation import Words, random_stimulus, simulate

_MOST_GUARDS = 300
_MOST_SAMPLES = 1500
_GUARDS_A_PAIR = 2
_MOST_CONTROLS = 48


def lemma_faults(circuit: Circuit, rng: np.random.Generator) -> list[int]:
    """A literal for each lemma that is high when it is false: those of the harness, then guessed ones."""
    return _written(circuit) + (_guessed(circuit, rng) if "watched" in circuit.signals else [])


def _written(circuit: Circuit) -> list[int]:
    return [bits[0] ^ 1 for name, bits in circuit.signals.items() if name.startswith("lemma_")]


def flushed_faults(circuit: Circuit, rng: np.random.Generator) -> tuple[Circuit, list[int]]:
    """A larger copy of `circuit`, and the faults of lemmas about where a flush would leave it."""
    if "watched" not in circuit.signals:
        return circuit, []
    circuit = replace(circuit, gates=list(circuit.gates))
    signals = circuit.signals
    of_timing = [signals[name][0] for name in ("fault_handshakes", "fault_one_decision")]
    of_values = [signals[name][0] for name in ("fault_formula", "fault_flags") if name in signals]
    inner = set(_design_registers(circuit)) & registers_behind(circuit, of_timing + of_values)
    cycles = flush_cycles(circuit, inner, rng)
    if not cycles:
        return circuit, []
    timing, values = registers_behind(circuit, of_timing), registers_behind(circuit, of_values)

    # For the timing, a stalled read is offered until it is taken. For the values it is withdrawn, or else the
    # reference would need a multiplier for each cycle in which it might be taken.
    offering, withdrawing = Flush(circuit, {}), Flush(circuit, {signals["was_stalled"][0]: FALSE})
    drained = [register for register in sorted(inner - timing) if withdrawing.after(register, cycles) <= TRUE]
    can_take, *phases = signals["phases"]
    controls = [can_take, *phases, *sorted(inner & timing), *drained][:_MOST_CONTROLS]
    never = _never_together(circuit, rng, controls)
    faults = [*_written(circuit), *never.values()]
    of_timing += [signals["lemma_brief"][0] ^ 1]
    of_timing += [fault for (first, _), fault in never.items() if first == can_take]

    stalled_decides = offering.after(signals["stalled_decides"][0], 0)
    for flush, claims, registers in ((offering, of_timing, timing), (withdrawing, of_values, values)):
        faults += [flush.after(claim, cycle) for claim in claims for cycle in range(cycles + 1)]
        faults += _guessed_at_rest(
            circuit, rng, registers, partial(flush.after, cycles=cycles), stalled_decides
        )
    return circuit, list(dict.fromkeys(faults))


def _never_together(
    circuit: Circuit, rng: np.random.Generator, controls: list[int]
) -> dict[tuple[int, int], int]:
    """A fault for each two levels of `controls` that random runs never show at once."""
    running = circuit.signals["running"][0]
    history = _history(circuit, [running, *controls], rng)
    history |= {control ^ 1: ~history[control] for control in controls}
    levels = [level for control in dict.fromkeys(controls) for level in (control, control ^ 1)]
    return {
        (first, second): circuit.both(running, circuit.both(first, second))
        for first, second in combinations(levels, 2)
        if first != second ^ 1 and not (history[first] & history[second] & history[running]).any()
    }


def _guessed_at_rest(
    circuit: Circuit,
    rng: np.random.Generator,
    registers: set[int],
    flushed: Callable[[int], int],
    stalled_decides: int,
) -> list[int]:
    """Each is "after a flush, this register is constant, or equals that bit of the reference"."""
    signals = circuit.signals
    running = flushed(signals["running"][0])
    at_rest = list(dict.fromkeys(map(flushed, sorted(registers))))
    guards = [circuit.both(running, flushed(guard)) for guard in (TRUE, *signals["guards_at_rest"])]
    # Only a withdrawn read leaves its decision in the queue.
    bits = [TRUE, stalled_decides, *map(flushed, signals["watched_at_rest"])]
    history = _history(circuit, [*guards, *at_rest, *bits], rng)
    faults = []
    for guard in guards:
        when = history[guard]
        alike: dict[bytes, int] = {}
        for bit in bits:
            alike.setdefault((history[bit] & when).tobytes(), bit)
            alike.setdefault((~history[bit] & when).tobytes(), bit ^ 1)
        matches = {register: alike.get((history[register] & when).tobytes()) for register in at_rest}
        for register, match in matches.items():
            if when.any() and match is not None and match != register:
                faults.append(circuit.both(guard, circuit.differ(register, match)))
        if guard == guards[0]:
            at_rest = [register for register, match in matches.items() if match is None]
    return faults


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
