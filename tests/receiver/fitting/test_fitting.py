import numpy as np
import pytest

from nanorx.golden import Link, Measured, generate_traffic
from nanorx.receiver import Design, InputError, load_design
from nanorx.receiver.fitting import fit
from nanorx.sim.cosim import cosimulate
from nanorx.sim.targets import run_firmware
from nanorx.support.outputs import write_outputs

pytestmark = pytest.mark.filterwarnings("ignore::nanorx.golden.InputWarning")

TAPS = np.array([[0.3, 0.2], [0.1, 0.06], [0.04, 0.03], [0.02, 0.0]])
SENSOR = {"reads": 5, "memory_bits": 4, "weight_bits": 8, "counter_bits": 12}


def bare(slot_s, receiver, modulation="csk", **capture):
    return Design(
        {
            "format": 1,
            "link": {"slot_s": slot_s, "modulation": modulation},
            "receiver": receiver,
            "capture": capture,
        }
    )


def sensor(bits, slot_s, start_s):
    """A slow sensor whose gain triples, sampled once a second."""
    times = np.arange(start_s + slot_s * (len(bits) + 1))
    ages = np.maximum(times[:, None] - start_s - slot_s * np.flatnonzero(bits), 0)
    signal = (np.exp(-ages / 25) - np.exp(-ages / 4)).sum(axis=1) * np.linspace(1, 3, len(times))
    return 1e-9 * (signal + np.random.default_rng(2).normal(0, 0.01, len(times)))


@pytest.mark.parametrize(("modulation", "delay"), [("csk", 0), ("mcsk", 1)])
def test_known_taps_come_back_within_sampling_error(tmp_path, modulation, delay):
    link = Link(Measured(TAPS), 1.0, (0, 50), 3.0, 2, modulation, delay)
    traffic = generate_traffic(link, 8000, np.random.default_rng(1))
    np.save(tmp_path / "counts.npy", traffic.counts), np.save(tmp_path / "bits.npy", traffic.bits)
    design = bare(1.0, {"reads": 2, "memory_bits": 2, "delay": delay}, modulation)
    result = fit(design, tmp_path / "counts.npy", 6000, bits=tmp_path / "bits.npy")
    standard_errors = np.sqrt(4 * traffic.means.mean(axis=0) / 6000)
    assert np.all(
        np.abs(result.response.taps - 50 * link.taps(len(result.response.taps))) < 4 * standard_errors
    )
    assert result.response.noise == pytest.approx(1.5, abs=0.25)
    assert result.response.dispersion == pytest.approx(1, abs=0.06) and result.tested == 2000
    write_outputs(tmp_path, result.files(), command="fit")
    stored = load_design(tmp_path / "design.toml")
    assert stored.table == result.table and stored.link.taps(1) == pytest.approx(50 * link.taps(1), abs=0.3)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_plain_threshold_may_use_one_read_either_way_up(tmp_path, sign):
    random = np.random.default_rng(1)
    bits = random.integers(0, 2, 400)
    counts = np.column_stack([random.integers(0, 200, 400), 20 + 10 * sign * bits])
    np.save(tmp_path / "counts.npy", counts), np.save(tmp_path / "bits.npy", bits)
    design = bare(1.0, {"reads": 2, "memory_bits": 1})
    assert fit(design, tmp_path / "counts.npy", 200, bits=tmp_path / "bits.npy").threshold_errors == 0


@pytest.mark.parametrize("timing", [False, True])
def test_nothing_after_the_training_symbols_changes_the_result(tmp_path, timing):
    bits = np.random.default_rng(1).integers(0, 2, 200)
    trace, design = (
        sensor(bits, 10.27, 33.0),
        bare(10.0 if timing else 10.27, SENSOR, sample_period_s=1.0, start_s=33.0),
    )
    results = []
    for _ in range(2):
        np.save(tmp_path / "trace.npy", trace), np.save(tmp_path / "bits.npy", bits)
        results.append(fit(design, tmp_path / "trace.npy", 100, bits=tmp_path / "bits.npy", timing=timing))
        trace[1080:], bits[100:] = 5 * trace[:1079:-1], 1 - bits[100:]
    first, second = results
    assert first.files() == second.files()
    assert (first.method, first.errors, first.is_poisson) == (
        "signed",
        0,
        False,
    ) and first.threshold_errors > 15
    assert second.errors > 20
    assert first.design.settings.link.slot_s == pytest.approx(10.27, abs=0.01)


def test_bits_of_another_recording_find_no_timing(tmp_path):
    rng = np.random.default_rng(1)
    (
        np.save(tmp_path / "trace.npy", sensor(rng.integers(0, 2, 200), 10, 5)),
        np.save(tmp_path / "bits.npy", rng.integers(0, 2, 200)),
    )
    with pytest.raises(InputError, match="no timing"):
        fit(
            bare(10.0, SENSOR, sample_period_s=1.0),
            tmp_path / "trace.npy",
            100,
            bits=tmp_path / "bits.npy",
            timing=True,
        )


@pytest.mark.parametrize(
    ("name", "slot_s", "start_s"), [(5, 5.107, 13.0), (15, 15.12, 5.0), (25, 25.025, 0.0)]
)
@pytest.mark.slow_cases("5-*", "15-*")
@pytest.mark.seconds
def test_the_acetone_traces_in_python_verilog_and_c(shared, need, name, slot_s, start_s):
    need("iverilog", "cc")
    folder, design = shared / "data" / "acetone", bare(slot_s, SENSOR, sample_period_s=1.0, start_s=start_s)
    result = fit(design, folder / f"BER{name}secExperimentalData.xlsx", 100, bits=folder / "bits.txt")
    assert result.tested == 100 and result.errors <= 3 and result.threshold_errors > 20
    fitted = result.design.with_table(result.table)
    for check in (cosimulate(fitted, capture=result.capture), run_firmware(fitted, capture=result.capture)):
        assert check.passed and check.symbols == len(result.capture.counts)


def test_accord(shared):
    folder, design = shared / "data" / "accord", bare(0.004, {"reads": 4, "memory_bits": 3})
    result = fit(design, folder / "ook.txt", 1000)
    assert result.tested == 1000 and result.errors <= 3 and result.is_poisson
    with pytest.raises(InputError, match="not binary"):
        fit(design, folder / "two_bits_per_symbol.txt", 10)
