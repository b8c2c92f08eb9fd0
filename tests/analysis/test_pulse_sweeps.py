"""Sweeps of the pulse count and alternating points, from a spec to what `nudd fit` prints. All data are simulated."""

import math
import re

import numpy as np
import pytest
from fit_tables import holds, said, survival_table
from matplotlib.figure import Figure

from nudd_hw import InputError, Spec, emulate, fit
from nudd_hw.table import Table

RMS, CORRELATION_TIME = 300.0, 0.2
SPECTRUM = {"shape": "lorentzian", "rms": RMS, "width": 1 / (math.tau * CORRELATION_TIME)}


def table_of(sequence, noise=None, **experiment):
    spec = Spec(
        calibration="trapped-ion",
        sequence={"family": "cpmg", **sequence},
        experiment={"states": ["+x"], **experiment},
        noise={"from_calibration": False, **(noise or {"t2": "20 ms"})},
        emulate={"engine": "numpy", "seed": 1},
    )
    return emulate(spec)


def slow_noise_t2(pulses):
    """CPMG under a Lorentzian spectrum that is slow beside the spacing: chi = b^2 T^3 / (12 N^2 tau_c)."""
    return (12 * pulses**2 * CORRELATION_TIME / (math.tau * RMS) ** 2) ** (1 / 3)


@pytest.fixture(scope="module")
def counts_by_durations():
    durations = {"start": "4 ms", "stop": "60 ms", "points": 14, "scale": "log"}
    return table_of({"order": [2, 4, 8], "duration": durations}, {"spectra": [SPECTRUM]})


def test_t2_against_the_pulse_count(nudd, tmp_path, counts_by_durations):
    counts_by_durations.save(tmp_path / "data.csv")
    result = nudd("fit", tmp_path / "data.csv", "--json", "--out", tmp_path / "fits.csv").json
    assert [each["pulses"] for each in result["fits"]] == [2, 4, 8]
    assert [each["t2"]["value"] for each in result["fits"]] == pytest.approx(slow_noise_t2(np.array([2, 4, 8])), 0.04)
    assert result["scalings"][0]["exponent"]["low"] < 2 / 3 < result["scalings"][0]["exponent"]["high"]
    assert (tmp_path / "fits.csv").read_text().endswith(",8.0\n")
    printed = nudd("fit", tmp_path / "data.csv")
    assert re.match(r"With N pulses, T2 goes as N\^g, where g is 0\.6\d \[", printed.out)
    assert re.search(r"\n\+x N=8 +8 ", printed.out)
    assert max(map(len, printed.screen.splitlines())) <= 80


def test_the_plot_has_t2_against_the_count(counts_by_durations):
    assert fit(counts_by_durations).plot().figure.axes[-1].get_xlabel() == "pulses N"


@pytest.mark.parametrize(("axis", "unit", "first"), [("spacing", "(ms)", 0.5), ("frequency", "(kHz)", 1)])
def test_the_axis_of_a_plot(counts_by_durations, axis, unit, first):
    ax = fit(counts_by_durations).plot(Figure().add_subplot(), axis=axis)
    (points,) = (line for line in ax.lines if line.get_label().startswith("+x N=8"))
    hollow = ax.lines[ax.lines.index(points) + 1]
    places = np.append(points.get_xdata(), hollow.get_xdata())
    assert ax.get_xlabel().startswith(axis)
    assert ax.get_xlabel().endswith(unit)
    # Eight pulses in 4 ms.
    assert np.isclose(places, first).any()


def test_a_file_that_gives_only_the_count_is_taken_as_even(nudd, tmp_path):
    rows = [f"{count},{time},{math.exp(-time / count):.4f}" for count in (4, 8) for time in range(20)]
    (tmp_path / "lab.csv").write_text("\n".join(["N,t (us),signal", *rows]))
    assert nudd("fit", tmp_path / "lab.csv", "--plot", tmp_path / "a.svg", "--plot-axis", "frequency").code == 0
    assert np.nanmax(fit(tmp_path / "lab.csv").plot(axis="frequency").lines[0].get_xdata()) == pytest.approx(2)


def test_uneven_pulses_have_no_spacing():
    results = fit(table_of({"family": "udd", "order": 4, "duration": ["10 ms", "20 ms"]}))
    with pytest.raises(InputError, match="evenly spaced"):
        results.plot(axis="spacing")
    with pytest.raises(InputError, match="frequency"):
        results.plot(axis="frequncy")


def test_counts_at_one_spacing_are_one_decay():
    results = fit(
        table_of({"order": 2, "cycles": list(range(1, 31, 2)), "spacing": "1 ms"}, shots=4000, alternating=True)
    )
    (result,) = results.fits
    assert (result.series, result.order) == ("+x", None)
    assert holds(result.t2, 20e-3)


def test_counts_at_one_duration_are_plotted_against_the_count():
    results = fit(table_of({"order": [2, 4, 8], "duration": "10 ms"}))
    assert said(results[0], "sweep the duration too")
    assert list(results.plot().lines[0].get_xdata()) == [2, 4, 8]


def test_alternating_points_are_subtracted(nudd, tmp_path):
    durations = {"start": "1 ms", "stop": "70 ms", "points": 25}
    table_of({"order": 2, "duration": durations}, shots=4000, alternating=True).save(tmp_path / "data.csv")
    for flags in ([], ["--alternating"]):
        (result,) = nudd("fit", tmp_path / "data.csv", "--json", *flags).json["fits"]
        assert result["t2"]["low"] < 20e-3 < result["t2"]["high"]
    halves = nudd("fit", tmp_path / "data.csv", "--json", "--no-alternating").json["fits"]
    assert [each["series"] for each in halves] == ["+x", "+x negated"]


def test_the_difference_cancels_a_background_and_names_lone_halves():
    time = np.linspace(0.1, 4, 30)
    coherence, background = 0.4 * np.exp(-time), 0.02 * time
    losses = {"+x": 0.5 - coherence - background, "+x negated": 0.5 + coherence - background}
    table = survival_table(time, losses, shots=100_000)
    (result,) = fit(Table(table.rows[:-1], table.origin)).fits
    assert holds(result.t2, 1)
    assert said(result, "lack their other half were left out: 1")
    assert not holds(fit(table, alternating=False)[0].t2, 1)
