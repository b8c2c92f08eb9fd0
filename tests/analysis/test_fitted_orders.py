"""Orders from closed forms and from the emulator, and the data that must not get one."""

import mpmath
import numpy as np
import pytest
from fit_tables import holds, said, survival_table
from support import make_spec

from nudd_hw import Spec, emulate, fit
from nudd_hw.table import Row, Table

TIME = np.geomspace(1e-3, 3, 24)


def saturated(exponent):
    return -np.expm1(-exponent) / 2


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("floor", [0 * TIME, 1e-12 + 0 * TIME, 1e-9 * TIME**2, 1e-2 + 1e-5 * TIME])
def test_exact_points_between_floor_and_saturation(order, floor):
    (result,) = fit(survival_table(TIME, {"+x": floor + saturated(TIME ** (2 * order + 2)) * 0.98})).fits
    assert result.order.value == pytest.approx(order, abs=0.05)
    assert holds(result.order, order)
    assert result.time_range[1] < 1.1


def test_a_floor_that_may_be_a_lower_order_is_pointed_out():
    (result,) = fit(survival_table(TIME, {"+x": saturated(1e-7 * TIME**2 + TIME**8)})).fits
    assert said(result, "the slope is only 2.0")


def test_a_jagged_floor_is_left_out():
    for seed in range(20):
        rounding = np.random.default_rng(seed).normal(0, 1e-5, len(TIME)) * TIME
        assert fit(survival_table(TIME, {"+x": saturated((TIME**4 + rounding) ** 2)}))[0].order.value == pytest.approx(
            3, abs=0.1
        )


@pytest.mark.parametrize("shots", [None, 1000, 10**6])
@pytest.mark.parametrize(("power", "reason"), [(1, "Markovian"), (3, "hard cutoff")])
def test_markovian_and_lorentzian_noise_show_no_order(shots, power, reason):
    (result,) = fit(survival_table(TIME, {"+x": 0.01 + 0.98 * saturated(TIME**power)}, shots)).fits
    assert result.order is None
    assert result.exponent.value == pytest.approx(power, abs=0.3)
    assert holds(result.t2, 1) or result.t2.value == pytest.approx(1, rel=1e-4)
    assert said(result, reason)
    assert said(result, "no order is visible")


def test_t1_and_t2_alone_never_get_an_order():
    for seed in range(40):
        time = TIME * 10.0 ** -(seed % 4)
        table = survival_table(time, {"+x": 0.01 + 0.98 * saturated(time)}, 10 ** (2 + seed % 5), seed)
        assert fit(table)[0].order is None


def test_a_floor_that_hides_the_power_law_gets_advice():
    (result,) = fit(survival_table(TIME, {"+x": 0.03 + 1e-3 * (TIME / 3) ** 6}, 1000)).fits
    assert result.order is None
    assert said(result, "beyond 3 s")
    assert said(result, "100,000 shots")


def test_errors_below_the_range_of_floats(tmp_path):
    times = [1e-80, 1e-70, 1e-60, 1e-50]
    rows = [
        Row(name, t, "error", mpmath.mpf(t) ** k) for name, k in [("D", 7), ("E_00", 1), ("E_01", 9)] for t in times
    ]
    table = Table((*rows, Row("D", 1e-90, "error", mpmath.mpf("1e-600"), flag="precision")), {"model": "ideal"})
    table.save(tmp_path / "a.csv")
    (tmp_path / "a.json").write_text(table.to_json())
    for source in (table, tmp_path / "a.csv", tmp_path / "a.json"):
        results = fit(source)
        assert [each.order and round(each.order.value, 6) for each in results.fits] == [6, None, 8]
        assert "flagged 'precision'" in " ".join(results.reading)
        assert results.time_unit == "s"


def test_ideal_errors_take_the_lowest_order():
    times = np.geomspace(1e-9, 1, 19)
    table = Table(tuple(Row("D", t, "error", 1e-6 * t**3 + t**5) for t in times), {"model": "ideal"})
    assert fit(table)[0].order.value == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("scatter", [0, 0.05])
