"""A spec's sweep on a Qiskit Sampler. Each step is saved before the next, so that machine time is never lost."""

import sys
from pathlib import Path
from typing import Any

from nudd_hw.backends.qiskit.circuit import REGISTER
from nudd_hw.backends.qiskit.job_record import JobRecord, SentJob
from nudd_hw.backends.qiskit.providers import final_failure, provider_errors, runtime_service
from nudd_hw.errors import InputError, NuddError, brief, located
from nudd_hw.files import PathLike, as_path
from nudd_hw.kinds import checked
from nudd_hw.outputs import check_outputs, holds_measured_table
from nudd_hw.schedule.storage import save_schedules
from nudd_hw.table import Table
from nudd_hw.workflows.experiment_setup import DATA, RECORD, SCHEDULES, ExperimentSetup, Sweep, set_up_experiment

# A table names its jobs within its first lines, after at most a few thousand qubits.
_TABLE_HEAD_BYTES = 100_000


@checked
def run_experiment(
    spec: Sweep, sampler: Any, folder: PathLike, *, device: Any = None, shots: int | None = None, force: bool = False
) -> Table:
    """Send a sweep to a sampler, wait for it, and give the table that `fit` reads.

    Args:
        spec: A Spec or its path, which is compiled for the device as it is now: its own calibration only says which
            qubits are meant. Or compiled schedules, which are checked against the device.
        sampler: A Qiskit SamplerV2.
        folder: Where `schedules.json`, `job.json` and `data.csv` go. It must not hold an earlier job.
        device: A backend or a Target, by default the sampler's.
        shots: For each circuit, in place of the spec's. Without either, the sampler's default holds.
        force: Also replace an earlier job, a measured table, and files that nudd did not write.

    Returns:
        A Table with the survival for each state and played duration, in seconds.

    Example:
        >>> import nudd_hw
        >>> from qiskit.primitives import StatevectorSampler
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> spec = nudd_hw.Spec(sequence={"moos": ["X"], "orders": [2], "duration": "10 us"})
        >>> backend = GenericBackendV2(2, seed=1)
        >>> table = nudd_hw.run_experiment(spec, StatevectorSampler(), "run", device=backend, shots=100)
        >>> [(row.series, row.value) for row in table.rows]
        [('+x', 1.0), ('+y', 1.0), ('+z', 1.0)]
    """
    sent = submit_experiment(spec, sampler, folder, device=device, shots=shots, force=force)
    return collect_experiment(folder, sent, force=force)


@checked
def submit_experiment(
    spec: Sweep, sampler: Any, folder: PathLike, *, device: Any = None, shots: int | None = None, force: bool = False
) -> Any:
    """Send a sweep to a sampler and save the job's id, without waiting. collect_experiment gets the result.

    Unless the sampler is a simulator, the estimated quantum time is first printed to standard error.

    Args:
        spec: A Spec or its path, which is compiled for the device as it is now: its own calibration only says which
            qubits are meant. Or compiled schedules, which are checked against the device.
        sampler: A Qiskit SamplerV2.
        folder: Where `schedules.json`, `job.json` and `data.csv` go. It must not hold an earlier job.
        device: A backend or a Target, by default the sampler's.
        shots: For each circuit, in place of the spec's. Without either, the sampler's default holds.
        force: Also replace an earlier job, a measured table, and files that nudd did not write.

    Returns:
        The sampler's job, or a list of jobs if IBM's limits on one job made it divide the sweep.

    Example:
        >>> import nudd_hw
        >>> from qiskit.primitives import StatevectorSampler
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> spec = nudd_hw.Spec(sequence={"moos": ["X"], "orders": [2], "duration": "10 us"})
        >>> backend = GenericBackendV2(2, seed=1)
        >>> job = nudd_hw.submit_experiment(spec, StatevectorSampler(), "run", device=backend, shots=100)
        >>> len(job.result())
        3
    """
    setup = set_up_experiment(spec, sampler, folder, device=device, shots=shots, force=force)
    if not setup.record.simulated:
        print(setup.plan.describe(), file=sys.stderr)
    jobs = send_jobs(setup, sampler)
    return jobs[0] if len(jobs) == 1 else jobs


def send_jobs(setup: ExperimentSetup, sampler: Any) -> list[Any]:
    path, record = setup.path, setup.record
    # Written before anything is paid for, which also shows that the folder can be written.
    save_schedules(setup.schedules, path.with_name(SCHEDULES))
    record.save(path)
    jobs: list[Any] = []
    for _, circuits in record.jobs:
        remedy = "Check your provider's list of jobs before you try again."
        if jobs:
            remedy += f" Of {len(record.jobs)} jobs, {len(jobs)} went out: collect {path.parent} for their results."
        with provider_errors("Submitting the job", remedy):
            jobs.append(sampler.run(setup.circuits[circuits.start : circuits.stop], shots=record.shots))
        job_id = str(jobs[-1].job_id())
        try:
            record = record.with_job(job_id)
            record.save(path)
        except NuddError as error:
            key = "as job_id" if len(jobs) == 1 else "among the later_job_ids"
            raise NuddError(f"The job {job_id} was submitted. Enter that {key} in {RECORD}: {error}") from None
    return jobs


