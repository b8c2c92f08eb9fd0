"""What `recommend` tells and writes, judged by a Monte Carlo that shares no code with it."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, device

import nudd_hw
from benchmarks import recommend as benchmark
from benchmarks.oracles import dephased_qubit as oracle
from benchmarks.recommend import MAINS, Setting, judged, line, lorentzian, ohmic, one_over_f, pulses_of, spec_of
from nudd_hw import InputError, NoiseModel, Spec, recommend
from nudd_hw.analysis.estimates import Estimate
from nudd_hw.backends.export import check_backend
from nudd_hw.response.spectra import density
from nudd_hw.search.problem import problem_of
from nudd_hw.search.scoring import ExpectedLoss
from nudd_hw.workflows.paired import Contest
from nudd_hw.workflows.recommend.finalists import Complexity, Finalist, recommended
from nudd_hw.workflows.recommend.verdict import verdict

QUICK = 0.1
OHMIC = Setting("", [ohmic(4e4, 2e4)], 40e-6, 6, 32e-9)


@pytest.fixture(scope="module")
def tailored():
    return recommend(spec_of(OHMIC), OHMIC.budget, effort=QUICK)


def test_free_times_gain_under_a_cutoff_and_the_figure_is_right(tailored):
    loss, baseline, _ = judged(OHMIC, tailored.spec)
    assert tailored.spec.sequence.family == "custom" and tailored.best.pulses <= OHMIC.budget
    assert baseline > 20 * loss
    emulated = nudd_hw.emulate(tailored.spec.replace(emulate={"engine": "numpy"}, experiment={}))
    assert np.mean([1 - row.value for row in emulated.rows]) == pytest.approx(tailored.best.loss.value, rel=0.1)
    assert any("typed in" in warning for warning in tailored.warnings)


def test_the_gain_survives_the_faults_that_were_allowed_for(tailored):
    noise = oracle.sinusoids(OHMIC.spectra, OHMIC.duration)
    normals = np.random.default_rng(2).standard_normal((2 * len(noise[0]), 300))
    faulty = oracle.mean_loss(pulses_of(tailored.spec), OHMIC.duration, noise, normals, 0.02, tailored.faults.detuning)
    assert judged(OHMIC, tailored.spec, 300)[1] > 10 * faulty


def test_free_times_dodge_the_mains():
    setting = Setting("", MAINS, 43e-3, 12, 1e-6)
    loss, baseline, _ = judged(setting, recommend(spec_of(setting), 12, effort=QUICK).spec, 300)
    assert baseline > 20 * loss


@pytest.mark.parametrize("spectrum", [one_over_f(1, 2e6, 2e4), lorentzian(2e3, 2e4)], ids=["1/f", "lorentzian"])
def test_the_simple_sequence_is_recommended_where_it_is_as_good(spectrum):
    setting = Setting("", [spectrum], 40e-6, 8, 32e-9)
    found = recommend(spec_of(setting), 8, effort=QUICK)
    loss, baseline, _ = judged(setting, found.spec, 2000)
    assert found.best.name == "XY8" and "as good as any" in found.verdict
    assert loss < 1.1 * baseline


@pytest.mark.parametrize(("rival_loss", "bound"), [(0.0098, "5%"), (0.0094, "7%")])
def test_the_verdict_claims_no_smaller_gain_than_the_table_shows(rival_loss, bound):
    spec = spec_of(OHMIC)
    simple, nested = (
        Finalist(name, 8, Estimate(loss, loss, loss), loss, name, complexity, False, spec)
        for name, loss, complexity in [("xy8", 0.01, Complexity.EVERYDAY), ("nudd", rival_loss, Complexity.NAMED)]
    )
    contest = Contest({"xy8": 0.01, "nudd": rival_loss}, {"xy8": np.array([5e-4]), "nudd": np.zeros(1)})
    assert recommended([simple, nested], contest) is simple
    said = verdict(problem_of(spec, 8), simple, [nested], ExpectedLoss(0.01, 0, 0, 0))
    assert said.endswith(f"gain over {bound}, and no composite pulses over 25%.")


def test_it_says_when_t1_sets_the_loss():
    spec = Spec(calibration=device(32, t1="200 us"), sequence={"family": "xy8", "duration": "20 us"})
    found = recommend(spec, 16)
    assert "set by T1 (" in found.verdict and found.best.kind in ("cpmg", "xy4", "xy8") and found.best.pulses <= 8
    assert found.best.loss.value == pytest.approx(20 / 200 / 3, rel=0.05)
    assert any("no [noise]" in warning for warning in found.warnings)


@pytest.mark.parametrize(("flip_error", "best"), [(0.05, "CPMG-2 about Y"), (0.1, "CPMG-2, robust signs")])
def test_cpmg_is_played_about_the_axis_of_the_one_state(flip_error, best):
    """Unless the angles are so far off that it loses over 7% more than pulses of opposite signs."""
    noise = {"spectra": [lorentzian(2e3, 1e4)], "flip_error": flip_error}
    spec = spec_of(OHMIC, noise).replace(experiment={"states": ["+y"]}, compile={"pulse": "plain"})
    assert recommend(spec, 2, effort=QUICK).best.name == best


def test_free_times_keep_out_of_a_band_that_no_data_have_seen():
    """The data are blind between CPMG's passband and its third harmonic, where the truth has a line."""
    model = {"spectra": [ohmic(2.5e4, 2e4)]}
    blind = model | {"measured": {"band": [1e3, 3e5], "unseen": [[1e5, 2e5, 1e5, 1e5]]}}
    truth = OHMIC._replace(spectra=[*model["spectra"], line(1.5e5, 1e4, 2e4)])
    wary, trusting = (recommend(spec_of(OHMIC, noise), 6, effort=QUICK).spec for noise in (blind, model))
    loss, baseline, _ = judged(truth, wary, 1000)
    assert loss < 1.2 * baseline < judged(truth, trusting, 1000)[0]


