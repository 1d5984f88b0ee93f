"""The sender's encoder, and the sketches as PlatformIO and other boards' cores see them."""

import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from crccheck.crc import Crc16Ibm3740
from platformio.builder.tools.pioino import InoToCPPConverter

from nanorx.receiver import load_design
from nanorx.receiver.formats import ArduinoLibrary, Firmware
from nanorx.receiver.formats.link_ends import LinkEnds
from nanorx.receiver.formats.sender import Sender
from nanorx.sim.targets.sender import run_sender

# What the sketches use of any core. It has no A1, as many ESP32 boards have none.
CORE = """#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
enum { LOW, HIGH, INPUT, OUTPUT, INPUT_PULLUP, RISING, NOT_AN_INTERRUPT = -1, A0 = 14 };
#ifndef CONFIG_IDF_TARGET_ESP32
enum { A1 = 15 };
#endif
#define F(text) text
#define bitRead(value, place) ((value) >> (place) & 1)
#define constrain(value, low, high) ((value) < (low) ? (low) : (value) > (high) ? (high) : (value))
#define digitalPinToInterrupt(pin) (pin)
extern struct Pin { int ulExtInt; } g_APinDescription[];
uint32_t millis(), micros(), analogRead(int), digitalRead(int);
void delay(int), yield(), interrupts(), noInterrupts(), pinMode(int, int), digitalWrite(int, int);
void attachInterrupt(int, void (*)(), int);
extern struct Port {
    operator bool();
    void begin(long), println();
    int read();
    template <class T> void print(T);
    template <class T> void println(T);
} Serial;
"""
BOARDS = {"other": [], "samd": ["-DARDUINO_ARCH_SAMD"], "esp32": ["-DESP32", "-DCONFIG_IDF_TARGET_ESP32"]}


@pytest.fixture(scope="module")
def untrained(root):
    return load_design(root / "examples/sensor_logs/design.toml")


def test_training_packets_are_balanced_differ_and_carry_their_crc(untrained):
    sender = Sender(untrained.with_values({"link.crc": "crc16"}))
    packets = np.array(sender.training_bits(200))
    assert packets.mean(axis=0) == pytest.approx(0.5, abs=0.15) and len(np.unique(packets, axis=0)) == 200
    assert {Crc16Ibm3740.calc(np.packbits(bits).tobytes()) for bits in packets} == {0}
    assert not np.array_equal(sender.training_bits(1, seed=2), packets[:1])
    # A sender that was flashed earlier must go on working.
    assert np.packbits(packets[1]).tobytes().hex() == "90e929f51d77e4"


@pytest.mark.seconds
@pytest.mark.parametrize(
    "keys",
    [
        {"tracking": None, "link.packet_symbols": 300},
        {"link.crc": "crc16", "link.levels": list(range(8)), "tracking.preamble": "100"},
        {"link.crc": "crc8", "link.packet_symbols": 9, "tracking.preamble": None},
    ],
)
@pytest.mark.slow_cases("keys0", "keys2")
def test_the_encoder_agrees_with_the_model_and_a_fault_shows(keys, untrained, need):
    need("cc")
    sender = Sender(untrained.with_values(keys), "tx")
    files = sender.files()
    assert run_sender(sender, files).mismatches == 0
    faulty = files | {"tx_sender.c": files["tx_sender.c"].replace("7 - place % 8", "place % 8")}
    assert run_sender(sender, faulty).mismatches > 0


def converted(sketch):
    """PlatformIO's C++ for a sketch. Its converter asks the build system only to run one command."""
    build = SimpleNamespace(
        VerboseAction=lambda command, _: command.replace("$CXX", "g++"),
        Execute=lambda command: subprocess.run(command, shell=True, check=True),
    )
    return InoToCPPConverter(build).convert([SimpleNamespace(get_path=lambda: str(sketch))])


def sketches_of(design, folder):
    ends, firmware = LinkEnds(design), Firmware(design.table, slot_s=design.settings.link.slot_s)
    files = ArduinoLibrary(firmware).files(firmware.files() | ends.sources()) | ends.sketches()
    for name, text in (files | {"Arduino.h": CORE}).items():
        (folder / name.rpartition("/")[2]).write_text(text)
    return sorted(folder.glob("*.ino"))


@pytest.mark.seconds
@pytest.mark.parametrize(
    "keys", [{}, {"capture.sample_bits": 11, "capture.gain": 1.0}], ids=["pulses", "adc"]
)
@pytest.mark.slow_cases("adc")
def test_platformio_compiles_each_sketch_for_each_board(keys, packets, need, run, tmp_path):
    need("g++")
    design = packets.with_values(
        keys | {"link.modulation": "mcsk", "link.crc": "crc8", "tracking.preamble": "11"}
    )
    sources = list(map(converted, sketches_of(design, tmp_path)))
    assert len(sources) == 3
    for flags in BOARDS.values():
        run(tmp_path, "g++", "-fsyntax-only", "-Wall", "-Werror", "-I.", *flags, *sources)


@pytest.mark.seconds
def test_a_tick_that_a_samds_adc_cannot_keep_is_refused_there(packets, need, run, tmp_path):
    need("g++")
    fast = {"capture.sample_bits": 11, "capture.gain": 1.0, "link.slot_s": 0.03, "channel.rho2": 0.009}
    source = converted(sketches_of(packets.with_values(fast), tmp_path)[0])
    run(tmp_path, "g++", "-fsyntax-only", "-I.", source)
    assert "analogRead takes" in run(
        tmp_path, "g++", "-fsyntax-only", "-I.", *BOARDS["samd"], source, status=1
    )
