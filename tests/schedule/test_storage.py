import json

import pytest
from support import make_spec

from nudd_hw import InputError, compile_spec, load_schedules, save_schedules


@pytest.fixture
def schedules():
    experiment = {"states": ["+x,-z", "+z"]}
    return compile_spec(
        make_spec(["XI", "ZY"], [1, 2], ["5 us", "7 us"], calibration="two-transmons", experiment=experiment)
    )


def test_saved_schedules_load_equal(tmp_path, schedules):
    save_schedules(schedules, tmp_path / "s.json")
    assert load_schedules(tmp_path / "s.json") == schedules


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda pulses: pulses.pop(3), "identity"),
        (lambda pulses: pulses.append(pulses[3]), "overlaps"),
        (lambda pulses: pulses[3].update(length=5), "differs from its waveform"),
        (lambda pulses: pulses[3].update(qubit="q9"), "names a qubit"),
        (lambda pulses: pulses[3].update(start=1.5), r"pulses\[3\]\.start = 1\.5"),
    ],
)
def test_an_edited_file_is_checked_again(tmp_path, schedules, edit, message):
    save_schedules(schedules, path := tmp_path / "s.json")
    values = json.loads(path.read_text())
    edit(values["schedules"][0]["pulses"])
    path.write_text(json.dumps(values))
    with pytest.raises(InputError, match=message):
        load_schedules(path)


def test_another_backend_must_have_the_same_clock(tmp_path, schedules):
    save_schedules(schedules, tmp_path / "s.json")
    with pytest.raises(InputError, match="Compile the spec again for this backend"):
        load_schedules(tmp_path / "s.json", backend="qiskit-pulse")
