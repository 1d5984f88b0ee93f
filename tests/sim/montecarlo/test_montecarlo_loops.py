"""The closed loop, against the tick-by-tick receiver on plain traffic, and how it counts locks and slips."""

import math
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nanorx.golden import InputError, generate_ticks
from nanorx.receiver import FastTrackingReceiver, TrackingReceiver
from nanorx.receiver.design.ideal import told_design
from nanorx.sim.montecarlo import Stop, simulate
from nanorx.sim.montecarlo.closed_loop import ClosedLoop
from nanorx.sim.montecarlo.lock import Starts, lock_times
from nanorx.sim.montecarlo.sampler import sampler_tables
from nanorx.sim.montecarlo.sampler_kernel import draw_one
from nanorx.sim.rates import find_rate, measure, rate_from
from nanorx.support.jit import kernel

WEAK = {"impairments.gain": 0.55, "impairments.jitter": 0.03}
LINKS = {
    "example": {"impairments.jitter": 0},
    "one read": {"receiver.reads": 1, "impairments.clock_error": -0.02},
    "mcsk": {"link.modulation": "mcsk", "link.levels": [0, 40]},
    "mcsk with delay": {"link.modulation": "mcsk", "link.levels": [0, 40], "receiver.delay": 1},
    "look-ahead": {"receiver.delay": 1, "receiver.reads": 3, "receiver.weight_bits": 6},
    "four levels": {
        "link.levels": [0, 100, 250, 450],
        "receiver.memory_bits": 4,
        "receiver.counter_bits": 10,
    },
    "timing alone": {"tracking.gain": False, "impairments.gain": 0.8},
    "gain alone": {"tracking.timing": False, "impairments.clock_error": 0, "impairments.phase": 0.1},
}


def assert_same_mean(some, others):
    """Of two samples, with an entry for each run."""
    spread = math.sqrt(np.var(others, ddof=1) * (1 / len(some) + 1 / len(others)))
    assert abs(np.mean(some) - np.mean(others)) <= 4 * spread + 1e-9


@pytest.mark.parametrize("name", LINKS)
def test_the_closed_loop_behaves_as_the_receiver_on_plain_ticks(name, tracking):
    design = tracking.with_values(WEAK | LINKS[name])
    link, rng = design.link, np.random.default_rng(1)
    late, wrong, scales = [], [], []
    steady = np.s_[600:1400]
    for _ in range(4):
        receiver = FastTrackingReceiver(design.table)
        traffic = generate_ticks(link, design.impairments, receiver.ticks, 1500, rng)
        run = receiver.trace(traffic.counts)
        times = traffic.start + run.ends[steady] * traffic.slots_per_tick - 1 - link.delay
        slots = np.round(times).astype(int)
        late.append(times - slots)
        wrong.append(run.symbols[steady] != traffic.symbols[slots])
        scales.append(run.scales[steady])

    reception, followed = ClosedLoop(design, ["fixed"], 1).follow(100, 1400, rng)
    offsets = (reception.late - reception.shifts)[:, steady]
    assert_same_mean(np.mean(late, axis=1), offsets.mean(axis=1))
    assert_same_mean(np.std(late, axis=1), offsets.std(axis=1))
    assert_same_mean(np.mean(scales, axis=1), followed.gains[:, steady].mean(axis=1) / 2**14)
    shares = (followed.decided != reception.sent)[:, steady].mean(axis=1)
    assert_same_mean(np.mean(wrong, axis=1), shares)
    assert shares.mean() > 0.002


@pytest.mark.parametrize("modulation", ["csk", "mcsk"])
def test_the_plain_model_repeats_a_run_from_its_counts(modulation, tracking):
    """With a segment for each read, no gain loop and a delay, the record has every count of a type."""
    changes = {
        "tracking.gain": False,
        "link.modulation": modulation,
        "receiver.delay": int(modulation == "mcsk"),
    }
    design = tracking.with_values(changes | {"impairments.phase": 0.4})
    loop = ClosedLoop(design, ["fixed"], 1)
    reception, followed = loop.follow(1, 400, np.random.default_rng(1), keep_counts=True)
    counts = [
        reception.counts[0, molecule :: design.link.types].ravel() for molecule in range(design.link.types)
    ]
    if modulation == "mcsk":
        counts[1] = np.r_[0, 0, 0, 0, counts[1]]  # the first slot decides nothing, so it steers nothing

    receiver, ticks, found = TrackingReceiver(design.table), 0, []
    for arrivals in zip(*counts, strict=False):
        receiver.add(*map(int, arrivals))
        segment = receiver.timing.segment
        while receiver.timing.segment == segment:
            ticks += 1
            if decision := receiver.tick():
                found.append((decision.symbol, receiver.locked, 0.4 + ticks * loop.tick))
    symbols, locked, ends = map(np.array, zip(*found, strict=True))
    assert len(found) >= 399 and locked[-1]
    assert (symbols == followed.decided[0, : len(found)]).all()
    assert (locked == followed.locked[0, : len(found)]).all()
    on_time = np.arange(len(found)) + 1 + design.link.delay
    assert ends - on_time == pytest.approx(reception.late[0, : len(found)])


