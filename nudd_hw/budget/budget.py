"""The error budget: what limits a compiled sequence, found without emulating it."""

from collections.abc import Iterable, Sequence

from nudd_hw.budget.caveats import approximations, assumed_noise, left_out, mixes_with_zz
from nudd_hw.budget.points import (
    CHIP_QUBITS,
    MAX_ALL_PULSES,
    MAX_PULSES,
    SweepPoint,
    is_too_long,
    spread_over,
    sweep_points,
)
from nudd_hw.budget.result import Budget, BudgetRow
from nudd_hw.budget.signs import sign_warnings
from nudd_hw.budget.stages import PassEffect, judged, stage_schedules
from nudd_hw.budget.stretching import where_order_shows
from nudd_hw.budget.visibility import NOT_FOUND, VisibleRange
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.response.losses import Effort, Exposure, Losses, typical_bath
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.spec import Spec, load_spec

MAX_POINTS = 8
MAX_STATES = 6
_ROWS_WORK, _RANGE_WORK, _PASSES_WORK = 40_000_000, 40_000_000, 20_000_000
# A chip takes no time for the passes and the range, so a single row of it may take this much.
_CHIP_ROW_WORK = 150_000_000
_MAX_TABLE_ROWS = 20_000
# The first that is quick enough is taken. A chip starts at the second.
_EFFORTS = (Effort(), Effort(draws=32), Effort(draws=32, steps=8), Effort(draws=0), Effort(draws=0, steps=8))
_TOO_LONG = "No error budget: this noise on this many pulses would take too long."


