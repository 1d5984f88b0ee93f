"""The tracking receiver: golden and the compiled loop against the plain model, and what the loops do."""

import numpy as np
import pytest

from nanorx.golden import Impairments, generate_ticks, track
from nanorx.golden.analysis import Rule
from nanorx.receiver import FastTrackingReceiver, TrackingReceiver
from nanorx.receiver.table.loops import NOMINAL_STEP, UNIT_GAIN

KINDS = {
    "both": ({"reads": 2, "memory_bits": 2}, {}),
    "timing": ({"reads": 1, "memory_bits": 1, "counter_bits": 5}, {"gain": False, "views": 4}),
    "gain": ({"reads": 3, "memory_bits": 1, "signed_weights": True}, {"timing": False}),
    "mcsk": ({"reads": 2, "memory_bits": 2, "modulation": "mcsk", "free_memory": True}, {"views": 2}),
    "mcsk with delay": ({"reads": 1, "memory_bits": 1, "modulation": "mcsk", "delay": 1}, {}),
    "look-ahead": ({"reads": 2, "memory_bits": 1, "delay": 2, "accumulator_bits": 11}, {"views": 8}),
    "levels": ({"reads": 2, "memory_bits": 2, "levels": 4, "counter_bits": 20}, {"history_bits": 4}),
}


