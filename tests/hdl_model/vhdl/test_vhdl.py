"""Each operator in GHDL's simulator and in its Verilog, on every input."""

import itertools
import re

import pytest

from nanorx.hdl_model.tools import GHDL, IVERILOG, VVP
from nanorx.hdl_model.vhdl import netlist
from nanorx.hdl_model.vhdl.ghdl import Entity
from nanorx.hdl_model.vhdl.translation import translate
from nanorx.receiver import InputError

HEADER = """library ieee;
use ieee.std_logic_1164.all, ieee.numeric_std.all;
entity unit is
  port (clk, rst : in std_logic; X : in std_logic_vector(7 downto 0); {outputs} : out unsigned(39 downto 0));
end;
architecture rtl of unit is
  signal u : unsigned(4 downto 0) := "00001";
  signal v, nonzero_v : unsigned(2 downto 0) := "001";
  signal s : signed(4 downto 0) := "00001";
  signal t, nonzero_t : signed(2 downto 0) := "001";
  signal n, nonzero_n : natural range 0 to 7 := 1;
  signal i, nonzero_i : integer range -4 to 3 := 1;
  signal j : integer range -16 to 15 := 1;
  function bits(b : boolean) return unsigned is begin if b then return "1"; else return "0"; end if; end;
  function bits(b : std_ulogic) return unsigned is begin return (0 => b); end;
  function bits(b : integer) return unsigned is begin return unsigned(to_signed(b, 32)); end;
  function bits(b : unsigned) return unsigned is begin return '1' & b; end;  -- the 1 shows the length
  function bits(b : signed) return unsigned is begin return '1' & unsigned(b); end;
  {declarations}
begin
  u <= unsigned(x(7 downto 3)); v <= unsigned(x(2 downto 0)); s <= signed(u); t <= signed(v);
  n <= to_integer(v); i <= to_integer(t); j <= to_integer(s);
  nonzero_v <= v when v /= 0 else "001"; nonzero_t <= t when t /= 0 else "001";
  nonzero_n <= n when n /= 0 else 1; nonzero_i <= i when i /= 0 else 1;
"""
FIRST_LINE = HEADER.count("\n") + 1

BENCH = """module bench;
  reg clk = 0;
  reg [8:0] step = 0;
  always #1 clk = !clk;
  always @(negedge clk) if (step == 300) $finish; else step <= step + 1;
  unit dut (.clk(clk), .rst(step < 2), .X(step[7:0] * 8'd37));
endmodule
"""


def each(pattern, *choices):
    return [pattern.format(*words) for words in itertools.product(*map(str.split, choices))]


def pairs(operators, operands):
    return [
        pair.strip().replace(" ", f" {operator} ", 1)
        for operator in operators.split()
        for pair in operands.split(",")
    ]


OPERATORS = {
    "arithmetic": [
        *pairs("+ - *", "u v, v u, s t, t s, u n, n u, s i, i s, u 3, s (-3), j i, n i, t j, v 9, t 5"),
        *pairs("+ -", "u x(0), s x(0), x(0) u, x(0) s"),
        *["ieee.numeric_std.minimum(s, t)", "abs s", "abs j", "-s", "-j"],
    ],
    "over 32 bits": [
        *each("resize(s,36) {} {}", "+ - / rem mod < = ?>", "(-3) to_signed(-3,4)"),
        *["resize(to_signed(-3, 4), 36)", "to_signed(-3, 36)", "resize(u, 36) > 3"],
        *['u + x"123456789"', 's * signed\'(x"f2345678")'],
    ],
    "division": pairs(
        "/ rem mod",
        "u nonzero_v, s nonzero_t, u nonzero_n, s nonzero_i, n nonzero_v, j nonzero_t, j nonzero_i, u 4, u 3,"
        "s 4, s 3, s (-4), j 4, j 3, j (-4), n 4, v 9, t 9, t 4, (-20) nonzero_t, t (s & '1'), v (u & '1')",
    ),
    "comparison": [
        *pairs("= /= < <= > >= ?= ?/= ?< ?<= ?> ?>=", "u v, s t, t s, n u, s i, v 9, 9 v, t 5, (-5) t, t j"),
        *pairs("= /= < <= > >=", "j i, n i"),
    ],
    "extremes": each(
        "{}({})",
        "minimum maximum",
        "u,v v,u s,t t,s u,n s,i 3,u (-3),s j,i n,i v,9 t,5",
    ),
    "shifts": [
        *each("shift_{}({}, {})", "left right", "u s", "n 0 2 9"),
        *each("{} {} {}", "u s", "sll srl sla sra", "n i 2 (-2) 9"),
    ],
    "rotations": [
        *each("rotate_{}({}, {})", "left right", "u s unsigned(x)", "n 0 2 11"),
        *each("{} {} {}", "u s signed(x)", "rol ror", "n i 2 (-2) 11"),
    ],
    "constants": [
        *each("to_signed(-11,5) {} {}", "+ - * / = /= < >=", "3 (-20) to_signed(-3,3)"),
        *each("to_unsigned(22,5) {} {}", "+ - * / = /= < >=", "3 54"),
        *["maximum(to_signed(-11, 5), 2)", "resize(to_signed(-11, 5), 3)", "(-20) / to_signed(-3, 3)"],
    ],
    "logic": [
        *pairs("and or xor nand nor xnor", 'u x(0), x(0) s, u (v & "01"), s (t & "01")'),
        *each("{} {}", "not and or xor nand nor xnor", "u s"),
    ],
    "conversions": [
        *each("resize({}, {})", "u s s*t", "1 3 5 9 35"),
        *["resize(u, v)", "resize(s, t)", "to_01(u)", "to_01(s)", "to_integer(u)", "to_integer(s)"],
        *each("to_unsigned(n, {})", "2 3 35 u"),
        *each("to_signed({}, {})", "j n", "3 5 35"),
        *each("find_{}most({}, {})", "left right", "u s", "'0' '1'"),
        *["u(n mod 4)", "x(n / 2 + 3) & u"],
    ],
}


