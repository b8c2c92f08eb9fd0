"""Slopes of simulated errors against the orders that theory gives."""

import mpmath
import pytest
from ideal_support import TWO_QUBITS, curves, ideal_spec

import nudd_hw
from nudd_hw.theory.orders import order_table

TIMES = ["1e-14 s", "1e-13 s", "1e-12 s", "1e-11 s"]


def fitted_orders(source):
    return {fit.series: fit.order.value for fit in nudd_hw.fit(source).fits if fit.order}


@pytest.mark.parametrize(
    ("moos", "orders"),
    [
        (TWO_QUBITS, [2, 4, 1, 6]),
        (["ZZ", "IX", "ZI", "XI"], [1, 3, 2, 3]),
        (["(X+Z)/sqrt(2)", "Y"], [1, 4]),
        (["SWAP", "ZZ"], [3, 4]),
        (["swap(3,0,1)", "diag(1,1,-1)"], [3, 2]),
        (["diag(1,-1,1,-1,1,-1)", "kron(eye(3), X)", "kron(swap(3,0,2), I)"], [2, 1, 4]),
    ],
    ids=["paper", "paper's second MOOS", "Hadamard", "SWAP", "three levels", "six levels"],
)
def test_each_type_falls_with_its_true_order(moos, orders):
    fitted = fitted_orders(nudd_hw.emulate(ideal_spec(moos, orders, TIMES)))
    predicted = {f"E_{row.type}": row.exact for row in order_table(orders).types[1:]}
    assert {name: fitted[name] for name in predicted} == pytest.approx(predicted, abs=0.01)


def test_a_type_that_no_operator_has_gets_no_order():
    # What commutes with ZZ and XX is diagonal in the Bell basis, and so commutes with SWAP.
    fitted = fitted_orders(nudd_hw.emulate(ideal_spec(["SWAP", "ZZ", "XX"], [2, 2, 2], TIMES)))
    assert "E_100" not in fitted
    assert fitted["E_110"] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("moos", [["X", "Z"], ["H", "Y"]])
def test_the_distance_falls_with_the_lowest_order(moos):
    assert fitted_orders(nudd_hw.emulate(ideal_spec(moos, [4, 3], TIMES)))["D"] == pytest.approx(3, abs=0.01)


def test_values_far_below_the_range_of_floats_survive_the_file_and_the_fit(nudd, tmp_path):
    spec, data = tmp_path / "deep.toml", tmp_path / "deep.csv"
    ideal_spec(["X"], [40], ["1e-17 s", "1e-16 s", "1e-15 s"], digits=600).save(spec)
    assert nudd("emulate", spec, "--out", data, "--workers", 1).code == 0
    values = [mpmath.mpf(line.split(",")[3]) for line in data.read_text().splitlines() if line.startswith("E_1")]
    assert 0 < min(values) < max(values) < mpmath.mpf("1e-400")
    fits = {fit["series"]: fit for fit in nudd("fit", data, "--json").json["fits"]}
    assert fits["E_1"]["order"]["value"] == pytest.approx(40, abs=0.01)


def test_values_lost_in_rounding_are_flagged_and_not_fitted():
    times = [10.0**power for power in range(-20, -8)]
    table, precise = (nudd_hw.emulate(ideal_spec(["X"], [4], times, digits=digits)) for digits in (45, 120))
    for row, truth in zip(curves(table)["E_1"], curves(precise)["E_1"], strict=True):
        assert bool(row.flag) == (truth.value < 1.4e-42)
        assert row.flag or abs(row.value / truth.value - 1) < 1e-3
    assert any("lost in rounding at 45 digits" in warning for warning in table.warnings)
    fit = nudd_hw.fit(table)["E_1"]
    assert fit.order.value == pytest.approx(4, abs=0.01)
    assert fit.time_range[0] > max(row.time for row in table.rows if row.flag)
