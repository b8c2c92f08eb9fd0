import math
from itertools import product

import numpy as np
import pytest
from robust_support import compiled, flat_z_error, mean_infidelity
from support import device, make_spec

import nudd_hw
from nudd_hw import compile_spec
from nudd_hw.compiler.signs import with_flips
from nudd_hw.response import su2

ROBUST = {"signs": "robust"}


def pattern(schedule):
    return "".join("+-"[pulse.phase >= math.pi] for pulse in schedule.pulses if pulse.role == "decouple")


@pytest.mark.parametrize(("moos", "orders"), [("X", [8]), ("X", [20]), ("XY", [4, 4])])
@pytest.mark.parametrize("cases", [{}, {"flip_errors": [0.02], "detunings": [5e4]}], ids=["mean", "corner"])
def test_gain_under_wrong_angles_and_detuning(moos, orders, cases):
    plus, alternate, robust = (
        mean_infidelity(compiled(moos, orders, 20e-6, 40, signs=signs), **cases)
        for signs in ("plus", "alternate", "robust")
    )
    assert robust < plus / 500
    assert robust <= alternate


@pytest.mark.parametrize(
    ("moos", "orders", "duration"),
    [
        ("X", [1], 2e-5),
        ("X", [5], 2e-5),
        ("X", [10], 1e-4),
        ("XY", [2, 2], 2e-5),
        ("ZX", [3, 2], 2e-5),
        ("XY", [12, 12], 3e-4),
    ],
)
def test_no_worse_than_alternating_between_the_design_points(moos, orders, duration):
    cases = {"flip_errors": np.linspace(-0.02, 0.02, 8), "detunings": np.linspace(-5e4, 5e4, 12)}
    alternate, robust = (
        mean_infidelity(compiled(moos, orders, duration, 40, signs=signs), **cases) for signs in ("alternate", "robust")
    )
    assert robust <= alternate


def test_finds_the_best_of_all_signs_for_the_band():
    plus = compiled("X", [7], 20e-6)
    best = min(flat_z_error(with_flips(plus, [np.array((0, *flips))]), 2e4) for flips in product((0, 1), repeat=7))
    found = compiled("X", [7], 20e-6, **ROBUST, band=2e4, flip_error=0, detuning=0)
    assert flat_z_error(found, 2e4) == pytest.approx(best, rel=1e-3)


def test_robust_is_the_default_and_the_same_everywhere():
    spec = nudd_hw.Spec(calibration=device(40), sequence={"moos": ["X"], "orders": [8], "duration": "20 us"})
    assert pattern(compile_spec(spec)[0]) == "++--++--"
    assert pattern(compiled("XY", [4, 4], 20e-6, 40, **ROBUST)) == "--+++++--+--++-++-----++"
    assert pattern(compiled("XY", [2, 2], 20e-6, signs="alternate")) == "+-" * 4


@pytest.mark.parametrize(("moos", "orders"), [("X", [12]), ("XY", [4, 4]), ("ZX", [3, 3]), ("XY", [8, 8])])
def test_last_bits_of_the_arithmetic_do_not_decide(moos, orders, monkeypatch):
    exact, random, multiply = compiled(moos, orders, 1e-4, **ROBUST), np.random.default_rng(0), su2.multiply

    def sloppy(later, earlier):
        result = multiply(later, earlier)
        return result + 1e-15 * random.normal(size=result.shape)

    monkeypatch.setattr(su2, "multiply", sloppy)
    assert compiled(moos, orders, 1e-4, **ROBUST) == exact


def test_a_sweep_has_one_choice_of_signs():
    sweep = {"start": "5 us", "stop": "5 ms", "points": 20, "scale": "log"}
    schedules = compile_spec(make_spec(orders=(4, 4), duration=sweep, compile=ROBUST, experiment={}))
    [only] = set(map(pattern, schedules))
    assert "-" in only


def test_with_nothing_to_gain_all_stay_plus():
    passes = {"flip_error": 0, "detuning": 0, "band": 1e-3}
    assert pattern(compiled("X", [6], 20e-6, **ROBUST, **passes)) == "+" * 6


def test_each_qubit_gets_signs_for_its_own_pulses():
    spec = make_spec(["XX", "YI"], [4, 2], 2e-5, calibration=device(20, 40))
    [plus], [robust] = compile_spec(spec), compile_spec(spec.replace(compile=ROBUST))
    for qubit in (0, 1):
        assert mean_infidelity(robust, qubit=qubit) < mean_infidelity(plus, qubit=qubit) / 50


def test_composite_parts_change_sign_together():
    plus, robust = (compiled("X", [6], 2e-5, pulse="scorpse", signs=signs) for signs in ("plus", "robust"))
    flipped = (plus.table["phase"] != robust.table["phase"]).reshape(6, 3)
    assert flipped.any()
    assert (flipped == flipped[:, :1]).all()


def test_sequences_too_long_to_search_follow_a_good_rule(monkeypatch):
    for module in ("sign_model", "sign_search"):
        monkeypatch.setattr(f"nudd_hw.compiler.robust.{module}.MAX_SEARCHED", 100)
    spec = make_spec(orders=(2, 2), duration=64 * 5e-6, cycles=64)
    errors = [mean_infidelity(compile_spec(spec.replace(compile={"signs": s}))[0]) for s in ("alternate", "robust")]
    assert errors[1] < errors[0] / 3