@checked
def collect_experiment(folder: PathLike, source: Any = None, *, force: bool = False) -> Table:
    """The table of the job in `folder`, which is also saved there as `data.csv`.

    Saved counts are used as they are. Otherwise this waits for the job, and saves its counts first. A job that
    was cancelled or has failed raises NuddError with the service's reason, after the other jobs' points are saved.

    Args:
        folder: The folder that submit_experiment wrote, or its `job.json`.
        source: What submit_experiment returned, or a service with `job(id)`. By default Qiskit's saved IBM account.
        force: Also replace a `data.csv` that nudd did not write, or that holds other measured data.

    Returns:
        A Table with the survival for each state and played duration, in seconds.

    Example:
        >>> import nudd_hw
        >>> from qiskit.primitives import StatevectorSampler
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> spec = nudd_hw.Spec(sequence={"moos": ["X"], "orders": [2], "duration": "10 us"})
        >>> backend = GenericBackendV2(2, seed=1)
        >>> job = nudd_hw.submit_experiment(spec, StatevectorSampler(), "run", device=backend, shots=100)
        >>> nudd_hw.collect_experiment("run", job).rows[0].shots
        100
    """
    path = record_path(folder)
    record = JobRecord.read(path)
    data = path.with_name(DATA)
    check_outputs([data], force=force or _is_table_of(record, data))
    if record.job_id is None and record.counts is None:
        raise InputError(f"{path}: job_id is missing, as no job was accepted. Run the experiment again.")
    for sent in record.jobs:
        if sent.id is not None and sent.id not in record.failures and not record.has_counts(sent):
            source = _default_source(record, path) if source is None else source
            record = _with_outcome(record, sent, _find_job(sent.id, source, path), path)
            record.save(path)
    losses = " ".join(record.losses())
    if record.is_fruitless:
        raise NuddError(f"{losses} There is no result to collect. Run the experiment again; this folder may be reused.")
    table = record.table()
    table.save(data, force=force)
    if not all(map(record.has_counts, record.jobs)):
        raise NuddError(f"{losses} {data} holds the points of the other jobs. Run the missing ones in a new folder.")
    return table


def record_path(place: PathLike) -> Path:
    """A job's record, given its folder or the file itself."""
    path = as_path(place, "folder")
    return path if path.is_file() else path / RECORD


def _is_table_of(record: JobRecord, data: Path) -> bool:
    """Whether an earlier collection of the same jobs on a real machine wrote this measured table."""
    if record.simulated or not holds_measured_table(data):
        return False
    with data.open("rb") as stream:
        return f"# job: {' '.join(record.job_ids)}".encode() in stream.read(_TABLE_HEAD_BYTES).splitlines()


def _default_source(record: JobRecord, path: Path) -> Any:
    if record.simulated:
        raise InputError(f"{path}: a simulator's job ends with the program that ran it. Run it again, in a new folder.")
    return runtime_service()


def _find_job(job_id: str, source: Any, path: Path) -> Any:
    if hasattr(source, "job"):
        with provider_errors(f"Finding job {job_id}", "Check that this is the account that sent it."):
            source = source.job(job_id)
    for job in source if isinstance(source, list | tuple) else [source]:
        if callable(getattr(job, "job_id", None)) and str(job.job_id()) == job_id:
            return job
    raise InputError(f"{path}: source = {brief(source)} is not the job {brief(job_id)}. Give that job or its service.")


def _with_outcome(record: JobRecord, sent: SentJob, job: Any, path: Path) -> JobRecord:
    """The record with the job's counts, or with the reason why there will be none."""
    with provider_errors(f"Getting the result of job {sent.id}", f"Its id is in {path}: collect it again."):
        try:
            results = list(job.result())
        except Exception as error:
            if failure := final_failure(job, error):
                return record.replace(failures={**record.failures, sent.id: failure})
            raise
        counts = [getattr(result.data, REGISTER).get_counts() for result in results]
    with located(f"{path}: the result of job {sent.id}"):
        _check_origin(record, sent, results)
        return record.with_counts(sent, counts)


def _check_origin(record: JobRecord, job: SentJob, results: list[Any]) -> None:
    """Samplers hand back each circuit's metadata, which shows whether the job is this sweep."""
    for number, result in zip(job.circuits, results, strict=False):
        point, sent = record.points[number], (result.metadata or {}).get("circuit_metadata") or {}
        series = sent.get("series") or sent.get("state") or point.series
        if (sent.get("duration", point.time), series) != (point.time, point.series):
            raise InputError(f"circuit {number + 1} is not the one that was saved here. Check job_id.")
