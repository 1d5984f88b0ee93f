"""Tail registers: their error rates, with the gain loop too, and their area, flash and simulation time."""

from common import EXAMPLE_PATH, processor_seconds
from figures import record

from nanorx.hdl_model import Core, synthesise
from nanorx.receiver import load_design
from nanorx.receiver.design.ideal import told_design
from nanorx.sim.montecarlo import Stop, simulate
from nanorx.sim.rates.sequence import sequence_rate
from nanorx.sim.targets import run_firmware

TAIL = load_design(EXAMPLE_PATH.with_name("tail.toml"))
STOP = Stop(errors=500, symbols=20_000_000)
SPHERE = {"model": "sphere_3d", "radius_m": 5e-6, "distance_m": 10e-6, "diffusion_m2_s": 79.4e-12}
# The slot, the top level, the noise rate, the reads, the delay and the counter's bits.
LINKS = {
    "A": (1.0, 60, 4.0, 4, 0, 8),
    "B": (0.25, 500, 0.4, 1, 0, 9),
    "S": (0.1, 1000, 1.0, 1, 0, 9),
    "C": (0.1, 2000, 0.4, 1, 2, 11),
    "D": (0.05, 10000, 4.0, 1, 2, 14),
}
KEYS = ("link.slot_s", "link.levels.1", "channel.noise_rate", "receiver.reads", "receiver.delay")


def with_registers(design, registers):
    return design.with_values({"receiver.tail_registers": registers})


def rate(design):
    return simulate(design, stop=STOP, threads=1).rates["fixed"].ber


def rate_row(name, design):
    rates = [rate(with_registers(design, registers)) for registers in range(3)]
    return name, *(f"{each:.1e}" if each else "no error" for each in (*rates, sequence_rate(design).ber))


def rates():
    for name, (*values, counter_bits) in LINKS.items():
        design = TAIL.with_values({"channel": SPHERE}) if name == "S" else TAIL
        design = design.with_values(
            dict(zip(KEYS, values, strict=True)) | {"receiver.counter_bits": counter_bits}
        )
        yield rate_row(f"{name}: {', '.join(f'{each:g}' for each in values)}", design)
    yield rate_row("B, in packets of 32", TAIL.with_values({"link.packet_symbols": 32}))


def gains():
    for gain in (0.5, 0.8, 0.95, 1.25):
        design = with_registers(TAIL, 2).with_values({"impairments.gain": gain, "receiver.counter_bits": 10})
        tracking = design.with_values({"tracking.gain": True})
        yield gain, *(f"{rate(each):.1e}" for each in (design, tracking, told_design(tracking)))


def costs():
    designs = [with_registers(TAIL, registers) for registers in range(3)]
    timed = Stop(symbols=4_000_000)
    times = [
        [processor_seconds(lambda each: simulate(each, stop=timed, threads=1), design) for design in designs]
        for _ in range(4)
    ]
    least = [min(column) for column in zip(*times, strict=True)]
    for registers, design in enumerate(designs):
        core, firmware = synthesise(Core.from_design(design)), run_firmware(design, "avr")
        assert firmware.passed
        area = core.lut4, core.flip_flops, f"{core.fmax_mhz:.0f}"
        yield (
            registers,
            *area,
            firmware.flash_bytes,
            firmware.cycles_per_read,
            f"{least[registers] / least[0]:.2f}",
        )


if __name__ == "__main__":
    record(
        "Error rates with tail registers",
        """Integer receivers with 3 memory bits and 4-bit weights, simulated to 500 errors or 20 million
        symbols. `sequence` has 400 errors or 20 million reads. B is `examples/tail.toml`. All are 1-D with
        `rho2 = 0.3`, except S: a sphere of radius 5 µm at 10 µm, with D = 79.4 µm²/s.""",
        ["link: slot, level, noise, reads, delay", "no register", "one", "two", "`sequence`"],
        rates(),
    )
    record(
        "Tail registers and gain",
        "The error rate of link B with two registers and a 10-bit counter, simulated as above.",
        ["real gain", "no loop", "gain loop", "made for the real gain"],
        gains(),
    )
    record(
        "Cost of tail registers",
        """`examples/tail.toml`: the whole core on an iCE40, the C on `avr`, and the processor time of a
        simulation over that with no register.""",
        ["registers", "LUT4s", "flip-flops", "MHz", "flash bytes", "cycles of a read", "simulation time"],
        costs(),
    )
