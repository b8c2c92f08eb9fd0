"""Specs on which a first-order budget is wrong. The losses are those of long simulations."""

from pathlib import Path

import numpy as np
import pytest
from support import device, make_spec

import nudd_hw
from nudd_hw import error_budget, load_spec

SPECS = Path(__file__).with_name("specs")


@pytest.mark.parametrize(
    ("name", "row", "loss"), [("budget-axes", 1, 8e-2), ("budget-line", 0, 1.58e-2), ("budget-strong", 0, 3.5e-3)]
)
def test_products_lines_and_strong_noise(name, row, loss):
    budget = error_budget(SPECS / f"{name}.toml")
    assert budget.rows[row].losses.total == pytest.approx(loss, rel=0.15)
    assert budget.visible is None or budget.visible.low is None


def line_beside_slow_noise(centre):
    return nudd_hw.Spec(
        calibration=device(39),
        sequence={"family": "xy4", "cycles": 4, "duration": 415.6e-6},
        experiment={"states": ["+y"]},
        noise={
            "spectra": [
                {"rms": 4363, "cutoff": 397},
                {"axis": "y", "shape": "peak", "centre": centre, "width": 300, "rms": 206},
            ]
        },
    )


def test_slow_noise_shifts_a_fast_line_onto_a_peak():
    """The loss is that of a plain Monte Carlo with 6,000 draws. The first order gives far less."""
    assert error_budget(line_beside_slow_noise(87.4e3)).rows[0].losses.total == pytest.approx(2.2e-5, rel=0.25)
    assert not any("too low" in note for note in error_budget(line_beside_slow_noise(87.4e3)).notes)
    assert "may be too low. Emulate" in error_budget(line_beside_slow_noise(5e6)).notes[-1]


def test_zz_that_a_baseline_leaves_is_booked_as_zz_until_it_is_staggered(nudd):
    spec = load_spec(SPECS / "xy4-zz.toml")
    plain = error_budget(spec).rows[0].losses
    [coupling] = spec.load_calibration().couplings
    assert plain.zz == pytest.approx(np.sin(np.pi * coupling.zz * 10e-6 / 2) ** 2, rel=0.02)
    assert plain.order < 1e-20
    assert error_budget(spec.replace(sequence=spec.sequence.replace(stagger=True))).rows[0].losses.zz < 1e-20
    assert "cannot touch ZZ" in nudd("compile", SPECS / "xy4-zz.toml").err


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_signs_that_lose_under_the_listed_noise_are_warned_about(nudd, flags):
    warning = nudd("compile", SPECS / "ohmic-signs.toml", *flags).err
    assert 'lose 3.1e-02 at 3 ms, and all plus only 1.5e-02. Set signs = "plus"' in warning


def test_signs_that_are_set_or_that_win_are_not_warned_about():
    spec = load_spec(SPECS / "ohmic-signs.toml")
    assert not error_budget(spec.replace(compile={"signs": "plus"})).warnings
    assert not error_budget(
        spec.replace(noise={"flip_error": 0.02}, experiment={"states": ["+y"]}, compile={"detuning": 0})
    ).warnings


def chain(count, states=("+x",), **noise):
    couplings = [{"qubits": [f"q{k}", f"q{k + 1}"], "zz": 2e4 + 1e3 * k} for k in range(count - 1)]
    return nudd_hw.Spec(
        calibration={**device(*[40] * count), "couplings": couplings},
        sequence={"family": "xy4", "qubits": "all", "stagger": True, "duration": 4e-6},
        experiment={"states": states},
        emulate={"engine": "numpy"},
        noise=noise,
    )


def test_neighbourhoods_agree_with_the_emulator_on_a_chain():
    spec = chain(3, flip_error=0.01, detuning=3e4, t2=5e-3)
    emulated = 1 - next(row.value for row in nudd_hw.emulate(spec).rows if row.series == "+x")
    assert error_budget(spec).rows[0].losses.total == pytest.approx(emulated, rel=0.1)


def test_a_total_that_products_of_zz_could_exceed_says_so():
    assert "may be too low" in error_budget(chain(2, states=["+z"], detuning=0)).notes[-1]


def test_a_chip_is_shown_per_qubit_with_its_worst(nudd, tmp_path):
    spec = chain(40, t2=2e-5, flip_error={"q17": 0.3})
    [row] = error_budget(spec).rows
    assert row.per_qubit.relaxation == pytest.approx(-np.expm1(-4e-6 / 2e-5) / 2, rel=0.03)
    assert row.losses.total > 0.97
    assert (len(row.qubits), len(row.edges)) == (40, 39)
    spec.save(tmp_path / "chip.toml")
    printed = nudd("compile", tmp_path / "chip.toml")
    assert "Loss of survival per qubit" in printed.out
    assert printed.out.split("\nqubit ")[1].startswith("q17")
    assert len(printed.screen.splitlines()) < 50


def test_entangled_states_are_named_as_left_out():
    budget = error_budget(make_spec(["XI", "IX"], noise={"detuning": 1e3}, experiment={"states": ["bell", "+x"]}))
    assert [row.state for row in budget.rows] == ["+x"]
    assert "No error budget for bell" in budget.notes[0]
