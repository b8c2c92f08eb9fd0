"""NUDD against the sequences in common use: one device, one noise, equal durations."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from itertools import compress

import numpy as np

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.fitting import fit
from nudd_hw.arrays import Array
from nudd_hw.compiler.pipeline import MAX_PULSES, compile_spec
from nudd_hw.emulators.pulse.run import survival_rows
from nudd_hw.emulators.pulse.system import check_names
from nudd_hw.errors import InputError, listing, located
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.rows import DECOUPLE
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.document import fingerprint
from nudd_hw.spec.emulate_options import EmulateOptions
from nudd_hw.spec.noise import couplings_with_zz
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.schema import Model
from nudd_hw.spec.spec import Experiment, Spec, load_spec
from nudd_hw.spec.untouched import untouched_noise
from nudd_hw.table import Origin, Table, percent
from nudd_hw.workflows.compare.candidates import Candidate, candidates
from nudd_hw.workflows.compare.result import WITH_PASSES, ComparedSequence, Comparison, MeanLoss
from nudd_hw.workflows.compare.verdict import Duel, WinCauses
from nudd_hw.workflows.paired import LEAST_DIFFERENCE, RESOLUTION, Contest, PairedRun, asked_duration, emulate_paired

# A decay time is fitted to a sweep of this many points that loses this much.
_FIT_POINTS, _FIT_LOSS = 6, 0.2
_BARE = "NUDD without its passes"

# The schedules of each sequence, by its name. The first is the spec's own.
Entrants = dict[str, list[Schedule]]


@checked
def compare(
    spec: PathLike | Spec,
    sequences: Candidate | Iterable[Candidate] | None = None,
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
            common baselines and some other NUDD sequences with about as many pulses. On qubits with ZZ, each
            evenly spaced baseline also takes part staggered.
        tune_baselines: Give the baselines the spec's passes too. Otherwise they are played as defined.
        calibration: Replaces the spec's own: a shipped name, a path or a Calibration.
        backend: Replaces the spec's own: a shipped name, a path or a Profile.
        executor: Any concurrent.futures.Executor. Without one, all runs in this process.
        progress: Called with the number of tasks that are done, and their total.

    Returns:
        A Comparison, with its `verdict`, `recommended`, `ranking()`, `plot()`, `to_pandas()` and `save(folder)`.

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
    with located(spec.place):
        spec.sequence.require_one_series("a comparison")
    states = (spec.experiment or Experiment()).states
    spec = spec.replace(experiment=Experiment(states=states)).resolved()
    entrants, notes = _compiled_entrants(spec, sequences, tune_baselines)

    def emulate(named: Entrants) -> PairedRun:
        with located(spec.place):
            return emulate_paired(named, spec.noise, spec.emulate, executor=executor, progress=progress)

    run = emulate(entrants)
    if not spec.noise.model_fields_set:
        notes.append("There is no [noise], so only the calibration's T1, T2 and couplings act. Add your noise.")
    notes += [warning for schedules in entrants.values() for schedule in schedules for warning in schedule.warnings]
    notes += [*run.notes, *_untouched_notes(spec, entrants), *_drawing_notes(run, spec.emulate)]
    entries = tuple(_entry(name, schedules, run) for name, schedules in entrants.items())
    played = [schedules[0].sequence for schedules in entrants.values()]
    origin = run.origin | {"inputs": fingerprint(spec.noise, spec.emulate, *_compiled_from(spec, entrants), *played)}
    result = Comparison(entries, states, tune_baselines, tuple(dict.fromkeys(notes)), origin, run.contests)
    if (duel := result.main_duel) and duel.outcome == "wins" and not tune_baselines:
        [rematch] = emulate(_rematch_entrants(spec, entrants, duel)).contests.values()
        bare = rematch.difference(_BARE, duel.baseline).ratio if _BARE in rematch.losses else None
        rematch = replace(rematch, losses={name: loss for name, loss in rematch.losses.items() if name != _BARE})
        return replace(result, rematch=rematch, causes=_causes(rematch, duel, bare))
    return result


def _compiled_entrants(
    spec: Spec, sequences: Iterable[Candidate] | None, tune_baselines: bool
) -> tuple[Entrants, list[str]]:
    """With notes on those that do not fit."""
    own: list[Schedule] = compile_spec(spec)
    with located(spec.place):
        check_names(own[0], spec.noise)
    entrants, notes = {own[0].sequence.label: own}, []
    for sequence in candidates(spec.sequence, own[0].qubits, sequences, _pairs_with_zz(spec))[1:]:
        tuned = sequence.family == "nudd" or tune_baselines
        options = _passes(spec) if tuned else CompileOptions(z=spec.compile.z)
        schedules, note = _where_it_fits(spec.replace(sequence=sequence, compile=options), spec.sequence.durations())
        notes += [note] if note else []
        if schedules:
            # Custom sequences can share a label.
            label = schedules[0].sequence.label
            entrants[f"{label} (entry {len(entrants) + 1})" if label in entrants else label] = schedules
    return entrants, notes


def _passes(spec: Spec) -> CompileOptions:
    """Those that NUDD gets."""
    return spec.compile.replace(signs=spec.compile.signs_for("nudd"))


def _compiled_from(spec: Spec, entrants: Entrants) -> list[Model]:
    first = next(iter(entrants.values()))[0]
    return [spec.sequence, spec.compile, spec.experiment or Experiment(), first.calibration, first.profile]


def _pairs_with_zz(spec: Spec) -> list[tuple[str, str]]:
    return [coupling.qubits for coupling in couplings_with_zz(spec.noise, spec.load_calibration())]


def _untouched_notes(spec: Spec, entrants: Entrants) -> list[str]:
    """The noise that the spec's own sequence cannot touch, and the ZZ that baselines leave, once for all alike."""
    labels_by_rest: dict[str, list[str]] = {}
    for sequence in (schedules[0].sequence for schedules in list(entrants.values())[1:]):
        for warning in [] if sequence.moos else untouched_noise(spec.replace(sequence=sequence)):
            if warning.startswith(sequence.label):
                labels_by_rest.setdefault(warning.removeprefix(sequence.label), []).append(sequence.label)
    subjects = {rest: f"each of {listing(each)}" if each[1:] else each[0] for rest, each in labels_by_rest.items()}
    return [*untouched_noise(spec), *(subject + rest for rest, subject in subjects.items())]


