"""All that is settled before a sweep is sent to a sampler: its circuits, its jobs, its record and its folder."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from nudd_hw.backends.numbering import physical_indices
from nudd_hw.backends.qiskit.circuit import to_circuit
from nudd_hw.backends.qiskit.device import device_name, import_device
from nudd_hw.backends.qiskit.job_limits import DEFAULT_REP_DELAY, DEFAULT_SHOTS, JobPlan, instruction_count, plan_jobs
from nudd_hw.backends.qiskit.job_record import JobRecord, SentCircuit, check_record_size
from nudd_hw.backends.qiskit.providers import is_simulated, sampler_backend
from nudd_hw.backends.qiskit.target import as_target, why_no_pulses
from nudd_hw.compiler.device_checks import chosen_qubits
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.errors import InputError, brief, listing, located
from nudd_hw.extras import require_qiskit
from nudd_hw.files import PathLike, as_path
from nudd_hw.outputs import check_outputs
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.series import qubit_sequences, series_sequences
from nudd_hw.spec.spec import Experiment, Spec, load_spec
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


@dataclass(frozen=True)
class ExperimentSetup:
    """`path` is where the record goes. Nothing has been written or sent yet."""

    path: Path
    schedules: list[Schedule]
    circuits: list[Any]
    plan: JobPlan
    record: JobRecord


def set_up_experiment(
    spec: Sweep, sampler: Any, folder: PathLike, *, device: Any, shots: int | None, force: bool
) -> ExperimentSetup:
    """Refuse whatever would be refused later, by nudd or by the service."""
    require_qiskit("An experiment")
    path = as_path(folder, "folder") / RECORD
    _check_folder(path, force)
    _check_sampler(sampler)
    backend = sampler_backend(sampler)
    device = backend if device is None else device
    schedules, spec_shots, warnings = _compiled(spec, device)
    shots = Experiment(shots=spec_shots if shots is None else shots).shots
    circuits = [to_circuit(schedule, backend or device, measure=True) for schedule in schedules]
    plan = _job_plan(schedules, circuits, sampler, shots)
    check_record_size(len(circuits), len(schedules[0].qubits), plan.shots)
    seed = _option(sampler, "options.simulator.seed_simulator")
    record = JobRecord(
        format=1,
        version=VERSION,
        inputs=schedules[0].inputs,
        sequence=listing(dict.fromkeys(schedule.sequence.label for schedule in schedules)),
        device=device_name(backend) if backend else type(sampler).__name__,
        simulated=is_simulated(backend or sampler),
        seed=seed if isinstance(seed, int) and seed >= 0 else None,
        job_sizes=plan.sizes,
        quantum_seconds=plan.quantum_seconds,
        qubits=physical_indices(schedules[0]),
        qubit_names=schedules[0].qubits,
        shots=shots,
        warnings=tuple(dict.fromkeys([*warnings, *(text for schedule in schedules for text in schedule.warnings)])),
        sequences=series_sequences(schedules) | qubit_sequences(schedules),
        points=[SentCircuit(series=schedule.series, time=schedule.duration) for schedule in schedules],
    )
    return ExperimentSetup(path, schedules, circuits, plan, record)


def _check_folder(path: Path, force: bool) -> None:
    """An earlier attempt may be replaced if it has no result and can get none."""
    check_outputs([path.with_name(DATA)], force=force)
    check_outputs([path], force=force, kind="job record")
    has_record = path.is_file() and path.stat().st_size > 0
    if has_record and not force and not (earlier := JobRecord.read(path)).is_fruitless:
        raise InputError(
            f"{path} already holds the job {brief(earlier.job_id)}. Collect that, use a new folder, or replace it "
            "with --force (force=True in Python)."
        )
    check_outputs([path.with_name(SCHEDULES)], force=force, kind="played schedules")


def _option(owner: Any, key: str) -> Any:
    for name in key.split("."):
        owner = getattr(owner, name, None)
    return owner


def _first_number(sampler: Any, keys: Iterable[str], default: float) -> float:
    values = (_option(sampler, key) for key in keys)
    return next((float(value) for value in values if isinstance(value, Real)), default)


def _job_plan(schedules: list[Schedule], circuits: list[Any], sampler: Any, shots: int | None) -> JobPlan:
    usual_delay = _first_number(sampler_backend(sampler), ["default_rep_delay"], DEFAULT_REP_DELAY)
    rep_delay = _first_number(sampler, ["options.execution.rep_delay"], usual_delay)
    qubits = schedules[0].calibration.qubits
    readout = max(qubits[name].readout.duration for name in schedules[0].qubits)
    # The reset before each shot takes about as long as the measurement after it.
    seconds = [rep_delay + schedule.length * schedule.dt + 2 * readout for schedule in schedules]
    shots = shots or int(_first_number(sampler, ["options.default_shots", "default_shots"], DEFAULT_SHOTS))
    cost_limit = _first_number(sampler, ["options.max_execution_time"], math.inf)
    return plan_jobs(seconds, list(map(instruction_count, circuits)), shots, cost_limit)


def _check_sampler(sampler: Any) -> None:
    from qiskit import primitives

    is_other = isinstance(sampler, primitives.BaseSamplerV1 | primitives.BaseEstimatorV2) or hasattr(sampler, "target")
    if is_other or isinstance(sampler, type) or not callable(getattr(sampler, "run", None)):
        raise InputError(f"sampler = {brief(sampler)} is no SamplerV2. Give one, like SamplerV2(backend).")
    for key, needed in _NEEDED_OPTIONS.items():
        value = _option(sampler, f"options.{key}")
        if isinstance(value, bool | str) and value != needed:
            raise InputError(f"the sampler's {key} = {value!r} would change the experiment. Set it to {needed!r}.")


def _compiled(sweep: Sweep, device: Any) -> tuple[list[Schedule], int | None, list[str]]:
    """The schedules, the shots that the spec asks for, and warnings."""
    if isinstance(sweep, Schedule | Iterable) and not isinstance(sweep, str | Spec):
        schedules = as_list(sweep)
        labels = {schedule.sequence.label for schedule in schedules if not schedule.swept}
        families = {(schedule.qubits, schedule.sequence.family) for schedule in schedules}
        if len(labels) > 1 or len(families) > 1:
            raise InputError("the schedules differ in their sequence or qubits. Run each sweep as its own experiment.")
        if len({(schedule.series, schedule.duration) for schedule in schedules}) < len(schedules):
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
    warnings = []
    with located(spec.place):
        numbers = {name: calibration.qiskit_index(name) for name in chosen_qubits(spec.sequence, calibration)}
        if spec.sequence.needs_chip and not spec.sequence.qubit_names and not spec.sequence.colours:
            target = as_target(device)
            broken = [name for name, k in numbers.items() if k < target.num_qubits and why_no_pulses(target, k)]
            if 0 < len(broken) < len(numbers):
                warnings.append(f"{listing(broken)}: left out, as the device cannot play pulses there.")
                numbers = {name: number for name, number in numbers.items() if name not in broken}
        now = import_device(device, numbers.values())
        physical = tuple(f"q{number}" for number in numbers.values())
        sequence = spec.sequence.replace(qubits=physical)
    # The pulse shapes do not matter here, as the device plays its own.
    warnings += [text for text in now.warnings if "readout" in text]
    if physical != tuple(numbers):
        warnings.append(
            f"{listing(numbers)} of the calibration: played on qubit {listing(numbers.values())} of {now.name}."
        )
    return spec.replace(sequence=sequence, calibration=now.calibration, backend=now.profile), warnings
