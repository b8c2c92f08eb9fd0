"""A spec's sweep on a Qiskit Sampler. Each step is saved before the next, so that machine time is never lost."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nudd_hw.backends.numbering import physical_indices
from nudd_hw.backends.qiskit.circuit import REGISTER, to_circuit
from nudd_hw.backends.qiskit.device import device_name, import_device
from nudd_hw.backends.qiskit.job_record import JobRecord, SentCircuit
from nudd_hw.backends.qiskit.providers import is_simulated, provider_errors, runtime_service, sampler_backend
from nudd_hw.compiler.device_checks import chosen_qubits
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.errors import InputError, NuddError, brief, listing, located
from nudd_hw.extras import require_qiskit
from nudd_hw.files import PathLike
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.storage import save_schedules
from nudd_hw.spec.spec import Experiment, Spec, load_spec
from nudd_hw.table import Table
from nudd_hw.version import VERSION

RECORD, DATA, SCHEDULES = "job.json", "data.csv", "schedules.json"

Sweep = PathLike | Spec | Schedule | Iterable[Schedule]

# The sampler options that would change what is played or returned, and the value that each must have.
_NEEDED_OPTIONS = {
    "dynamical_decoupling.enable": False,
    "twirling.enable_gates": False,
    "execution.init_qubits": True,
    "execution.meas_type": "classified",
}


def run_experiment(
    spec: Sweep, sampler: Any, folder: PathLike, *, device: Any = None, shots: int | None = None
) -> Table:
    """Send a sweep to a sampler, wait for it, and give the table that `fit` reads.

    Args:
        spec: A Spec or its path, which is compiled for the device as it is now: its own calibration only says which
            qubits are meant. Or compiled schedules, which are checked against the device.
        sampler: A Qiskit SamplerV2.
        folder: Where `schedules.json`, `job.json` and `data.csv` go. It must not hold an earlier job.
        device: A backend or a Target, by default the sampler's.
        shots: For each circuit, in place of the spec's. Without either, the sampler's default holds.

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
    return collect_experiment(folder, submit_experiment(spec, sampler, folder, device=device, shots=shots))


def submit_experiment(
    spec: Sweep, sampler: Any, folder: PathLike, *, device: Any = None, shots: int | None = None
) -> Any:
    """Send a sweep to a sampler and save the job's id, without waiting. collect_experiment gets the result.

    Args:
        spec: A Spec or its path, which is compiled for the device as it is now: its own calibration only says which
            qubits are meant. Or compiled schedules, which are checked against the device.
        sampler: A Qiskit SamplerV2.
        folder: Where `schedules.json`, `job.json` and `data.csv` go. It must not hold an earlier job.
        device: A backend or a Target, by default the sampler's.
        shots: For each circuit, in place of the spec's. Without either, the sampler's default holds.

    Returns:
        The sampler's job.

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
    require_qiskit("An experiment")
    path = Path(folder) / RECORD
    if path.exists() and (earlier := JobRecord.read(path).job_id):
        raise InputError(f"{folder} already holds the job {brief(earlier)}. Collect that, or use a new folder.")
    _check_sampler(sampler)
    backend = sampler_backend(sampler)
    device = backend if device is None else device
    schedules, spec_shots, warnings = _compiled(spec, device)
    shots = Experiment(shots=spec_shots if shots is None else shots).shots
    circuits = [to_circuit(schedule, backend or device, measure=True) for schedule in schedules]
    seed = _option(sampler, "options.simulator.seed_simulator")
    record = JobRecord(
        format=1,
        version=VERSION,
        inputs=schedules[0].inputs,
        sequence=schedules[0].sequence.label,
        device=device_name(backend) if backend else type(sampler).__name__,
        simulated=is_simulated(backend or sampler),
        seed=seed if isinstance(seed, int) and seed >= 0 else None,
        qubits=physical_indices(schedules[0]),
        shots=shots,
        warnings=tuple(dict.fromkeys([*warnings, *(text for schedule in schedules for text in schedule.warnings)])),
        points=[SentCircuit(series=schedule.state or "+z", time=schedule.duration) for schedule in schedules],
    )
    # Written before anything is paid for, which also shows that the folder can be written.
    save_schedules(schedules, path.with_name(SCHEDULES))
    record.save(path)
    with provider_errors("Submitting the job", "Check your provider's list of jobs before you try again."):
        job = sampler.run(circuits, shots=shots)
    try:
        record.replace(job_id=str(job.job_id())).save(path)
    except NuddError as error:
        raise NuddError(f"The job {job.job_id()} was submitted. Enter that as job_id in {RECORD}: {error}") from None
    return job


def collect_experiment(folder: PathLike, source: Any = None) -> Table:
    """The table of the job in `folder`, which is also saved there as `data.csv`.

    Saved counts are used as they are. Otherwise this waits for the job, and saves its counts first.

    Args:
        folder: The folder that submit_experiment wrote, or its `job.json`.
        source: The job, or a service whose `job(id)` finds it. By default the IBM account that Qiskit has saved.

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
    if record.counts is None:
        job = _find_job(record, source, path)
        with provider_errors(f"Getting the result of job {record.job_id}", f"Its id is in {path}: collect it again."):
            results = list(job.result())
            counts = [getattr(result.data, REGISTER).get_counts() for result in results]
        with located(f"{path}: the result of job {record.job_id}"):
            _check_origin(record, results)
            record = record.replace(counts=counts)
        record.save(path)
    table = record.table()
    table.save(path.with_name(DATA))
    return table