def changing_traffic(table, seed):
    """Stretches of silence, of full counters, and of strengths between."""
    rng = np.random.default_rng(seed)
    sizes = table.architecture
    ticks = table.loops.ticks(sizes)
    full = sizes.count.highest * sizes.reads / ticks
    strengths = np.repeat(rng.permutation([0, 0.05, 0.3, 0.3, 0.3, 0.5, 0.7, 3] * 3), 50 * ticks)
    levels = np.repeat(0.5 + rng.random((len(strengths) // ticks, sizes.types)), ticks, axis=0)
    return rng.poisson(full * strengths[:, None] * levels)


@pytest.mark.parametrize("kind", KINDS)
def test_golden_and_the_compiled_receiver_equal_the_plain_one(kind, random_table, with_random_loops):
    keys, loop_keys = KINDS[kind]
    table = with_random_loops(random_table(**keys), **loop_keys)
    arrivals = changing_traffic(table, seed=1)

    plain, expected = TrackingReceiver(table), []
    for tick, counts in enumerate(arrivals.tolist(), start=1):
        if decision := plain.step(*counts):
            gain = plain.gain.register if plain.gain else UNIT_GAIN
            step = plain.timing.step if plain.timing else NOMINAL_STEP
            expected.append((decision.symbol, tick, plain.locked, plain.lock.confidence, gain, step))

    golden = track(table.rule, table.golden_loops, arrivals, rounded=True)
    assert [
        (*moment[:4], moment.scale * UNIT_GAIN, moment.speed * NOMINAL_STEP) for moment in golden
    ] == expected

    fast, found = FastTrackingReceiver(table), []
    for part in np.split(arrivals, [1, 1, 77, 500]):
        run = fast.trace(part)
        columns = (run.symbols, run.ends, run.locked, run.confidence)
        found += zip(*columns, run.scales * UNIT_GAIN, run.speeds * NOMINAL_STEP, strict=True)
    assert found == expected
    assert {locked for _, _, locked, *_ in expected} == {False, True}
    assert fast.counter_overflowed == plain.counter_overflowed
    assert fast.accumulator_overflowed == plain.accumulator_overflowed


SHORT_SLOTS = {"receiver.reads": 1, "link.slot_s": 0.25, "link.levels": [0, 800], "receiver.counter_bits": 11}
LINKS = {
    "example": {},
    "one read": SHORT_SLOTS,
    "mcsk": {"link.modulation": "mcsk"},
    "mcsk with delay": {"link.modulation": "mcsk", "receiver.delay": 1},
    "signed": {"link.levels": [90, 10]},
    "four levels": {
        "link.levels": [0, 100, 250, 450],
        "link.slot_s": 2.0,
        "receiver.memory_bits": 4,
        "receiver.counter_bits": 10,
    },
}


def received(design, impairments, slots, seed, symbols=None, spoil=None):
    """What the receiver did, the sender's slot at each decision, and whether each was wrong."""
    receiver = FastTrackingReceiver(design.table)
    traffic = generate_ticks(
        design.link, impairments, receiver.ticks, slots, np.random.default_rng(seed), symbols
    )
    if spoil:
        spoil(traffic.counts.reshape(slots, -1))
    run = receiver.trace(traffic.counts)
    slot = np.round(traffic.start + run.ends * traffic.slots_per_tick).astype(int) - 1 - design.link.delay
    return run, slot, run.symbols != traffic.symbols[slot]


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("clock_error", "phase", "gain"), [(0.02, 0.5, 1.6), (-0.02, 0.9, 0.8)])
def test_the_loops_find_the_sender(link, clock_error, phase, gain, tracking):
    design = tracking.with_values(LINKS[link])
    run, slot, wrong = received(design, Impairments(clock_error, phase, gain=gain), 1500, seed=2)
    assert run.locked[600:].all()
    assert (np.diff(slot[600:]) == 1).all()
    assert wrong[600:].mean() < 0.015
    assert run.speeds[600:].mean() == pytest.approx(1 + clock_error, abs=5e-4)
    assert run.scales[600:].mean() == pytest.approx(1 / gain, rel=0.1)


@pytest.mark.parametrize("link", ["example", "mcsk", "four levels"])
def test_the_integer_loops_stay_close_to_those_without_rounding(link, tracking):
    design = tracking.with_values(LINKS[link])
    receiver = FastTrackingReceiver(design.table)
    impairments = Impairments(0.01, 0.1, gain=1.3)
    counts = generate_ticks(design.link, impairments, receiver.ticks, 1200, np.random.default_rng(6)).counts
    run = receiver.trace(counts)
    golden = track(Rule.of(design.golden), design.table.golden_loops, counts)
    symbols, ends, _, _, scales, _ = np.array(golden[600:1100]).T
    assert np.mean(symbols != run.symbols[600:1100]) < 0.005
    assert np.abs(ends - run.ends[600:1100]).max() <= 2
    assert scales == pytest.approx(run.scales[600:1100], rel=0.015)


@pytest.mark.parametrize("symbol", [0, 1])
def test_a_long_run_of_equal_bits_moves_neither_loop(symbol, tracking):
    symbols = np.r_[np.random.default_rng(3).integers(0, 2, 800), [symbol] * 1000]
    run, slot, wrong = received(tracking, Impairments(0.02, 0.3, gain=1.3), 2400, seed=3, symbols=symbols)
    before, last = np.searchsorted(slot, [800, 1799])
    assert run.scales[last] == pytest.approx(run.scales[before], rel=0.05)
    assert run.speeds[last - 50 : last].mean() == pytest.approx(1.02, abs=0.004)
    assert run.locked[last] == bool(symbol)  # zeros are silence
    assert run.locked[last + 250 :].all()
    assert wrong[last + 250 :].mean() < 0.01


@pytest.mark.parametrize(("count", "holds_gain"), [(0, True), (10**6, True), (1, False)])
def test_it_locks_again_after_silence_saturation_or_a_steady_flow(count, holds_gain, tracking):
    def spoil(slots):
        slots[600:1500] = count

    run, _, wrong = received(tracking, Impairments(0.02, 0.3), 2200, seed=4, spoil=spoil)
    start, end = np.searchsorted(run.ends, [600 * 64, 1500 * 64])
    assert run.locked[start - 1]
    assert not run.locked[start + 100 : end].any()
    assert (run.scales[end - 2] == pytest.approx(run.scales[start], rel=0.05)) == holds_gain
    assert run.locked[end + 250 :].all()
    assert wrong[end + 250 :].mean() < 0.01


def test_align_starts_a_slot_and_keeps_what_was_learnt(tracking):
    receiver = TrackingReceiver(tracking.table)
    traffic = generate_ticks(tracking.link, tracking.impairments, 64, 300, np.random.default_rng(5))
    receiver.run(traffic.counts[:-20].tolist())
    learnt = (receiver.timing.step, receiver.gain.register, receiver.lock.confidence)
    receiver.align()
    assert (receiver.timing.step, receiver.gain.register, receiver.lock.confidence) == learnt
    ticks = next(tick for tick in range(1, 99) if receiver.step(0))
    assert ticks == -(-64 * NOMINAL_STEP // learnt[0])
