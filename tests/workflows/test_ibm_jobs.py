"""IBM's limits, sweeps of several jobs, and jobs that end without a result, against a stand-in for the service."""

import json
import re
import shutil
from types import SimpleNamespace

import pytest
from circuit_support import line_target
from support import SAMPLES, make_spec

import nudd_hw
from nudd_hw import InputError, NuddError
from nudd_hw.backends.qiskit.job_limits import plan_jobs


class Service:
    """It refuses what IBM's documents say. `endings` has the status and reason of jobs that give no result."""

    def __init__(self, endings=None, accepts=99, **options):
        self.sent, self.endings, self.accepts, self.options = {}, endings or {}, accepts, SimpleNamespace(**options)

    def run(self, circuits, shots=None):
        assert len(circuits) * shots <= 10_000_000
        assert 2 + sum(250e-6 + circuit.metadata["duration"] for circuit in circuits) * shots <= 10_800
        if len(self.sent) == self.accepts:
            raise ConnectionError("too many pending jobs")
        self.sent[f"job-{len(self.sent) + 1}"] = circuits
        return self.job(f"job-{len(self.sent)}")

    def job(self, name):
        from qiskit.primitives import StatevectorSampler

        status, reason = self.endings.get(name, ("DONE", None))

        def result():
            if status != "DONE":
                raise RuntimeError("Unable to retrieve result")
            return StatevectorSampler().run(self.sent[name], shots=5).result()

        # As in IBM's client, only a failed job has a public message.
        job = SimpleNamespace(job_id=lambda: name, status=lambda: status, result=result, _reason=reason)
        job.error_message = lambda: reason if status == "ERROR" else None
        return job


def send(service, folder, shots, durations=("1 us", "2 us", "3 us")):
    spec = make_spec(duration=list(durations), calibration=None, experiment={"states": ["+x"]})
    return nudd_hw.submit_experiment(spec, service, folder, device=line_target(), shots=shots)


@pytest.mark.qiskit
@pytest.mark.parametrize(
    ("shots", "durations", "sizes", "seconds"),
    [
        (3_333_333, ("1 us", "2 us", "3 us"), [3], 2_535),
        (3_333_334, ("1 us", "2 us", "3 us"), [2, 1], 2_537),
        (100_000, ("40 ms", "50 ms", "60 ms"), [1, 1, 1], 15_081),
    ],
)
def test_a_large_sweep_is_divided_and_joined_again(shots, durations, sizes, seconds, tmp_path, capsys):
    service = Service()
    jobs = send(service, tmp_path, shots, durations)
    assert [len(circuits) for circuits in service.sent.values()] == sizes
    assert f"about {seconds:,} s" in capsys.readouterr().err
    table = nudd_hw.collect_experiment(tmp_path, jobs)
    assert [row.time for row in table.rows] == sorted({row.time for row in table.rows})
    assert (len(table.rows), table.origin["job"]) == (3, " ".join(service.sent))


@pytest.mark.qiskit
@pytest.mark.parametrize(
    ("options", "durations"),
    [
        ({}, ["1 us"]),
        ({}, ["1 s"]),
        ({}, [f"{k} us" for k in range(1, 13)]),
        ({"max_execution_time": 60}, ["1 us"]),
    ],
)
def test_a_refusal_names_the_most_shots_that_fit(options, durations, tmp_path):
    service = Service(**options)
    with pytest.raises(InputError, match="one circuit alone") as refusal:
        send(service, tmp_path, 10_000_001, durations)
    most = int(re.search(r"at most ([\d,]+) shots", str(refusal.value))[1].replace(",", ""))
    with pytest.raises(InputError, match=f"at most {most:,} shots"):
        send(service, tmp_path, most + 1, durations)
    assert not service.sent and not list(tmp_path.iterdir())
    send(service, tmp_path, most, durations)
    assert service.sent


def test_the_control_systems_memory_divides_a_sweep_too():
    assert plan_jobs([1e-3] * 3, [10_000_000] * 3, 100).sizes == (2, 1)
    with pytest.raises(InputError, match="fewer pulses"):
        plan_jobs([1e-3], [27_000_000], 100)


@pytest.mark.qiskit
@pytest.mark.parametrize(("status", "words"), [("CANCELLED", "was cancelled"), ("ERROR", "has failed")])
def test_a_job_that_has_ended_is_reported_with_its_reason(status, words, tmp_path, nudd):
    service = Service({"job-1": (status, "Error code 1234; the fridge warmed up")})
    with pytest.raises(NuddError, match=f"job-1 {words}: Error code 1234; the fridge warmed up") as failure:
        nudd_hw.collect_experiment(tmp_path, send(service, tmp_path, 10))
    assert "collect it again" not in str(failure.value)
    again = nudd("collect", tmp_path)
    assert again.code == 1 and "1234" in again.err
    assert len(nudd_hw.collect_experiment(tmp_path, send(service, tmp_path, 10)).rows) == 3


@pytest.mark.qiskit
def test_the_jobs_that_worked_are_kept(tmp_path):
    service = Service({"job-1": ("ERROR", "broken")}, accepts=2)
    with pytest.raises(NuddError, match="2 went out"):
        send(service, tmp_path, 6_000_000)
    with pytest.raises(NuddError, match=r"job-1 has failed: broken\. Job 3 of 3 was never accepted"):
        nudd_hw.collect_experiment(tmp_path, service)
    assert json.loads((tmp_path / "job.json").read_text())["counts"] == [None, {"0": 5}, None]
    assert "2 of 3 circuits have no result" in (tmp_path / "data.csv").read_text()
    with pytest.raises(InputError, match="--force"):
        send(service, tmp_path, 10)


def test_a_stored_record_of_two_jobs_gives_each_qubit_its_series(tmp_path):
    shutil.copy(SAMPLES / "job-divided-1.json", tmp_path / "job.json")
    table = nudd_hw.collect_experiment(tmp_path)
    first = {row.series: row.value for row in table.rows if row.time == 4e-6}
    assert first == {"+x": 0.7, "q3 +x": 0.9, "q5 +x": 0.8}
    assert table.sequences["q5 +x"]["pulses"] == 2
