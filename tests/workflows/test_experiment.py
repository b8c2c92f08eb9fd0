import json
import shutil
from types import SimpleNamespace

import pytest
from circuit_support import fake, line_target
from support import SAMPLES, device, make_spec

import nudd_hw
from nudd_hw import InputError, NuddError


def sweep(**changes):
    keys = {"duration": ["1.001 us", "2 us"], "calibration": None, "experiment": {"states": ["+x", "-z"], "shots": 50}}
    return make_spec(**{**keys, **changes})


class Cloud:
    """A stand-in for a provider: a sampler, a service and a job, whose result can fail."""

    def __init__(self, failure=None):
        self.failure, self.sent = failure, []

    def run(self, circuits, shots=None):
        self.sent, self.shots = circuits, shots
        return self.job("job-1")

    def job(self, identifier):
        return SimpleNamespace(job_id=lambda: identifier, result=self._result)

    def _result(self):
        from qiskit.primitives import StatevectorSampler

        if self.failure:
            raise self.failure
        return StatevectorSampler().run(self.sent, shots=self.shots).result()


@pytest.mark.qiskit
def test_the_table_has_the_durations_that_were_played(tmp_path):
    from qiskit.primitives import StatevectorSampler

    table = nudd_hw.run_experiment(sweep(), StatevectorSampler(), tmp_path, device=line_target())
    assert [(row.series, row.time, row.value, row.shots) for row in table.rows] == [
        (state, time, 1.0, 50) for time in (1e-6, 2e-6) for state in ("+x", "-z")
    ]
    assert table.origin["simulated"] is True
    assert json.loads((tmp_path / "job.json").read_text())["counts"] == [{"0": 50}] * 4
    assert (tmp_path / "data.csv").read_text() == table.to_csv()
    assert len(nudd_hw.load_schedules(tmp_path / "schedules.json")) == 4
    with pytest.raises(InputError, match="already holds the job"):
        nudd_hw.run_experiment(sweep(), StatevectorSampler(), tmp_path, device=line_target())


