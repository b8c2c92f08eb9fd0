import math
from functools import reduce
from itertools import product

import numpy as np
import pytest
from robust_support import baseline, compiled, flat_z_error
from scipy.special import jv
from support import device, make_spec

import nudd_hw
from nudd_hw import InputError, compile_spec, filter_functions
from nudd_hw.response.amplitudes import amplitudes, qubit_amplitudes
from nudd_hw.response.trains import played_train

PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
HERTZ = np.geomspace(3e2, 3e7, 40)
OMEGA = math.tau * HERTZ


def matrix(string):
    return reduce(np.kron, [PAULIS[letter] for letter in string]).astype(complex)


@pytest.mark.parametrize("pulse", ["plain", "knill"])
def test_amplitudes_by_shape_equal_those_by_burst(pulse):
    calibration = device(20, shape="cosine", anharmonicity=-3e8)
    spec = make_spec(orders=(3, 2), calibration=calibration, compile={"pulse": pulse}, experiment={"states": ["+y"]})
    train, omegas = played_train(nudd_hw.compile_spec(spec)[0], 0), np.array([0, 1e-3, 0.07])
    by_shape = np.stack([qubit_amplitudes(train, axis, omegas) for axis in range(3)], axis=1)
    assert by_shape == pytest.approx(amplitudes([train], np.arange(3)[:, None], omegas), abs=1e-9)


def test_free_evolution_and_hahn_echo():
    time = 20e-6
    free, hahn = (filter_functions(baseline(name), HERTZ, ideal=True) for name in ("free", "hahn"))
    assert free["X"] == pytest.approx(4 * np.sin(OMEGA * time / 2) ** 2 / OMEGA**2, rel=1e-9, abs=1e-35)
    assert hahn["Z"] == pytest.approx(16 * np.sin(OMEGA * time / 4) ** 4 / OMEGA**2, rel=1e-9, abs=1e-35)
    assert filter_functions(baseline("free"), [0])["Z"] == pytest.approx(time**2, rel=1e-12, abs=0)


@pytest.mark.parametrize("order", [3, 8])
def test_udd_follows_its_bessel_form(order):
    """Uhrig's |y|^2 = 16 (N + 1)^2 J_(N+1)(w T / 2)^2 holds in the stop band."""
    omega = np.array([2.0, 2.5, 3.0]) / 20e-6
    found = filter_functions(compiled("X", [order], 20e-6), omega / math.tau, "Z", ideal=True)["Z"]
    assert found == pytest.approx(16 * (order + 1) ** 2 * jv(order + 1, omega * 10e-6) ** 2 / omega**2, rel=1e-6, abs=0)


def test_components_of_square_pulses_follow_the_closed_form():
    """CPMG: each pulse adds w^2 / (w^2 - R^2) cos(w width / 2) along Z and i w R / (w^2 - R^2) cos(..) across it."""
    time, width, count = 20e-6, 400e-9, 4
    rabi, signs = math.pi / width, (-1) ** np.arange(1, count + 1)
    centres = (np.arange(count) + 0.5) * time / count
    train = 2 * np.cos(OMEGA * width / 2) * (signs * np.exp(1j * np.outer(OMEGA, centres))).sum(axis=1)
    along = 1 - np.exp(1j * OMEGA * time) - train * rabi**2 / (OMEGA**2 - rabi**2)
    parts = filter_functions(baseline("cpmg", width=400, order=count), HERTZ).components("Z")
    assert abs(parts["Z"]) == pytest.approx(abs(along) / OMEGA, rel=1e-6, abs=1e-20)
    assert abs(parts["Y"]) == pytest.approx(abs(train * rabi / (OMEGA**2 - rabi**2)), rel=1e-6, abs=1e-20)
    assert abs(parts["X"]).max() < 1e-20


def test_prediction_is_the_integral_of_the_filter_function():
    schedule = compiled("XY", [3, 2], 20e-6, signs="robust", pulse="bb1")
    predicted = filter_functions(schedule).predicted_error({"cutoff": "40 kHz", "rms": "1 kHz"})
    assert predicted == pytest.approx((math.tau * 1e3 * 1e-9) ** 2 * flat_z_error(schedule, 4e4) / 6, rel=1e-9)


