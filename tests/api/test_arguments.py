"""The Python API takes what numpy users have, and refuses the rest with `InputError`."""

import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nanorx
from nanorx import InputError, Stop, golden, hdl_model, receiver
from nanorx.golden import analysis
from nanorx.receiver import captures, formats, tuning
from nanorx.sim import cosim, montecarlo, targets

NAN = float("nan")
PACKAGES = (nanorx, nanorx.plots, golden, analysis, receiver, captures, formats, tuning, hdl_model)
PUBLIC = [
    getattr(package, name) for package in (*PACKAGES, cosim, montecarlo, targets) for name in package.__all__
]
CLASSES = [golden.Link, golden.Diffusion1D, golden.Impairments, analysis.Rule, receiver.Architecture, Stop]
CLASSES += [receiver.Design, receiver.Table, receiver.Receiver, receiver.FastPacketReceiver, formats.Firmware]


@pytest.mark.parametrize(
    "call", [*dict.fromkeys(filter(inspect.isfunction, PUBLIC)), *CLASSES], ids=lambda call: call.__name__
)
def test_each_argument_refuses_nan_and_a_foreign_object(call):
    for name, parameter in inspect.signature(call).parameters.items():
        for junk in () if parameter.kind == parameter.VAR_KEYWORD else (NAN, object()):
            with pytest.raises(InputError, match=f"^{name} is (nan|an object); give "):
                call(**{name: junk})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: nanorx.find_rate("design.toml"), "design is 'design.toml'; give a Design"),
        (lambda d: nanorx.FastReceiver(d), "table is a Design; give a Table"),
        (lambda d: nanorx.find_rate(d, stop=1000), "stop is 1000; give a Stop, or None"),
        (lambda d: nanorx.tune(d, free_memory="no"), "give True or False"),
        (lambda d: nanorx.generate_traffic(d.link, 10, 1), "rng is 1; give a Generator"),
        (lambda d: Stop(symbols=2.5), "give a whole number"),
        (lambda d: Stop(symbols=True), "give a whole number"),
        (lambda d: replace(d.link, levels=(0, NAN)), "a list in which each item is a number"),
        (lambda d: replace(d.table.rule, thresholds=np.full(8, NAN)), "no NaN"),
        (lambda d: replace(d.table.rule, thresholds=np.ones(3)), "one threshold fewer"),
        (lambda d: analysis.genie_error_rate(d.link, method="sadle"), "give 'analytic' or 'saddle'"),
        (lambda d: formats.table_files(d.table, "mem"), "give a list"),
        (lambda d: d.with_values({3: 4}), "strings as keys"),
        (lambda d: d.with_values({"link.slot_s": np.float32(NAN)}), "link.slot_s is nan"),
        (lambda d: d.with_values({"receiver.reads": np.True_}), "receiver.reads is True"),
        (lambda d: montecarlo.simulate(d, seed=-1), "seed is -1"),
        (lambda d: receiver.Receiver(d.table).step(NAN), "whole number"),
        (lambda d: receiver.Counter(d.architecture).add("3"), "arrivals is '3'"),
        (lambda d: receiver.Counter(d.architecture).run([True], None), "reads is None; give a list"),
        (
            lambda d: receiver.receiver_for(d.with_values({"tracking.gain": True}).table).run([3, 4]),
            "is a list",
        ),
        (lambda d: receiver.Decoder(d.table).step(None), "count None"),
        (lambda d: receiver.Memory(d.table.next_state).step(-1), "the zone is -1"),
    ],
)
def test_a_wrong_argument_is_named(example, call, message):
    with pytest.raises(InputError, match=message):
        call(example)


def test_a_whole_number_may_have_any_type(example):
    assert type(Stop(symbols=1e6).symbols) is int
    assert golden.mlda(example.link, np.int8(2)).weights.shape == golden.mlda(example.link, 2.0).weights.shape


def test_a_design_takes_numpy_numbers_arrays_and_tuples(example):
    plain = example.with_values(
        {"link.levels": [0, 80], "receiver.reads": 2, "link.slot_s": 0.5, "receiver.signed_weights": True}
    )
    numbers = {
        "receiver.reads": np.int32(2),
        "link.slot_s": np.float32(0.5),
        "receiver.signed_weights": np.True_,
    }
    for levels in (np.array([0, 80]), (0, 80), [np.uint8(0), np.array(80.0)]):
        assert example.with_values({"link.levels": levels} | numbers).values == plain.values
    assert example.with_values(numbers | {"link.levels": (0, 1), "link.levels.1": 80}).values == plain.values
    assert (
        nanorx.Design(plain.values | {"link": plain.values["link"] | {"levels": (0, 80)}}).values
        == plain.values
    )
    assert example.with_values({"receiver.table": Path("t.json")}).settings.receiver.table == "t.json"


@pytest.mark.parametrize(("own", "other"), [(2, 4), (2, 8), (4, 2), (4, 8), (8, 4)])
def test_a_rule_for_another_number_of_levels_is_refused(example, own, other):
    def design(levels):
        return example.with_values({"link.levels": 30 * np.arange(levels), "receiver.memory_bits": 0})

    rule = design(own).table.rule
    for decoder in (rule, replace(rule, levels=0), design(own).golden):
        with pytest.raises(InputError, match=f"of {own} levels, and the link has {other} levels"):
            analysis.error_rate(design(other).link, decoder)
