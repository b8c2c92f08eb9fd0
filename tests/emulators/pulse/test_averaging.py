"""The mean over random noise and its errors, against the closed form for instant pulses."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from nudd_hw import InputError, Spec, emulate
from nudd_hw.emulators.pulse.averaging.estimator import group_sums, mean_losses

SHARES = (np.arange(4) + 0.5) / 4
DURATIONS = [3e-4, 1.1e-3]
OFFSETS = np.linspace(-8, 8, 2001)
WIDE, OHMIC = np.geomspace(1e-2, 1e8, 200_001), np.linspace(1e-2, 3000, 3001)
# Each spectrum with a grid of frequencies and its density there.
SPECTRA = {
    "narrow line": (
        {"shape": "peak", "centre": 2000, "width": 0.01, "rms": 100},
        2000 + 0.01 * OFFSETS,
        100**2 * np.exp(-(OFFSETS**2) / 2) / 0.01 / np.sqrt(2 * np.pi),
    ),
    "white": ({"shape": "white", "density": 20}, WIDE, np.full(len(WIDE), 20)),
    "ohmic": ({"shape": "power", "exponent": 1, "cutoff": 3000, "rms": 150}, OHMIC, 150**2 * 2 * OHMIC / 3000**2),
    "absolute table": (
        {"shape": "table", "table": [[1492, 0], [1500, 1e3], [1508, 0]]},
        1500 + OFFSETS,
        1e3 * (1 - np.abs(OFFSETS) / 8),
    ),
}
THREE_AXES = [{"axis": axis, "cutoff": 500, "rms": 300} for axis in "xyz"]


def spec_with(spectra, shots=None, **emulate_keys):
    return Spec(
        calibration={"qubits": {"q0": {"pi": {"shape": "square", "duration": 1e-9, "amplitude": 0.5}}}},
        backend={"kind": "emulator", "dt": 1e-10},
        sequence={"family": "cpmg", "order": 4, "duration": DURATIONS},
        experiment={"states": ["+x"], "shots": shots},
        emulate={"engine": "numpy", **emulate_keys},
        noise={"spectra": spectra},
    )


def exact_loss(frequencies, density, duration):
    edges, jumps = np.array([0, *SHARES, 1]) * duration, [1, -2, 2, -2, 2, -1]
    transform = np.exp(2j * np.pi * np.outer(frequencies, edges)) @ jumps / (2 * np.pi * frequencies)
    return -np.expm1(-2 * np.pi**2 * trapezoid(density * np.abs(transform) ** 2, frequencies)) / 2


@pytest.mark.parametrize("name", SPECTRA)
def test_each_shape_gives_its_closed_form(name):
    spectrum, frequencies, density = SPECTRA[name]
    table = emulate(spec_with([spectrum]))
    assert table.origin["accuracy"] <= 0.01
    for row in table.rows:
        assert 1 - row.value == pytest.approx(exact_loss(frequencies, density, row.time), rel=3e-3)


def test_a_useless_quick_model_adds_no_bias_and_sigma_stays_honest():
    random, points = np.random.default_rng(1), 2000
    few, many = random.normal(size=(points, 32)), random.normal(size=(points, 128))
    full = group_sums(0.01 * few**2, 0.03 * np.abs(few) + 0.05, 0, 32)
    found = mean_losses(full, group_sums(0.03 * np.abs(many) + 0.05, many, 0, 32))
    assert found.loss.mean() == pytest.approx(0.01, rel=0.015)
    assert 0.9 < np.mean(np.abs(found.loss - 0.01) < 2 * found.sigma) < 0.98


def test_sigma_is_the_scatter_between_seeds():
    rows = [emulate(spec_with(THREE_AXES, realizations=4, seed=seed)).rows[0] for seed in range(16)]
    scatter, stated = np.std([row.value for row in rows], ddof=1), np.mean([row.sigma for row in rows])
    assert 0.4 < scatter / stated < 1.5


def test_sigma_covers_shots_and_draws():
    without, counted = (emulate(spec_with(THREE_AXES, shots, realizations=4)).rows[1] for shots in (None, 10**6))
    from_shots = np.sqrt(counted.value * (1 - counted.value) / 10**6)
    assert counted.sigma == pytest.approx(np.hypot(without.sigma, from_shots))
    assert without.sigma > from_shots


def test_it_draws_to_the_accuracy_that_is_set():
    table = emulate(spec_with(THREE_AXES, accuracy=0.02))
    assert 0.005 < max(row.sigma / (1 - row.value) for row in table.rows) <= 0.02
    assert f"{100 * table.origin['accuracy']:g}%" in table.describe()
    assert not table.warnings


def test_it_says_when_the_limit_of_work_stops_it():
    table = emulate(spec_with(THREE_AXES, accuracy=0.001, effort=0.001))
    assert table.origin["accuracy"] > 0.001
    assert "emulate.effort" in table.warnings[0]


@pytest.mark.parametrize("count", [1, 5, 70])
def test_a_set_number_of_realizations_is_kept(count):
    table = emulate(spec_with([SPECTRA["ohmic"][0]], realizations=count))
    assert table.origin["realizations"] == count
    assert all(row.sigma > 0 for row in table.rows)
    assert bool(table.warnings) == (count == 1)


@pytest.mark.parametrize("source", [{"sequence": {"family": "hahn"}}, 3, None, ["spec.toml"]])
def test_a_source_of_the_wrong_kind_is_refused(source):
    with pytest.raises(InputError):
        emulate(source)
