"""The best sequence for a device, its noise, a duration and a budget of pulses."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache
from numbers import Integral, Real
from pathlib import Path

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.backends.export import check_backend
from nudd_hw.compiler.device_checks import chosen_qubits
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.emulators.pulse.system import check_names
from nudd_hw.errors import InputError, brief, located
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.parallel.tasks import task_rounds
from nudd_hw.progress import Progress, silent
from nudd_hw.response.qubit_error import levelled
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.search.extrapolation import with_level_extrapolation, without_faint_tails
from nudd_hw.search.problem import Contender, SearchProblem, problem_of
from nudd_hw.search.scoring import nominal_loss
from nudd_hw.search.shortlist import kind_of, search
from nudd_hw.search.tuning import Scored, scored, with_higher_orders
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.document import fingerprint
from nudd_hw.spec.emulate_options import EmulateOptions
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.noise_from import NoiseFrom, as_noise_model, load_noise_from
from nudd_hw.spec.spec import Experiment, Spec, load_spec
from nudd_hw.theory.matrix_moos import MatrixMoos
from nudd_hw.units import format_quantity, seconds
from nudd_hw.workflows.paired import Contest, PairedRun, emulate_paired
from nudd_hw.workflows.recommend.finalists import (
    Finalist,
    choose_finalists,
    complexity_of,
    expected_risks,
    name_of,
    recommended,
)
from nudd_hw.workflows.recommend.result import Recommendation
from nudd_hw.workflows.recommend.saved_spec import with_absolute_paths
from nudd_hw.workflows.recommend.verdict import caveats, range_over_versions, verdict

MAX_BUDGET = 2048
MAX_EFFORT = 1000
_MOST_TASKS = 1_000_000
# Where the spec does not say. The choice turns on differences of 5%, and the engines agree.
_CONFIRMING = {"accuracy": 0.03, "effort": 0.5, "engine": "numpy"}
# A 95% interval, for an error that is itself estimated from 32 groups of draws.
_STANDARD_ERRORS = 2.04
# A loss is known only roughly if its interval reaches this many times as high.
_ROUGHLY_KNOWN = 1.2


@checked
def recommend(
    spec: PathLike | Spec,
    max_pulses: int,
    *,
    noise_from: NoiseFrom | None = None,
    duration: str | float | None = None,
    effort: float = 1.0,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Recommendation:
    """Search for the sequence that protects the spec's states best, and confirm the finalists in the emulator.

    It tries the baselines, NUDD's orders, nestings and cycles, signs, composite pulses and free pulse times. It allows
    for the `flip_error` and `detuning` of `[compile]`, and for a fitted model's uncertainty. Of sequences that are
    about as good, it takes the simplest.

    Args:
        spec: A spec or its file, for the device, qubits, duration, states and noise. Its sequence takes part.
        max_pulses: The most pi pulses that one qubit may play in the window. A composite pulse counts once.
        noise_from: A noise file, a NoiseModel or a spec, whose noise replaces the spec's own.
        duration: The window, like "50 us" or in seconds. By default the spec's, or the longest of its sweep.
        effort: Multiplies the number of starts from which free times are optimised.
        calibration: Replaces the spec's own: a shipped name, a path or a Calibration.
        backend: Replaces the spec's own: a shipped name, a path or a Profile.
        executor: Any concurrent.futures.Executor. Without one, all runs in this process.
        progress: Called with the number of tasks that are done, and the number known so far.

    Returns:
        A Recommendation, with `best`, `others`, `verdict`, the `spec` that plays the best sequence, `plot()`,
        `to_pandas()` and `save("best.toml")`.

    Example:
        >>> from nudd_hw import Spec, recommend
        >>> ohmic = {"shape": "power", "exponent": 1, "cutoff": "250 Hz", "rms": "100 Hz"}
        >>> spec = Spec(
        ...     calibration="trapped-ion", sequence={"family": "xy4", "duration": "4 ms"}, noise={"spectra": [ohmic]}
        ... )
        >>> found = recommend(spec, max_pulses=4, effort=0.1)
        >>> found.spec.sequence.family, found.best.pulses
        ('custom', 4)
    """
    _check_arguments(max_pulses, effort)
    given, warnings = _prepared(load_spec(spec), noise_from, duration, calibration, backend)
    given, noise = _with_usable_noise(given, int(max_pulses), warnings)
    problem = _checked_problem(given.replace(noise=noise), int(max_pulses))
    tasks_before = 0

    def searching(done: int, total: int) -> None:
        nonlocal tasks_before
        tasks_before = total
        progress(done, total)

    with task_rounds("", _MOST_TASKS, executor=executor, checkpoint=None, progress=searching) as run_round:
        found, searched = search(problem, effort, run_round)
    is_playable = _backend_check(problem, found, warnings)
    own = _own(problem, is_playable, warnings)
    entrants = {name_of(each.contender): each for each in (*choose_finalists(problem, found, is_playable), *own)}
    schedules = {name: _experiment(problem, each.contender) for name, each in entrants.items()}
    with located(given.place):
        run = emulate_paired(
            schedules,
            noise,
            _confirming_options(given.emulate),
            executor=executor,
            progress=lambda done, total: progress(tasks_before + done, tasks_before + total),
        )
    [contest] = run.contests.values()
    risk = expected_risks(found)
    finalists = [_finalist(given, problem, each, risk(each), contest, each in own) for each in entrants.values()]
    best = recommended(finalists, contest)
    others = tuple(sorted((each for each in finalists if each is not best), key=lambda each: each.cautious_loss))
    bare = problem.compiled(entrants[best.name].contender)
    warnings += [*schedules[best.name][0].warnings, *caveats(problem, best, bare), *_emulator_notes(run, best)]
    return Recommendation(
        best=best,
        others=others,
        verdict=verdict(problem, best, others, entrants[best.name].loss),
        warnings=tuple(dict.fromkeys(warnings)),
        duration=problem.duration,
        max_pulses=problem.max_pulses,
        states=problem.states,
        faults=problem.faults,
        model_range=range_over_versions(problem, best, bare),
        searched=searched,
        origin=run.origin | {"inputs": fingerprint(problem.spec)},
    )


def _check_arguments(max_pulses: object, effort: object) -> None:
    if isinstance(max_pulses, bool) or not isinstance(max_pulses, Integral) or not 1 <= int(max_pulses) <= MAX_BUDGET:
        raise InputError(
            f"max_pulses = {brief(max_pulses)} cannot be used. Give a whole number from 1 to {MAX_BUDGET}."
        )
    if isinstance(effort, bool) or not isinstance(effort, Real) or not 0 < float(effort) <= MAX_EFFORT:
        raise InputError(f"effort = {brief(effort)} cannot be used. Give a number above 0, up to {MAX_EFFORT}.")


def _prepared(
    spec: Spec,
    noise_from: NoiseFrom | None,
    duration: str | float | None,
    calibration: PathLike | Calibration | None,
    backend: PathLike | Profile | None,
) -> tuple[Spec, list[str]]:
    """The spec with the arguments applied and with one duration, and a warning if it had several."""
    spec = with_absolute_paths(spec, calibration, backend)
    if noise_from is not None:
        noise = load_noise_from(noise_from).noise
        if isinstance(noise_from, str | os.PathLike) and as_noise_model(noise_from):
            noise = noise.read_from(Path(os.path.abspath(noise_from)))
        spec = spec.replace(noise=noise)
    sequence = spec.sequence if duration is None else spec.sequence.with_duration(duration)
    with located(spec.place):
        durations = {time for series in sequence.series() for time in series.durations()}
        sequence = next(each for each in sequence.series() if max(durations) in each.durations())
    warnings = []
    if len(durations) > 1:
        warnings.append(
            "The spec sweeps the duration, and a sequence is chosen for one: this is for the longest, "
            f"{seconds(max(durations))}. Choose another with --duration."
        )
    return spec.replace(sequence=sequence.with_duration(max(durations))), warnings


def _checked_problem(spec: Spec, max_pulses: int) -> SearchProblem:
    """Refuses what the emulator would, before the search."""
    if spec.emulate.model != "pulse":
        raise InputError(f'{spec.place}: a recommendation plays real pulses. Set emulate.model = "pulse".')
    if isinstance(spec.resolved().sequence.any_moos, MatrixMoos):
        raise InputError(
            f"{spec.place}: sequence.moos: the search takes pi pulses on qubits, and this MOOS is not all Pauli "
            "strings. Rank sequences of your own with `nudd compare`."
        )
    problem = problem_of(spec, max_pulses)
    idle = _experiment(problem, Contender(problem.sequence(family="free"), problem.plain_options))
    with located(spec.place):
        check_names(idle[0], spec.noise)
    return problem


def _with_usable_noise(given: Spec, max_pulses: int, warnings: list[str]) -> tuple[Spec, Noise]:
    """The spec to recommend, which changes only if its best fit is levelled off, and the noise to search with."""
    device, [duration] = given.load_calibration(), given.sequence.durations()
    with located(given.place):
        width = max(device.qubits[name].pi.duration for name in chosen_qubits(given.sequence, device))
    noise, knee = with_level_extrapolation(given.noise, duration, width)
    if knee:
        given = given.replace(noise=noise)
        warnings.append(
            f"Below the measured band the fitted spectrum climbs to enough static noise to spoil the pulses. No data "
            f"show that, so it is levelled off below {format_quantity(knee, 'Hz', 3)}, in the recommended spec too. "
            "A Ramsey decay among the data would measure it."
        )
    return given, without_faint_tails(noise, duration, max_pulses)


def _experiment(problem: SearchProblem, contender: Contender) -> list[Schedule]:
    """On all qubits, with a schedule for each state."""
    changes = {"sequence": contender.sequence, "compile": contender.options}
    return compile_spec(problem.spec.replace(**changes, experiment=Experiment(states=problem.states)))


def _backend_check(problem: SearchProblem, found: list[Scored], warnings: list[str]) -> Callable[[Scored], bool]:
    """Whether a sequence fits on all qubits and its backend plays it. The second is dropped if it plays none."""

    @cache
    def refusal(contender: Contender, by_backend: bool) -> str | None:
        try:
            schedules = _experiment(problem, contender)
            if by_backend:
                check_backend(schedules)
        except InputError as error:
            return str(error)
        return None

    with_pulses = [each.contender for each in found if each.pulses and kind_of(each.contender) != "custom"]
    backend_plays = not with_pulses or any(refusal(contender, True) is None for contender in with_pulses)
    if not backend_plays:
        reason = refusal(with_pulses[0], True)
        warnings.append(f"The backend refuses every sequence, so its own limits did not steer the choice: {reason}")
    return lambda each: refusal(each.contender, backend_plays and each.pulses > 0) is None


def _own(problem: SearchProblem, is_playable: Callable[[Scored], bool], warnings: list[str]) -> list[Scored]:
    """The spec's own sequence, if it can take part."""
    sequence = problem.spec.sequence
    layers = len(sequence.moos) if sequence.moos else 1
    # Two rotations for each pulse time, or the qubits sharing the times, explain no more than this.
    could_fit = sequence.pulse_times <= 2 * layers * (problem.max_pulses + 1)
    own = scored(problem, Contender(sequence, problem.spec.compile)) if could_fit else None
    if own and is_playable(own):
        return [with_higher_orders(problem, own)]
    warnings.append(
        f"The spec's own {sequence.label} is left out: it does not fit the pulse budget, the window or the backend."
    )
    return []


