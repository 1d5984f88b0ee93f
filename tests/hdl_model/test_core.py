import pytest

from nanorx.hdl_model import Core, synthesise
from nanorx.receiver import InputError
from nanorx.support.outputs import write_outputs


def test_lint_is_clean(matrix_design, run, tmp_path):
    files = Core.from_design(matrix_design).files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert "%" not in run(
        tmp_path, "verilator", "--lint-only", "-Wall", "--top-module", "nanorx_top", *sources
    )
    assert run(tmp_path, "iverilog", "-g2005", "-Wall", "-s", "nanorx_top", *sources) == ""


@pytest.mark.parametrize("parameter", ["DELAY=1", "READS=0", "CLOCKS_PER_READ=1"])
def test_illegal_parameters_halt_the_build(example, run, tmp_path, parameter):
    files = Core.from_design(example).files()
    write_outputs(tmp_path, files, command="rtl")
    sources = [name for name in files if name.endswith(".v")]
    assert "nanorx_error" in run(
        tmp_path, "iverilog", "-s", "nanorx_receiver", f"-Pnanorx_receiver.{parameter}", *sources, status=None
    )


def test_a_timer_faster_than_the_multiplier_is_refused(example):
    with pytest.raises(InputError, match="needs 6"):
        Core.from_design(example.with_values({"core.multiplier": "serial", "core.clocks_per_read": 5}))


def test_area(example, need):
    need("yosys", "nextpnr-ice40")
    serial = synthesise(Core.from_design(example.with_values({"core.multiplier": "serial"})))
    assert 40 < serial.lut4 <= 90 and serial.block_rams == serial.dsps == 0
    assert serial.flip_flops > 30 and serial.gates > serial.lut4 and serial.fmax_mhz > 20
    assert (
        synthesise(Core.from_design(example.with_values({"receiver.reads": 1})), place=False).lut4
        < serial.lut4
    )
