"""`nudd spectrum`, from the shipped example to what is printed and written."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import ROOT, SAMPLES

import nudd_hw

EXAMPLE = ROOT / "tests/samples/simulated-data/cpmg_decays.csv"


@pytest.fixture(scope="module")
def found():
    steps = []
    result = nudd_hw.spectrum(EXAMPLE, progress=lambda done, total: steps.append(done / total))
    assert steps == sorted(steps) and (steps[0], steps[-1]) == (0, 1)
    return result


def test_the_command_prints_its_answer_and_writes_a_noise_file(nudd, tmp_path):
    noise, report = tmp_path / "noise.toml", tmp_path / "spectrum.html"
    outcome = nudd("spectrum", EXAMPLE, "--family", "cpmg", "--out", noise, "--report", report)
    assert outcome.out.startswith("From ") and "simulated noise" in outcome.out and "Lorentzian + 1 line" in outcome.out
    assert max(len(line) for line in outcome.screen.splitlines() if str(tmp_path) not in line) <= 80
    assert "data:image/png" in report.read_text("utf-8")
    spec = nudd_hw.Spec(calibration="nv-centre", sequence={"family": "xy8", "duration": "7 us"}, noise=noise)
    assert spec.noise.spectra[0].centre == pytest.approx(565e3, rel=0.002)
    assert len(spec.noise.measured.alternatives) == 40 and spec.noise.measured.unseen


def test_the_noise_file_makes_the_emulator_repeat_the_data(found):
    check = next(check for check in found.checks if check.pulses == 8)
    point = abs(check.values[: len(check.values) // 2] - 0.6).argmin()
    sequence = {"family": "cpmg", "order": 8, "duration": float(check.durations[point])}
    tables = {"experiment": {"states": ["+x"]}, "emulate": {"engine": "numpy", "effort": 0.05}}
    (row,) = nudd_hw.emulate(
        nudd_hw.Spec(calibration="nv-centre", sequence=sequence, noise=found.noise_model, **tables)
    ).rows
    assert 2 * row.value - 1 == pytest.approx(check.values[point], abs=0.05)


def test_json_has_the_promised_fields(found):
    printed = json.loads(found.content("spectrum.json"))
    (peak,) = printed["peaks"]
    assert all(peak[name]["low"] <= peak[name]["value"] <= peak[name]["high"] for name in ("frequency", "width", "rms"))
    assert printed["band"][0] < peak["frequency"]["value"] < printed["band"][1]
    assert [check["agrees"] for check in printed["checks"]] == [True] * 5 and printed["warnings"] == []


def test_the_result_shows_itself(found):
    assert "565" in repr(found) and "<table" in found._repr_html_()
    assert len(found.plot(Figure().subplots()).lines) == 1
    assert len(found.plot_curves(Figure().subplots()).lines) == 2 * len(found.checks)
    pytest.importorskip("pandas")
    frame = found.to_pandas()
    inside = frame[frame["in_band"]]
    assert inside.loc[inside["density (Hz^2/Hz)"].idxmax(), "frequency (Hz)"] < 6e5
    assert (frame["low"] <= frame["high"]).all()


def test_save_keeps_a_noise_file_that_a_person_wrote(found, tmp_path):
    path = tmp_path / "noise.toml"
    path.write_text("# mine\n[noise]\nt1 = '1 ms'\n")
    with pytest.raises(nudd_hw.InputError, match="force"):
        found.save(path)
    found.save(path, force=True)
    found.save(path)
    assert nudd_hw.NoiseModel.read(path).noise.spectra == found.noise_model.noise.spectra


def test_a_stored_fitted_noise_file_opens():
    measured = nudd_hw.NoiseModel.read(SAMPLES / "fitted-noise-1.toml").noise.measured
    assert {entry.shape for entry in measured.alternatives[0]} == {"lorentzian", "peak"} and len(
        measured.unseen[0]
    ) == 4


def test_an_array_of_no_dimensions_counts_as_its_number():
    with pytest.raises(nudd_hw.InputError, match="not two different numbers"):
        nudd_hw.spectrum(EXAMPLE, pulses=np.array(8), levels=np.array(1.0))