DRAG = {"shape": "drag", "duration": "12 ns", "amplitude": 0.4, "beta": "0.3 ns"}
Z_PULSE = {"shape": "cosine", "duration": "9 ns", "amplitude": 0.3}
PEER_CASES = {
    "qdd": make_spec(orders=(4, 3), compile={"signs": "robust", "placement": "joint"}),
    "drag and states": make_spec(calibration={"qubits": {"q0": {"pi": DRAG}}}, experiment={"states": ["+x"]}),
    "shaped scorpse": make_spec(["X"], [3], calibration=device(12, shape="gaussian"), compile={"pulse": "scorpse"}),
    "z pulses": make_spec(["Z", "X"], [1, 2], calibration=device(8, z=Z_PULSE), compile={"z": "calibrated"}),
    "overlapping qubits": make_spec(["XX", "ZI", "IY"], [1, 2, 1], "2 us", calibration=device(9, 20, shape="cosine")),
    "three qubits": make_spec(["XXI", "IYY"], [2, 1], "1 us", calibration=device(8, 11, 14)),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("spec", PEER_CASES.values(), ids=PEER_CASES)
def test_agrees_with_the_filter_functions_package(spec):
    peer = pytest.importorskip("filter_functions")
    [schedule] = compile_spec(spec)
    count = len(schedule.qubits)
    drive = np.zeros((count, 3, schedule.length))
    for pulse, row in zip(schedule.pulses, schedule.table, strict=True):
        samples = schedule.waveforms[row["waveform"]].envelope()
        samples = samples * pulse.angle / samples.real.sum()
        turned = samples * np.exp(1j * pulse.phase)
        lines = (
            [0 * samples.real] * 2 + [samples.real]
            if pulse.axis == "z"
            else [turned.real, turned.imag, 0 * turned.real]
        )
        drive[row["qubit"], :, pulse.start : pulse.start + pulse.length] = lines
    changes = np.flatnonzero(np.append(True, np.diff(drive).any(axis=(0, 1))))
    control = [
        [matrix(("I" * qubit + letter).ljust(count, "I")) / 2, drive[qubit, axis, changes]]
        for qubit, (axis, letter) in product(range(count), enumerate("XYZ"))
    ]
    operators = {1: ["X", "Y", "Z"], 2: ["ZI", "IX", "ZZ", "XY"], 3: ["IZI", "ZIX", "XYZ"]}[count]
    ours = filter_functions(schedule, HERTZ, operators)
    for operator in operators:
        noise = [[matrix(operator), np.ones(len(changes))]]
        ticks = np.diff(changes, append=schedule.length)
        sequence = peer.PulseSequence(control, noise, ticks, peer.Basis.pauli(count))
        theirs = sequence.get_control_matrix(OMEGA * schedule.dt)[0] * schedule.dt / 2 ** (count / 2)
        assert ours[operator] == pytest.approx((abs(theirs) ** 2).sum(axis=0), rel=1e-6, abs=0)
        names = ["".join(letters) for letters in product("IXYZ", repeat=count)]
        for name, values in ours.components(operator).items():
            assert values == pytest.approx(theirs[names.index(name)], rel=1e-6, abs=1e-18)


@pytest.mark.parametrize(
    ("moos", "orders", "passes", "spectrum"),
    [
        (["X"], [4], {}, {"cutoff": 1e5}),
        (["X"], [8], {"signs": "robust"}, {"cutoff": 5e3}),  # all from the pulses
        (["X", "Y"], [2, 2], {}, {"axis": "x", "shape": "1/f", "low_cutoff": 1e3, "cutoff": 2e5}),
    ],
)
def test_prediction_agrees_with_the_emulator(moos, orders, passes, spectrum):
    spectrum = {**spectrum, "rms": 2e3}
    spec = make_spec(
        moos, orders, width=8, compile=passes, experiment={"states": ["+y"]}, noise={"spectra": [spectrum]}
    )
    [row] = nudd_hw.emulate(spec.replace(emulate={"engine": "numpy", "realizations": 1600})).rows
    predicted = filter_functions(compile_spec(spec)[0]).predicted_error(spectrum)
    assert row.sigma < 0.04 * predicted
    assert 1 - row.value == pytest.approx(predicted, rel=0.1)


def test_default_operators_hold_every_error_type():
    filters = filter_functions(compiled(["IX", "IY", "XI", "YI"], [1, 1, 1, 1], 2e-6), [0], ideal=True)
    assert len({filters.error_type(name) for name in filters.operators} - {"0000"}) == 15
    assert max(filters[name][0] for name in filters.operators) < 1e-40


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"operators": ["ZZ"]}, "no Pauli string"),
        ({"operators": ["I"]}, "must act on"),
        ({"frequencies": ["1 kHz"]}, "in Hz"),
        ({"frequencies": [math.nan]}, "finite"),
        ({"frequencies": np.ones(10**7)}, "too many"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        filter_functions(compiled("X", [2], 1e-6), **arguments)


def test_bad_spectra_and_display():
    filters = filter_functions(compiled("X", [2], 1e-6))
    with pytest.raises(InputError, match="needs cutoff"):
        filters.predicted_error({"rms": 1})
    with pytest.raises(InputError, match="'q1' is not a qubit"):
        filters.predicted_error({"rms": 1, "cutoff": 1, "qubits": ["q1"]})
    assert "<img" in filters._repr_html_()
