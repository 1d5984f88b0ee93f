"""The error rate against the area, with memory bits alone and with tail registers."""

from matplotlib.figure import Figure

from nanorx.cli.plots import new_figure
from nanorx.hdl_model import Core, synthesise
from nanorx.sim.montecarlo import Stop, simulate

from .sheet import example

# For each number of registers: its label, and the memory bits that are drawn.
# Yosys puts a much larger table in block RAM, which LUT4s do not show.
CURVES = {
    0: ("memory bits alone", (1, 2, 3, 4, 5, 6)),
    1: ("one tail register", (0, 1, 2, 3)),
    2: ("two tail registers", (1, 3)),
}
STOP = Stop(errors=500, symbols=20_000_000)


def tail_plot() -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    for registers, (label, memories) in CURVES.items():
        points = []
        for bits in memories:
            sizes = {"receiver.memory_bits": bits, "receiver.tail_registers": registers}
            design = example("tail.toml").with_values(sizes)
            area = synthesise(Core.from_design(design), place=False).lut4
            points.append((area, simulate(design, stop=STOP, threads=1).rates["fixed"].ber))
            axes.annotate(
                str(bits), points[-1], xytext=(4, 4), textcoords="offset points", color=f"C{registers}"
            )
        axes.plot(*zip(*points, strict=True), "o-", label=label)
    axes.set(yscale="log", xlabel="LUT4s of the whole core", ylabel="bit error rate")
    axes.legend(title="each number is the memory bits")
    axes.grid(alpha=0.3)
    return figure