def test_an_odd_budget_is_used_in_full():
    setting = Setting("", [lorentzian(1e3, 3e3)], 40e-6, 5, 32e-9)
    noise = {"spectra": setting.spectra, "measured": {"band": [100, 2e4]}}
    found = recommend(spec_of(setting, noise), 5, effort=QUICK)
    loss, baseline, _ = judged(setting, found.spec, 2000)
    assert loss < 1.1 * baseline
    assert any("outside the measured band" in warning for warning in found.warnings)


def test_an_uncertain_line_is_avoided_wherever_it_may_be():
    versions = [[line(centre, 1e4, 200)] for centre in (6.4e4, 6.7e4, 7e4, 7.3e4, 7.6e4)]
    sure = {"spectra": versions[2]}
    unsure = sure | {"measured": {"band": [1, 1e8], "alternatives": versions}}
    exact, hedged = (recommend(spec_of(OHMIC, noise), 6, effort=QUICK) for noise in (sure, unsure))
    worst = [
        max(judged(OHMIC._replace(spectra=versions[k]), found.spec, 100)[0] for k in (0, 4))
        for found in (exact, hedged)
    ]
    assert worst[1] < worst[0] / 3
    assert exact.model_range is None and hedged.model_range[0] < hedged.model_range[1]


def test_static_noise_that_a_fit_only_extrapolated_does_not_spoil_the_pulses():
    steep = {"shape": "power", "exponent": -3, "low_cutoff": 50, "cutoff": 1e7, "rms": 5e6}
    spec = spec_of(OHMIC, {"spectra": [steep], "measured": {"band": [3e4, 1e6]}})
    found = recommend(spec, 4, effort=QUICK)
    in_band = np.array([3e4, 1e5])
    assert density(found.spec.noise.spectra[0], in_band) == pytest.approx(density(spec.noise.spectra[0], in_band))
    assert any("levelled off below 6.25 kHz" in warning for warning in found.warnings)
    # Four pulses listen at 50 kHz, where S is 1,000 Hz^2/Hz. With 81% of pi^2 S T as chi, the loss is near 0.1.
    assert found.best.loss.value == pytest.approx(0.1, rel=0.15)


def test_the_whole_loop_is_no_worse_than_the_best_baseline():
    truth = Setting("", [lorentzian(1e3, 2e4), line(1e5, 2e4, 3e3)], 40e-6, 8, 20e-9)
    fitted = nudd_hw.spectrum(benchmark.decays(truth.spectra, np.random.default_rng(0), (1, 4, 16)), family="cpmg")
    found = recommend(spec_of(truth), 8, noise_from=fitted.noise_model, effort=QUICK)
    loss, baseline, _ = judged(truth, found.spec, 2000)
    assert loss < 1.2 * baseline


def test_zz_between_two_qubits_is_cancelled():
    pair = device(32, 32) | {"couplings": [{"qubits": ["q0", "q1"], "zz": "60 kHz"}]}
    sequence = {"moos": ["XX"], "orders": [2], "duration": "10 us"}
    found = recommend(Spec(calibration=pair, sequence=sequence, experiment={"states": ["+x"]}), 4, effort=QUICK)
    [own] = [each for each in found.others if each.is_own]
    assert own.loss.value == pytest.approx(np.sin(np.pi * 6e4 * 1e-5 / 2) ** 2, rel=0.05)
    assert found.best.loss.value < 1e-3 and found.spec.sequence.stagger