@pytest.mark.qiskit
@pytest.mark.parametrize(
    ("failure", "seen"), [(ConnectionError("line lost"), NuddError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_job_is_collected_after_a_failure(failure, seen, tmp_path):
    cloud = Cloud(failure)
    with pytest.raises(seen):
        nudd_hw.run_experiment(sweep(), cloud, tmp_path, device=line_target(), shots=7)
    assert json.loads((tmp_path / "job.json").read_text())["job_id"] == "job-1"
    with pytest.raises(InputError, match="is not the job"):
        nudd_hw.collect_experiment(tmp_path, cloud.job("job-2"))
    cloud.failure = None
    table = nudd_hw.collect_experiment(tmp_path, cloud)
    assert (table.origin["job"], table.rows[0].shots) == ("job-1", 7)
    cloud.failure = failure
    assert nudd_hw.collect_experiment(tmp_path, cloud) == table


@pytest.mark.qiskit
def test_another_sweeps_result_is_refused(tmp_path):
    cloud = Cloud()
    nudd_hw.submit_experiment(sweep(), cloud, tmp_path, device=line_target())
    sent = cloud.sent
    for cloud.sent, message in ((sent[::-1], "circuit 1 is not the one"), (sent[:1], "counts for 1 circuits")):
        with pytest.raises(InputError, match=message):
            nudd_hw.collect_experiment(tmp_path, cloud)


@pytest.mark.qiskit
def test_nothing_is_sent_unless_it_can_be_saved_and_played(tmp_path):
    cloud = Cloud()
    (tmp_path / "file").write_text("")
    with pytest.raises(NuddError, match="cannot be written"):
        nudd_hw.submit_experiment(sweep(), cloud, tmp_path / "file" / "run", device=line_target())
    stale = nudd_hw.compile_spec(sweep(calibration=device(20), backend="ibm-heron"))
    for spec, keys, message in [
        (stale, {"device": line_target()}, "lasts 5 dt"),
        (stale + stale, {}, "twice"),
        (sweep(calibration="transmon"), {}, "Import the device"),
        (sweep(duration="100 ns"), {"device": line_target()}, "too short"),
        (sweep(), {"device": line_target(), "shots": 0}, "shots"),
    ]:
        with pytest.raises(InputError, match=message):
            nudd_hw.submit_experiment(spec, cloud, tmp_path, **keys)
    assert not cloud.sent


@pytest.mark.qiskit
def test_the_calibration_only_names_the_qubits(tmp_path):
    cloud = Cloud()
    spec = sweep(calibration=device(100, qiskit={"qubit": 2}))
    table = nudd_hw.run_experiment(spec, cloud, tmp_path, device=line_target(3))
    assert cloud.sent[0].metadata["qubits"] == [2]
    assert "qubit 2" in table.warnings[0]
    assert nudd_hw.load_schedules(tmp_path / "schedules.json")[0].pulses[0].length == 8


@pytest.mark.ibm
def test_a_sampler_that_adds_pulses_is_refused(tmp_path):
    from qiskit_ibm_runtime import SamplerV2

    sampler = SamplerV2(fake("FakeManilaV2"), options={"dynamical_decoupling": {"enable": True}})
    with pytest.raises(InputError, match=r"dynamical_decoupling\.enable = True"):
        nudd_hw.run_experiment(sweep(), sampler, tmp_path)
    with pytest.raises(InputError, match="is no SamplerV2"):
        nudd_hw.run_experiment(sweep(), fake("FakeManilaV2"), tmp_path)


@pytest.mark.ibm
def test_spec_to_local_sampler_to_fit(nudd, tmp_path):
    durations = {"start": "4 us", "stop": "400 us", "points": 12, "scale": "log"}
    sweep(duration=durations, experiment={"states": ["+x"], "shots": 4000}).save(tmp_path / "spec.toml")
    run = nudd("experiment", tmp_path / "spec.toml", "--device", "fake_manila", "--out", tmp_path / "run", "--json")
    assert run.json["simulated"] is True
    assert nudd("collect", tmp_path / "run", "--json").json == run.json
    (fit,) = nudd("fit", tmp_path / "run" / "data.csv", "--json").json["fits"]
    assert fit["t2"]["value"] == pytest.approx(fake("FakeManilaV2").qubit_properties(0).t2, rel=0.15)
    assert fit["order"] is None
    assert any("order" in warning for warning in fit["warnings"])


@pytest.mark.ibm
def test_submit_now_and_collect_later_with_a_stand_in_account(nudd, tmp_path, monkeypatch):
    import qiskit_ibm_runtime

    cloud, machine = Cloud(), SimpleNamespace(name="ibm_test", target=line_target())
    service = SimpleNamespace(backend={"ibm_test": machine}.__getitem__, job=cloud.job)
    sampler = SimpleNamespace(backend=lambda: machine, run=cloud.run)
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)
    monkeypatch.setattr(qiskit_ibm_runtime, "SamplerV2", lambda backend, options: sampler)
    sweep().save(tmp_path / "spec.toml")
    arguments = ("experiment", tmp_path / "spec.toml", "--out", tmp_path / "run", "--no-wait", "--json", "--device")
    assert nudd(*arguments, "fake_manila").code == 2
    assert nudd(*arguments, "ibm_unknown").code == 1
    assert nudd(*arguments, "ibm_test").json["job"] == "job-1"
    collected = nudd("collect", tmp_path / "run", "--json").json
    assert (collected["simulated"], collected["device"], len(collected["rows"])) == (False, "ibm_test", 4)


def test_the_sample_record_opens_without_qiskit(tmp_path, nudd):
    shutil.copy(SAMPLES / "job-1.json", tmp_path / "job.json")
    record = json.loads((tmp_path / "job.json").read_text())
    rows = nudd("collect", tmp_path, "--json").json["rows"]
    assert [row["value"] for row in rows] == [counts["0"] / sum(counts.values()) for counts in record["counts"]]


@pytest.mark.parametrize(
    "damage",
    [
        {"format": 2},
        {"counts": [{}]},
        {"counts": None},
        {"points": []},
        {"qubits": [0, 1]},
        {"counts": [{"0": -1}] * 3},
    ],
)
def test_a_damaged_record_is_refused(damage, tmp_path, nudd):
    (tmp_path / "job.json").write_text(json.dumps(json.loads((SAMPLES / "job-1.json").read_text()) | damage))
    outcome = nudd("collect", tmp_path)
    assert outcome.code == 2
    assert "job.json" in outcome.err
