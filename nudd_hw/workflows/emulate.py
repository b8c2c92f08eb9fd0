"""A spec or saved schedules, through the model that the spec names, to a table."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.emulators.pulse.run import emulate_schedules
from nudd_hw.errors import InputError, located
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.noise_from import NoiseFrom, as_noise_model, load_noise_from
from nudd_hw.spec.spec import Experiment, Spec, load_spec
from nudd_hw.spec.untouched import untouched_noise
from nudd_hw.table import Table
from nudd_hw.workflows.sources import is_saved_schedules, schedules_from

_DEFAULT_STATES = f"the spec has no [experiment], so the states {', '.join(Experiment().states)} were emulated."


@checked
def emulate(
    source: PathLike | Spec | Schedule | Iterable[Schedule],
    *,
    noise_from: NoiseFrom | None = None,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> Table:
    """Simulate a spec, or compiled schedules, on a model of the device and its noise.

    Args:
        source: A spec or its file, one or more schedules, or a saved `schedules.json`.
        noise_from: For schedules: a noise file, or a spec whose [noise], [emulate] and shots apply. Without it they
            meet only their calibration's T1, T2, couplings and readout errors. For a spec: a noise file, in place
            of its [noise].
        calibration: Replaces the spec's own: a shipped name, a path or a Calibration.
        backend: Replaces the spec's own: a shipped name, a path or a Profile.
        executor: Any concurrent.futures.Executor. Without one, all runs in this process.
        checkpoint: A file that keeps finished work until the run ends, so that a stopped run resumes.
        progress: Called with the number of tasks that are done, and their total.

    Returns:
        A Table with a row for each state and duration, which `fit` takes. Times are in seconds.

    Example:
        >>> from nudd_hw import Spec, emulate
        >>> spec = Spec(
        ...     calibration="trapped-ion",
        ...     sequence={"family": "hahn", "duration": "10 ms"},
        ...     experiment={"states": ["+x"]},
        ...     emulate={"engine": "numpy"},
        ...     noise={"t2": "10 ms"},
        ... )
        >>> round(emulate(spec).rows[0].value, 2)  # (1 + 1/e) / 2
        0.68
    """
    if isinstance(source, Spec) or (isinstance(source, str | os.PathLike) and not is_saved_schedules(source)):
        spec = load_spec(source, calibration=calibration, backend=backend)
        if noise_from is not None:
            if not (model := as_noise_model(noise_from)):
                raise InputError("noise_from is for schedules, unless it is a noise file. Give one, or leave it out.")
            spec = spec.replace(noise=model.noise)
        return emulate_compiled(spec, schedules_to_emulate(spec), executor, checkpoint, progress)
    if isinstance(source, str | os.PathLike):
        schedules = schedules_from(source, calibration=calibration, backend=backend)
    elif calibration is not None or backend is not None:
        raise InputError("schedules hold their own calibration and backend. Compile the spec again to change them.")
    else:
        schedules = as_list(source)
    if noise_from is None:
        return emulate_schedules(schedules, executor=executor, checkpoint=checkpoint, progress=progress)
    spec = load_noise_from(noise_from)
    if spec.emulate.model != "pulse":
        raise InputError(f'{spec.place}: emulate.model = "ideal" plays no schedules. Emulate the spec itself.')
    return _pulse_model(spec, schedules, executor, checkpoint, progress)


def schedules_to_emulate(spec: Spec) -> list[Schedule]:
    """A bare sequence has nothing to measure, so it gets the default states. The ideal model needs no schedule."""
    if spec.emulate.model == "ideal":
        return []
    return compile_spec(spec if spec.experiment else spec.replace(experiment=Experiment()))


def emulate_compiled(
    spec: Spec, schedules: list[Schedule], executor: Executor | None, checkpoint: PathLike | None, progress: Progress
) -> Table:
    if spec.emulate.model == "ideal":
        from nudd_hw.emulators.ideal.run import emulate_ideal

        return emulate_ideal(spec, executor=executor, checkpoint=checkpoint, progress=progress)
    table = _pulse_model(spec, schedules, executor, checkpoint, progress)
    notes = [] if spec.experiment else [_DEFAULT_STATES]
    return replace(table, warnings=(*table.warnings, *untouched_noise(spec), *notes))


def _pulse_model(
    spec: Spec, schedules: list[Schedule], executor: Executor | None, checkpoint: PathLike | None, progress: Progress
) -> Table:
    with located(spec.place):
        return emulate_schedules(
            schedules,
            spec.noise,
            options=spec.emulate,
            shots=spec.experiment.shots if spec.experiment else None,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
