import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from nanorx.sim.montecarlo import Stop, simulate, source, source_kernel
from nanorx.sim.montecarlo.sampler import CELL_BITS, COARSE, COARSE_ROWS, FINE, sampler_tables
from nanorx.sim.montecarlo.sampler_kernel import poisson
from nanorx.sim.montecarlo.statistics import BatchTally
from nanorx.sim.rates import analyse


@pytest.mark.parametrize("mean", [1e-4, 0.06, 0.999, 7.3, 31.99, 32.0, 45.6, 777.7, 4095.99, 4096.0, 1e5])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.seconds_cases("float64-*")
def test_the_samplers_distribution(mean, kind):
    size, exact = 4_000_000, stats.poisson(float(kind(mean)))
    counts = poisson(np.full(size, mean, dtype=kind), np.random.default_rng(1))
    tails = np.geomspace(5e-6, 0.5, 40)
    edges = np.unique(np.r_[exact.ppf(tails), exact.isf(tails)])
    edges = edges[exact.sf(edges) > 1e-6]
    expected = size * np.diff(np.r_[0, exact.cdf(edges), 1])
    assert (
        stats.chisquare(np.bincount(edges.searchsorted(counts), minlength=len(expected)), expected).pvalue
        > 1e-4
    )
    assert abs(counts.mean() - mean) < 4.5 * math.sqrt(mean / size)
    assert abs(np.corrcoef(counts[:-1], counts[1:])[0, 1]) < 4.5 / math.sqrt(size) or mean < 0.01


