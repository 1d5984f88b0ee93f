"""The proofs that drop an edit of the C from the mutation score must refuse every edit that matters."""

import importlib

import pytest

from nanorx.receiver.formats import Firmware

pytestmark = pytest.mark.seconds


@pytest.fixture(scope="module")
def mutations(root, need):
    need("cc")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "scripts")
        yield importlib.import_module("mutations.c_faults")


def test_every_kind_of_token_is_edited_and_comments_are_not(mutations):
    found = [(each.old, each.new) for each in mutations.edits({"a.c": "uint8_t a = b->c << 2u;  // 1 + 1\n"})]
    assert found == [("uint8_t", "uint16_t"), ("=", "|="), ("<<", ">>"), ("2u", "(3u)"), ("2u", "(1u)")]


def test_only_harmless_edits_are_proved(mutations, example):
    firmware = Firmware(example.with_values({"receiver.counter_bits": 14, "receiver.memory_bits": 1}).table)
    prover, files = mutations.Prover(firmware), firmware.files()
    for old, new, harmless in (
        ("read != NANORX_READS - 1", "read < NANORX_READS - 1", True),
        ("const uint8_t read", "const uint16_t read", True),
        ("sum > (", "sum >= (", False),
        ("const uint32_t total", "const uint16_t total", False),
        ("receiver->overflows = 0", "receiver->overflows |= 0", False),  # only from garbage
        ("(uint32_t)weight * (uint32_t)count", "weight * count", False),  # only with a 16-bit int
        ("pgm_read_dword(", "pgm_read_byte(", False),  # only from flash
        ("pgm_read_dword_far", "pgm_read_byte_far", False),  # only from over 64 KB of it
        ("(index) * sizeof", "(index) + sizeof", False),
        ("pgm_read_byte_far", "pgm_read_word_far", True),  # the cast drops the second byte
    ):
        assert prover.is_harmless(edited(files, old, new)) == harmless, new


def test_proofs_of_a_ring_of_counts_and_of_a_crc(mutations, random_table):
    table = random_table(reads=2, memory_bits=0, delay=1, levels=4)
    firmware = Firmware(table, loadable=True)
    prover, files = mutations.Prover(firmware), firmware.files()
    for old, new, harmless in (
        ("uint8_t index", "uint16_t index", True),
        ("index >= 3u", "index > 3u", False),
        ("counts[oldest] = count", "counts[oldest] |= count", False),  # only from a dead count
        ("uint32_t crc =", "uint64_t crc =", True),
        ("i > 0 &&", "i > 1 &&", False),
    ):
        assert prover.is_harmless(edited(files, old, new)) == harmless, new


def test_proofs_of_the_loops(mutations, tracking):
    small = {"receiver.reads": 1, "receiver.memory_bits": 1, "tracking.timing": False}
    firmware = Firmware(tracking.with_values(small).table)
    prover, files = mutations.Prover(firmware), firmware.files()
    for old, new, harmless in (
        ("const uint8_t gear", "const uint16_t gear", True),
        ("shift < 0; shift++", "shift < 0; shift--", False),  # more turns than are followed
        ("confidence < 31u", "confidence < 30u", False),
        ("65535u - factor", "65534u - factor", False),
    ):
        assert prover.is_harmless(edited(files, old, new)) == harmless, new


def edited(files, old, new):
    assert old in files["nanorx.c"]
    return files | {"nanorx.c": files["nanorx.c"].replace(old, new)}
