"""The compiler: the passes, in order."""

from itertools import product

from nudd_hw.arrays import Array
from nudd_hw.compiler.defined_pulses import with_carrier_phases
from nudd_hw.compiler.experiment import add_experiment
from nudd_hw.compiler.job import MAX_PULSES as MAX_PULSES
from nudd_hw.compiler.job import check_size, read_job
from nudd_hw.compiler.plan import PulsePlan, place_in_window, plan_pulses
from nudd_hw.compiler.robust.joint import place_jointly
from nudd_hw.compiler.signs import choose_flips, design_durations, with_flips
from nudd_hw.compiler.windows import check_windows
from nudd_hw.errors import located
from nudd_hw.files import PathLike
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.verify import verify
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.spec import Spec, load_spec


def compile_spec(
    spec: PathLike | Spec,
    *,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
) -> list[Schedule]:
    """Compile a spec to calibrated pulses on the backend's clock.

    Args:
        spec: A Spec, or the path of its TOML file.
        calibration: A shipped name, a path or a Calibration, in place of the spec's own.
        backend: A shipped name, a path or a Profile, in place of the spec's own.

    Returns:
        One checked Schedule for each duration and, within it, each state.

    Example:
        >>> from nudd_hw import Spec, compile_spec
        >>> spec = Spec(calibration="transmon", sequence={"family": "xy4", "duration": ["2 us", "4 us"]})
        >>> compile_spec(spec)
        [<Schedule XY4, 4 pulses in 2 us>, <Schedule XY4, 4 pulses in 4 us>]
    """
    job = read_job(load_spec(spec, calibration=calibration, backend=backend))
    with located(job.place):
        check_size(job)
    plan = plan_pulses(job, job.sequence)
    with located(job.place):
        return _compile_sweep(plan)


def _compile_sweep(plan: PulsePlan) -> list[Schedule]:
    check_windows(plan.sequence, plan.tracks, plan.openings, plan.job.profile)
    flips = _sweep_flips(plan)
    points = product(plan.sequence.durations(), plan.job.states)
    return [_compile_point(plan, flips, duration, state) for duration, state in points]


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
    schedule = with_carrier_phases(schedule, plan.carriers)
    return verify(schedule)
