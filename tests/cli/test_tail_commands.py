"""What the commands do with tail registers, and what they say of them."""

import numpy as np
import pytest

from nanorx.cli.summaries.tail import tail_lines
from nanorx.golden import generate_traffic
from nanorx.golden.sequence import detect
from nanorx.receiver import InputError
from nanorx.receiver.fitting import fit
from nanorx.receiver.tuning import cheapest, tune
from nanorx.sim.montecarlo import Stop, simulate
from nanorx.sim.rates import find_rate
from nanorx.sim.rates.sequence import sequence_rate
from nanorx.sim.rates.tail import tail_advice

pytestmark = pytest.mark.seconds
SHORT = Stop(symbols=200_000)


@pytest.fixture(scope="module")
def hard(long_tail):
    """Shorter slots, so that errors are quick to count."""
    return long_tail.with_values({"link.slot_s": 0.15})


def rate_of(design, symbols=400_000):
    return simulate(design, stop=Stop(symbols=symbols), seed=5).rates["fixed"].ber


def test_check_advises_registers_only_where_they_halve_the_errors(hard, example):
    def lines(design):
        return tail_lines(
            tail_advice(design, design, find_rate(design, "fixed", "montecarlo", SHORT), 1, SHORT)
        )

    assert "receiver.tail_registers = " in lines(hard.with_values({"receiver.tail_registers": 0}))[0]
    assert lines(example) == []
    assert "with 5 % fewer molecules" in lines(hard)[0]


@pytest.mark.slow
def test_tune_keeps_the_registers_and_mends_their_thresholds(hard):
    spoilt = hard.table.with_parts(thresholds=hard.table.thresholds + 8)
    result = tune(hard.with_table(spoilt))
    assert result.table.tail == spoilt.tail and result.recovery_symbols is None
    assert result.rate.ber < 1.05 * rate_of(hard) < result.derived_rate.low
    with pytest.raises(InputError, match="leave out --free-memory"):
        tune(hard, free_memory=True)


@pytest.mark.slow
def test_the_cheapest_receiver_for_a_long_tail_has_a_register(hard):
    front = cheapest(hard.with_values({"receiver.tail_registers": None}), target=8e-3)
    chosen = front.chosen
    assert chosen.table.tail and rate_of(chosen.design.with_table(chosen.table)) < 8.5e-3


@pytest.mark.filterwarnings("ignore:.*errors rise along each run")  # as a packet's tail builds up
@pytest.mark.slow_cases("*delay*")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"receiver.delay": 1, "receiver.tail_registers": 2, "link.slot_s": 0.1, "receiver.weight_bits": 6},
        {"link.levels": [0, 900, 2000, 3300], "receiver.memory_bits": 4, "receiver.counter_bits": 12},
        {"link.packet_symbols": 40, "link.levels": [0, 200]},
    ],
    ids=str,
)
def test_fit_learns_registers_that_are_nearly_as_good_as_derived_ones(changes, hard, tmp_path):
    design = hard.with_values(changes)
    slots = design.with_values({"receiver.delay": 0}).link
    traffic = generate_traffic(slots, 4000, np.random.default_rng(2))
    bits = traffic.bits.reshape(4000, -1)
    runs = np.arange(4000) // (slots.packet_symbols or 4000)
    rows = [
        f"{run},{count},{''.join(map(str, each))}"
        for run, (count,), each in zip(runs, traffic.counts, bits, strict=True)
    ]
    (tmp_path / "counts.csv").write_text(
        "\n".join([f"run,count,{'bit' if bits.shape[1] == 1 else 'bits'}", *rows])
    )
    fitted = fit(design, tmp_path / "counts.csv", train=3600)
    table = fitted.table
    assert table.tail.registers == design.tail_registers
    assert rate_of(design.with_table(table)) < 1.5 * rate_of(design)


def test_the_sequence_detector_finds_the_likeliest_packet(hard):
    link = hard.with_values({"link.packet_symbols": 6, "link.levels": [0, 40]}).link
    counts = generate_traffic(link, 600, np.random.default_rng(1)).counts.reshape(100, 6, 1)
    packets = np.arange(64)[:, None] >> np.arange(6) & 1
    means = np.array([np.convolve(40.0 * each, link.taps(6)[:, 0])[:6] for each in packets]) + link.noise
    likeliest = packets[(counts[:, :, 0] @ np.log(means).T - means.sum(axis=1)).argmax(axis=1)]
    assert detect(link, counts, 6).tolist() == likeliest.tolist()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"link.modulation": "mcsk", "link.levels": [0, 60]},
        {"link.packet_symbols": 9, "link.levels": [0, 60]},
    ],
    ids=str,
)
def test_waiting_beats_the_registers(changes, hard):
    design = hard.with_values(changes)
    rate = sequence_rate(design, stop=Stop(symbols=50_000))
    assert 0 < rate.ber < 0.8 * rate_of(design)


@pytest.mark.slow
@pytest.mark.parametrize("gain", [0.5, 1.25])
def test_the_gain_loop_cures_their_frailty(gain, hard):
    design = hard.with_values({"receiver.counter_bits": 10, "receiver.tail_registers": 2})
    made_for_it = design.with_values({"link.levels.1": 500 * gain})
    real = design.with_values({"impairments.gain": gain})
    assert rate_of(real.with_values({"tracking.gain": True})) < 1.5 * rate_of(made_for_it) < rate_of(real)