@pytest.fixture(autouse=True)
def tools(need):
    need("ghdl", "iverilog", "vvp")


def both_ways(folder, statements, declarations=""):
    """Statement k, on line `FIRST_LINE + k`, drives the output yk."""
    outputs = sorted(set(re.findall(r"\by\d+", " ".join(statements))))
    header = HEADER.format(outputs=", ".join(outputs), declarations=declarations)
    (folder / "unit.vhd").write_text(header + "\n".join([*statements, "end;"]))
    translation = translate(Entity([folder / "unit.vhd"], "unit", {}, {}), "clk", ("rst", 1), outputs)
    files = {**translation.files, "bench.v": BENCH}
    for name, text in files.items():
        (folder / name).write_text(text)
    IVERILOG.output("-o", "bench.vvp", *files, folder=folder)
    VVP.output("bench.vvp", folder=folder)
    translation.check(folder)
    # An X would match anything.
    compared = (folder / "vhdl_ports.txt").read_text().splitlines()[3:]
    assert len(compared) > 256 and not any("x" in line for line in compared)


def assignments(expressions):
    return [f"y{index} <= resize(bits({each}), 40);" for index, each in enumerate(expressions)]


@pytest.mark.parametrize("kind", OPERATORS)
@pytest.mark.seconds
def test_each_operator_both_ways(tmp_path, kind):
    both_ways(tmp_path, assignments(OPERATORS[kind]))


def test_choices_initial_values_and_memories(tmp_path):
    declarations = (
        'signal fixed : unsigned(39 downto 0) := x"0000000003";'
        'signal idle : unsigned(39 downto 0) := 40d"7";'
        'type words is array (0 to 7) of unsigned(4 downto 0); signal ram : words := (others => 5d"5");'
    )
    choice = 'with v select y{} <= resize(u, 40) when "000", fixed when "011", {} when others;'
    others = ["y0", 'x"8000000001"', "(others => '0')", "(others => '1')", "idle"]
    statements = [
        'fixed <= x"0000000004"; y0 <= fixed + idle + u;',
        *(choice.format(index, value) for index, value in enumerate(others, 1)),
        "process (clk) begin if rising_edge(clk) then ram(n) <= u; y6 <= resize(ram(j mod 8), 40); end if;",
        "end process;",
        "with x(0) select y8(7 downto 0) <= x\"01\" when '1', unsigned(x) when others;",
        "y8(39 downto 8) <= (others => '0');",
        "y7 <= (others => '0') when rst else y7 + u when rising_edge(clk);",
    ]
    both_ways(tmp_path, statements, declarations)


def test_names_that_verilog_reserves(tmp_path):
    names = ["edge", "reg", "wire", "input", "output", "module", "assign", "always", "initial", "posedge"]
    names += ["endcase", "logic", "table", "event", "maximum", "cell", "int", "design"]
    statements = [
        f"{name} <= (others => '0') when rst else {name} + u when rising_edge(clk); y{index} <= {name};"
        for index, name in enumerate(names)
    ]
    both_ways(tmp_path, statements, f'signal {", ".join(names)} : unsigned(39 downto 0) := 40d"1";')


@pytest.mark.parametrize(
    "statement",
    [
        "y1 <= to_unsigned(2 ** n, 40);",
        "y1 <= resize(u, 40) after 900 ns;",
        "y1 <= resize(bits(x(n + 1)), 40);",
        "y1 <= resize(missing, 40);",
        "process (clk, rst) begin if rst then y1 <= (others => '0'); "
        "elsif rising_edge(clk) then y1(n) <= x(0); end if; end process;",
    ],
    ids=["no synthesis", "another meaning", "out of range", "an error", "no register"],
)
def test_what_cannot_be_translated_names_its_line(tmp_path, statement):
    with pytest.raises(InputError, match=rf"unit\.vhd:{FIRST_LINE + 1}\b"):
        both_ways(tmp_path, [*assignments(["u"]), statement])


@pytest.mark.parametrize("left_out", range(6))
def test_a_fault_that_is_not_corrected_is_refused(tmp_path, monkeypatch, left_out):
    if not GHDL.version().startswith("GHDL 2.0"):
        pytest.skip("the faults are those of GHDL 2.0")
    statements = assignments(['u + x"123456789"', "shift_right(s, 2)", "j / 3", "j mod 3", "abs s"])
    statements.append("y5 <= resize(unsigned(ieee.numeric_std.maximum(s, t)), 40);")
    corrections = list(netlist._CORRECTIONS)
    del corrections[left_out]
    monkeypatch.setattr(netlist, "_CORRECTIONS", corrections)
    with pytest.raises(InputError, match=rf"unit\.vhd:{FIRST_LINE + left_out}: GHDL cannot translate"):
        both_ways(tmp_path, statements)
