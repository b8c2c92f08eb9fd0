"""NUDD against the sequences in common use: one device, one noise, equal durations."""

from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import islice
from statistics import fmean

import numpy as np

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.fitting import fit
from nudd_hw.compiler.pipeline import MAX_PULSES, compile_spec
from nudd_hw.emulators.pulse.run import emulate_schedules
from nudd_hw.emulators.pulse.system import check_names
from nudd_hw.errors import InputError, located
from nudd_hw.files import PathLike
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.rows import DECOUPLE
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.spec import Experiment, Spec, load_spec
from nudd_hw.table import Row, Table
from nudd_hw.workflows.compare_candidates import Candidate, candidates
from nudd_hw.workflows.comparison import ComparedSequence, Comparison, MeanLoss

# A decay time is fitted to a sweep of this many points that loses this much.
_FIT_POINTS, _FIT_LOSS = 6, 0.2


def compare(
    spec: PathLike | Spec,
    sequences: Iterable[Candidate] | None = None,
    *,
    tune_baselines: bool = False,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Emulate the spec's sequence and others at its durations, and rank them by their loss of survival.

    Args:
        spec: A spec or its file. Its sequence always takes part.
        sequences: Names like "xy8x3", "cpmg-16" or "qdd-2,2", or the keys of a [sequence]. By default, the
            common baselines and some other NUDD sequences with about as many pulses.
        tune_baselines: Give the baselines the spec's passes too. Otherwise they are played as defined.
        calibration: Replaces the spec's own: a shipped name, a path or a Calibration.
        backend: Replaces the spec's own: a shipped name, a path or a Profile.
        executor: Any concurrent.futures.Executor. Without one, all runs in this process.
        progress: Called with the number of tasks that are done, and their total.

    Returns:
        A Comparison, with its `verdict`, `ranking()`, `plot()` and `save(folder)`.

    Example:
        >>> from nudd_hw import Spec, compare
        >>> spec = Spec(
        ...     calibration="trapped-ion",
        ...     sequence={"moos": ["X"], "orders": [2], "duration": "1 ms"},
        ...     emulate={"engine": "numpy"},
        ...     noise={"detuning": "100 Hz"},
        ... )
        >>> [entry.name for entry, point in compare(spec, ["free"]).ranking()]
        ['UDD(2) X', 'Free']
    """
    spec = load_spec(spec, calibration=calibration, backend=backend)
    if spec.emulate.model != "pulse":
        raise InputError(f'{spec.place}: a comparison plays real pulses. Set emulate.model = "pulse".')
    spec = spec.replace(experiment=Experiment(states=(spec.experiment or Experiment()).states))
    compiled = [compile_spec(spec)]
    with located(spec.place):
        check_names(compiled[0][0], spec.noise)
    durations, notes = spec.sequence.durations(), []
    tuned = spec.compile.replace(signs=spec.compile.signs_for("nudd"))
    for sequence in candidates(spec.sequence, compiled[0][0].qubits, sequences)[1:]:
        options = tuned if sequence.family == "nudd" or tune_baselines else CompileOptions(z=spec.compile.z)
        schedules, note = _where_it_fits(spec.replace(sequence=sequence, compile=options), durations)
        compiled += [schedules] if schedules else []
        notes += [note] if note else []
    # One run, so that all meet the same realizations of the noise. Readout errors would only add a constant.
    noise, together = spec.noise.replace(readout_error=0), [s for schedules in compiled for s in schedules]
    with located(spec.place):
        table = emulate_schedules(together, noise, options=spec.emulate, executor=executor, progress=progress)
    rows = iter(table.rows)
    entries = tuple(_entry(schedules, list(islice(rows, len(schedules)))) for schedules in compiled)
    if not spec.noise.model_fields_set:
        notes.append("There is no [noise], so only the calibration's T1, T2 and couplings act. Add your noise.")
    states = tuple(dict.fromkeys(row.series for row in table.rows))
    return Comparison(entries, states, tune_baselines, (*notes, *table.warnings), table.origin)


def _where_it_fits(spec: Spec, durations: list[float]) -> tuple[list[Schedule], str | None]:
    """The schedules at the durations that have room for the sequence, and a note if some have not."""

    def at(times: list[float], options: CompileOptions) -> list[Schedule]:
        return compile_spec(spec.replace(sequence=spec.sequence.replace(duration=times), compile=options))

    label, unoptimised = spec.sequence.label, spec.compile.replace(signs="plus", placement="nearest")
    try:
        return at(durations, spec.compile), None
    except InputError as error:
        fitting, reason = [], str(error).removeprefix(f"{spec.place}: ")
    too_many = spec.sequence.pulse_times * len(durations) > MAX_PULSES // 10
    for duration in [] if too_many else sorted(durations):
        try:
            at([duration], unoptimised)
            fitting.append(duration)
        except InputError as error:
            reason = str(error).removeprefix(f"{spec.place}: ")
    if not fitting:
        return [], f"{label} is left out: {reason}"
    return at(fitting, spec.compile), f"{label} fits only {len(fitting)} of the {len(durations)} durations."


def _entry(schedules: list[Schedule], rows: list[Row]) -> ComparedSequence:
    by_duration: dict[float, list[Row]] = {}
    for schedule, row in zip(schedules, rows, strict=True):
        by_duration.setdefault(schedule.sequence.durations()[0], []).append(row)
    points = []
    for duration, states in sorted(by_duration.items()):
        losses = [1 - row.value for row in states]
        # The states share their noise, so their errors add in full.
        points.append(MeanLoss(duration, fmean(losses), fmean(row.sigma for row in states), max(losses)))
    first = schedules[0]
    played = first.table[first.table["role"] == DECOUPLE]
    pulses = max(len(np.unique(played["rotation"][played["qubit"] == qubit])) for qubit in range(len(first.qubits)))
    return ComparedSequence(
        first.sequence.label, first.sequence.family, pulses, tuple(points), _decay_time(rows, len(points))
    )


def _decay_time(rows: list[Row], points: int) -> Estimate | None:
    """Of the state that loses most."""
    if points < _FIT_POINTS or min(row.value for row in rows) > 1 - _FIT_LOSS:
        return None
    series = [tuple(row for row in rows if row.series == state) for state in dict.fromkeys(r.series for r in rows)]
    worst = min(series, key=lambda own: sum(row.value for row in own))
    return fit(Table(worst, {"simulated": True})).fits[0].t2
