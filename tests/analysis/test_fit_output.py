"""Fits as tables, files and pictures."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from fit_tables import lines, survival_table
from matplotlib.figure import Figure
from support import ROOT, make_spec

from benchmarks.oracles import decays
from nudd_hw import InputError, fit
from nudd_hw.analysis.results import FitResults

TIME = np.geomspace(1e-6, 1e-4, 10)
TABLE = survival_table(TIME, {"+x": 1e-11 + 0.1 * (TIME / 1e-4) ** 6, "+z": TIME}, seed=1)


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text('t (us),"=1+<script>$\\x$ 信号"\n' + lines(), encoding="utf-8")
    return path


def test_the_json_contract(nudd, data):
    outcome = nudd("fit", data, "--json")
    (result,) = outcome.json["fits"]
    assert {"series", "t2", "exponent", "order", "warnings"} <= result.keys()
    assert result["t2"].keys() == {"value", "low", "high"}
    assert outcome.json == fit(data).to_dict()
    assert "Time: column 1" in outcome.err


def test_a_table_and_its_file_give_the_same_fits(tmp_path):
    TABLE.save(tmp_path / "a.csv")
    assert fit(tmp_path / "a.csv").fits == fit(TABLE).fits
    assert fit(tmp_path / "a.csv").inputs == fit(TABLE).inputs


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots_are_the_same_each_time(nudd, data, tmp_path, suffix, start):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    assert [nudd("fit", data, "--plot", path).code for path in paths] == [0, 0]
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_users_text_stays_text(nudd, data, tmp_path):
    assert nudd("fit", data, "--out", tmp_path / "fits.csv", "--report", tmp_path / "fits.html").code == 0
    html = (tmp_path / "fits.html").read_text(encoding="utf-8")
    assert "<script>" not in html
    assert "&lt;script&gt;" in html
    assert "data:image/png" in html
    text = (tmp_path / "fits.csv").read_text(encoding="utf-8")
    (row,) = csv.DictReader(line for line in text.splitlines() if line[0] != "#")
    assert row["series"].startswith("'=1+")
    assert float(row["t2_low"]) == fit(data)[0].t2.low


def test_bad_targets_are_refused_before_anything_is_written(nudd, data, tmp_path):
    before = data.read_bytes()
    assert "overwrite" in nudd("fit", data, "--out", data).err
    assert nudd("fit", data, "--out", tmp_path / "a.csv", "--plot", tmp_path / "a.bmp").code == 2
    assert (list(tmp_path.iterdir()), data.read_bytes()) == ([data], before)


def test_results_show_themselves():
    results = fit(TABLE, spec=make_spec())
    first = results.sections()[0]
    assert dict(zip(first.header, first.rows[0], strict=True))["predicted"] == 2
    assert "simulated" in results._repr_html_()
    assert "no order is visible" in results._repr_html_()
    assert "order 2.0" in repr(results)
    with pytest.raises(InputError, match=r"\+x"):
        results["x"]


def test_plot_takes_an_axis():
    results, ax = fit(TABLE), Figure().add_subplot()
    assert results.plot(ax) is ax
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "time (µs)")
    assert ax.get_legend().get_texts()[0].get_text().startswith("+x: order 2.0")
    assert len(results.plot().figure.axes) == 4


def test_stored_results_keep_their_fields():
    results, samples = fit(TABLE), ROOT / "tests" / "samples"
    stored, now = json.loads((samples / "fits-1.json").read_text()), results.to_dict()
    assert stored.keys() <= now.keys()
    assert stored["fits"][0].keys() <= now["fits"][0].keys()
    assert stored["fits"][0]["order"] == pytest.approx(now["fits"][0]["order"], abs=0.05)
    header = next(line for line in (samples / "fits-1.csv").read_text().splitlines() if line[0] != "#")
    assert header in results.to_csv()


def test_a_shared_axis_says_when_it_leaves_series_out():
    time = np.geomspace(0.1, 30, 40)
    noise = np.random.default_rng(1).normal(0, 1e-4, (2, 40))
    steep, plain = np.exp(-((time / 10) ** 6)) + noise[0], np.exp(-time / 5) + noise[1]
    fits = fit({"time (us)": time, "steep": steep, "plain": plain})
    assert "1 of 2 series" in fits.plot(Figure().subplots()).get_legend().get_title().get_text()


def test_the_plot_of_an_emulated_decay_shows_the_interval_of_its_t2():
    """The line at 214 kHz makes a stretched exponential miss, so that shape's band says nothing of this T2."""
    results = fit(ROOT / "examples/nv-decays.csv")
    t2, times = results[0].t2, np.linspace(45e-6, 57e-6, 121)
    noise = [decays.lorentzian(20e3, 1e3), decays.gaussian_line(20e3, 214e3, 6e3)]
    true = times[np.argmin(np.abs(decays.chi(noise, decays.cpmg(1), times) - 1))]
    assert t2.low < true < t2.high
    ax = replace(results, fits=results.fits[:1]).plot(Figure().subplots())
    assert not ax.collections
    assert ax.lines[-1].get_xdata() == pytest.approx([t2.low * 1e6, t2.high * 1e6])
    assert ax.lines[-1].get_ydata() == pytest.approx([0.5 + 0.5 / np.e] * 2)


def test_cpmg_decays_get_one_short_line_on_the_order(nudd):
    path = ROOT / "examples/nv-decays.csv"
    plain = " ".join(nudd("fit", path).screen.split())
    assert "so no order is visible" not in plain and plain.count("--model power") == 1
    assert "a dip, a resonance" in plain
    assert all("so no order is visible" in each["warnings"][0] for each in nudd("fit", path, "--json").json["fits"])
    for asked in (["--model", "power"], ["--quantity", "survival"], ["--spec", path.with_suffix(".toml")]):
        assert "Lorentzian spectrum" in " ".join(nudd("fit", path, *asked).screen.split())


def test_a_missing_order_is_explained_if_nothing_else_is_said_or_one_is_expected():
    time = np.linspace(0.1, 3, 20)
    assert "Markovian" not in repr(fit((time, np.exp(-time) + 0.003 * np.sin(99 * time**2)), unit="s"))
    assert "Markovian" in repr(fit(survival_table(time, {"+x": 0.5 - 0.5 * np.exp(-time)}, 1000)))
    flat = replace(fit((time, np.exp(-time)), unit="s")[0], t2=None, warnings=("It is flat, so no order is visible.",))
    assert "It is flat" in repr(FitResults((flat,), order_expected=False))
