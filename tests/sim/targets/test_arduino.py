"""The Arduino library: its manifests, its builds, and its sketch on a simulated Uno."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from nanorx.cli.summaries.firmware import library_warnings
from nanorx.golden import generate_packets
from nanorx.receiver import InputError, Receiver, load_design
from nanorx.receiver.fitting import fit
from nanorx.receiver.formats import ArduinoLibrary, Firmware
from nanorx.receiver.formats.link_ends import LinkEnds
from nanorx.sim.targets import firmware_folder
from nanorx.support.outputs import write_outputs

CLOCK_HZ = 16_000_000
HARDWARE = Path("/usr/share/arduino/hardware")
SIMAVR = Path("/usr/include/simavr")
MEGA = "mega:cpu=atmega2560"
SLOT_S = 0.0400007  # no whole number of the timer's counts in a tick


def library_for(table, slot_s=SLOT_S, name="design", sample_step=1.0):
    return ArduinoLibrary(Firmware(table, name=name, slot_s=slot_s), sample_step)


def written(folder, library):
    write_outputs(folder / "rx", library.files(library.firmware.files()), command="firmware")
    return folder / "rx" / library.sketch


def edit(sketch, old, new):
    text = sketch.read_text()
    assert text.count(old) == 1
    sketch.write_text(text.replace(old, new))


def packets_in(lines):
    return [line.partition(": ")[2] for line in lines if line.startswith("packet")]


def as_text(symbols):
    return "".join(map(str, symbols))


def building(sketch, board, cache, build):
    """The command that compiles a sketch of a library."""
    return (
        *("arduino-builder", "-compile", "-fqbn", f"arduino:avr:{board}", "-warnings", "all"),
        *("-hardware", HARDWARE, "-hardware", "/usr/share/arduino-builder", "-tools", "/usr/bin"),
        # Debian 12's core uses a macro that its compiler does not give to C++.
        *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
        *("-libraries", sketch.parents[3], "-build-cache", cache, "-build-path", build, sketch),
    )


@pytest.fixture(scope="module")
def uno(root, run, tmp_path_factory):
    """Build a sketch and play `(seconds, pin, value)` into it. Gives its lines, and its readings' cycles.

    The file `outputs` gets the changes of its digital pins.
    """
    for folder in (HARDWARE, SIMAVR):
        if not folder.is_dir():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{folder} is not installed")
    tools = tmp_path_factory.mktemp("uno")
    run(tools, "cc", "-O2", f"-I{SIMAVR}", "-o", "play", root / "examples/arduino/play.c", "-lsimavr")

    def play(sketch, log, outputs=os.devnull):
        build = tmp_path_factory.mktemp("build")
        output = run(build, *building(sketch, "uno", tools, build))
        assert str(sketch.parents[3]) not in output and "WARNING" not in output, output
        result = subprocess.run(
            [tools / "play", build / f"{sketch.name}.elf", build / "readings", outputs],
            input="".join(f"{seconds:.7f} {pin} {value}\n" for seconds, pin, value in log),
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout.splitlines(), np.array((build / "readings").read_text().split(), dtype=int)

    return play


@pytest.fixture(scope="module")
def sensed(root):
    """An inverted sensor's design, a made-up log with two packets, and their bits."""
    design = load_design(root / "examples/packets.toml").with_values(
        {"link.packet_symbols": 16, "capture.sample_bits": 11, "capture.gain": -1.0}
    )
    wake, ticks = design.table.front_end.wake, library_for(design.table).ticks
    known, rng = wake.lead + wake.preamble, np.random.default_rng(1)
    sent = generate_packets(design.link, design.impairments, ticks, known, [12, 8, 12], rng)
    samples = 700 - sent.counts[:, 0] * (ticks // design.architecture.reads)
    log = [(tick * SLOT_S / ticks, "A0", sample) for tick, sample in enumerate(samples)]
    return design.table, log, [as_text(symbols) for symbols in sent.symbols]


def test_the_sketch_prints_each_packet_and_keeps_an_exact_rate(uno, sensed, tmp_path):
    table, log, packets = sensed
    library = library_for(table)
    sketch = written(tmp_path, library)
    # Each packet's line now outlasts many ticks.
    edit(sketch, "BAUD = 115200", "BAUD = 1200")
    edit(sketch, "    in_line = true;", "    in_line = true;\n    Serial.flush();")
    edit(sketch, "QUEUE_TICKS = 32", "QUEUE_TICKS = 128")
    lines, readings = uno(sketch, log)
    assert lines == ["# nanorx_design", f"packet 1: {packets[0]}", f"packet 2: {packets[1]}"]
    period = CLOCK_HZ * library.tick_s / library.parts
    offsets = readings[1:] - period * np.arange(1, len(readings))
    # A period in whole counts would be off by thousands of cycles at the end.
    assert len(readings) > 2000 and np.ptp(offsets) < 300


@pytest.mark.slow
def test_the_sketch_correlates_on_an_uno(uno, sensed, packets, tmp_path):
    _, log, sent = sensed
    keys = {"link.packet_symbols": 16, "capture.sample_bits": 11, "capture.gain": -1.0}
    table = packets.with_values(keys | {"tracking.correlate": True}).table
    lines, _ = uno(written(tmp_path, library_for(table)), log)
    assert lines[1:] == [f"packet 1: {sent[0]}", f"packet 2: {sent[1]}"]


def test_a_tick_is_the_rounded_mean_of_its_readings(uno, sensed, tmp_path):
    library = library_for(sensed[0], slot_s=0.32)
    sketch = written(tmp_path, library)
    edit(
        sketch, "    ticks_out = ticks_out + 1;", "    Serial.println(to_sample(tick[0]));\n    ticks_out++;"
    )
    values = np.random.default_rng(1).integers(0, 1024, (40, 4))
    log = [((part + 0.5) * 0.0025, "A0", value) for part, value in enumerate([*values.ravel(), 0, 0])]
    lines, _ = uno(sketch, log)
    assert list(map(int, lines[1:])) == np.floor(values.mean(axis=1) + 0.5).tolist()


@pytest.mark.seconds
def test_a_loop_that_is_too_slow_is_told(uno, sensed, tmp_path):
    table, log, packets = sensed
    library = library_for(table)
    sketch = written(tmp_path, library)
    edit(sketch, "    start_timer();", "    start_timer();\n    delay(100);")
    # Telling of it, with the queue still full, loses a few more. That must not go on.
    edit(sketch, 'in loop()"));', 'in loop()"));\n        Serial.flush();')
    lines, _ = uno(sketch, log)
    lost = int(re.fullmatch(r"# overrun: (\d+) ticks .*", lines[1])[1])
    assert lost == pytest.approx(0.1 / library.tick_s - 32, abs=1.5)
    assert packets_in(lines) == packets and len(lines) == 5


@pytest.mark.seconds
def test_other_boards_timer_and_another_unit(uno, sensed, tmp_path):
    table, log, packets = sensed
    sketch = written(tmp_path, library_for(table, sample_step=0.005))
    edit(sketch, "#include <nanorx.h>", "#include <nanorx.h>\n#define WITHOUT_TIMER1")
    edit(sketch, "ADC_STEP = 0.005", "ADC_STEP = -0.02")
    edit(sketch, "ADC_ZERO = 0.0", "ADC_ZERO = 4.0")
    first = [(seconds, pin, (800 - value) // 4) for seconds, pin, value in log if seconds < 40 * SLOT_S]
    lines, _ = uno(sketch, first)
    assert lines[1:] == [f"packet 1: {packets[0]}"]


def test_a_design_without_a_front_end_counts_pulses_from_its_start_pin(uno, random_table, tmp_path):
    table = random_table(3, reads=2, memory_bits=2, counter_bits=3, modulation="mcsk", levels=4)
    library = library_for(table, slot_s=0.004)
    counts = np.random.default_rng(1).integers(0, 8, (70 * library.ticks, 2))
    start_s = 0.0133
    log = [(0, "D4", 0), (start_s, "D4", 1)]
    for tick, pair in enumerate(counts):
        pins = ["D2"] * pair[0] + ["D3"] * pair[1]
        for place, pin in enumerate(pins):
            seconds = start_s + (tick + 0.2 + place / 25) * library.tick_s
            log += [(seconds, pin, 1), (seconds + 2e-5, pin, 0)]
    log.append((start_s + (len(counts) + 0.9) * library.tick_s, "D4", 1))
    lines, _ = uno(written(tmp_path, library), log)
    model = Receiver(table)
    decisions = [each for pair in counts.tolist() if (each := model.step(*pair)) is not None]
    bits = "".join(f"{each.symbol ^ each.symbol >> 1:02b}" for each in decisions)
    assert len({each.symbol for each in decisions}) > 2
    assert lines[1:] == [bits[:128], bits[128:]]


@pytest.mark.filterwarnings("ignore:.*interpolated")
@pytest.mark.seconds
def test_the_sketch_prints_a_real_logs_packet(uno, shared, tmp_path):
    salt = shared / "data" / "salt"
    train, test = sorted((salt / "train").glob("*.txt")), sorted((salt / "test").glob("*.txt"))
    fitted = fit(load_design(salt / "design.toml"), train, 500, bits=salt / "train_bits.txt")
    rows = np.array(re.findall(r"(\d+)\t(\d+)", test[0].read_text()), dtype=int)
    log = [((milliseconds - rows[0, 0]) / 1000, "A0", value) for milliseconds, value in rows]
    lines, _ = uno(written(tmp_path, library_for(fitted.table, slot_s=0.524)), log)
    assert lines[1:] == [f"packet 1: {(salt / 'test_bits.txt').read_text().split()[0]}"]


@pytest.mark.seconds
def test_the_command_writes_the_checked_c_and_cmake_builds_it(nanorx, example_path, run, tmp_path):
    out = tmp_path / "my library"
    name = 'name="Sälz */ \\"${X}\\"\\n#error ../.."'
    command = ("firmware", example_path, "--set", name, "--prefix", "rx", "--symbols", 50, "--out", out)
    result = nanorx(*command, "--arduino", "--json")
    assert result.json["mismatches"] == 0 and "install it as rx_Salz_X_error" in result.stderr
    assert [str(Path(path).relative_to(out)) for path in result.json["files"]] == [
        *("library.properties", "library.json", "CMakeLists.txt"),
        *("src/rx.h", "src/rx.c", "src/rx_selftest.c", "examples/rx_Salz_X_error/rx_Salz_X_error.ino"),
        "examples/rx_Salz_X_error_logger/rx_Salz_X_error_logger.ino",
    ]
    properties = dict(line.split("=") for line in (out / "library.properties").read_text().splitlines())
    manifest = json.loads((out / "library.json").read_text())
    assert all(
        properties[key] for key in ("author", "maintainer", "sentence", "paragraph", "category", "url")
    )
    assert properties["name"] == manifest["name"] == "rx_Salz_X_error"
    assert properties["includes"] == manifest["headers"] == "rx.h"
    assert re.fullmatch(r"\d+\.\d+\.\d+", manifest["version"])

    (tmp_path / "main.c").write_text("#include <rx.h>\nint main(void) { return rx_selftest() != 0; }\n")
    (tmp_path / "CMakeLists.txt").write_text(
        'cmake_minimum_required(VERSION 3.13)\nproject(mine C)\nadd_subdirectory("my library" rx)\n'
        "add_executable(mine main.c)\ntarget_link_libraries(mine PRIVATE rx_Salz_X_error)\n"
    )
    run(tmp_path, "cmake", "-Werror=dev", "-B", "build")
    run(tmp_path, "cmake", "--build", "build")
    run(tmp_path, tmp_path / "build" / "mine")

    sketch = next(out.glob("examples/*/*.ino"))
    edit(sketch, "115200", "9600")
    assert "--force" in nanorx(*command, "--arduino", status=2).stderr and "9600" in sketch.read_text()
    with (out / "src/rx.c").open("a") as source:
        source.write("#error edited\n")
    assert "edited" in nanorx(*command, "--arduino", "--as-is", status=2).stderr


@pytest.mark.parametrize(
    ("name", "legal"),
    [("盐", "nanorx_design"), ("all", "nanorx_all"), ("a" * 42 + " b" * 50, "nanorx_" + "a" * 42)],
)
def test_any_name_becomes_a_legal_one(random_table, name, legal):
    assert library_for(random_table(reads=2, memory_bits=0), name=name).name == legal


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"slot_s": 0.0004}, "200 microseconds.*your own timer"),
        ({"slot_s": 3601}, "3601 s.*your own timer"),
        ({"slot_s": 1, "loadable": True}, "leave out --loadable"),
        ({}, "give the Firmware its slot_s"),
    ],
)
def test_what_the_sketch_cannot_run_is_refused(random_table, keys, cure):
    with pytest.raises(InputError, match=cure):
        ArduinoLibrary(Firmware(random_table(reads=2, memory_bits=0), **keys))