def record_path(place: PathLike) -> Path:
    """A job's record, given its folder or the file itself."""
    return Path(place) if Path(place).is_file() else Path(place) / RECORD


def _option(owner: Any, key: str) -> Any:
    for name in key.split("."):
        owner = getattr(owner, name, None)
    return owner


def _check_sampler(sampler: Any) -> None:
    from qiskit import primitives

    is_other = isinstance(sampler, primitives.BaseSamplerV1 | primitives.BaseEstimatorV2) or hasattr(sampler, "target")
    if is_other or isinstance(sampler, type) or not callable(getattr(sampler, "run", None)):
        raise InputError(f"{brief(sampler)} is no SamplerV2. Give one, like SamplerV2(backend).")
    for key, needed in _NEEDED_OPTIONS.items():
        value = _option(sampler, f"options.{key}")
        if isinstance(value, bool | str) and value != needed:
            raise InputError(f"the sampler's {key} = {value!r} would change the experiment. Set it to {needed!r}.")


def _compiled(sweep: Sweep, device: Any) -> tuple[list[Schedule], int | None, list[str]]:
    """The schedules, the shots that the spec asks for, and warnings."""
    if isinstance(sweep, Schedule | Iterable) and not isinstance(sweep, str | Spec):
        schedules = as_list(sweep)
        if len({(schedule.qubits, schedule.sequence.label) for schedule in schedules}) > 1:
            raise InputError("the schedules differ in their sequence or qubits. Run each sweep as its own experiment.")
        if len({(schedule.state, schedule.duration) for schedule in schedules}) < len(schedules):
            raise InputError("a state and duration occur twice among the schedules. Run each sweep on its own.")
        return schedules, None, []
    spec = load_spec(sweep)
    experiment = spec.experiment or Experiment()
    spec, warnings = spec.replace(experiment=experiment), list[str]()
    if device is not None:
        spec, warnings = _on_device(spec, device)
    return compile_spec(spec), experiment.shots, warnings


def _on_device(spec: Spec, device: Any) -> tuple[Spec, list[str]]:
    calibration = import_device(device).calibration if spec.calibration is None else spec.load_calibration()
    with located(spec.place):
        names = chosen_qubits(spec.sequence, calibration)
        numbers = [calibration.qiskit_index(name) for name in names]
        now = import_device(device, numbers)
        physical = tuple(f"q{number}" for number in numbers)
        sequence = spec.sequence.replace(qubits=physical)
    # The pulse shapes do not matter here, as the device plays its own.
    warnings = [text for text in now.warnings if "readout" in text]
    if physical != names:
        warnings.append(f"{listing(names)} of the calibration: played on qubit {listing(numbers)} of {now.name}.")
    return spec.replace(sequence=sequence, calibration=now.calibration, backend=now.profile), warnings


def _find_job(record: JobRecord, source: Any, path: Path) -> Any:
    if record.job_id is None:
        raise InputError(f"{path}: job_id is missing, as no job was accepted. Run the experiment again.")
    if source is None and record.simulated:
        raise InputError(f"{path}: a simulator's job ends with the program that ran it. Run it again, in a new folder.")
    if source is None or hasattr(source, "job"):
        service = runtime_service() if source is None else source
        with provider_errors(f"Finding job {record.job_id}", "Check that this is the account that sent it."):
            source = service.job(record.job_id)
    if not callable(getattr(source, "job_id", None)) or str(source.job_id()) != record.job_id:
        raise InputError(
            f"{path}: {brief(source)} is not the job {brief(record.job_id)}. Give that job or its service."
        )
    return source


def _check_origin(record: JobRecord, results: list[Any]) -> None:
    """Samplers hand back each circuit's metadata, which shows whether the job is this sweep."""
    for number, (point, result) in enumerate(zip(record.points, results, strict=False), 1):
        sent = (result.metadata or {}).get("circuit_metadata") or {}
        if sent.get("duration", point.time) != point.time or (sent.get("state") or point.series) != point.series:
            raise InputError(f"circuit {number} is not the one that was saved here. Check job_id.")