@checked
def error_budget(spec: PathLike | Spec | None, schedules: Schedule | Iterable[Schedule] | None = None) -> Budget:
    """What limits a sequence: the loss from each cause, found without a dry run.

    Large inputs are thinned out or left out, and the notes say so.

    Args:
        spec: A spec or its path. None for saved schedules, which then meet a typical noise that the notes name.
        schedules: The spec's schedules, if they are compiled already.

    Returns:
        The budget. Each of its `rows` has a `duration` in seconds, a `state`, and `losses`: the chance of a
        wrong result from each cause. `visible` is the range of durations in which the order shows, and
        `warnings` say if other signs would do clearly better. It has `plot()`, `to_dict()` and `to_pandas()`.

    Example:
        >>> from nudd_hw import Spec, error_budget
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": "10 us"}
        >>> spec = Spec(calibration="nv-centre", sequence=sequence, noise={"t2": "1 ms"}, experiment={})
        >>> print(f"{error_budget(spec).rows[0].losses.relaxation:.3f}")  # T / 2 T2
        0.005
    """
    given = None if spec is None else load_spec(spec)
    many = compile_spec(given) if given and schedules is None else _checked(schedules)
    usable, notes = _usable(many)
    if not usable:
        return Budget(notes=tuple(notes))
    options = given.compile if given else CompileOptions()
    points = sweep_points(usable)
    middle = points[len(points) // 2][0]
    if given and given.noise.model_fields_set:
        noise, warnings = given.noise, sign_warnings(usable, given.noise, options)
    else:
        (noise, assumption), warnings = assumed_noise(options, middle.duration), []
        notes.append(assumption)
    stages = _stages(middle, options, notes) if given else ()
    exposures = _affordable(points, noise, notes)
    if not exposures:
        return Budget(stages=stages, notes=(_TOO_LONG,), warnings=tuple(warnings))
    rows = [_row(exposure) for point in exposures for exposure in point]
    notes += [*left_out(noise, middle), *approximations(exposures[-1][0], rows)]
    shots = given.experiment.shots if given and given.experiment else None
    visible = _visible(exposures, rows, options, shots)
    return Budget(tuple(rows), visible, stages, tuple(notes), tuple(warnings))


def _checked(schedules: Schedule | Iterable[Schedule] | None) -> list[Schedule]:
    if isinstance(schedules, Schedule):
        return [schedules]
    many = list(schedules) if isinstance(schedules, Iterable) else []
    if not many or not all(isinstance(schedule, Schedule) for schedule in many):
        raise InputError(f"an error budget needs a spec or schedules, and schedules = {brief(schedules)}. Give one.")
    return many


def _usable(schedules: list[Schedule]) -> tuple[list[Schedule], list[str]]:
    """The schedules that can have a budget, and notes on the others."""
    if not schedules[0].table["angle"].all():
        return [], ["No error budget: what the pulses of the calibration's [[operators]] do is not known."]
    notes = []
    if entangled := dict.fromkeys(schedule.state for schedule in schedules if schedule.entangled):
        notes.append(
            f"No error budget for {listing(entangled)}: the errors of entangled qubits add or cancel, "
            "and the budget takes them one by one. Emulate the spec, or remove [experiment] for the gate infidelity."
        )
    products = [schedule for schedule in schedules if not schedule.entangled]
    usable = [schedule for schedule in products if not is_too_long(schedule)]
    if len(usable) < len(products):
        which = " for the longest sequences" if usable else ""
        notes.append(
            f"No error budget{which}: it takes up to {MAX_PULSES:,} pulses a qubit, {MAX_ALL_PULSES:,} in all."
        )
    return usable, notes


def _stages(schedule: Schedule, options: CompileOptions, notes: list[str]) -> tuple[PassEffect, ...]:
    if len(schedule.qubits) > CHIP_QUBITS:
        return ()
    try:
        stages = stage_schedules(schedule, options)
    except InputError:
        notes.append("The passes are not compared: without them the pulses do not fit this window.")
        return ()
    return judged(stages, options, _PASSES_WORK)


def _affordable(points: Sequence[SweepPoint], noise: Noise, notes: list[str]) -> list[list[Exposure]]:
    """As many points and states as there is time for. A few that are right are worth more than many rough ones."""
    if sum(len(spectrum.table or ()) for spectrum in noise.spectra) > _MAX_TABLE_ROWS:
        return []
    last, all_states = points[-1][0], len(points[-1])
    bath = typical_bath(noise, len(last.qubits))
    most_work, efforts = (_CHIP_ROW_WORK, _EFFORTS[1:]) if len(last.qubits) > CHIP_QUBITS else (_ROWS_WORK, _EFFORTS)
    for effort in efforts:
        if (work := Exposure(last, noise, bath, effort).work()) <= most_work:
            break
    else:
        return []
    count = max(int(_ROWS_WORK // work), 1)
    states = min(all_states, MAX_STATES, count)
    chosen = spread_over(points, min(MAX_POINTS, count // states))
    if len(chosen) < len(points) or states < all_states:
        kind = "durations" if points[0][0].sequence.label == last.sequence.label else "points of the sweep"
        notes.append(f"Shown: {len(chosen)} of {len(points)} {kind}, {states} of {all_states} states.")
    return [[Exposure(schedule, noise, bath, effort) for schedule in point[:states]] for point in chosen]


def _row(exposure: Exposure) -> BudgetRow:
    schedule, (losses, local) = exposure.schedule, exposure.losses()
    sequence, parts = schedule.sequence, (local.qubits, local.edges, Losses(**local.per_qubit))
    return BudgetRow(schedule.duration, schedule.state, losses, sequence.label, sequence.pulse_times, *parts)


def _visible(
    exposures: list[list[Exposure]], rows: list[BudgetRow], options: CompileOptions, shots: int | None
) -> VisibleRange | None:
    """For the state that loses most from the order at the last point."""
    last = exposures[-1][0]
    if last.schedule.sequence.family != "nudd" or len(last.schedule.qubits) > CHIP_QUBITS:
        return None
    if len({row.sequence for row in rows}) > 1 or (last.noise.bath and not last.bath) or last.noise.hamiltonian:
        return None
    if mixes_with_zz(last) or not last.effort.draws:
        return VisibleRange(f"{NOT_FOUND}: products that are left out can set it.")
    # To three digits, so that the first of states that lose equally is taken.
    orders = [float(f"{row.losses.order:.3g}") for row in rows[-len(exposures[-1]) :]]
    return where_order_shows(exposures[-1][orders.index(max(orders))], options, shots, _RANGE_WORK)
