"""What the ideal model makes of a spec, and what it refuses."""

import statistics

import numpy as np
import pytest
from ideal_support import TWO_QUBITS, curves, ideal_spec
from mpmath import mp

import nudd_hw
from nudd_hw import InputError, Spec
from nudd_hw.emulators.ideal import reference

BATH = {"spins": 1, "coupling": "1 MHz"}


def own(*operators, strength="1 MHz"):
    return {"hamiltonian": [{"operator": operator, "strength": strength} for operator in operators]}


def hamiltonian(moos, noise, **sequence):
    spec = ideal_spec(moos, [1] * len(moos), "1 ns", noise=noise, **sequence)
    return np.array(nudd_hw.ideal_hamiltonian(spec).tolist(), dtype=complex) / (2e6 * np.pi)


def test_rows_hold_the_mean_and_its_standard_error():
    spec = ideal_spec(["X", "Y"], [1, 1], "10 ns", realizations=4, digits=30)
    with mp.workdps(30):
        unitaries = [nudd_hw.ideal_propagators(spec, realization=k)[0] for k in range(4)]
        each = [float(reference.distance(unitary, 2)) for unitary in unitaries]
    row = nudd_hw.emulate(spec).rows[0]
    assert (row.series, row.time, row.quantity) == ("D", 1e-8, "error")
    assert float(row.value) == pytest.approx(statistics.mean(each), rel=1e-12)
    assert float(row.sigma) == pytest.approx(statistics.stdev(each) / 2, rel=1e-12)


def test_a_sweep_of_tau_reports_the_window():
    by_tau = ideal_spec(["X", "Y"], [2, 1], min_interval="1 ns", cycles=3)
    by_window = ideal_spec(["X", "Y"], [2, 1], "24 ns", cycles=3)
    assert nudd_hw.emulate(by_tau).rows == nudd_hw.emulate(by_window).rows


def test_terms_add_up_with_the_system_first():
    assert hamiltonian(["X"], own("Z", "IZ/4")) == pytest.approx(np.diag([1.25, 0.75, -0.75, -1.25]))
    both = hamiltonian(["X"], {**own("Z"), "bath": BATH}) - hamiltonian(["X"], {"bath": BATH})
    assert both == pytest.approx(np.diag([1, 1, -1, -1]))


def test_a_detuning_is_half_z_on_its_qubit():
    found = hamiltonian(["XX"], {"detuning": {"b": "2 MHz"}}, qubits=["a", "b"])
    assert found == pytest.approx(np.diag([1, -1, 1, -1]))


def test_a_spec_with_its_own_hamiltonian_can_be_saved(tmp_path):
    spec = ideal_spec(["X"], [2], "1 ns", noise=own([[1, "i/3"], ["-i/3", 0]], {"ZX": 0.5}, strength="1e6 rad/s"))
    spec.save(tmp_path / "own.toml")
    table = nudd_hw.emulate(tmp_path / "own.toml")
    assert table == nudd_hw.emulate(spec)
    assert table.origin["realizations"] == 1


def test_with_no_noise_the_papers_bath_is_used():
    table = nudd_hw.emulate(ideal_spec(["X", "Y"], [1, 1], "1 ns", noise={}))
    assert table.rows == nudd_hw.emulate(ideal_spec(["X", "Y"], [1, 1], "1 ns", spins=4)).rows
    assert "paper's bath" in table.warnings[0]


def test_what_is_not_simulated_is_named():
    noise = {"bath": BATH, "flip_error": 0.01, "t1": "1 ms", "spectra": [{"rms": "1 kHz", "cutoff": "1 kHz"}]}
    spec = ideal_spec(["X", "Y"], [1, 1], "1 ns", noise=noise).replace(experiment={"shots": 9}, calibration="transmon")
    (warning,) = nudd_hw.emulate(spec).warnings
    assert all(name in warning for name in ("flip_error", "t1", "spectra", "[experiment]", "calibration"))


def test_what_the_moos_cannot_touch_is_named():
    assert (
        "cannot touch 0.5 XZ" in nudd_hw.emulate(ideal_spec(["X"], [2], "1 ns", noise=own("ZX + 0.5 XZ"))).warnings[0]
    )
    assert "D has order 0" in nudd_hw.emulate(ideal_spec(["X"], [2], "1 ns")).warnings[0]
    assert not nudd_hw.emulate(ideal_spec(["X", "Y"], [2, 2], "1 ns")).warnings


def test_an_error_that_is_exactly_zero_is_flagged():
    table = nudd_hw.emulate(ideal_spec(["X"], [2], "1 us", noise=own("Z")))
    assert all(rows[0].flag for rows in curves(table).values())


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (ideal_spec(["X"], [1], "1 ns", noise={"flip_error": 0.1}), "cannot simulate noise.flip_error"),
        (ideal_spec(["X"], [1], "1 ns", noise={"detuning": 0}), "no Hamiltonian"),
        (ideal_spec(["X"], [1], "1 ns", noise=own("Z", "-Z")), "largest entry is 0"),
        (ideal_spec(["X"], [1], "1 ns", noise={"detuning": {"q7": "1 Hz"}}), "'q7' is not in"),
        (ideal_spec(["swap(3,0,1)"], [1], "1 ns", noise={"detuning": "1 Hz"}), "acts on qubits"),
        (ideal_spec(["XX"], [1], "1 ns", noise=own("Z")), "has 2 rows"),
        (ideal_spec(["X"], [1], "1 ns", noise=own("ZZ", "ZZZ")), r"hamiltonian\[0\].*4 rows"),
        (ideal_spec(["X"], [1], "1 ns", noise=own("Z + 1e-30i X")), "not Hermitian to 120 digits"),
        (ideal_spec([np.array([[1, 1], [1, -1]]) / np.sqrt(2)], [1], "1 ns"), r"1/sqrt\(2\)"),
        (ideal_spec(["X"], [1]), "duration is missing"),
        (ideal_spec(["X"], [1], "1e12 s"), "Check the units"),
        (ideal_spec(["X" * 900], [1], "1 ns"), "smaller system"),
        (ideal_spec(["XXXX"], [1], "1 ns", spins=6), "1024 levels"),
        (ideal_spec(["XXXXXX"], [1], "1 ns"), "at most 32 levels"),
        (ideal_spec(["XX"], [1], "1 ns", spins=6, digits=5000), "Use at most 610"),
        (ideal_spec(["X"], [10**6], "1 ns"), "limit of order"),
        (ideal_spec(["X"], [1], "1 ns", cycles=10**13), "cycles"),
        (ideal_spec(TWO_QUBITS, [1] * 4, ["1 ns"] * 100, realizations=10**5), "fewer points"),
        (Spec(sequence={"family": "xy4", "duration": "1 us"}, emulate={"model": "ideal"}), "has no MOOS"),
    ],
)
def test_what_cannot_be_simulated_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        nudd_hw.emulate(spec)


def test_a_hamiltonian_needs_a_strength():
    with pytest.raises(InputError, match="strength"):
        ideal_spec(["X"], [1], "1 ns", noise={"hamiltonian": "ZZ"})


def test_a_bad_realization_is_refused():
    with pytest.raises(InputError, match="realization = -1"):
        nudd_hw.ideal_propagators(ideal_spec(["X"], [1], "1 ns"), realization=-1)
