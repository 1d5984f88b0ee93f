import math

import pytest

from nanorx.golden import Impairments, InputError
from nanorx.receiver import load_design

EXAMPLE = "examples/design.toml"


def test_impairments_leave_the_table_as_it_is():
    ideal = load_design(EXAMPLE)
    design = ideal.with_values({"impairments.gain": 2, "impairments.phase": " Random"})
    assert ideal.impairments.ideal and "impairments" not in ideal.values
    assert design.impairments == Impairments(gain=2.0, phase="random")
    assert design.link == ideal.link
    assert (design.table.thresholds == ideal.table.thresholds).all()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("clock_error", 2),
        ("phase", "late"),
        ("phase", -1.5),
        ("phase", True),
        ("jitter", -0.1),
        ("jitter", "random"),
        ("gain", 0),
        ("gain", math.nan),
        ("noise_rate", [1]),
    ],
)
def test_a_bad_value_is_refused_with_its_range(key, value):
    with pytest.raises(InputError, match=rf"design.toml: impairments: {key} is .*; give a number from"):
        load_design(EXAMPLE, {f"impairments.{key}": value})
    with pytest.raises(InputError, match=key):
        Impairments(**{key: value})
