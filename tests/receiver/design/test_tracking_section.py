"""The `[tracking]` section, the constants that it derives, and the loops in `table.json`."""

import json

import numpy as np
import pytest

from nanorx.golden import InputError, generate_traffic
from nanorx.golden.loop_design import Profile, Totals
from nanorx.receiver import Design, load_table
from nanorx.receiver.design.table_file import table_identity, table_json
from nanorx.receiver.table.loops import shifted
from nanorx.support.errors import InputWarning


def test_the_loops_leave_the_decoder_as_it_is(example, tracking):
    assert example.table.loops is None
    assert tracking.table.with_parts(loops=None) == example.table
    assert table_identity(tracking.table) != table_identity(example.table)


@pytest.mark.parametrize("off", ["timing", "gain"])
def test_each_loop_can_stand_alone(off, tracking):
    loops = tracking.with_values({f"tracking.{off}": False}).table.loops
    assert (loops.timing is None, loops.gain is None) == (off == "timing", off == "gain")


def test_a_half_is_rounded_up():
    assert [shifted(value, 2) for value in (-7, -6, -2, 1, 2, 6)] == [-2, -1, 0, 0, 1, 2]
    assert shifted(-3, -2) == -12


@pytest.mark.parametrize(
    "changes", [{}, {"link.modulation": "mcsk"}, {"receiver.reads": 7}, {"link.slot_s": 6.0}]
)
def test_the_error_row_rests_on_time_and_nowhere_else(changes, tracking):
    design = tracking.with_values(changes)
    timing, profile = design.table.loops.timing, Profile.of(design.link)
    row = np.ravel(timing.error_rows)
    assert row.sum() == np.sum(timing.lock_rows) == 0
    assert profile.resting_points(row) == 1
    assert abs(row @ profile.signal[0] / (row @ profile.derivative)) < 0.02
    lock = profile.signal @ np.ravel(timing.lock_rows)
    assert lock[len(lock) // 2] < 0 < timing.lock_threshold < lock[0] * 2**design.table.loops.lock.block_bits


def test_the_expected_totals_are_those_of_simulated_traffic(tracking):
    totals = Totals.of(tracking.link)
    traffic = generate_traffic(tracking.link, 60_000, np.random.default_rng(1))
    histories = np.convolve(traffic.bits, [1, 2, 4])[: len(traffic.bits)]
    counts = traffic.counts.sum(axis=1)
    assert [counts[histories == each].mean() for each in range(8)] == pytest.approx(totals.expected, abs=0.3)
    from_extra_ones = 60 * (traffic.bits.mean() - 0.5)
    assert counts.mean() - from_extra_ones == pytest.approx(totals.mean, abs=0.1)


def test_a_user_can_override_the_constants(tracking):
    own = tracking.table.loops
    keys = {"ticks": 16, "block_symbols": 64, "timing_rate": 1 / 128, "gain_rate": 1 / 32}
    loops = tracking.with_values({f"tracking.{key}": value for key, value in keys.items()}).table.loops
    assert (loops.timing.ticks, loops.lock.block_bits) == (16, 6)
    assert loops.timing.lock_threshold == pytest.approx(4 * own.timing.lock_threshold, abs=4)
    assert loops.timing.shifts[-1] == own.timing.shifts[-1] + 2
    assert loops.gain.shifts[-1] == own.gain.shifts[-1] - 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tracking.ticks": 50}, r"ticks is 50; with 4 reads give one of \[16, 32"),
        ({"tracking.block_symbols": 20}, "power of two"),
        ({"receiver.counter_overflow": "wrap"}, 'set counter_overflow = "saturate"'),
        ({"receiver.counter_bits": 4}, "set receiver.counter_bits = 6"),
        ({"link.slot_s": 0.01}, "cannot find this link's slots"),
    ],
)
def test_what_the_loops_cannot_do_is_refused(changes, message, tracking):
    with pytest.raises(InputError, match=rf"tracking\.toml.*{message}"):
        _ = tracking.with_values(changes).table


def stored_design(folder, table, tracking_keys, edit=None):
    values = json.loads(table_json(table))
    if edit:
        edit(values["loops"])
    (folder / "table.json").write_text(json.dumps(values))
    receiver = {"reads": 4, "table": "table.json"}
    values = {"format": 1, "link": {"slot_s": 1.0}, "receiver": receiver, "tracking": tracking_keys}
    return Design(values, folder / "design.toml")


def test_stored_loops_need_no_channel(tracking, tmp_path):
    design = stored_design(tmp_path, tracking.table, {"timing": True, "gain": True})
    assert design.table == load_table(tmp_path / "table.json") == tracking.table
    assert design.with_values({"tracking.timing": False}).table.loops.timing is None


def test_loops_that_are_missing_or_unused_are_named(example, tracking, tmp_path):
    with pytest.raises(InputError, match="nanorx fit"):
        _ = stored_design(tmp_path, example.table, {"gain": True}).table
    with pytest.warns(InputWarning, match="loops are not used"):
        assert stored_design(tmp_path, tracking.table, {}).table.loops is None
    with pytest.warns(InputWarning, match="has no effect"):
        _ = example.with_values({"tracking.ticks": 32}).table


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda loops: loops["timing"].update(error_rows=[[[16, 0, 0, 0]]]), "error_rows holds 16"),
        (lambda loops: loops["timing"].update(error_rows=[[[1, 0], [1]]]), "error_rows"),
        (
            lambda loops: loops["timing"].update(error_rows=[[[1] * 6]], lock_rows=[[[1] * 6]]),
            "multiple of 4",
        ),
        (lambda loops: loops["timing"].update(lock_threshold=10**9), "no block can reach"),
        (lambda loops: loops["gain"].update(shifts=[1]), "shifts has 1 entries"),
        (lambda loops: loops["gain"].update(mean=10**30), "mean"),
        (lambda loops: loops.update(history_bits=2), "expected has 8 entries; give 4"),
        (lambda loops: loops["lock"].update(quiet_symbol=2), "quiet_symbol is 2"),
        (lambda loops: loops["lock"].update(flor=2), "flor"),
        (lambda loops: loops.update(timing=None, gain=None), "neither timing nor gain"),
    ],
)
def test_a_wrong_constant_in_a_file_is_named(edit, message, tracking, tmp_path):
    with pytest.raises(InputError, match=rf"table\.json.*{message}"):
        _ = stored_design(tmp_path, tracking.table, {"timing": True}, edit).table