@pytest.mark.slow
def test_the_library_on_a_mega_behind_64_kb_of_other_data(example, run, tmp_path_factory):
    folder, cache, build = (tmp_path_factory.mktemp("mega") for _ in range(3))
    library = library_for(example.table)
    write_outputs(folder / "rx", library.files(firmware_folder(library.firmware)), command="firmware")
    sketch = folder / "rx" / library.sketch
    (sketch.parent / "data.S").write_text('.section .progmem.gcc_a, "a"\n.global data\ndata: .fill 65536\n')
    report = 'Serial.println(nanorx_selftest() + pgm_read_byte(data)); Serial.flush(); asm("cli\\nsleep");'
    edit(sketch, "    nanorx_init(&receiver);", report)
    edit(sketch, "void setup()", "extern const uint8_t data[];\nvoid setup()")
    run(build, *building(sketch, MEGA, cache, build))
    output = run(build, "simavr", "-m", "atmega2560", "-f", CLOCK_HZ, f"{sketch.name}.elf")
    assert re.search(r"(?s)# nanorx_design\.\..*m0\.\.", output), output


def test_a_table_that_would_crowd_out_the_core_is_refused_on_avr(random_table, run, tmp_path_factory):
    folder, build = (tmp_path_factory.mktemp("mega") for _ in range(2))
    library = library_for(random_table(reads=64, memory_bits=10), slot_s=1.0)
    sketch = written(folder, library)
    output = run(build, "avr-g++", "-mmcu=atmega2560", "-E", "-xc++", f"-I{folder}/rx/src", sketch, status=1)
    assert "a table of 69632 bytes would push" in output and "use a 32-bit board" in output
    assert "69,632 bytes" in library_warnings(library, folder / "rx")[0]


