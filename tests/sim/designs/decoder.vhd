-- A correct decoder for one read and no memory: it decides 1 above a threshold.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity decoder is
  generic (THRESHOLD : natural := 0);
  port (
    clk, rst, s_axis_tvalid : in std_logic;
    s_axis_tdata : in std_logic_vector(7 downto 0);
    m_axis_tvalid, m_axis_tdata : out std_logic);
end;

architecture rtl of decoder is
begin
  process (clk) begin
    if rising_edge(clk) then
      m_axis_tvalid <= s_axis_tvalid and not rst;
      m_axis_tdata <= '1' when unsigned(s_axis_tdata) > THRESHOLD else '0';
    end if;
  end process;
end;
