"""Where the Monte Carlo kernel's time goes on the example, and which of its loops use vector instructions."""

import re

import numba
import numpy as np
from common import EXAMPLE, processor_seconds

from nanorx.golden.decoder_kernel import decode_rows as decode_golden
from nanorx.receiver.fast import decoder_kernel
from nanorx.sim.montecarlo import engine_kernel, sampler_kernel, sender_kernel, source_kernel
from nanorx.sim.montecarlo.experiments import SharedClock
from nanorx.support.jit import lean

EXPERIMENT = SharedClock(EXAMPLE, ["fixed", "golden"], seed=1)
READS = EXAMPLE.link.reads
BLOCK = engine_kernel._BLOCK_READS
BLOCKS = 500
ROUNDS = 60
STEPS = (
    "random symbols, and the mean of each read",
    "cutting each mean into its parts",
    "drawing the tabulated parts",
    "drawing the remainders",
    "the `fixed` decoder",
    "the `golden` decoder",
)


@numba.njit
def first_steps(steps, block, source, sampler, decoders, rng):
    """The kernel's blocks, cut short. A step that was timed alone would have the cache to itself.

    The sizes are arguments, as in the kernel, or the compiler would make use of them.
    """
    ages, _, width = source.added.shape
    history = np.zeros(ages + block // width, np.uint8)
    symbols = np.zeros(block, np.uint8)
    means = np.zeros(block, source.added.dtype)
    counts = np.zeros(block, np.int64)
    rows = counts.reshape(-1, decoders.own.shape[1])
    resets = np.zeros(len(rows), np.bool_)
    state = np.zeros(1, np.int64)
    scratch = sampler_kernel.scratch_for(block)
    tails, golden_tails = np.zeros((1, 3), np.int64), np.zeros((1, 3))
    for _ in range(BLOCKS):
        source_kernel.send(source, history, symbols, means, block // width, ages, rng)
        if steps > 1:
            sampler_kernel.split_means(means, scratch.rows, scratch.rests[:block])
        if steps > 2:
            sampler_kernel.invert(scratch.rows, counts, sampler.fine_cells, sampler, scratch, rng)
        if steps > 3:
            sampler_kernel.add_remainders(scratch.rests[:block], counts, scratch, rng)
        if steps > 4:
            decoder_kernel.decode_rows(
                decoders.table, decoders.can_saturate, rows, resets, state, tails, None
            )
        if steps > 5:
            decode_golden(decoders.golden, rows, resets, state, golden_tails)


@numba.njit
def random_bits(words, rng):
    for _ in range(words):
        rng.random()


def stages():
    """Rows of a table. A step costs what it adds to those before it, in the quickest of many rounds."""
    rng = EXPERIMENT.rng(1)
    arguments = (BLOCK, EXPERIMENT.source, EXPERIMENT.sampler, EXPERIMENT.decoders)
    before = _words_drawn(rng)
    first_steps(len(STEPS), *arguments, rng)
    words = _words_drawn(rng) - before
    runs = np.array([BLOCKS * BLOCK // READS - EXPERIMENT.warm_up])
    jobs = [(first_steps, steps + 1, *arguments, rng) for steps in range(len(STEPS))]
    jobs += [(EXPERIMENT.run, 1, runs), (random_bits, words, rng)]
    *so_far, bits = np.min([[_nanoseconds_a_read(*job) for job in jobs] for _ in range(ROUNDS)], axis=0)
    names = [*STEPS, "counting errors, and the rest", "**all**"]
    names.append(f"the random bits alone: 64 for each {BLOCKS * BLOCK / words:.1f} reads")
    for name, cost in zip(names, [*np.diff(so_far, prepend=0), so_far[-1], bits], strict=True):
        yield name, f"{cost:.2f}", f"{100 * cost / so_far[-1]:.0f} %"


def _words_drawn(rng):
    """The last word of SFC64's state counts its outputs."""
    return int(rng.bit_generator.state["state"]["state"][-1])


def _nanoseconds_a_read(function, *arguments):
    return 1e9 * processor_seconds(function, *arguments) / (BLOCKS * BLOCK)


def vector_loops():
    """Each loop that should use vector instructions, and how many values they take at once, or 0."""
    octets = np.zeros(BLOCK, np.uint8)
    flags = np.zeros(BLOCK, np.bool_)
    doubles = np.zeros(BLOCK)
    means = np.zeros((1, EXPERIMENT.source.added.shape[2]), np.float32)
    counts = np.zeros((1, READS), np.int64)
    sending = (source_kernel.add_up, EXPERIMENT.source, octets, means, 0)
    splitting = (sampler_kernel.split_means, means[0], np.zeros(BLOCK, np.uint32), doubles)
    queues = np.zeros(2, np.uint64)
    table = EXPERIMENT.decoders.table
    decoding = (
        decoder_kernel._decode,
        table,
        counts,
        flags,
        queues,
        queues[0] + 1,
        counts,
        None,
        octets,
        None,
    )
    convolving = (sender_kernel._convolve, doubles, 0, 0, doubles, 0, doubles)
    yield "adding up the means", _width("fadd", 2, *sending)
    yield "cutting the means", _width("fptosi", 1, *splitting)
    yield "looking for a counter overflow", _width("or", 1, decoder_kernel._exceeds, counts, 1)
    yield "the weighted sum of `fixed`", _width("mul", 1, *decoding)
    yield "looking for a wrong symbol", _width("xor", 1, engine_kernel._differ, octets, octets)
    yield "counting overflows", _width("add", 1, engine_kernel._ones, flags)
    yield "adding up the means on an own clock", _width("fmul", 2, *convolving)


def _width(operation, loops, kernel, *arguments):
    """The lanes of LLVM's `operation`, if at least that many of the kernel's `loops` have it on vectors."""
    function = getattr(kernel, "py_func", kernel)
    # Code from the disk cache cannot be inspected.
    fresh = numba.jit(**lean(function).targetoptions)(function)
    fresh(*arguments)
    (code,) = fresh.inspect_llvm().values()
    bodies = re.findall(r"^vector\.body.*?\n\n", code, re.MULTILINE | re.DOTALL)
    found = [re.search(rf"= {operation} [a-z ]*<(\d+) x", body) for body in bodies]
    widths = [int(each[1]) for each in found if each]
    return max(widths) if len(widths) >= loops else 0
