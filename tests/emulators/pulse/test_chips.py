"""More than three qubits, and entangled states."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nudd_hw
from benchmarks.chips import (
    GRAPHS_OF_TEN,
    STAGGERED,
    chain,
    distance_from_plain,
    neighbourhood_error,
    plain_survivals,
    ring,
    spec_on,
)
from nudd_hw import InputError, emulate
from nudd_hw.emulators.pulse import patches
from nudd_hw.emulators.pulse.states import final_states

SQUARE = {"shape": "square", "duration": 40e-9, "amplitude": 0.4}
DRAG = {"shape": "drag", "duration": 32e-9, "sigma": 8e-9, "amplitude": 0.4, "beta": -0.25e-9}
RELAXING = {"t1": 40e-6, "t2": 30e-6}
XY4 = {"family": "xy4", "stagger": True}


def by_series(table):
    return {row.series: row for row in table.rows}


@pytest.mark.parametrize(
    "spec",
    [
        spec_on(chain(8), states=["+x", "ghz"], pi=SQUARE),
        spec_on(ring(5), {"family": "hahn", "stagger": True}, ["+y"]),
        spec_on([(0, 1), (1, 2), (0, 2), (4, 5)], XY4, ["+x", "ghz"], pi=SQUARE),
        spec_on(ring(4), states=["+x", "-z", "ghz"], pi=SQUARE, **RELAXING),
        spec_on(chain(2), states=["bell"], pi=SQUARE, emulate={"engine": "numpy"}, **RELAXING),
        spec_on(chain(3), states=["ghz", "+x"], pi=SQUARE, emulate={"engine": "numpy", "local_series": True}),
    ],
    ids=["chain of 8", "ring of 5", "triangle and a lone qubit", "T1 and T2", "bell", "three qubits"],
)
def test_equals_a_plain_simulation(spec):
    assert distance_from_plain(spec) < 1e-6


@pytest.mark.parametrize("graph", ["heavy-hex piece", "triangles"])
def test_neighbourhoods_are_close_to_exact(graph):
    assert 0 < neighbourhood_error(spec_on(GRAPHS_OF_TEN[graph], pi=SQUARE)) < 0.1


def test_qubits_beyond_a_neighbourhood_act_as_a_mean_field():
    assert neighbourhood_error(spec_on(ring(10), XY4, ["+z"], pi=SQUARE)) < 0.02


def test_the_approximation_is_named():
    table = emulate(spec_on(chain(13), pi=SQUARE))
    assert table.origin["method"] == "neighbourhoods"
    assert any("Approximation by neighbourhoods" in warning for warning in table.warnings)
    assert [row.series for row in table.rows][:2] == ["+x", "q0 +x"]
    assert len(table.rows) == 1 + 13 + 12


@pytest.mark.parametrize("t1", [400e-6, 10e-6])
def test_trajectories_are_within_their_sigma(monkeypatch, t1):
    monkeypatch.setattr(patches, "MOST_IN_A_DENSITY_MATRIX", 3)
    options = {"method": "exact", "realizations": 32}
    spec = spec_on(chain(4), XY4, ["+x", "-z", "ghz"], pi=SQUARE, emulate=options, t1=t1, t2=1.5 * t1)
    table, plain = emulate(spec), plain_survivals(spec)
    assert table.origin["method"] == "trajectories"
    for row in table.rows:
        assert abs(row.value - plain[row.series]) < 3.5 * row.sigma
        assert row.sigma < (0.3 if " " in row.series else 0.06) * (1 - row.value)


def with_lone_qubit(spec):
    """A fourth qubit that is coupled to nothing makes a chip of the same three."""
    calibration = spec.calibration.model_dump(exclude_none=True)
    calibration["qubits"]["q3"] = calibration["qubits"]["q0"]
    three = spec.resolved().sequence
    return spec.replace(
        calibration=calibration, sequence=three.replace(qubits=(*three.qubits, "q3"), colours=(*three.colours, 0))
    )


@pytest.mark.parametrize("axis", ["z", "x"])
def test_classical_noise_acts_as_on_three_qubits(axis):
    # With one realization and the mean of the control taken alike, both solvers meet the very same noise.
    options = {"engine": "numpy", "realizations": 1, "local_series": True}
    spectra = [{"axis": axis, "cutoff": 300e3, "rms": 30e3}]
    spec = spec_on(chain(3), XY4, ["+y"], pi=SQUARE, emulate=options, spectra=spectra, **RELAXING)
    few, chip = by_series(emulate(spec)), by_series(emulate(with_lone_qubit(spec)))
    for series in few.keys() - {"+y"}:
        assert 1 - chip[series].value == pytest.approx(1 - few[series].value, rel=2e-3)


def test_transmons_are_turned_as_with_their_third_level():
    two_levels = spec = spec_on(
        chain(3), {"family": "cpmg", "order": 4, "stagger": True}, ["+x"], pi=DRAG, flip_error=0
    )
    qubits = {name: {"pi": DRAG, "anharmonicity": -200e6} for name in spec.calibration.qubits}
    spec = spec.replace(
        calibration=spec.calibration.replace(qubits=qubits), emulate={"engine": "numpy", "local_series": True}
    )
    [rho] = final_states(nudd_hw.compile_spec(spec)[0], spec.noise, options=spec.emulate)
    chances, table = rho.diagonal().real.reshape(3, 3, 3), emulate(with_lone_qubit(spec))
    for qubit in range(3):
        excited, leaked = (chances.take(level, axis=qubit).sum() for level in (1, 2))
        assert abs(1 - by_series(table)[f"q{qubit} +x"].value - excited) < leaked < 2e-4
    # The same DRAG pulses on qubits that truly have two levels.
    naive_error = abs(1 - plain_survivals(two_levels)["q2 +x"] - excited)
    assert naive_error > 5 * abs(1 - by_series(table)["q2 +x"].value - excited)
    assert any("leakage is left out" in warning for warning in table.warnings)


@pytest.mark.parametrize(("count", "shared"), [(2, False), (5, False), (5, True)])
def test_an_entangled_state_dephases_as_the_closed_form_says(count, shared):
    spectra = [{"cutoff": 1.0, "rms": 2e3, "shared": shared}]
    spec = spec_on(chain(count), {"family": "free"}, ["ghz"], detuning=0, spectra=spectra, emulate={"engine": "numpy"})
    table = emulate(spec)
    variance = (2 * np.pi * 2e3 * 8e-6) ** 2 * (count**2 if shared else count)
    [row] = table.rows
    assert abs(row.value - (1 + np.exp(-variance / 2)) / 2) < 3 * row.sigma < 0.04 * (1 - row.value)
    assert any("prepared and measured ideally" in warning for warning in table.warnings)


@pytest.mark.parametrize("count", [3, 5])
def test_virtual_z_pulses_leave_an_entangled_state_unharmed(count):
    sequence = {"moos": ["Z", "X"], "orders": [1, 1]}
    spec = spec_on(chain(count), sequence, ["ghz"], pi=SQUARE, detuning=0, flip_error=0, couplings=[])
    assert emulate(spec.replace(compile={"z": "virtual"})).rows[0].value == pytest.approx(1, abs=1e-12)


def test_readout_errors_and_negated_twins_reach_each_qubit():
    spec = spec_on(chain(4), pi=SQUARE, detuning=0, flip_error=0, couplings=[], readout_error=0.1)
    rows = by_series(emulate(spec.replace(experiment={"states": ["+x"], "alternating": True})))
    found = [rows[series].value for series in ("+x", "+x negated", "q2 +x", "q2 +x negated")]
    assert found == pytest.approx([0.9**4, 0.1**4, 0.9, 0.1])


def test_a_stopped_run_resumes_on_an_executor(tmp_path):
    sequence, spectra = {**STAGGERED, "duration": [4e-6, 8e-6]}, [{"cutoff": 20e3, "rms": 10e3}]
    spec = spec_on(chain(4), sequence, pi=SQUARE, spectra=spectra, emulate={"realizations": 8})

    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        emulate(spec, checkpoint=tmp_path / "kept", progress=stop)
    starts = []
    with ThreadPoolExecutor(2) as pool:
        resumed = emulate(spec, checkpoint=tmp_path / "kept", executor=pool, progress=lambda *at: starts.append(at[0]))
    assert starts[0] == 2
    assert resumed.rows == emulate(spec).rows


def test_a_comparison_ranks_by_the_mean_loss_of_a_qubit():
    spec = spec_on(chain(14), pi=SQUARE)
    result = nudd_hw.compare(spec, ["xy4"])
    losses = {entry.name: point.loss for entry, point in result.ranking()}
    singles = [1 - row.value for row in emulate(spec).rows if " " in row.series and "-" not in row.series]
    assert losses[spec.resolved().sequence.label] == pytest.approx(np.mean(singles), rel=0.05)
    assert max(losses, key=losses.get) == "XY4"
    assert any("mean over the qubits" in warning for warning in result.notes)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (spec_on(chain(13), emulate={"method": "exact"}), "up to 12 coupled qubits"),
        (spec_on(chain(13), states=["ghz"]), "ghz on 13 qubits is above the limit of 12"),
        (spec_on(chain(5), states=["ghz"], emulate={"method": "neighbourhoods"}), "has no neighbourhoods"),
        (spec_on([(0, k) for k in range(1, 13)]), "has 13 qubits, above the limit of 8"),
        (spec_on(chain(4), bath={"coupling": 1e3}), "solved for up to three"),
        (spec_on(chain(4), emulate={"engine": "qiskit-dynamics"}), "up to three qubits"),
        (spec_on(chain(4), spectra=[{"axis": "x", "cutoff": 1e3, "rms": 1e13}]), "check the units"),
    ],
)
def test_limits_are_refused_with_a_remedy(spec, message):
    with pytest.raises(InputError, match=message):
        emulate(spec)
