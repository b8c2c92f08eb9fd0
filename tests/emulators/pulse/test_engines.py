"""One contract for both engines."""

from dataclasses import replace

import numpy as np
import pytest
from reference import PAULI, X, Y, Z, integrate
from support import device, make_spec

from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.emulators.pulse.fields import draw_fields
from nudd_hw.emulators.pulse.run import emulate_schedules
from nudd_hw.emulators.pulse.states import final_states, make_setting
from nudd_hw.emulators.pulse.system import build_system
from nudd_hw.response.spin_bath import spin_bath_hamiltonian
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.rows import MEASURE, PREPARE
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.spec import EmulateOptions, Spec

DRAG = {"shape": "drag", "duration": "16 ns", "amplitude": 0.5, "beta": "-0.3 ns"}
TRANSMON = {"pi": DRAG, "anharmonicity": "-300 MHz"}
LOSSY = {"t1": "3 us", "t2": "2 us"}


@pytest.fixture(params=["numpy", pytest.param("qiskit-dynamics", marks=pytest.mark.pulse)])
def options(request):
    return EmulateOptions(engine=request.param, realizations=2)


def without(schedule, *roles):
    return replace(schedule, table=schedule.table[~np.isin(schedule.table["role"], roles)])


def free(durations, state="+x", width=1, family="free", **keys):
    sequence = {"family": family, "duration": durations}
    return compile_spec(Spec(calibration=device(width, **keys), sequence=sequence, experiment={"states": [state]}))


def values(table):
    return np.array([row.value for row in table.rows])


@pytest.mark.parametrize("state", ["+x", "-x", "+y", "-y", "+z", "-z"])
def test_preparation_gives_the_named_state(options, state):
    (schedule,) = free("100 ns", state, width=20)
    (rho,) = final_states(without(schedule, MEASURE), options=options)
    assert np.trace(rho @ PAULI[state[1].upper()]).real == pytest.approx(float(state[0] + "1"), abs=1e-12)


def test_first_qubit_is_the_first_factor(options):
    (schedule,) = compile_spec(make_spec(["XI"], [2], "1 us", experiment={"states": ["-z,+y"]}))
    (rho,) = final_states(without(schedule, MEASURE), options=options)
    assert np.trace(rho @ np.kron(Z, Y)).real == pytest.approx(-1)


@pytest.mark.parametrize("shape", ["square", "cosine"])
def test_a_pulse_after_a_long_delay_is_not_stepped_over(options, shape):
    (schedule,) = free("1 s", "-z", width=20, shape=shape)
    (rho,) = final_states(without(schedule, PREPARE), options=options)
    assert rho[1, 1].real == pytest.approx(1, abs=1e-12)


def test_a_pulse_that_starts_at_zero_flips_the_qubit(options):
    pi = {"shape": "samples", "duration": "4 ns", "samples": [0, 0.5, 1, 0]}
    (schedule,) = free("1 ms", "-z", pi=pi)
    assert final_states(without(schedule, PREPARE), options=options)[0, 1, 1].real == pytest.approx(1, abs=1e-12)


SQUARE = {"pi": {"shape": "square", "duration": "10 ns", "amplitude": 0.5}}
SAMPLED = {"pi": {"shape": "samples", "duration": "4 ns", "samples": [(0.2, 0.1), (0.9, 0), (0.7, 0), (0.1, -0.1)]}}
CASES = {
    "two levels": (["X", "Y"], [3, 2], [SQUARE], {}),
    "samples": (["X", "Y"], [1, 2], [SAMPLED], {"signs": "alternate"}),
    "three levels": (["Z", "X"], [1, 2], [TRANSMON], {"signs": "alternate"}),
    "three levels, lossy": (["X", "Y"], [1, 2], [TRANSMON | LOSSY], {}),
    "virtual z": (["Z", "X"], [1, 2], [SQUARE], {"z": "virtual"}),
    "calibrated z": (["Z", "X"], [1, 2], [SQUARE | LOSSY | {"z": SQUARE["pi"]}], {"z": "calibrated"}),
    "unlike pair": (["XI", "YZ"], [1, 2], [SQUARE | LOSSY, TRANSMON | LOSSY], {}),
    "three qubits": (["XIY", "IZX"], [1, 2], [SQUARE, TRANSMON, SAMPLED], {}),
    "three lossy qubits": (["XYI"], [2], [TRANSMON | LOSSY, SQUARE, TRANSMON | LOSSY], {}),
}


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_a_plain_integration(options, case):
    moos, orders, qubits, compile_options = CASES[case]
    count = len(qubits)
    spec = make_spec(
        moos,
        orders,
        "400 ns",
        calibration={"qubits": {f"q{k}": qubit for k, qubit in enumerate(qubits)}},
        compile=compile_options,
        experiment={"states": [["+x", "-y", "+y"][:count]]},
    )
    (schedule,) = compile_spec(spec)
    detuning = [3e6, -2e6, 1e6][:count]
    couplings = [{"qubits": ("q0", f"q{count - 1}"), "zz": 1.5e6}] if count > 1 else []
    noise = Noise(detuning={f"q{k}": d for k, d in enumerate(detuning)}, flip_error=0.03, couplings=couplings)
    expected = integrate(schedule, detuning=detuning, flip=0.03, zz={(0, count - 1): 1.5e6} if couplings else {})
    assert np.abs(final_states(schedule, noise, options=options)[0] - expected).max() < 1e-6
    assert expected[0, 0].real < 0.999