def _drawing_notes(run: PairedRun, options: EmulateOptions) -> list[str]:
    pairs = [(contest, contest.best(), name) for contest in run.contests.values() for name in contest.losses]
    unsettled = not all(contest.difference(best, name).settled for contest, best, name in pairs if name != best)
    if unsettled and options.realizations:
        return [
            f"emulate.realizations = {options.realizations} is too few to settle which sequence is best. "
            "Remove the key to draw until that is settled."
        ]
    if not run.capped:
        return []
    reached = max(each.sigma(name) / max(each.losses[name], RESOLUTION) for each, _, name in pairs)
    if not unsettled and reached <= options.accuracy:
        return []
    short_of = "before the best sequence was settled" if unsettled else "with the best sequence settled"
    return [
        f"Drawing stopped at its limit of work, {short_of}. The least certain loss is known to {percent(reached)}. "
        f"To draw on, raise emulate.effort from {options.effort:g}."
    ]


def _rematch_entrants(spec: Spec, entrants: Entrants, duel: Duel) -> Entrants:
    """The two of the duel as they were, NUDD with no pass, and every baseline with NUDD's passes, at its duration."""
    rematch = {
        name: [schedule for schedule in entrants[name] if asked_duration(schedule) == duel.duration]
        for name in (duel.nudd, duel.baseline)
    }
    changed = {_BARE: (entrants[duel.nudd][0].sequence, CompileOptions(z=spec.compile.z, signs="plus"))}
    for name, (first, *_) in entrants.items():
        if first.sequence.family not in ("nudd", "free"):
            changed[name + WITH_PASSES] = first.sequence, _passes(spec)
    for name, (sequence, options) in changed.items():
        if schedules := _where_it_fits(spec.replace(sequence=sequence, compile=options), [duel.duration])[0]:
            rematch[name] = schedules
    return rematch


def _causes(rematch: Contest, duel: Duel, without_passes: float | None) -> WinCauses:
    baselines = [name for name in rematch.losses if name != duel.nudd]
    best = rematch.best(baselines)
    if rematch.difference(best, duel.baseline).ratio <= 1 + LEAST_DIFFERENCE:
        return WinCauses(1.0, duel.ratio, duel.baseline, duel.outcome, duel.settled, without_passes)
    left = rematch.between([duel.nudd], baselines)
    return WinCauses(duel.ratio / left.ratio, left.ratio, best, left.outcome, left.settled, without_passes)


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


def _entry(name: str, schedules: list[Schedule], run: PairedRun) -> ComparedSequence:
    loss, errors = run.losses.loss[run.rows[name]], run.losses.errors[run.rows[name]]
    durations = np.array(list(map(asked_duration, schedules)))
    points = tuple(
        MeanLoss(duration, contest.losses[name], contest.sigma(name), float(loss[durations == duration].max()))
        for duration, contest in run.contests.items()
        if name in contest.losses
    )
    first = schedules[0]
    played = first.table[first.table["role"] == DECOUPLE]
    pulses = max(len(np.unique(played["rotation"][played["qubit"] == qubit])) for qubit in range(len(first.qubits)))
    decays = len(points) >= _FIT_POINTS and loss.max() >= _FIT_LOSS
    t2 = _decay_time(schedules, loss, errors, run.origin) if decays else None
    return ComparedSequence(name, first.sequence.family, pulses, points, t2)


def _decay_time(schedules: list[Schedule], loss: Array, errors: Array, origin: Origin) -> Estimate | None:
    """Of the state that loses most."""
    states = np.array([schedule.series for schedule in schedules])
    worst = states == max(states, key=lambda state: loss[states == state].sum())
    points = [(schedule.series, schedule.duration) for schedule in compress(schedules, worst)]
    rows = survival_rows(points, loss[worst], errors[worst])
    levels = {"unharmed": 1.0, "mixed": 0.5} if len(schedules[0].qubits) == 1 else {}
    return fit(Table(rows, {**origin, **levels})).fits[0].t2
