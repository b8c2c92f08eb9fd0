"""From a spec to what the user is told, on specs for which a few shared draws of the noise mislead."""

import math
from dataclasses import replace
from functools import cache

import pytest
from support import ROOT

import nudd_hw
from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.predictions import verdict


@cache
def dry_run(name, seed=None):
    spec = nudd_hw.load_spec(ROOT / "tests" / "workflows" / "specs" / f"{name}.toml")
    return nudd_hw.run(spec.replace(emulate=spec.emulate.replace(seed=seed or spec.emulate.seed)))


@pytest.mark.parametrize("seed", [None, 2])
def test_a_lorentzian_spectrum_gets_its_t2_and_no_order(seed):
    [fit] = dry_run("lorentzian", seed).fits
    assert fit.order is None
    assert fit.t2.value == pytest.approx(13.6e-6, rel=0.01)


@pytest.mark.parametrize("seed", [None, 2, 3])
def test_the_t2_of_an_echo_is_that_of_the_closed_form(seed):
    [fit] = dry_run("echo-t2", seed).fits
    assert fit.t2.value == pytest.approx(2.891e-6, rel=0.005)


def test_a_curve_that_bends_is_not_called_lower():
    [fit] = dry_run("udd6").fits
    assert fit.verdict != "lower"
    assert fit.order.low < 6 < fit.order.high


def test_lower_needs_a_lower_whole_order():
    assert verdict(Estimate(5.27, 5.2, 5.62), 6) == "not determined"
    assert verdict(Estimate(5.0, 4.9, 5.2), 6) == "lower"


@pytest.mark.parametrize("name", ["lorentzian", "udd6"])
def test_a_saved_table_gives_the_same_intervals(name, tmp_path):
    result = dry_run(name)
    result.table.save(tmp_path / "data.csv")
    [saved], [fresh] = nudd_hw.fit(tmp_path / "data.csv", spec=result.spec), result.fits
    assert (saved.t2, saved.order) == (fresh.t2, fresh.order)


def test_errors_that_the_points_share_widen_the_interval_of_t2():
    table = dry_run("echo-t2").table

    def width(correlation):
        # As from a noise strength that is uncertain by 5%.
        errors = [0.05 * (row.value - 0.5) * -math.log(2 * row.value - 1) for row in table.rows]
        rows = [
            replace(row, sigma=error, draw_error=error, correlation=correlation)
            for row, error in zip(table.rows, errors, strict=True)
        ]
        [fit] = nudd_hw.fit(replace(table, rows=tuple(rows)))
        return fit.t2.high - fit.t2.low

    assert width((1.0,)) > 1.3 * width((0.0,))


def test_each_series_of_a_sweep_is_judged_by_its_own_order():
    sweep = {"start": "20 ms", "stop": "100 ms", "points": 6, "scale": "log"}
    spec = nudd_hw.Spec(
        calibration="trapped-ion",
        sequence={"family": "udd", "order": [1, 2], "duration": sweep},
        experiment={"states": ["+x"]},
        emulate={"engine": "numpy"},
        noise={"spectra": [{"cutoff": "1 Hz", "rms": "20 Hz"}], "from_calibration": False},
    )
    found = [(fit.series, fit.predicted, fit.verdict) for fit in nudd_hw.run(spec).fits]
    assert found == [("+x N=1", 1, "consistent"), ("+x N=2", 2, "consistent")]
