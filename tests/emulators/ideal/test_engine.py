"""The fast engine against the plain reference, and both against closed forms."""

import mpmath
import numpy as np
import pytest
from ideal_support import TWO_QUBITS, curves, ideal_spec
from mpmath import mp

import nudd_hw
from nudd_hw.emulators.ideal import expansions, point, reference
from nudd_hw.theory import pauli, timing

OWN = {"hamiltonian": {"operator": "XZ + sqrt(2) YX + ZI/3 + 0.1 IX", "strength": "1 MHz"}}
CASES = {
    "even": ideal_spec(["X", "Y"], [2, 2], "100 ns"),
    "odd, with coincident pulses": ideal_spec(["X", "Z"], [3, 1], "1 ns"),
    "many radians": ideal_spec(["X", "Z"], [1, 2], "1 ms"),
    "cycles": ideal_spec(["Z", "X"], [1, 2], "1 us", cycles=11),
    "two qubits": ideal_spec(TWO_QUBITS, [1, 1, 1, 1], "1 ps"),
    "not Pauli": ideal_spec(["(X+Z)/sqrt(2)", "Y"], [2, 1], "10 ns"),
    "three levels": ideal_spec(["swap(3,0,1)", "diag(1,1,-1)"], [1, 2], "10 ns"),
    "own Hamiltonian": ideal_spec(["X", "Y"], [2, 3], "30 ns", noise=OWN),
}


def reference_propagator(spec):
    sequence = spec.sequence
    cycle = mp.mpf(repr(sequence.duration)) / sequence.cycles
    moos = sequence.operator_matrices(mp.dps)
    return reference.propagator(nudd_hw.ideal_hamiltonian(spec), moos, sequence.orders, cycle) ** sequence.cycles


@pytest.mark.parametrize("spec", CASES.values(), ids=CASES)
def test_the_engine_equals_the_reference(spec):
    (fast,) = nudd_hw.ideal_propagators(spec)
    distance, *errors = nudd_hw.emulate(spec).rows
    with mp.workdps(130):
        plain, moos = reference_propagator(spec), spec.sequence.operator_matrices(130)
        assert mp.mnorm(fast - plain, "f") < mp.mpf("1e-120")
        assert abs(distance.value / reference.distance(plain, moos[0].rows) - 1) < 1e-14
        for row in errors:
            assert abs(row.value / reference.error(plain, moos, row.series[2:]) - 1) < 1e-14


@pytest.mark.parametrize("orders", [(2, 20), (1, 21), (1, 1, 12), (1, 2, 13)])
def test_interpolated_layers_equal_the_reference(orders, monkeypatch):
    used, interpolated = [], expansions.interpolated
    monkeypatch.setattr(expansions, "interpolated", lambda *given: used.append(1) or interpolated(*given))
    moos = ["XI", "ZI", "IX"] if len(orders) == 3 else ["H", "Y"]
    operator = "XZ + YX/2 + ZY/3 + IZ/5" if len(orders) == 3 else "X + Y/2 + Z/3"
    noise = {"hamiltonian": {"operator": operator, "strength": "1 Hz"}}
    spec = ideal_spec(moos, orders, "1 ps", noise=noise, digits=105)
    (fast,) = nudd_hw.ideal_propagators(spec)
    assert used
    with mp.workdps(115):
        assert mp.mnorm(fast - reference_propagator(spec), "f") < mp.mpf("1e-105")


@pytest.mark.parametrize("digits", [15, 60, 1000])
@pytest.mark.parametrize(("strength", "in_radians"), [("1e6 rad/s", "1e6"), ("0.3 MHz", None)])
def test_a_hahn_echo_has_its_closed_form(digits, strength, in_radians):
    noise = {"hamiltonian": {"operator": "0.6 X + 0.8 Z", "strength": strength}}
    (fast,) = nudd_hw.ideal_propagators(ideal_spec(["X"], [1], "0.7 us", noise=noise, digits=digits))
    with mp.workdps(digits + 10):
        angle = (mp.mpf(in_radians) if in_radians else 2 * mp.pi * 300_000) * mp.mpf("0.35e-6")
        first, second = (
            mp.cos(angle) * mp.eye(2) - 1j * mp.sin(angle) * mp.matrix([[z, 3], [3, -z]]) / 5 for z in (4, -4)
        )
        assert mp.mnorm(fast - second * first, "f") < mp.mpf(10) ** -digits


def test_the_reference_has_the_compilers_pulse_times():
    now, times = 0, set()
    for step in reference.steps(["inner", "middle", "outer"], [3, 2, 1], mp.one):
        if isinstance(step, str):
            times.add(float(now))
        else:
            now += step
    assert sorted(times) == pytest.approx(timing.pulses([3, 2, 1])[0], abs=1e-14)


def test_errors_are_the_papers_traces_against_pauli_strings():
    spec = ideal_spec(["Z", "X"], [2, 1], "300 ns", spins=2)
    unitary = np.array(nudd_hw.ideal_propagators(spec)[0].tolist(), dtype=complex)
    found = curves(nudd_hw.emulate(spec))
    for name, letter in {"E_10": "X", "E_01": "Z", "E_11": "Y"}.items():
        trace = np.einsum("satb,ts->ab", unitary.reshape(2, 4, 2, 4), pauli.matrix(letter))
        assert float(found[name][0].value) == pytest.approx(np.linalg.norm(trace), rel=1e-10)


def test_the_bath_has_the_papers_norms():
    hamiltonian = np.array(nudd_hw.ideal_hamiltonian(CASES["two qubits"]).tolist(), dtype=complex)
    for string in ("II", "IX", "ZY", "YY"):
        operator = np.einsum("satb,ts->ab", hamiltonian.reshape(4, 2, 4, 2), pauli.matrix(string)) / 4
        assert np.linalg.norm(operator, 2) == pytest.approx(1e3 if string == "II" else 1e6)


@pytest.mark.parametrize("guess", [None, 20])
def test_saving_digits_changes_no_value(guess, monkeypatch):
    spec = ideal_spec(["X", "Z"], [4, 5], ["1 ps", "10 ns", "10 us"], spins=3)
    if guess:
        monkeypatch.setattr(point, "_pilot_bits", lambda *_: guess)
    saving = nudd_hw.emulate(spec).rows
    monkeypatch.setattr(point, "_pilot_bits", lambda *_: 10**6)
    for row, full in zip(saving, nudd_hw.emulate(spec).rows, strict=True):
        assert abs(row.value / full.value - 1) < 1e-14


def test_the_callers_precision_is_neither_read_nor_changed():
    table = nudd_hw.emulate(CASES["not Pauli"])
    with mp.workdps(5):
        assert nudd_hw.emulate(CASES["not Pauli"]).to_csv() == table.to_csv()
        assert mp.dps == 5
    assert all(isinstance(row.value, mpmath.mpf) for row in table.rows)
