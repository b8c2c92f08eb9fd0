"""The error budget: what limits a compiled sequence, found without emulating it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from nudd_hw.budget.display import CAUSES
from nudd_hw.budget.result import Budget, BudgetRow
from nudd_hw.budget.stages import PassEffect, judged, stage_schedules
from nudd_hw.budget.visibility import VisibleRange, visible_range
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.compiler.robust.joint import place_jointly
from nudd_hw.compiler.robust.retime import retimed, safe_ticks
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.files import PathLike
from nudd_hw.response.bath_error import MAX_LEVELS
from nudd_hw.response.losses import Exposure, saturated, typical_bath
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise, Spectrum
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.spec import Spec, load_spec
from nudd_hw.units import format_quantity

MAX_PULSES = 20_000
MAX_QUBITS = 16
MAX_DURATIONS = 8
MAX_STATES = 6
# For each of the rows, the range and the passes.
_WORK = 20_000_000
_MAX_TABLE_ROWS = 20_000
_JOINT_WORK_PER_PULSE = 40_000
# An expansion to first order is off by about as large a share as the loss itself.
_ROUGH_LOSS = 0.1
# In a window of fewer steps of the grid, its own rounding would blur the slope.
_LEAST_GRID_STEPS = 200


class _OverBudgetError(Exception):
    """More work than a quick estimate may take."""


def error_budget(spec: PathLike | Spec | None, schedules: Iterable[Schedule] | None = None) -> Budget:
    """What limits a sequence: the loss from each cause, found without a dry run.

    Large inputs are thinned out or left out, and the notes say so.

    Args:
        spec: A spec or its path. None for saved schedules, which then meet a typical noise that the notes name.
        schedules: The spec's schedules, if they are compiled already.

    Returns:
        The budget. Each of its `rows` has a `duration` in seconds, a `state`, and `losses`: the chance of a
        wrong result from each cause. `visible` is the range of durations in which the order shows.

    Example:
        >>> from nudd_hw import Spec, error_budget
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": "10 us"}
        >>> spec = Spec(calibration="nv-centre", sequence=sequence, noise={"t2": "1 ms"}, experiment={})
        >>> print(f"{error_budget(spec).rows[0].losses.relaxation:.3f}")  # T / 2 T2
        0.005
    """
    given = None if spec is None else load_spec(spec)
    many = list(schedules) if schedules is not None else compile_spec(given) if given else []
    if not many:
        raise InputError("an error budget needs a spec or schedules. Give one.")
    first = many[0]
    if len(first.table) > MAX_PULSES or len(first.qubits) > MAX_QUBITS:
        return Budget(notes=(f"No error budget: it takes up to {MAX_PULSES:,} pulses on {MAX_QUBITS} qubits.",))
    if not first.table["angle"].all():
        return Budget(notes=("No error budget: what the pulses of the calibration's [[operators]] do is not known.",))
    options = given.compile if given else CompileOptions()
    shots = given.experiment.shots if given and given.experiment else None
    points = _by_duration(many)
    middle_schedule = points[len(points) // 2][0]
    notes: list[str]
    if given and given.noise.model_fields_set:
        noise, notes = given.noise, []
    else:
        noise, notes = _assumed_noise(options, middle_schedule.duration)
    notes += _left_out(noise, first)
    middle = Exposure(middle_schedule, noise, typical_bath(noise, len(first.qubits)))
    stages = _stages(middle_schedule, options, notes) if given else ()
    table_rows = sum(len(spectrum.table or ()) for spectrum in noise.spectra)
    count = int(_WORK // replace(middle, schedule=points[-1][0]).work()) if table_rows <= _MAX_TABLE_ROWS else 0
    if not count:
        return Budget(stages=stages, notes=("No error budget: this noise on this many pulses would take too long.",))
    states = min(len(points[0]), MAX_STATES, count)
    durations = min(len(points), MAX_DURATIONS, count // states)
    if durations < len(points) or states < len(points[0]):
        notes.append(f"Shown: {durations} of {len(points)} durations, {states} of {len(points[0])} states.")
    # Counted from the end, so that the longest duration is always among them.
    spread = np.linspace(len(points) - 1, 0, durations).round().astype(int)
    chosen = [points[k][:states] for k in reversed(spread)]
    found = [(point[0].duration, s, replace(middle, schedule=s).losses()) for point in chosen for s in point]
    rows = tuple(BudgetRow(duration, s.state, saturated(losses, len(s.qubits))) for duration, s, losses in found)
    if any(row.losses.total > _ROUGH_LOSS for row in rows):
        notes.append("Losses above 0.1 are rough. Emulate the spec for those.")
    most_exposed = max(found[-states:], key=lambda entry: float(f"{entry[2].order:.3g}"))[1]
    has_order = first.sequence.family == "nudd" and bool(noise.bath) == bool(middle.bath)
    visible = _visible(replace(middle, schedule=most_exposed), options, shots) if has_order else None
    return Budget(rows, visible, stages, tuple(notes))


def _assumed_noise(options: CompileOptions, duration: float) -> tuple[Noise, list[str]]:
    """A spec with no [noise] gets what its passes design against, with frequencies of at most 1 / `duration`."""
    most = float(f"{1 / duration:.2g}")
    design = options.replace(band=min(options.band, most), detuning=min(options.detuning, most))
    flat = Spectrum(cutoff=design.band, rms=design.band / 5)
    detuning, cutoff, rms = (format_quantity(value, "Hz") for value in (design.detuning, design.band, design.band / 5))
    return Noise(flip_error=design.flip_error, detuning=design.detuning, spectra=(flat,)), [
        f"There is no [noise], so this assumes angles off by {100 * design.flip_error:g}%, a detuning of {detuning}, "
        f"and {rms} rms of flat z noise up to {cutoff}, beside the calibration's T1, T2 and couplings."
    ]


def _left_out(noise: Noise, schedule: Schedule) -> list[str]:
    qubits = [schedule.calibration.qubits[name] for name in schedule.qubits]
    named = [name for each in (noise.detuning, noise.flip_error) if isinstance(each, dict) for name in each]
    named += [name for each in noise.spectra for name in each.qubits or ()]
    named += [name for each in noise.couplings or () for name in each.qubits]
    strangers = listing(brief(name) for name in dict.fromkeys(named) if name not in schedule.qubits)
    too_large = noise.bath and 2 ** (len(qubits) + noise.bath.spins) > MAX_LEVELS
    notes = {
        f"The noise on {strangers} is left out: the sequence has no such qubit.": strangers,
        "noise.hamiltonian is left out: only the ideal model reads it.": noise.hamiltonian,
        f"The spin bath is left out: with the qubits it has over {MAX_LEVELS} levels.": too_large,
        "Leakage to the third level is left out. The emulator has it.": any(qubit.anharmonicity for qubit in qubits),
    }
    return [text for text, applies in notes.items() if applies]


def _by_duration(schedules: Sequence[Schedule]) -> list[list[Schedule]]:
    points: dict[float, list[Schedule]] = {}
    for schedule in schedules:
        points.setdefault(schedule.sequence.durations()[0], []).append(schedule)
    return [points[duration] for duration in sorted(points)]


def _stages(schedule: Schedule, options: CompileOptions, notes: list[str]) -> tuple[PassEffect, ...]:
    try:
        stages = stage_schedules(schedule, options)
    except InputError:
        notes.append("The passes are not compared: without them the pulses do not fit this window.")
        return ()
    return judged(stages, options, _WORK)


def _visible(exposure: Exposure, options: CompileOptions, shots: int | None) -> VisibleRange:
    """The schedule's own signs are kept at all durations, as they would be in a sweep."""
    schedule, left = exposure.schedule, float(_WORK)

    def spend(work: float) -> None:
        nonlocal left
        if (left := left - work) < 0:
            raise _OverBudgetError

    @cache
    def order_loss(ticks: float) -> float:
        stretched = replace(exposure, schedule=retimed(schedule, ticks))
        spend(stretched.work(order_only=True))
        return stretched.order()

    def floor(ticks: float) -> tuple[float, str]:
        stretched = replace(exposure, schedule=retimed(schedule, ticks))
        spend(stretched.work())
        if options.placement == "joint":
            spend(stretched.work() * 4 + _JOINT_WORK_PER_PULSE * len(schedule.table))
            stretched = replace(exposure, schedule=place_jointly(stretched.schedule, options))
        losses, shot_noise = stretched.losses(), _shot_noise(schedule, exposure.noise, shots)
        causes = {name: getattr(losses, key) for key, name in CAUSES.items() if key != "order"}
        causes["shot noise"] = shot_noise
        return losses.faults + shot_noise, max(causes, key=causes.__getitem__)

    shortest = max(safe_ticks(schedule), _LEAST_GRID_STEPS * schedule.profile.alignment)
    try:
        return visible_range(order_loss, floor, shortest, min(schedule.sequence.orders), schedule.dt)
    except (_OverBudgetError, InputError):
        return VisibleRange("The range in which the order shows was not found: that would take too long here.")


def _shot_noise(schedule: Schedule, noise: Noise, shots: int | None) -> float:
    """The standard error of a small loss."""
    if not shots:
        return 0.0
    if noise.readout_error is not None:
        misread = noise.readout_error * len(schedule.qubits)
    elif noise.from_calibration:
        misread = sum(schedule.calibration.qubits[name].readout.error_0 for name in schedule.qubits)
    else:
        misread = 0.0
    return math.sqrt((misread + 1 / shots) / shots)
