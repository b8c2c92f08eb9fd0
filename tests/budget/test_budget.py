import json
import math

import numpy as np
import pytest
from robust_support import compiled, mean_infidelity
from support import device, make_spec

import nudd_hw
from nudd_hw import compile_spec, error_budget
from nudd_hw.budget.sections import budget_sections
from nudd_hw.cli.budget_output import print_budget
from nudd_hw.report import report_html

SLOW_Z = {"spectra": [{"cutoff": 1e3, "rms": 2e3}]}


def emulated(spec, realizations=1):
    table = nudd_hw.emulate(spec.replace(emulate={"engine": "numpy", "realizations": realizations}))
    return [1 - row.value for row in table.rows]


@pytest.mark.parametrize(
    ("cause", "keys", "tolerance"),
    [
        ("relaxation", {"noise": {"t1": 1e-3, "t2": 7e-4}}, 0.01),
        ("angles", {"noise": {"flip_error": 0.002}}, 0.01),
        ("width", {"noise": {"detuning": 2e4}}, 0.01),
        ("width", {"calibration": device(60, shape="cosine", anharmonicity=-3e8), "noise": {"detuning": 0}}, 0.15),
        ("zz", {"moos": ["XX"], "orders": [2], "noise": {"couplings": [{"qubits": ["q0", "q1"], "zz": 1e3}]}}, 0.02),
    ],
)
def test_each_cause_agrees_with_the_emulator(cause, keys, tolerance):
    spec = make_spec(**{"orders": (3, 2), **keys}, experiment={})
    budget, losses = error_budget(spec), emulated(spec)
    assert [row.losses.total for row in budget.rows] == pytest.approx(losses, abs=tolerance * max(losses))
    [mean] = budget.means().values()
    assert getattr(mean, cause) == pytest.approx(mean.total, rel=0.1)


def test_rounding_is_the_unbalanced_ticks():
    """UDD-2 in 1,002 ticks has its pulses at 251 and 752 and not 250.5 and 751.5; in 1,001, one tick is left over."""
    balanced, unbalanced = (
        error_budget(make_spec(["X"], [2], ticks * 1e-9, noise={"detuning": 1e5})).rows[0].losses.rounding
        for ticks in (1002, 1001)
    )
    assert balanced < 1e-25
    assert unbalanced == pytest.approx((math.tau * 1e5 * 1e-9) ** 2 / 6, rel=1e-4)


def test_spin_bath_is_estimated():
    bath = {"spins": 3, "coupling": 1e3, "self_coupling": 1e2}
    spec = make_spec(duration=[2e-6, 1e-4], width=4, experiment={}, noise={"bath": bath})
    short, long = error_budget(spec).means().values()
    ratios = np.array([short.total, long.total]) / np.reshape(emulated(spec, 6), (2, 3)).mean(axis=1)
    assert ((ratios > 1 / 3) & (ratios < 3)).all()
    assert short.width > 100 * short.order
    assert long.order > 100 * long.width


def test_the_emulator_shows_the_order_in_the_visible_range_and_not_outside():
    spec = make_spec(["X"], [2], 1e-4, compile={"signs": "robust"}, experiment={"states": ["+x"]}, noise=SLOW_Z)
    visible = error_budget(spec).visible
    assert visible.order == 2

    def slope(low, high):
        losses = emulated(spec.replace(sequence=spec.sequence.replace(duration=[low, high])), 64)
        return math.log(losses[1] / losses[0]) / math.log(high / low)

    assert slope(visible.low, visible.high) == pytest.approx(6, abs=0.5)
    assert slope(visible.low / 6, visible.low / 2) < 4
    assert slope(visible.high * 2, visible.high * 4) < 4


