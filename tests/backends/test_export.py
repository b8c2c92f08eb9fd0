"""Every kind of backend leads to a module that writes its files, and optional files stay within the memory."""

from importlib import import_module

import pytest

from nudd_hw import InputError, Profile, Spec, compile_spec, export
from nudd_hw.spec.device.backend_kinds import BACKEND_KINDS


@pytest.mark.parametrize("kind", BACKEND_KINDS.values(), ids=BACKEND_KINDS)
def test_each_kind_has_a_module_that_loads_without_its_extra(kind):
    assert callable(import_module(f"nudd_hw.backends.{kind.module}").files)


def test_a_profile_takes_the_kinds_of_the_table_and_no_other():
    assert Profile.json_schema()["properties"]["kind"]["enum"] == list(BACKEND_KINDS)
    with pytest.raises(InputError, match=r"kind = 'opx'.*'openpulse'"):
        Profile(kind="opx", dt=1e-9)


@pytest.mark.pulse
def test_the_emulators_qpy_is_left_out_above_200_000_pulses(tmp_path):
    sequence = {"family": "xy8", "cycles": 12_501, "duration": ["10 ms", "20 ms"]}
    schedules = compile_spec(Spec(calibration="transmon", sequence=sequence, compile={"signs": "plus"}))
    with pytest.warns(UserWarning, match=r"schedules\.qpy is left out.*200,016 pulses.*above 200,000"):
        assert [path.name for path in export(schedules, tmp_path)] == ["schedules.json"]


@pytest.mark.pulse
@pytest.mark.parametrize("command", ["compile --no-budget", "run --workers 1"])
def test_commands_say_that_the_qpy_is_left_out(nudd, tmp_path, monkeypatch, command):
    sequence = {"family": "hahn", "duration": {"start": "1 us", "stop": "80 us", "points": 8}}
    spec = Spec(calibration="transmon", sequence=sequence, experiment={"states": ["+x"]}, emulate={"engine": "numpy"})
    spec.save(tmp_path / "spec.toml")
    pulses = sum(len(schedule.pulses) for schedule in compile_spec(spec))
    for limit, is_written in ((pulses, True), (pulses - 1, False)):
        monkeypatch.setattr("nudd_hw.backends.export._MOST_PULSES_IN_OPTIONAL_FILES", limit)
        result = nudd(*command.split(), tmp_path / "spec.toml", "--out", tmp_path / str(limit))
        assert result.code == 0 and (tmp_path / str(limit) / "schedules.qpy").exists() == is_written
        assert result.err.count("warning: schedules.qpy is left out") == (not is_written)


@pytest.mark.pulse
def test_the_qiskit_pulse_backend_always_writes_its_qpy(tmp_path, monkeypatch):
    monkeypatch.setattr("nudd_hw.backends.export._MOST_PULSES_IN_OPTIONAL_FILES", 0)
    spec = Spec(calibration="transmon", backend="qiskit-pulse", sequence={"family": "hahn", "duration": "2 us"})
    assert "schedules.qpy" in [path.name for path in export(compile_spec(spec), tmp_path)]