def test_a_chip_gets_a_spec_for_all_its_qubits():
    couplings = [{"qubits": [f"q{k}", f"q{k + 1}"], "zz": "60 kHz"} for k in range(3)]
    sequence = {"family": "cpmg", "order": 2, "qubits": "all", "duration": "5 us"}
    spec = Spec(calibration=device(*[32] * 4) | {"couplings": couplings}, sequence=sequence)
    found = recommend(spec.replace(experiment={"states": ["+x"]}, compile={"pulse": "plain"}), 2, effort=QUICK)
    [own] = [each for each in found.others if each.is_own]
    assert found.spec.sequence.qubits == "all" and found.spec.sequence.stagger
    assert own.loss.value > 100 * found.best.loss.value


def test_the_result_displays_itself(tailored):
    assert tailored.verdict in repr(tailored)
    assert tailored._repr_html_().count("data:image/png") == 3
    frame = tailored.to_pandas()
    assert list(frame["sequence"]) == [each.name for each in (tailored.best, *tailored.others)]


@pytest.mark.parametrize("backend", ["ibm-heron", "openpulse", "qblox-qcm", "tektronix-awg5208", "zurich-shfsg"])
def test_other_backends_take_the_spec(tailored, backend):
    schedules = nudd_hw.compile_spec(tailored.spec, backend=backend)
    check_backend(schedules)
    assert schedules[0].pulse_count == tailored.best.pulses


def test_workers_and_progress_change_nothing():
    spec, calls = spec_of(OHMIC._replace(spectra=[ohmic(1e4, 2e4)])), []
    with ThreadPoolExecutor(2) as executor:
        farmed = recommend(spec, 2, effort=QUICK, executor=executor, progress=lambda *call: calls.append(call))
    assert farmed.to_dict() == recommend(spec, 2, effort=QUICK).to_dict()
    assert calls == sorted(calls) and calls[-1][0] == calls[-1][1]


def test_the_written_spec_works_from_any_folder(nudd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab").mkdir()
    shutil.copy(ROOT / "calibrations/nv-centre.toml", "lab/nv.toml")
    shutil.copy(ROOT / "backends/emulator.toml", "lab/clock.toml")
    sequence = {"family": "cpmg", "order": [2, 4], "spacing": "5 us"}
    Spec(calibration="nv.toml", backend="clock.toml", sequence=sequence, emulate={"engine": "numpy"}).save("lab/a.toml")
    NoiseModel(noise={"spectra": [ohmic(4e4, 5e4)]}).save("noise.toml")
    command = ["recommend", "lab/a.toml", "--max-pulses", 4, "--noise-from", "noise.toml", "--workers", 1]
    printed = nudd(*command, "--effort", QUICK, "--out", "far/away/best.toml", "--json").json
    assert printed["duration"] == 20e-6 and any("longest" in warning for warning in printed["warnings"])
    assert all({"value", "low", "high"} == set(each["loss"]) for each in (printed["best"], *printed["others"]))
    assert 'calibration = "../../lab/nv.toml"' in Path("far/away/best.toml").read_text()
    monkeypatch.chdir("far")
    assert nudd_hw.load_spec("away/best.toml").noise.file == tmp_path / "noise.toml"
    assert nudd_hw.compile_spec("away/best.toml")[0].pulse_count == printed["best"]["pulses"]
    assert nudd("emulate", "away/best.toml", "--workers", 1).code == 0


def test_the_command_leads_with_its_answer_and_keeps_its_inputs(nudd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    NoiseModel(noise={"t1": "1 ms"}).save("noise.toml")
    spec_of(OHMIC, "noise.toml").save("spec.toml")
    command = ["recommend", "spec.toml", "--max-pulses", 2, "--workers", 1]
    shown = nudd(*command)
    assert shown.out.startswith("Run ") and max(map(len, shown.screen.splitlines())) <= 80
    for name in ("spec.toml", "noise.toml"):
        assert "one of the inputs" in nudd(*command, "--out", name, "--force").err


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"max_pulses": 0}, "whole number from 1"),
        ({}, {"max_pulses": 2.5}, "whole number"),
        ({}, {"max_pulses": 10**6}, "whole number from 1"),
        ({}, {"effort": float("nan")}, "effort"),
        ({}, {"duration": "5 Hz"}, "duration"),
        ({}, {"calibration": 5}, "5"),
        ({}, {"noise_from": "missing.toml"}, "missing.toml"),
        ({"calibration": None}, {}, "calibration is missing"),
        ({"sequence": {"family": "xy4"}}, {}, "duration is missing"),
        ({"emulate": {"model": "ideal"}}, {}, "real pulses"),
        ({"noise": {"detuning": {"q7": 1e3}}}, {}, "q7"),
        ({"sequence": {"moos": ["H"], "orders": [2], "duration": 1e-5}}, {}, "not all Pauli"),
    ],
)
def test_bad_input_is_refused(changes, arguments, message):
    with pytest.raises(InputError, match=message):
        recommend(spec_of(OHMIC).replace(**changes), **{"max_pulses": 4} | arguments)