@pytest.mark.parametrize(
    ("noise", "shots", "reason"),
    [
        ({**SLOW_Z, "t2": 1e-4}, None, "mostly T1 and T2"),
        (SLOW_Z, 10, "mostly shot noise"),
        ({"spectra": [{"shape": "lorentzian", "width": 1e3, "rms": 1e3}]}, None, "does not go as T^6"),
        ({"detuning": 1e4}, None, "would cause no loss"),
    ],
)
def test_says_why_no_order_shows(noise, shots, reason):
    visible = error_budget(make_spec(["X"], [2], noise=noise, experiment={"shots": shots})).visible
    assert visible.low is None
    assert reason in visible.text


def test_before_and_after(capsys):
    passes = {"signs": "robust", "placement": "joint", "pulse": "scorpse", "band": 2e4}
    spec = make_spec(["X"], [8], 2e-5, compile=passes)
    [schedule] = compile_spec(spec)
    budget = error_budget(spec, [schedule])
    first, *_, signs, last = budget.stages
    assert [stage.name for stage in budget.stages] == ["no pass", "scorpse pulses", "robust signs", "joint placement"]
    assert first.pulse_error == pytest.approx(mean_infidelity(compiled("X", [8], 2e-5)), rel=0.3)
    assert last.pulse_error < first.pulse_error / 100
    assert last.band_error < first.band_error / 100
    assert last.largest_shift * 1e9 == pytest.approx(abs(schedule.table["start"] - signs.schedule.table["start"]).max())
    assert last.largest_shift > 0
    print_budget(budget)
    printed = capsys.readouterr().out
    assert "+ joint placement" in printed
    assert "There is no [noise]" in printed
    assert json.loads(json.dumps(budget.to_dict(), allow_nan=False))["passes"][3]["band"] == 2e4
    assert report_html("", budget_sections(spec, [schedule], budget)).count("<img") == 3


def test_large_inputs_are_thinned_or_left_out_with_a_reason():
    sweep = error_budget(make_spec(duration={"start": 1e-5, "stop": 1e-4, "points": 50}, noise=SLOW_Z))
    assert list(sweep.means())[::7] == [1e-5, 1e-4]
    assert "8 of 50 durations" in sweep.notes[0]
    long = error_budget(make_spec(duration=0.1, cycles=3000))
    assert not long.rows
    assert "up to 20,000 pulses" in long.notes[0]
    wide = error_budget(make_spec(duration=0.1, cycles=1000, noise={"spectra": [{"cutoff": 1e6, "rms": 1e3}]}))
    assert "would take too long" in wide.notes[-1]


def test_qubits_with_no_pulses():
    budget = error_budget(make_spec(["XI"], [2], compile={"signs": "robust"}, noise={"detuning": {"q1": 1e3, "q7": 1}}))
    assert budget.rows[0].losses.order == pytest.approx(0.8 * math.sin(math.pi * 1e3 * 1e-5) ** 2, rel=1e-3)
    assert "'q7' is left out" in budget.notes[0]


@pytest.mark.parametrize(
    "spectrum", [{"shape": "lorentzian", "width": 1e4}, {"shape": "1/f", "low_cutoff": 1e-3, "cutoff": 1e9}]
)
def test_wide_spectra_are_within_a_few_percent(spectrum):
    spec = make_spec(orders=(4, 4), noise={"spectra": [{**spectrum, "rms": 1e3}]})
    exact = nudd_hw.filter_functions(compile_spec(spec)[0]).predicted_error(spec.noise.spectra[0])
    assert error_budget(spec).rows[0].losses.total == pytest.approx(exact, rel=0.05)


def test_saved_schedules_need_no_spec():
    schedules = compile_spec(make_spec(calibration="transmon"))
    budget = error_budget(None, schedules)
    assert budget.rows[0].losses.relaxation == pytest.approx(1e-5 * (2 / 90e-6 + 1 / 120e-6) / 6, rel=0.06)
    assert not budget.stages
    assert [section.title for section in budget_sections(None, schedules)] == ["Error budget", "Filter functions"]
