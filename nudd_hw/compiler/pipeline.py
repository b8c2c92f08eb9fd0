"""The compiler: the passes, in order."""

from itertools import product

from nudd_hw.arrays import Array
from nudd_hw.compiler.defined_pulses import with_carrier_phases
from nudd_hw.compiler.experiment import add_experiment, with_last_pulses_negated
from nudd_hw.compiler.job import MAX_PULSES as MAX_PULSES
from nudd_hw.compiler.job import check_entangled_states, check_size, read_job
from nudd_hw.compiler.plan import PulsePlan, place_in_window, plan_pulses
from nudd_hw.compiler.robust.joint import place_jointly
from nudd_hw.compiler.signs import choose_flips, design_durations, with_flips
from nudd_hw.compiler.windows import check_windows
from nudd_hw.errors import InputError, located
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.schedule_list import ScheduleList
from nudd_hw.schedule.verify import verify
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.spec import Spec, load_spec


@checked
def compile_spec(
    spec: PathLike | Spec,
    *,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
) -> ScheduleList:
    """Compile a spec to calibrated pulses on the backend's clock.

    Args:
        spec: A Spec, or the path of its TOML file.
        calibration: A shipped name, a path or a Calibration, in place of the spec's own.
        backend: A shipped name, a path or a Profile, in place of the spec's own.

    Returns:
        Checked schedules: for each value of a swept `order` or `cycles`, each duration, and within that each state.
        An alternating experiment has each twice, the second time `negated`. The list has `to_pandas`.

    Example:
        >>> from nudd_hw import Spec, compile_spec
        >>> spec = Spec(calibration="transmon", sequence={"family": "xy4", "duration": ["2 us", "4 us"]})
        >>> compile_spec(spec)
        [<Schedule XY4, 4 pulses in 2 us>, <Schedule XY4, 4 pulses in 4 us>]
    """
    job = read_job(load_spec(spec, calibration=calibration, backend=backend))
    with located(job.place):
        check_size(job)
        check_entangled_states(job)
    schedules = ScheduleList()
    label_of_series: dict[str, str] = {}
    for sequence in job.sequence.series():
        plan = plan_pulses(job, sequence)
        with located(f"{job.place}: {sequence.label}" if job.sequence.swept_key else job.place):
            schedules += _compile_sweep(plan)
            _check_new_series(schedules[-1], label_of_series)
    return schedules


def _check_new_series(schedule: Schedule, label_of_series: dict[str, str]) -> None:
    """A series is named after its pulse count, so two sequences with one count would be fitted as one curve."""
    label = schedule.sequence.label
    if (earlier := label_of_series.setdefault(schedule.series, label)) != label:
        raise InputError(
            f"its busiest qubit has {schedule.pulse_count} pulses, as in {earlier}, so a table could not tell the two "
            "apart. Leave one of them out of the sweep."
        )


def _compile_sweep(plan: PulsePlan) -> list[Schedule]:
    check_windows(plan.sequence, plan.tracks, plan.openings, plan.job.profile)
    flips = _sweep_flips(plan)
    schedules: list[Schedule] = []
    for duration, state in product(plan.sequence.durations(), plan.job.states):
        schedule = _compile_point(plan, flips, duration, state)
        # The twin is made last, so that it differs in nothing but its last pulses.
        twins = [with_last_pulses_negated(schedule) if negated else schedule for negated in plan.job.negations]
        schedules += map(verify, twins)
    return schedules


def _sweep_flips(plan: PulsePlan) -> list[Array]:
    if plan.options.signs_for(plan.sequence.family) == "plus":
        return []
    samples = [place_in_window(plan, duration) for duration in design_durations(plan.sequence)]
    return choose_flips(samples, plan.options)


def _compile_point(plan: PulsePlan, flips: list[Array], duration: float, state: str | None) -> Schedule:
    schedule = place_in_window(plan, duration, state)
    schedule = with_flips(schedule, flips)
    schedule = add_experiment(schedule, plan.prepared[state])
    if plan.options.placement == "joint":
        schedule = place_jointly(schedule, plan.options)
    return with_carrier_phases(schedule, plan.carriers)