def plain_inversion(means, rows, rng):
    """scipy's quantile at the uniform number that the sampler forms from the same random bits."""
    draws = (rng.random(-(-len(means) // 5)) * 2**53).astype(np.int64)
    cells = (draws[:, None] >> CELL_BITS * np.arange(5)).ravel()[: len(means)] % 2**CELL_BITS
    split = sampler_tables().cells[rows, cells] < 0
    within = np.full(len(means), 0.5)
    within[split] = rng.random(split.sum())
    return stats.poisson.ppf((cells + within) / 2**CELL_BITS, means).astype(int)


def plain_poisson(means, rng):
    """The method of `sampler.py`, a read at a time."""
    tabulated = np.where(means < COARSE * COARSE_ROWS, means, 0)
    coarse, fine = np.divmod((tabulated * FINE).astype(int), FINE * COARSE)
    counts = plain_inversion(fine / FINE, fine, rng)
    if means.max() >= COARSE:
        counts += plain_inversion(coarse * COARSE, FINE * COARSE + coarse, rng)
        counts += rng.poisson(means - tabulated)
    wait = rng.standard_exponential()
    for read, rest in enumerate(tabulated - coarse * COARSE - fine / FINE):
        wait -= rest
        while wait < 0:
            counts[read] += 1
            wait += rng.standard_exponential()
    return counts


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize(("least", "most"), [(0.06, 0.0624), (0, 32), (0, 4200)])
def test_the_sampler_equals_its_plain_form(kind, least, most):
    """The first range has the most events in the remainders: more than one search holds."""
    for size in [*range(1, 10), 2047, 2048, 2049, 6150]:
        rng = np.random.default_rng(size)
        means = (rng.uniform(least, most, size) * (rng.random(size) < 0.9)).astype(kind)
        compiled, plain = np.random.default_rng(size), np.random.default_rng(size)
        assert np.array_equal(poisson(means, compiled), plain_poisson(means.astype(float), plain))
        assert compiled.random() == plain.random()


def test_neighbours_with_other_means_keep_their_own_distributions():
    means = np.array([0.06, 0.001, 0.03, 2.01, 0.0, 33.06, 0.062])
    counts = poisson(np.tile(means, (500_000, 1)), np.random.default_rng(1))
    assert np.all(np.abs(counts.mean(axis=0) - means) <= 4.5 * np.sqrt(means / len(counts)))
    assert np.all(np.abs(counts.var(axis=0) - means) <= 4.5 * np.sqrt((means + 2 * means**2) / len(counts)))
    between = np.corrcoef(counts[:, means > 0].T)[np.triu_indices(6, 1)]
    assert np.abs(between).max() < 4.5 / math.sqrt(len(counts))


@pytest.mark.parametrize("levels", [[10, 60], [10, 30, 60, 90]])
def test_a_packets_means_are_the_sum_over_its_symbols(example, monkeypatch, levels):
    """Sent in blocks of 1 to 6 bytes, so that the earlier bytes come in every number."""
    monkeypatch.setattr(source, "NEGLECTED_VARIANCE", 0.0)
    changes = {"link.levels": levels, "link.packet_symbols": 168, "receiver.memory_bits": 2}
    link = example.with_values(changes).link
    tables, _ = source.source_tables(link)
    ages, _, width = tables.added.shape
    history = np.zeros(ages + 6, np.uint8)
    rng = np.random.default_rng(1)
    sent, found = [], []
    for size in range(1, 7):
        symbols = np.zeros(size * width // link.reads + 8, np.uint8)
        means = np.zeros(size * width, np.float32)
        source_kernel.send(tables, history, symbols, means, size, len(found) // width, rng)
        sent.extend(symbols[:-8])
        found.extend(means)
    released = np.array(levels)[sent]
    expected = [link.noise + np.convolve(released, taps)[: len(sent)] for taps in link.taps(len(sent)).T]
    assert found == pytest.approx(np.transpose(expected).ravel(), rel=1e-6)


def test_a_mean_of_0_gives_0_beside_other_means():
    assert not poisson(np.resize([0.0, 0.06, 5000.0, 40.03], 100_000), np.random.default_rng(1))[::4].any()


def test_the_tables_hold_the_far_tails():
    cells, zeros, end_to_end, fine_cells = sampler_tables()
    starts = np.r_[0, np.flatnonzero(end_to_end == 1)[:-1] + 1]
    fewest = starts - zeros
    cumulative = np.ones((len(cells), 1200))
    for padded, row in zip(cumulative, np.split(end_to_end, starts[1:]), strict=True):
        padded[: len(row)] = row
    assert np.array_equal(fine_cells, cells[: FINE * COARSE])
    means = np.r_[np.arange(FINE * COARSE) / FINE, COARSE * np.arange(len(cells) - FINE * COARSE)][:, None]
    counts = fewest[:, None] + np.arange(cumulative.shape[1])
    lower, upper = stats.poisson.cdf(counts, means), stats.poisson.sf(counts, means)
    assert np.all(np.abs(cumulative - lower) <= 1e-9 * np.minimum(lower, upper) + 3e-15)
    assert stats.poisson.cdf(fewest - 1, means[:, 0]).max() < 1e-17 and upper[:, -1].max() < 1e-17
    middles = (np.arange(1 << CELL_BITS) + 0.5) / (1 << CELL_BITS)
    assert np.all((cells < 0) | (cells == stats.poisson.ppf(middles, means)))


@pytest.mark.seconds
def test_every_reference_rate(references):
    for design, row in references:
        run = simulate(design, ["golden"], Stop(symbols=20_000_000))
        estimate = run.rates["golden"]
        spread = math.hypot(
            row["standard_error"], math.sqrt(estimate.burst * estimate.ber / estimate.symbols)
        )
        assert abs(estimate.ber - row["golden_ber"]) < 4 * spread, row
        assert run.tail_bias("golden") < 0.003


def agrees(design, name, symbols=400_000):
    """Within 2 % and sampling error, whatever uncertainty the rate claims."""
    rate = analyse(design, name)
    estimate = simulate(design, [name], Stop(symbols=symbols)).rates[name]
    nearest = np.clip(estimate.ber, 0.98 * rate.ber, 1.02 * rate.ber)
    return estimate.standard_errors_from(nearest) < 4.3


@settings(max_examples=30)
@given(
    st.floats(0.3, 3),
    st.sampled_from([[0, 20], [0, 90], [15, 60], [50, 5]]),
    st.sampled_from([("csk", 0), ("mcsk", 0), ("mcsk", 1)]),
    st.integers(1, 3),
    st.integers(0, 3),
    st.sampled_from([None, None, 7, 40]),
    st.sampled_from(["fixed", "golden", "conventional", "genie"]),
)
@pytest.mark.seconds
def test_analysis_agrees_on_random_designs(example, slot_s, levels, mode, reads, memory_bits, packet, name):
    changes = {
        "link.slot_s": slot_s,
        "link.levels": levels,
        "link.modulation": mode[0],
        "link.packet_symbols": packet,
    }
    assert agrees(
        example.with_values(
            changes
            | {"receiver.delay": mode[1], "receiver.reads": reads, "receiver.memory_bits": memory_bits}
        ),
        name,
    )


@settings(max_examples=30)
@given(st.integers(0, 999), st.booleans(), st.sampled_from([None, 6]), st.sampled_from(["saturate", "wrap"]))
@pytest.mark.seconds
def test_analysis_agrees_on_random_tables(example, random_table, seed, signed, accumulator, overflow):
    keys = {"signed_weights": signed, "accumulator_bits": accumulator, "counter_overflow": overflow}
    table = random_table(seed, True, reads=4, memory_bits=2, counter_bits=4, **keys)
    assert agrees(example.with_table(table), "fixed")


@pytest.mark.parametrize(
    "channel",
    [
        {"model": "drift_1d", "distance_m": 1e-5, "diffusion_m2_s": 1e-10, "velocity_m_s": 8e-6},
        {"model": "sphere_3d", "distance_m": 1e-5, "radius_m": 5e-6, "diffusion_m2_s": 1e-10},
        {"model": "cube_3d", "particles": 100_000},
    ],
)
@pytest.mark.seconds
def test_analysis_agrees_in_each_medium(example, channel):
    design = example.with_values({"channel": channel, "receiver.reads": 1, "receiver.memory_bits": 1})
    assert agrees(design, "fixed") and agrees(design, "genie_threshold")


@pytest.mark.seconds
def test_neglected_old_symbols_stay_within_their_bound(example, monkeypatch):
    design = example.with_values(
        {"link.slot_s": 0.25, "link.levels": [0, 500], "receiver.reads": 1, "receiver.counter_bits": 10}
    )
    monkeypatch.setattr(source, "NEGLECTED_VARIANCE", 0.1)
    run, exact = simulate(design, stop=Stop(errors=40_000)), analyse(design).ber
    assert 1.05 < exact / run.rates["fixed"].ber < 1 + run.tail_bias("fixed")


@pytest.mark.parametrize("stop", [Stop(symbols=1_234_567), Stop(errors=1500), Stop(precision=0.05)])
def test_one_seed_gives_one_result_on_any_threads(example, stop):
    first, *others = (
        simulate(example, ["fixed", "golden"], stop, seed=5, threads=threads) for threads in (1, 2, 5)
    )
    assert others == [first, first] != [simulate(example, ["fixed", "golden"], stop, seed=6)] * 2
    estimate = first.rates["fixed"]
    assert {
        "symbols": estimate.symbols == 1_234_567,
        "errors": estimate.errors >= 1500,
        "precision": estimate.precision <= 0.05,
    }[first.stopped_by]
    assert getattr(stop, first.stopped_by) and 0 < first.disagreements < estimate.errors / 5


def test_time_and_an_interrupt_end_a_run(example):
    assert simulate(example, stop=Stop(seconds=0.01, symbols=10**15)).stopped_by == "seconds"

    def interrupt(*_):
        raise KeyboardInterrupt

    run = simulate(example, stop=Stop(symbols=10**15), progress=interrupt, partial=True)
    assert run.stopped_by == "interrupt" and run.rates["fixed"].errors > 0


def test_overflows_are_counted(example):
    run = simulate(
        example.with_values({"receiver.counter_bits": 1, "receiver.accumulator_bits": 5}),
        stop=Stop(symbols=1000),
    )
    assert 900 < run.counter_overflows <= 1000 and 500 < run.accumulator_overflows <= 1000


@pytest.mark.parametrize("errors", [3, 30, 300])
@pytest.mark.parametrize("bursty", [False, True])
@pytest.mark.seconds
@pytest.mark.slow_cases("*-300")
def test_intervals_cover_the_analytic_rate(example, tmp_path, bursty, errors):
    design = example
    if bursty:  # the last symbol outweighs the present one, so an error tends to cause the next
        np.savetxt(tmp_path / "taps.csv", [0.3, 0.62])
        channel = {"model": "measured", "taps": str(tmp_path / "taps.csv"), "noise_rate": 4.0}
        design = example.with_values(
            {
                "channel": channel,
                "link.levels": [0, 260],
                "receiver.reads": 1,
                "receiver.memory_bits": 1,
                "receiver.counter_bits": 10,
            }
        )
    rate = analyse(design).ber
    runs = [
        simulate(design, stop=Stop(symbols=round(errors / rate)), seed=seed, threads=1).rates["fixed"]
        for seed in range(200)
    ]
    assert np.mean([low <= rate <= high for low, high in (run.interval for run in runs)]) >= 0.92
    if errors == 300:
        assert np.mean([run.burst for run in runs]) == pytest.approx(
            np.var([run.errors for run in runs]) / errors, rel=0.3
        )
        assert (np.mean([run.burst for run in runs]) > 2) == bursty


def test_no_error_gives_an_upper_bound_that_allows_for_bursts():
    for burst in (1.0, 4.0):
        estimate = BatchTally(burst).plus(np.zeros(4000, dtype=np.int64), 1_000_000).estimate()
        assert estimate.interval == pytest.approx((0, burst * 3.689e-6), rel=1e-3)