@kernel
def draw_in_turn(mean, size, tables, rng):
    counts = np.empty(size, np.int64)
    cells, wait = 0, rng.standard_exponential()
    for place in range(size):
        counts[place], cells, wait = draw_one(mean, tables, cells, wait, rng)
    return counts


@pytest.mark.parametrize("mean", [0.03, 1.0, 7.49, 31.99, 32.0, 333.3, 4095.9, 5000.0])
def test_counts_drawn_one_by_one_are_poisson_and_independent(mean):
    from scipy.stats import chisquare, poisson

    counts = draw_in_turn(mean, 500_000, sampler_tables(), np.random.default_rng(1))
    ends = np.unique(poisson.ppf(np.r_[1e-4, np.linspace(0.005, 0.995, 60), 1 - 1e-4], mean))
    seen = np.bincount(np.searchsorted(ends, counts), minlength=len(ends) + 1)
    assert chisquare(seen, len(counts) * np.diff(np.r_[0, poisson.cdf(ends, mean), 1])).pvalue > 1e-4
    assert abs(np.corrcoef(counts[1:], counts[:-1])[0, 1]) < 4 / math.sqrt(len(counts))


def flags(*stretches):
    row = np.zeros(200, dtype=bool)
    for first, stop in stretches:
        row[first:stop] = True
    return row


@pytest.mark.parametrize(
    ("locked", "wrong", "astray", "time", "false"),
    [
        (flags((19, 200)), flags((0, 19), (30, 34)), flags((0, 19)), 20, 0),
        (flags((19, 200)), flags((30, 35)), flags(), 0, 1),
        (flags((19, 40), (59, 200)), flags(), flags((34, 35)), 60, 1),
        (flags((19, 40), (59, 200)), flags((60, 80)), flags(), 20, 0),
        (flags((100, 200)), flags(), flags(), 0, 0),
        (flags(), flags((0, 200)), flags((0, 200)), 0, 0),
    ],
)
def test_only_a_true_lock_ends_the_time_to_lock(locked, wrong, astray, time, false):
    times, misled = lock_times(locked[None], wrong[None], astray[None], within=100, block=4)
    assert (times.tolist(), misled) == ([time], false)


def test_starts_that_never_lock_count_against_the_percentiles():
    def summary(times):
        found = Starts(1024, Counter(times), symbols=1).summary()
        return found.median, found.p95, found.never

    assert summary({100: 50, 200: 45, 0: 5}) == (100, 200, 5)
    assert summary({100: 49, 200: 45, 0: 6}) == (200, None, 6)
    assert summary({100: 49, 0: 51}) == (None, None, 51)


def test_a_clock_beyond_the_loops_range_slips_and_never_locks(tracking):
    run = simulate(tracking.with_values({"impairments.clock_error": 0.2}), stop=Stop(symbols=30_000))
    assert run.slips > 500 and run.lock.never > 0.9 * run.lock.starts and run.lock.held < 0.5
    assert run.rate("fixed").low > 0.02


def test_a_loop_that_rests_half_a_slot_off_locks_falsely(tracking):
    loops = tracking.table.loops
    turned = {name: np.roll(getattr(loops.timing, name), 2, axis=2) for name in ("error_rows", "lock_rows")}
    loops = replace(loops, timing=replace(loops.timing, **turned), gain=None)
    run = simulate(
        tracking.with_values({"tracking.gain": False}).with_table(tracking.table.with_parts(loops=loops)),
        stop=Stop(symbols=30_000),
    )
    assert run.lock.false == run.lock.never == run.lock.starts and run.lock.held > 0.9
    assert run.slips < 5  # it hovers halfway between two slots


