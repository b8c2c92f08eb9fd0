"""Specs, calibrations and profiles as people write them."""

import json
import tomllib

import pytest
from support import ROOT

import nudd_hw
from nudd_hw import Calibration, InputError, Profile, Spec, compile_spec, load_calibration, load_profile, load_spec
from nudd_hw.schedule.storage import schedules_json
from nudd_hw.units import parse_quantity

SPEC = """format = 1
calibration = "device.toml"
# Größe
[sequence]
moos = ["X", "Y"]
orders = [2, 2]
duration = "20 us"
"""
DEVICE = """format = 1
[qubits.q0]
pi = { shape = "square", duration = "32 ns", amplitude = 0.4 }
"""


def saved(folder, spec=SPEC, device=DEVICE, encoding="utf-8", newline="\n"):
    for name, text in (("spec.toml", spec), ("device.toml", device)):
        (folder / name).write_text(text, encoding=encoding, newline=newline)
    return folder / "spec.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("duration", ["20us", "20 µs", "2e-5 s", "0.02 ms", "20\xa0us"])
def test_any_editor_and_spelling_gives_the_same_bytes(tmp_path, encoding, duration):
    plain = "".join(schedules_json(compile_spec(saved(tmp_path))))
    other = saved(tmp_path, SPEC.replace("20 us", duration), encoding=encoding, newline="\r\n")
    assert "".join(schedules_json(compile_spec(other))) == plain


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("orders", "ordres", "sequence: unknown key 'ordres'. Did you mean 'orders'?"),
        ("[sequence]", "[sequense]", "Did you mean 'sequence'?"),
        ('"20 us"', "20", "sequence.duration = 20: has no unit"),
        ("20 us", "1,5 us", "with a decimal point"),
        ("20 us", "20 kHz", "not a quantity in s"),
        ("20 us", "-20 us", "must be above zero"),
        ('"20 us"', "20 us", "The line is 'duration = 20 us'"),
        ("format = 1", "format = 2", "Upgrade nudd-hw"),
        ("[2, 2]", "[2]", "1 orders for 2 operators"),
        ('"Y"]', '"X"]', "sequence.moos"),
        ('["X", "Y"]', '["XI", "IY"]', "the calibration has 1"),
        ("device.toml", "transmom", "Did you mean 'transmon'?"),
        ("device.toml", "missing.toml", "cannot be read"),
        ('"20 us"', '"20 us"\nqubits = ["q7"]', "no qubit 'q7'"),
        ('"20 us"', '"20 us"\nmin_interval = "1 us"', "Give only one"),
        ('"20 us"', '"20 us"\n[experiment]\nstates = ["x"]', "not a state"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(nudd, tmp_path, old, new, message):
    outcome = nudd("compile", saved(tmp_path, SPEC.replace(old, new)))
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert outcome.err.count("\n") <= 2


def test_hertz_is_not_radians_per_second():
    assert parse_quantity("1e6 rad/s", "Hz") == pytest.approx(159154.943)
    assert parse_quantity("1 MHz", "Hz") == 1e6
    with pytest.raises(InputError):
        parse_quantity("1 mhz", "Hz")


@pytest.mark.parametrize("text", ["I,Q\n0.5,0.25\n1,0\n0.5,-0.25\n", "# pi\n0,5;0,25\r\n1;0\r\n0,5;-0,25\r\n"])
def test_samples_come_from_a_file_beside_the_calibration(tmp_path, text):
    (tmp_path / "pi.csv").write_text(text)
    device = DEVICE.replace('"square", duration = "32 ns"', '"samples", file = "pi.csv", duration = "3 ns"')
    (schedule,) = compile_spec(saved(tmp_path, device=device))
    assert schedule.waveforms[0].envelope() == pytest.approx([0.2 + 0.1j, 0.4, 0.2 - 0.1j])


def test_an_oversized_document_is_refused(tmp_path):
    with pytest.raises(InputError, match="over the limit of 5 MB"):
        load_spec(saved(tmp_path, SPEC + "#" * 5_000_001))


DOCUMENTS = [
    *((Calibration, path) for path in sorted(ROOT.glob("calibrations/*.toml"))),
    *((Profile, path) for path in sorted(ROOT.glob("backends/*.toml"))),
    *((Spec, path) for path in sorted(ROOT.glob("examples/*.toml")) if "[sequence]" in path.read_text("utf-8")),
    *((Spec, path) for path in sorted(ROOT.glob("nudd_hw/workflows/starters/*-spec.toml"))),
    *((Calibration, path) for path in sorted(ROOT.glob("nudd_hw/workflows/starters/*-calibration.toml"))),
]


@pytest.mark.parametrize(("kind", "path"), DOCUMENTS, ids=lambda value: getattr(value, "name", ""))
def test_documents_survive_saving_and_fit_their_schema(tmp_path, kind, path):
    document = kind.read(path)
    document.save(tmp_path / "copy.toml")
    assert kind.read(tmp_path / "copy.toml") == document
    validator = pytest.importorskip("jsonschema").Draft7Validator(kind.json_schema())
    values = tomllib.loads(path.read_text("utf-8"))
    validator.validate(values)
    assert not validator.is_valid({**values, "colour": "red"})


def test_list_and_show(nudd):
    shipped = nudd("list", "--json").json
    assert shipped == nudd_hw.list_shipped()
    assert {"transmon", "two-transmons", "nv-centre", "trapped-ion"} <= set(shipped["calibrations"])
    for name, description in shipped["calibrations"].items():
        assert "Example" in description
        assert tomllib.loads(nudd("show", name).out)["description"] == load_calibration(name).description
    for name, description in shipped["backends"].items():
        assert load_profile(name).description == description
    assert "Did you mean 'transmon'?" in nudd("show", "trasmon").err


def test_schema_command(nudd):
    assert json.loads(nudd("schema", "spec").out)["required"] == ["sequence"]
    assert nudd("schema", "sepc").code == 2


def test_new_writes_files_that_compile_and_replaces_none(nudd, tmp_path):
    assert nudd("new", tmp_path / "lab").code == 0
    assert len(nudd("compile", tmp_path / "lab/spec.toml", "--json").json["schedules"]) == 50
    (tmp_path / "lab/spec.toml").unlink()
    (tmp_path / "lab/calibration.toml").write_text("mine")
    assert nudd("new", tmp_path / "lab").code == 2
    assert [path.read_text() for path in (tmp_path / "lab").iterdir()] == ["mine"]
