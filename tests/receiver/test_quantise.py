import math

import numpy as np
import pytest

from nanorx.golden import GoldenDecoder, GoldenTable, Link, Measured, generate_traffic, mlda
from nanorx.golden.analysis import error_rate
from nanorx.receiver import Architecture, FastReceiver, quantise


@pytest.mark.parametrize(
    ("scaling", "losses"), [("q_format", (2.65, 1.35, 1.05)), ("per_state", (1.06, 1.005, 1.004))]
)
def test_the_cost_of_each_word_length(example, scaling, losses):
    golden = error_rate(example.link, example.golden).ber
    for bits, loss in zip((2, 3, 4), losses, strict=True):
        table = example.with_values({"receiver.scaling": scaling, "receiver.weight_bits": bits}).table
        assert error_rate(example.link, table.rule).ber / golden == pytest.approx(loss, rel=0.02)


@pytest.mark.parametrize(
    "changes", [{}, {"receiver.scaling": "q_format"}, {"link.levels": [70, 5]}, {"link.modulation": "mcsk"}]
)
def test_one_read_loses_nothing(example, changes):
    design = example.with_values({"receiver.reads": 1, **changes})
    counts = generate_traffic(design.link, 50_000, np.random.default_rng(1)).counts
    assert np.array_equal(
        FastReceiver(design.table).decode(counts), GoldenDecoder(design.golden).decode(counts)
    )
    assert np.all(np.abs(design.table.weights) == 1)


@pytest.mark.parametrize(
    ("rounding", "rule"),
    [
        ("around", round),
        ("floor", math.floor),
        ("ceil", math.ceil),
        ("trunc", math.trunc),
        ("fix", math.trunc),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_every_value_of_a_small_format(rounding, rule, sign):
    values = sign * np.arange(1, 80) / 16
    sizes = Architecture(reads=len(values), memory_bits=0, weight_bits=4, signed_weights=sign < 0)
    table = quantise(
        GoldenTable(values[None], values), sizes, scaling="q_format", rounding=rounding, fraction_bits=2
    )
    assert table.weights[0].tolist() == [sizes.weight.saturate(rule(4 * value)) for value in values]


@pytest.mark.parametrize("scaling", ["per_state", "q_format"])
def test_degenerate_reads_have_defined_weights(scaling):
    link = Link(Measured([[0.0, 0.5, 0.2], [0.0, 0.0, 0.1]]), 1.0, (0, 60), reads=3)
    table = quantise(mlda(link, 1), Architecture(reads=3, memory_bits=1), scaling=scaling)
    assert table.weights[:, 0].tolist() == [0, 0]
    assert FastReceiver(table).decode([[9, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 0]]).tolist() == [0, 1, 1, 0]