def test_the_gain_loop_alone_slips_with_the_clock(tracking):
    run = simulate(tracking.with_values({"tracking.timing": False}), stop=Stop(symbols=30_000))
    assert run.slips == pytest.approx(0.02 * 30_000, abs=30)
    steady = tracking.with_values(LINKS["gain alone"])
    assert simulate(steady, stop=Stop(symbols=1000)).slips is None


def test_in_a_packet_the_search_for_the_signal_counts(tracking):
    packets = tracking.with_values({"link.packet_symbols": 300})
    on_time, anywhere = (
        simulate(packets.with_values({"impairments.phase": phase}), stop=Stop(symbols=100_000))
        for phase in (0, "random")
    )
    assert on_time.rate("fixed").high < anywhere.rate("fixed").low
    assert on_time.lock.within == 300 and on_time.lock.median < 250


def test_other_decoders_get_the_loops_reads_and_overflows_are_counted(tracking):
    run = simulate(tracking, ["fixed", "golden", "conventional"], Stop(symbols=200_000))
    assert run.rates["fixed"] == simulate(tracking, stop=Stop(symbols=200_000)).rates["fixed"]
    assert 0 < run.disagreements < run.rates["fixed"].errors / 4
    assert run.rate("conventional").low > 10 * run.rate("golden").high
    assert run.counter_overflows == run.accumulator_overflows == 0
    strong = simulate(tracking.with_values({"impairments.gain": 14}), stop=Stop(symbols=10_000))
    assert 100 < strong.counter_overflows < 9000
    with pytest.raises(InputError, match="so it has no loops"):
        simulate(tracking, ["genie"])


def test_threads_do_not_change_the_result_and_the_lock_is_stored(tracking):
    one, three = (measure(tracking, "fixed", None, Stop(symbols=600_000), threads=n) for n in (1, 3))
    assert one == three
    assert rate_from(one).lock.p95 == one["lock"]["p95"] and one["lock"]["starts"] > 400


def test_ber_prints_the_slips_and_the_lock(root, nanorx):
    result = nanorx("ber", root / "examples/tracking.toml", "--symbols", 5000)
    assert "in 5,000 symbols; no slip\nlock: of 401 starts, half locked within" in result.stdout


@pytest.mark.parametrize(("clock_error", "gain"), [(0.02, 0.5), (-0.02, 0.5), (0.02, 1), (-0.02, 2)])
@pytest.mark.seconds
def test_the_example_is_nearly_as_good_as_with_the_clock_and_the_gain_told(tracking, clock_error, gain):
    design = tracking.with_values({"impairments.clock_error": clock_error, "impairments.gain": gain})
    rate = simulate(design, stop=Stop(symbols=1_000_000)).rate("fixed")
    # At a gain of 2 there are only a few errors, which can disprove the ratio but not prove it.
    assert (rate.high if gain < 2 else rate.low) <= 1.5 * find_rate(told_design(design)).ber
    assert rate.slips == rate.lock.never == rate.lock.false == 0
    assert rate.lock.p95 <= 250


@pytest.mark.parametrize("gain", [0.8, 1.25])
@pytest.mark.seconds
def test_the_gain_loop_keeps_a_searched_table_ahead_of_mlda(tracking, gain):
    """The table is that of `nanorx tune --free-memory` for this link."""
    link = {"link.slot_s": 0.25, "link.levels": [0, 800], "channel.noise_rate": 0.4}
    sizes = {"receiver.reads": 1, "receiver.counter_bits": 10}
    mlda = tracking.with_values(link | sizes | {"tracking.timing": False, "impairments": {"gain": gain}})
    searched = mlda.with_values(
        {"receiver.table": str(Path(__file__).parents[1] / "designs/searched_table.json")}
    )
    worse, better = (simulate(each, stop=Stop(symbols=1_000_000)).rate("fixed") for each in (mlda, searched))
    assert worse.low >= 5 * better.high


def test_a_run_keeps_no_reference_to_its_generator(tracking):
    """A long simulation makes one for each chunk."""
    rng = np.random.default_rng(1)
    loop = ClosedLoop(tracking, ["fixed"], 1)
    loop.follow(1, 10, rng)  # compiling may keep one for a while
    before = sys.getrefcount(rng)
    loop.follow(1, 10, rng)
    assert sys.getrefcount(rng) <= before
