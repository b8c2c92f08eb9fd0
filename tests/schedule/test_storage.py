import json
import tracemalloc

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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("chunk", [7, 1500])
def test_any_spelling_of_the_json_loads_across_any_chunks(tmp_path, schedules, monkeypatch, encoding, chunk):
    save_schedules(schedules, path := tmp_path / "s.json")
    path.write_text(json.dumps(json.loads(path.read_text()), indent=3, sort_keys=True), encoding)
    monkeypatch.setattr("nudd_hw.schedule.json_stream._CHUNK_BYTES", chunk)
    assert load_schedules(path) == schedules


def test_a_long_schedule_is_saved_and_loaded_in_little_memory(tmp_path):
    schedules = compile_spec(make_spec(duration="50 ms", cycles=5000))
    tracemalloc.start()
    save_schedules(schedules, path := tmp_path / "s.json")
    loaded = load_schedules(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert loaded == schedules
    assert json.dumps(json.loads(path.read_text())) == path.read_text()
    # A dictionary for each pulse would take over 1,000 bytes.
    assert peak < 400 * len(schedules[0].table)
