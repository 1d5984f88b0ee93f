import pytest

from nanorx.hdl_model.proofs import properties_of
from nanorx.hdl_model.proving.harness import Sources, build, core_contract

SWITCH = "\n  reg [7:0] fault = 0;\n  always @(posedge clk) fault <= fault;\n"


@pytest.fixture(scope="session")
def with_switches():
    """Yosys is slow to build a core, so faults share one build, in which `{on}` switches each.

    A fault is a property, a block, its text and what stands there instead. Gives a function of one, or None.
    """

    def make(core, faults, declarations=""):
        files = core.files()
        for number, (_, block, old, new) in enumerate(faults, 1):
            text = files[f"nanorx_{block}.v"]
            assert text.count(old) == 1, old
            if SWITCH not in text:
                text = text.replace("\n);\n", f"\n);{SWITCH}{declarations}", 1)
            files[f"nanorx_{block}.v"] = text.replace(old, new.replace("{on}", f"(fault == {number})"))
        sources = Sources.of_folder(files)
        contract = core_contract(core, sources)
        circuit = build(contract, sources, properties_of(contract))

        def switch(fault):
            number = faults.index(fault) + 1 if fault else 0
            switches = [bits for wire, bits in circuit.signals.items() if wire.endswith(".fault")]
            levels = {bit: number >> place & 1 for bits in switches for place, bit in enumerate(bits)}
            return contract, circuit.driven(levels)

        return switch

    return make
