"""A decoder in VHDL gets the verdict that GHDL's own simulation would give it."""

import pytest

from nanorx.hdl_model import Core
from nanorx.hdl_model.vhdl import netlist
from nanorx.receiver import InputError
from nanorx.sim.cosim import Ports, UserDesign, cosimulate
from nanorx.sim.formal import prove_design

pytestmark = pytest.mark.seconds

DECODER = """package p is type pair is record a : bit; b : integer range -2 to 1; end record; end;
library ieee; use ieee.std_logic_1164.all, ieee.numeric_std.all, work.p.all;
entity Table is
  port (Clock, reset_n, wire : in std_logic; Input : in unsigned(7 downto 0); spare : in pair;
        edge : out boolean; output : out std_logic_vector(0 to 0));
end;
architecture rtl of table is
  signal reg : signed(11 downto 0);
begin
  reg <= {threshold} - signed(resize(input, 12));
  edge <= wire = '1' and reset_n = '1' when rising_edge(clock);
  process (clock) begin
    if rising_edge(clock) then
      if {decides_1} then output <= "1"; else output <= "0"; end if;
    end if;
  end process;
end;
"""
PORTS = Ports(
    clock="clock", reset_n="reset_n", count="input", count_valid="wire", bit="output", bit_valid="edge"
)
RIGHT, WRONG = "shift_right(reg, 11) = -1", "shift_right(reg, 11) = 1"


@pytest.fixture(scope="module")
def design(example):
    return example.with_values({"receiver.reads": 1, "receiver.memory_bits": 0})


@pytest.fixture
def decoder(design, tmp_path, need):
    need("ghdl", "iverilog", "yosys")

    def write(decides_1):
        path = tmp_path / "my decoder.vhd"
        path.write_text(DECODER.format(threshold=design.table.thresholds.item(), decides_1=decides_1))
        return UserDesign([path], "table", PORTS, cycles_per_read=1)

    return write


@pytest.mark.parametrize("decides_1", [RIGHT, WRONG])
def test_a_signed_shift(design, decoder, decides_1):
    user = decoder(decides_1)
    assert cosimulate(design, symbols=20, user=user).passed == (decides_1 == RIGHT)
    assert all(proof.passed for proof in prove_design(Core(design.table), user)) == (decides_1 == RIGHT)


@pytest.mark.parametrize("decides_1", [RIGHT, WRONG])
@pytest.mark.slow_cases("*= 1")
def test_a_wrong_translation_gives_no_verdict(design, decoder, monkeypatch, decides_1):
    monkeypatch.setattr(netlist, "_CORRECTIONS", [(r"= \$signed\((\w+)\) >>>? ", r"= \1 >> ")])
    user = decoder(decides_1)
    refusal = r"my decoder\.vhd:1\d: GHDL cannot translate"
    with pytest.raises(InputError, match=refusal):
        cosimulate(design, symbols=20, user=user)
    with pytest.raises(InputError, match=refusal):
        prove_design(Core(design.table), user)
