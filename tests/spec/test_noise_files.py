import math
import shutil

import pytest
from support import SAMPLES, make_spec

import nudd_hw
from nudd_hw import InputError, NoiseModel, load_spec
from nudd_hw.spec.document import fingerprint

SPEC = """
calibration = "nv-centre"
noise = "../models/noise.toml"
sequence = { family = "free", duration = "10 us" }
experiment = { states = ["+x"] }
"""


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "lab/specs").mkdir(parents=True)
    (tmp_path / "lab/specs/spec.toml").write_text(SPEC)
    NoiseModel(noise={"detuning": 25e3, "from_calibration": False}).save(tmp_path / "lab/models/noise.toml")
    return tmp_path / "lab"


def test_the_stored_sample_opens_and_is_written_back_whole(tmp_path):
    model = NoiseModel.read(SAMPLES / "noise-1.toml")
    assert (model.noise.spectra[3].density, model.noise.spectra[4].rms) == (40, None)
    assert model.noise.measured.band == (2e4, 2e6)
    assert model.noise.measured.alternatives[1][0].density == 43
    model.save(tmp_path / "copy.toml")
    assert NoiseModel.read(tmp_path / "copy.toml") == model


def test_a_file_is_the_same_noise_as_its_table(lab):
    named, written = load_spec(lab / "specs/spec.toml"), make_spec(noise={"detuning": 25e3, "from_calibration": False})
    assert named.noise == written.noise
    assert fingerprint(named.noise) == fingerprint(written.noise)
    assert make_spec(noise=SAMPLES / "spec-1.toml").noise == load_spec(SAMPLES / "spec-1.toml").noise


def test_a_saved_and_moved_spec_follows_the_file(lab):
    spec = load_spec(lab / "specs/spec.toml")
    spec.replace(experiment={}).save(lab / "a/b/saved.toml")
    moved = shutil.move(lab, lab.with_name("moved"))
    NoiseModel(noise={"detuning": 7}).save(moved / "models/noise.toml")
    assert load_spec(moved / "a/b/saved.toml").noise.detuning == 7


def test_noise_that_no_file_holds_is_saved_in_the_spec(lab):
    spec = load_spec(lab / "specs/spec.toml")
    spec.replace(noise=spec.noise.replace(flip_error=0.1)).save(lab / "changed.toml")
    spec.save(lab / "models/noise.toml")
    assert load_spec(lab / "models/noise.toml") == spec
    shutil.rmtree(lab / "models")
    spec.save(lab / "orphan.toml")
    assert load_spec(lab / "changed.toml").noise.flip_error == 0.1
    assert load_spec(lab / "orphan.toml") == spec


def test_noise_from_takes_a_noise_file(lab, nudd):
    quiet = load_spec(lab / "specs/spec.toml").replace(noise={}, emulate={"engine": "numpy"})
    nudd_hw.save_schedules(nudd_hw.compile_spec(quiet), lab / "schedules.json")
    [row] = nudd("emulate", lab / "schedules.json", "--noise-from", lab / "models/noise.toml", "--json").json["rows"]
    assert row["value"] == pytest.approx(0.5, abs=0.01)  # A quarter turn.
    assert nudd_hw.emulate(quiet, noise_from=lab / "models/noise.toml").rows[0].value == pytest.approx(row["value"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "noise is missing"),
        ("format = 2\n[noise]", "reads format 1"),
        ('noise = "noise.toml"', "must be a table"),
        ('noise.spectra = [{ shape = "white", density = "3 V" }]', "not a density"),
        ('noise.spectra = [{ shape = "white", density = 1, rms = "1 Hz" }]', "has no rms"),
        ('noise.spectra = [{ shape = "peak", width = "1 Hz" }]', "needs centre and rms"),
        ('noise.spectra = [{ shape = "power", exponent = -1, cutoff = "1 Hz", rms = "1 Hz" }]', "Add low_cutoff"),
        ('noise.measured.band = ["2 Hz", "1 Hz"]', "must rise"),
    ],
)
def test_a_bad_file_is_named(lab, text, message):
    (lab / "models/noise.toml").write_text(text)
    with pytest.raises(InputError, match=rf"spec\.toml.*noise\.toml.*{message}"):
        load_spec(lab / "specs/spec.toml")


def test_the_playback_of_a_dry_run_takes_a_noise_file(lab):
    quiet = load_spec(lab / "specs/spec.toml", backend="keysight-m8190a").replace(noise={})
    playback = nudd_hw.dry_run(nudd_hw.compile_spec(quiet))
    assert playback.emulate(lab / "models/noise.toml").rows[0].value == pytest.approx(0.5, abs=0.01)


def test_compare_takes_a_noise_file_with_the_new_shapes(lab):
    """No sequence decouples white noise: chi = pi^2 density T."""
    spectra = [{"shape": "white", "density": 500}]
    NoiseModel(noise={"spectra": spectra, "from_calibration": False}).save(lab / "white.toml")
    spec = make_spec(["X"], [2], noise=lab / "white.toml", experiment={"states": ["+x"]}, emulate={"engine": "numpy"})
    losses = nudd_hw.compare(spec, sequences=["cpmg-2"]).to_pandas()["loss"]
    assert list(losses) == pytest.approx([-math.expm1(-(math.pi**2) * 500 * 1e-5) / 2] * len(losses), rel=0.1)