@pytest.mark.parametrize("axes", ["z", "xyz"])
@pytest.mark.parametrize(
    ("qubit", "rms"),
    [(SQUARE, 1e6), (SQUARE | LOSSY, 1e6), (TRANSMON, 1e6), (TRANSMON | {"t1": 5e-5, "t2": 5e-5}, 3e4)],
)
def test_classical_noise_agrees_with_a_plain_integration(options, axes, qubit, rms):
    spec = make_spec(["X", "Y"], [1, 2], "300 ns", calibration={"qubits": {"q0": qubit}}, experiment={"states": ["+x"]})
    (schedule,) = compile_spec(spec)
    noise = Noise(detuning=1e6, spectra=[{"axis": axis, "cutoff": 4 * rms, "rms": rms} for axis in axes])
    setting = make_setting([schedule], noise, options)
    fields = draw_fields(build_system(schedule, noise, (0,), 1, 0), schedule, setting.spectra, 1, [1])

    def drawn(t, on):
        return sum((f.weights[0] @ np.exp(1j * f.frequencies * t)).real * f.operator for f in fields)

    coarse, fine = (integrate(schedule, detuning=[1e6], extra=drawn, substeps=n) for n in (2, 4))
    assert np.abs(final_states(schedule, noise, options=options)[1] - (4 * fine - coarse) / 3).max() < 1e-6


@pytest.mark.parametrize("keys", [{}, LOSSY])
def test_spin_bath_agrees_with_a_plain_integration(options, keys):
    (schedule,) = compile_spec(
        make_spec(duration="600 ns", calibration=device(10, **keys), experiment={"states": ["+y"]})
    )
    noise = Noise(bath={"spins": 2, "coupling": "8e6 rad/s", "self_coupling": "5e6 rad/s"})
    hamiltonian = spin_bath_hamiltonian(noise.bath, [np.eye(2), X, Y, Z], 1, 1)
    expected = integrate(schedule, extra=lambda t, on: hamiltonian, bath=4)
    assert np.abs(final_states(schedule, noise, options=options)[1] - expected).max() < 1e-6
    assert expected[0, 0].real < 0.999


def test_bath_operators_have_the_stated_norms():
    bath = Noise(bath={"spins": 3, "coupling": "1e6 rad/s", "self_coupling": "1e3 rad/s"}).bath
    blocks = spin_bath_hamiltonian(bath, list(PAULI.values()), 1, 0).reshape(2, 8, 2, 8)
    norms = [np.linalg.norm(np.einsum("ba,aibj->ij", pauli, blocks) / 2, 2) for pauli in PAULI.values()]
    assert norms == pytest.approx([1e3, 1e6, 1e6, 1e6])


def test_ramsey_and_echo_closed_forms(options):
    times = np.array([1e-3, 3e-3, 7e-3])
    noise = Noise(detuning="130 Hz", t1="9 ms", t2="5 ms")
    ramsey = values(emulate_schedules(free(times), noise, options=options))
    echo = values(emulate_schedules(free(times, family="hahn"), noise, options=options))
    decay = values(emulate_schedules(free(times, "-z"), noise, options=options))
    assert ramsey == pytest.approx((1 + np.exp(-times / 5e-3) * np.cos(2 * np.pi * 130 * times)) / 2, abs=1e-6)
    assert echo == pytest.approx((1 + np.exp(-times / 5e-3)) / 2, abs=1e-6)
    assert decay == pytest.approx(np.exp(-times / 9e-3), abs=1e-6)


@pytest.mark.parametrize("family", ["free", "hahn"])
def test_lorentzian_noise_gives_the_ornstein_uhlenbeck_decay(options, family):
    times, sigma, rate = np.array([20e-6, 60e-6, 150e-6]), 2 * np.pi * 4e3, 2 * np.pi * 2e3
    x = rate * times
    shape = x - 1 + np.exp(-x) if family == "free" else x - 3 + 4 * np.exp(-x / 2) - np.exp(-x)
    noise = Noise(spectra=[{"shape": "lorentzian", "width": "2 kHz", "rms": "4 kHz"}])
    table = emulate_schedules(free(times, family=family), noise, options=options.replace(realizations=1500))
    expected = (1 + np.exp(-((sigma / rate) ** 2) * shape)) / 2
    sigmas = np.array([row.sigma for row in table.rows])
    assert np.all(np.abs(values(table) - expected) < 3.5 * sigmas)
    assert np.all(sigmas < 0.05 * (1 - expected))


def test_other_samples_can_be_played_instead(options):
    (schedule,) = free("100 ns", "+z", width=20)
    (rho,) = final_states(schedule, options=options, plays=[Play(0, "xy", 30, np.full(10, 0.5j))])
    assert np.trace(rho @ X).real == pytest.approx(1)


def test_output_names_the_engine(options):
    assert emulate_schedules(free("1 us"), options=options).origin["engine"] == options.engine
