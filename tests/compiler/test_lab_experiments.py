"""Sweeps of the pulse count and the spacing, open ends and alternating pairs, against plain matrix products."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from support import SAMPLES, device

import nudd_hw
from nudd_hw import InputError, Spec, compile_spec, load_schedules, load_spec, save_schedules, to_openpulse

X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
STATES = ["+x", "-x", "+y", "-y", "+z", "-z"]


def lab(experiment=None, qubit_count=1, **sequence):
    return Spec(calibration=device(*[20] * qubit_count), sequence=sequence, experiment=experiment)


def chance_of_zero(schedule, qubit="q0"):
    state = np.array([1, 0])
    for pulse in schedule.pulses:
        if pulse.qubit == qubit:
            state = expm(-0.5j * pulse.angle * (math.cos(pulse.phase) * X + math.sin(pulse.phase) * Y)) @ state
    return abs(state[0]) ** 2


def test_cycles_at_a_fixed_spacing():
    schedules = compile_spec(lab({"states": ["+x"]}, family="xy8", cycles=[1, 3], spacing="1 us"))
    assert [(s.series, s.pulse_count, s.duration) for s in schedules] == [("+x N=8", 8, 8e-6), ("+x N=24", 24, 24e-6)]
    assert set(np.diff([p.start for p in schedules[1].pulses if p.role == "decouple"])) == {1000}


def test_ranges_by_step():
    orders, spacings = {"start": 2, "stop": 7, "step": 2}, {"start": "0.1 us", "stop": "0.3 us", "step": "0.1 us"}
    schedules = compile_spec(lab(family="cpmg", order=orders, spacing=spacings))
    assert [(s.pulse_count, s.window[1]) for s in schedules] == [(n, n * t) for n in (2, 4, 6) for t in (100, 200, 300)]


def test_udd_is_nudd_with_one_x_layer():
    swept = compile_spec(lab(family="udd", order=[3, 4], duration="10 us"))
    assert [s.pulses for s in swept] == [
        compile_spec(lab(moos=["X"], orders=[n], duration=1e-5))[0].pulses for n in (3, 4)
    ]


@pytest.mark.parametrize(
    ("family", "degrees"),
    [
        ("xy16", [0, 90, 0, 90, 90, 0, 90, 0, 180, 270, 180, 270, 270, 180, 270, 180]),
        ("kdd", [30, 0, 90, 0, 30, 120, 90, 180, 90, 120] * 2),
    ],
)
def test_published_phases(family, degrees):
    [schedule] = compile_spec(lab(family=family, spacing="1 us"))
    assert [math.degrees(pulse.phase) for pulse in schedule.pulses] == pytest.approx(degrees)


@pytest.mark.parametrize("closing", [True, False])
@pytest.mark.parametrize("cycles", [1, 2, 3])
@pytest.mark.parametrize(
    "keys",
    [
        {"family": "hahn"},
        {"family": "cpmg", "order": 3},
        {"family": "udd", "order": 3},
        {"moos": ["X", "Y"], "orders": [2, 1]},
        {"family": "custom", "times": [0.2, 0.5, 0.9], "phases": [0.3, 1.1, -2.0]},
        {"family": "custom", "times": [0.2, 0.6], "phases": [0.3, 1.1]},
    ],
)
def test_every_state_reads_0_and_its_twin_reads_1(keys, cycles, closing):
    experiment = {"states": STATES, "alternating": True}
    schedules = compile_spec(lab(experiment, duration="10 us", cycles=cycles, closing_pulse=closing, **keys))
    assert [chance_of_zero(schedule) for schedule in schedules] == pytest.approx([1, 0] * 6)
    assert [schedule.series for schedule in schedules[:2]] == ["+x", "+x negated"]


def test_an_open_hahn_echo_has_three_pulses_and_its_twin_negates_the_last():
    plain, twin = compile_spec(
        lab({"states": ["+x"], "alternating": True}, family="hahn", spacing=2e-6, closing_pulse=False)
    )
    assert [pulse.role for pulse in plain.pulses] == ["prepare", "decouple", "measure"]
    assert plain.pulses[:2] == twin.pulses[:2]
    assert abs(plain.pulses[2].phase - twin.pulses[2].phase) == pytest.approx(math.pi)


def test_custom_pulses_are_saved_without_loss_for_each_qubit(tmp_path):
    random = np.random.default_rng(0)
    times = [np.linspace(0.1, 0.9, n) + random.uniform(-0.01, 0.01, n) for n in (4, 5)]
    phases = [random.uniform(-7, 7, n) for n in (4, 5)]
    spec = lab({"states": ["+y"]}, 2, family="custom", times=times, phases=phases, duration="10 us")
    spec.save(tmp_path / "custom.toml")
    assert load_spec(tmp_path / "custom.toml") == spec
    [schedule] = compile_spec(tmp_path / "custom.toml")
    played = [p for p in schedule.pulses if p.qubit == "q0" and p.role == "decouple"]
    assert [p.start + 10 - schedule.window[0] for p in played] == pytest.approx(times[0] * 1e4, abs=0.5)
    assert [p.phase for p in played] == pytest.approx(phases[0] % math.tau)
    assert [chance_of_zero(schedule, name) for name in schedule.qubits] == pytest.approx([1, 1])


def test_entangled_states_have_no_preparation_and_pulse_backends_refuse_them():
    spec = lab({"states": ["bell"]}, 2, moos=["XI", "IX"], orders=[2, 2], duration="10 us")
    [schedule] = compile_spec(spec)
    assert schedule.entangled and {pulse.role for pulse in schedule.pulses} == {"decouple"}
    with pytest.raises(InputError, match="cannot prepare the state bell"):
        to_openpulse(schedule)
    with pytest.raises(InputError, match="ghz needs two or more qubits"):
        compile_spec(lab({"states": ["ghz"]}, family="xy4", duration="10 us"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"family": "udd", "order": 4, "spacing": "1 us"}, "no even spacing"),
        ({"family": "xy4", "spacing": "1 us", "duration": "4 us"}, "Give only one"),
        ({"family": "xy4", "spacing": "10 ns"}, "spacing = 10 ns is too short.*at least 20 ns"),
        ({"family": "xy4", "cycles": [1, 200], "duration": "4 us"}, "XY4 x 200: sequence.duration"),
        ({"family": "hahn", "cycles": 2, "spacing": "1 us"}, "closing_pulse = false"),
        ({"family": "cpmg", "order": [2, 4], "cycles": [1, 2]}, "both swept"),
        ({"family": "cpmg", "order": [2, 2]}, "listed twice"),
        ({"family": "ur", "order": [4, 5]}, "order = 5 does not exist"),
        ({"family": "xy4", "duration": {"start": 1, "stop": 2, "step": 1e-9}}, "points"),
        ({"family": "xy4", "duration": {"start": 1, "stop": 2}}, "either points or step"),
        ({"family": "xy4", "times": [0.5]}, "takes no times"),
        ({"family": "custom", "times": [0.6, 0.5]}, "rise"),
        ({"family": "custom", "times": [0.3, 0.5], "phases": [0]}, "a phase for each time"),
        ({"moos": ["Z"], "orders": [1], "closing_pulse": False}, "X or Y"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        compile_spec(lab(**keys))


def test_swept_and_negated_schedules_are_saved(tmp_path):
    experiment = {"states": ["+y", "+z"], "alternating": True}
    schedules = compile_spec(lab(experiment, family="cpmg", order=[1, 2], spacing="1 us", closing_pulse=False))
    save_schedules(schedules, tmp_path / "saved.json")
    assert load_schedules(tmp_path / "saved.json") == schedules


def test_two_values_of_a_sweep_may_not_share_a_series():
    # Staggered, the second qubit plays the one pulse of CPMG-1 twice.
    sequence = {"family": "cpmg", "order": [1, 2], "qubits": "all", "stagger": True, "duration": "10 us"}
    with pytest.raises(nudd_hw.InputError, match=r"CPMG-2 staggered: .* 2 pulses, as in CPMG-1 staggered"):
        nudd_hw.compile_spec(nudd_hw.Spec(calibration="two-transmons", sequence=sequence))


@pytest.mark.parametrize("name", ["lab", "custom"])
def test_stored_specs_give_their_stored_schedules(name):
    stored = nudd_hw.load_schedules(SAMPLES / f"schedules-{name}-1.json")
    compiled = nudd_hw.compile_spec(SAMPLES / f"spec-{name}-1.toml")
    assert [(each.series, each.pulses) for each in stored] == [(each.series, each.pulses) for each in compiled]


def test_the_schema_states_bounds_as_editors_know_them():
    points = nudd_hw.Spec.json_schema()["$defs"]["CountRange"]["properties"]["points"]
    assert points == {"type": "integer", "minimum": 2, "maximum": 10_000}