def _confirming_options(options: EmulateOptions) -> EmulateOptions:
    return options.replace(**{key: value for key, value in _CONFIRMING.items() if key not in options.model_fields_set})


def _finalist(given: Spec, problem: SearchProblem, found: Scored, risk: float, contest: Contest, own: bool) -> Finalist:
    contender, name = found.contender, name_of(found.contender)
    loss, error = contest.losses[name], _STANDARD_ERRORS * contest.sigma(name)
    margin = max(risk - nominal_loss(problem, contender), 0.0) * problem.reported_share
    return Finalist(
        name=name,
        pulses=found.pulses,
        loss=Estimate(loss, max(loss - error, 0.0), loss + error),
        cautious_loss=max(levelled(loss, margin, problem.mixed_loss), loss),
        kind=kind_of(contender),
        complexity=complexity_of(problem, contender),
        is_own=own,
        spec=_spec_with(given, contender),
    )


def _spec_with(given: Spec, contender: Contender) -> Spec:
    """A spec for "all" qubits stays one, if that gives the same colours."""
    spelt_out = given.replace(sequence=contender.sequence, compile=contender.options)
    if given.sequence.qubits != "all":
        return spelt_out
    for_all = spelt_out.replace(sequence=contender.sequence.replace(qubits="all", colours=()))
    try:
        return for_all if for_all.resolved().sequence == contender.sequence else spelt_out
    except InputError:
        return spelt_out


def _emulator_notes(run: PairedRun, best: Finalist) -> list[str]:
    notes = list(run.notes)
    if run.capped and best.loss.high > _ROUGHLY_KNOWN * best.loss.value:
        notes.append("Drawing stopped at its limit of work, with the losses known only roughly. Raise emulate.effort.")
    return notes