def test_amplitude_or_infidelity(scatter):
    time = np.geomspace(1e-3, 1, 30)
    data = (time, (1e-12 + time**6) * np.exp(np.random.default_rng(0).normal(0, scatter, 30)))
    assumed, amplitude = fit(data, model="power")[0], fit(data, model="power", quantity="amplitude")[0]
    assert (assumed.order.value, amplitude.order.value) == pytest.approx((2, 5), abs=0.05)
    assert said(assumed, "--quantity amplitude")
    assert not said(amplitude, "assumed")
    assert fit(data)[0].order == assumed.order


def test_a_stretch_exponent_is_not_an_order():
    time = np.linspace(0, 1.6, 40)
    counts = np.random.default_rng(0).binomial(20_000, 0.5 + 0.48 * np.exp(-(time**6)))
    data = {"t": time, "counts": counts}
    stretched = fit(data, shots=20_000, model="stretched")[0]
    assert stretched.order is None
    assert said(stretched, "not an order")
    assert holds(fit(data, shots=20_000)[0].order, 2)


def test_verdicts():
    losses = {"+x": saturated(TIME**10), "+y": saturated(TIME**6), "+z": saturated(TIME)}
    results = fit(survival_table(TIME, losses), spec=make_spec(orders=(4, 4)))
    assert [(each.predicted, each.bound, each.verdict) for each in results.fits] == [
        (4, 4, "consistent"),
        (4, 4, "lower"),
        (4, 4, "not determined"),
    ]


@pytest.mark.parametrize(
    ("moos", "orders", "axes", "predicted"),
    [
        (("X", "Y"), (2, 4), "", [2, 4, 2]),
        (("X", "Y"), (2, 4), "x", [None, 4, 4]),
        (("X",), (3,), "", [3, 3, 3]),
        (("X",), (3,), "z", [3, 3, None]),
        (("X",), (3,), "xz", [3, 0, 0]),
    ],
)
def test_a_state_is_harmed_only_by_some_errors(moos, orders, axes, predicted):
    spectra = [{"axis": axis, "cutoff": "1 kHz", "rms": "1 kHz"} for axis in axes]
    table = survival_table(TIME, dict.fromkeys(("+x", "+y", "+z"), saturated(TIME**4)))
    results = fit(table, spec=make_spec(moos, orders, noise={"spectra": spectra}))
    assert [each.predicted for each in results.fits] == predicted


@pytest.mark.parametrize(("shots", "tolerance"), [(None, 0.02), (10**7, 0.2)])
def test_the_order_of_each_axis(shots, tolerance):
    time = np.geomspace(0.1, 1, 24)
    x, y, z = 0.03 * time**4, 0.03 * time**6, 0.03 * time**8
    results = fit(survival_table(time, {"+x": y + z + 1e-3, "-y": x + z + 1e-3, "+z": x + y + 1e-3}, shots))
    assert [each.series for each in results.axes] == ["X error", "Y error", "Z error"]
    assert [each.order.value for each in results.axes] == pytest.approx([1, 2, 3], abs=tolerance)


def test_an_axis_that_is_lost_in_the_others_gets_no_order():
    time = np.geomspace(0.1, 1, 12)
    results = fit(survival_table(time, {"+x": 0.01 * time**6, "+y": 0.01 * time**6, "+z": 0 * time}))
    assert [each.order is not None for each in results.axes] == [False, False, True]


@pytest.mark.parametrize(("order", "rms"), [(1, "30 Hz"), (2, "200 Hz"), (3, "2500 Hz")])
def test_emulated_udd_with_shots_readout_error_and_t1(nudd, tmp_path, order, rms):
    sweep = {"start": "20 ms", "stop": "200 ms", "points": 20, "scale": "log"}
    spec = Spec(
        calibration="trapped-ion",
        sequence={"moos": ["X"], "orders": [order], "duration": sweep},
        experiment={"states": ["+x"], "shots": 100_000},
        noise={"spectra": [{"cutoff": "1 Hz", "rms": rms}], "readout_error": 0.02, "t1": "30 s"},
    )
    held = 0
    for seed in (1, 2, 3):
        emulate(spec.replace(emulate={"engine": "numpy", "realizations": 8, "seed": seed})).save(tmp_path / "data.csv")
        (result,) = nudd("fit", tmp_path / "data.csv", "--json").json["fits"]
        assert result["order"]["value"] == pytest.approx(order, abs=0.3)
        held += result["order"]["low"] <= order <= result["order"]["high"]
    # The shots make a 95% interval miss now and then, but twice in three runs in under 1% of cases.
    assert held >= 2