def typed(seconds, line):
    return [(seconds + place / 1000, "S0", byte) for place, byte in enumerate(f"{line}\r\n".encode())]


def releases_in(outputs):
    """The time, pin and length of each."""
    opened, releases = {}, []
    for seconds, pin, level in map(str.split, outputs.read_text().splitlines()):
        if level == "1":
            opened[pin] = float(seconds)
        elif pin in opened:
            releases.append((opened[pin], pin, float(seconds) - opened.pop(pin)))
    return releases


@pytest.mark.seconds
def test_the_sender_opens_each_types_pin_for_its_levels_time(uno, example, tmp_path):
    keys = {"link.modulation": "mcsk", "link.levels": [10, 20, 30, 40], "link.slot_s": 0.0080007}
    keys |= {
        "link.packet_symbols": 13,
        "link.crc": "crc8",
        "tracking.wake": True,
        "tracking.preamble": "1010",
    }
    ends = LinkEnds(example.with_values(keys | {"channel": None}))
    write_outputs(tmp_path / "rx", ends.library(), command="firmware")
    sketch = tmp_path / "rx" / next(iter(ends.sketches()))
    lines, _ = uno(sketch, [*typed(0.01, "abc"), *typed(0.1, "/train 1"), (1.25, "D7", 0)], tmp_path / "pins")
    assert lines[1:] == ["# sent: abc", "# sent so far: --training-packets 1"]
    texts = [[*np.unpackbits(np.frombuffer(text, np.uint8)), 0, 0] for text in (b"ab", b"c\0")]
    sent = [[3, 3, *ends.sender.packet(bits)] for bits in (*texts, ends.sender.training_payload(0))]
    times, pins, lengths = (
        np.reshape(each, (3, 15)) for each in zip(*releases_in(tmp_path / "pins"), strict=True)
    )
    assert lengths == pytest.approx(0.0005 * (1 + np.array(sent)), abs=5e-5)
    assert (pins == (["D2", "D3"] * 8)[:15]).all()
    assert np.diff(times) == pytest.approx(0.0080007, abs=4e-5) and np.diff(times[:, 0]).min() > 47 * 0.008


