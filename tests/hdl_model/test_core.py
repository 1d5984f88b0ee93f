import pytest

from nanorx.hdl_model import Core, synthesise
from nanorx.receiver import InputError
from nanorx.support.outputs import write_outputs


def require_clean_lint(design, run, tmp_path):
    files = Core.from_design(design).files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert "%" not in run(
        tmp_path, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources
    )
    assert run(tmp_path, "iverilog", "-g2005", "-Wall", "-s", "nanorx_top", *sources) == ""


def test_lint_is_clean(matrix_design, run, tmp_path):
    require_clean_lint(matrix_design, run, tmp_path)


@pytest.mark.seconds
def test_lint_is_clean_for_general_tables(general_design, run, tmp_path):
    require_clean_lint(general_design, run, tmp_path)


@pytest.mark.parametrize(
    "parameters",
    [
        "DELAY=4",
        "TYPES=2 DELAY=2",
        "READS=0",
        "CLOCKS_PER_READ=1",
        "DELAY=2 CLOCKS_PER_READ=3",
        "DELAY=1 SERIAL=1 CLOCKS_PER_READ=10",
        "LEVELS=3",
        "LEVELS=4 ZONES=3",
        "ZONES=17 HAS_SYMBOLS=1",
        "ZONES=4",
    ],
)
def test_illegal_parameters_halt_the_build(example, run, tmp_path, parameters):
    files = Core.from_design(example).files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    given = [f"-Pnanorx_receiver.{each}" for each in parameters.split()]
    assert "nanorx_error" in run(tmp_path, "iverilog", "-s", "nanorx_receiver", *given, *sources, status=None)


def test_a_timer_faster_than_the_multiplier_is_refused(example):
    with pytest.raises(InputError, match="needs 6"):
        Core.from_design(example.with_values({"core.multiplier": "serial", "core.clocks_per_read": 5}))


def test_a_timer_faster_than_look_ahead_is_refused(random_table, design_for):
    table = random_table(reads=2, memory_bits=1, delay=2)
    assert Core.from_design(design_for(table, clocks_per_read=4)).cycles_per_read == 3
    with pytest.raises(InputError, match="look-ahead needs 4"):
        Core.from_design(design_for(table, clocks_per_read=3))
    with pytest.raises(InputError, match="serial multiplier needs 16"):
        Core.from_design(design_for(table, clocks_per_read=15, multiplier="serial"))


@pytest.mark.seconds
def test_area(example, need):
    need("yosys", "nextpnr-ice40")
    serial = synthesise(Core.from_design(example.with_values({"core.multiplier": "serial"})))
    assert 40 < serial.lut4 <= 70 and serial.block_rams == serial.dsps == 0
    assert serial.flip_flops > 30 and serial.gates > serial.lut4 and serial.fmax_mhz > 20
    assert (
        synthesise(Core.from_design(example.with_values({"receiver.reads": 1})), place=False).lut4
        < serial.lut4
    )
