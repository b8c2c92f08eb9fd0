"""Other labs' files, against the fits that their authors or plain least squares give."""

import pytest
from fit_tables import said
from support import shared

from nudd_hw import fit

XY8 = "measured/example_XY8data_normtotpi1.json"


@pytest.mark.parametrize(
    ("name", "t2", "error", "rows"),
    [
        ("echo_20210420_dataset.hdf5", 10.00, 0.61, "80 of 80"),
        ("echo_20210827_dataset.hdf5", 14.94, 0.55, "123 of 125"),
        ("211611_echo_QR.hdf5", 12.20, 0.82, "62 of 66"),
    ],
)
def test_hdf5_files_need_no_flags(nudd, name, t2, error, rows):
    path = shared(f"measured/{name}")
    result = nudd("fit", path, "--json").json
    (chosen,) = result["fits"]
    assert chosen["t2"]["value"] == pytest.approx(t2 * 1e-6, abs=1e-8)
    assert chosen["order"] is None
    assert "no order is visible" in " ".join(chosen["warnings"])
    assert rows in " ".join(result["reading"])
    (plain,) = nudd("fit", path, "--json", "--model", "exponential").json["fits"]
    assert plain["t2"]["high"] - plain["t2"]["low"] == pytest.approx(4e-6 * error, rel=0.1)


def test_free_exponent_and_fixed_levels():
    assert fit(shared("measured/echo_20210420_dataset.hdf5"), model="stretched")[0].exponent.value == pytest.approx(
        0.96, abs=0.005
    )
    fixed = fit(shared("measured/echo_20210827_dataset.hdf5"), model="exponential", fix={"A": -0.5, "B": 0.5})
    assert fixed[0].t2.value == pytest.approx(13.61e-6, abs=1e-8)


@pytest.mark.parametrize("model", ["auto", "stretched"])
def test_t2_against_pulse_count(model):
    results = fit(shared(XY8), unit="ns", model=model, fix={"A": 1, "B": 0})
    assert [each.t2.value * 1e6 for each in results.fits] == pytest.approx([0.465, 1.267, 9.03, 15.7, 28.7], rel=0.004)
    exponent = results.scalings[0].exponent
    assert exponent.value == pytest.approx(0.66, abs=0.005)
    # One standard error is 0.04, and there are three degrees of freedom.
    assert (exponent.high - exponent.value) / 3.182 == pytest.approx(0.04, abs=0.005)


@pytest.mark.parametrize(
    "flags", [{}, {"model": "stretched"}, {"fix": {"B": 0}}, {"model": "stretched", "fix": {"B": 0}}]
)
def test_late_traces_have_no_t2_with_a_free_amplitude(flags):
    results = fit(shared(XY8), **flags)
    assert [each.t2 is not None for each in results.fits] == [True, True, True, False, False]
    assert all(each.order is None for each in results.fits)
    assert results.time_unit is None


def test_a_trace_that_starts_after_t2():
    path = shared("measured/CPMG_graphene.csv")
    (chosen,) = fit(path, unit="s").fits
    assert (chosen.t2.value, chosen.exponent.value) == pytest.approx((0.48e-3, 0.51), rel=0.01)
    assert said(chosen, "starts too late")
    assert fit(path, unit="s", model="exponential")[0].t2.value == pytest.approx(1.68e-3, rel=0.005)


def test_an_index_column_and_correlated_residuals():
    (chosen,) = fit(shared("measured/cpmg.dps"), unit="ms").fits
    assert (chosen.t2.value, chosen.exponent.value) == pytest.approx((65.4e-3, 0.665), rel=0.002)
    assert said(chosen, "correlated")