def through_a_tube(releases, start_s, end_s, rng):
    """A log for A0: a delay, two stirred tanks, uneven squirts, and a noisy sensor on a drifting baseline."""
    step_s = 0.00125
    times = np.arange(0, end_s - start_s, step_s)
    flow = np.zeros(len(times))
    for seconds, _, length in releases:
        if start_s < seconds < end_s:
            flow[int((seconds - start_s + 0.05) / step_s)] += length * rng.normal(1, 0.04)
    arrived = lfilter([1], [1, -0.99], lfilter([0.1], [1, -0.9], flow))
    readings = 250 + 8 * np.sin(times / 9) + 7000 * arrived + rng.normal(0, 2, len(times))
    return [(seconds, "A0", round(reading)) for seconds, reading in zip(times, readings, strict=True)]


@pytest.mark.slow
def test_text_goes_from_the_senders_sketch_to_the_receivers(uno, nanorx, tmp_path):
    design, library, rng = tmp_path / "design.toml", tmp_path / "libraries" / "rx", np.random.default_rng(1)
    design.write_text(
        'format = 1\n[link]\nslot_s = 0.08\npacket_symbols = 56\ncrc = "crc16"\n'
        '[tracking]\nwake = true\npreamble = "10110010"\n'
    )
    nanorx("firmware", design, "--arduino", "--out", library)
    sender, logger, receiver = (
        library / "examples" / name / f"{name}.ino"
        for name in ("nanorx_design_sender", "nanorx_design_logger", "nanorx_design")
    )
    uno(sender, [*typed(2, "/train 4"), *typed(33, "Hello, tube"), (54, "D7", 0)], tmp_path / "pins")
    releases = releases_in(tmp_path / "pins")
    log, _ = uno(logger, through_a_tube(releases, 0, 32.5, rng))
    (tmp_path / "log.txt").write_text("\n".join(log))

    fitted = tmp_path / "fitted"
    nanorx(
        "fit",
        design,
        tmp_path / "log.txt",
        "--auto",
        "--training-packets",
        4,
        "--out",
        fitted,
    )
    nanorx("firmware", fitted / "design.toml", "--arduino", "--out", library, "--symbols", 56)
    lines, _ = uno(receiver, through_a_tube(releases, 32, 56, rng))
    assert [line.endswith(" CRC good") for line in lines[1::2]] == [True] * 3
    assert lines[2::2] == ["# text: Hello", "# text: , tub", "# text: e"]
