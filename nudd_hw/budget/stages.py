"""A schedule before and after each pass, judged by what the passes design against."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.compiler.robust.joint import beyond_stop_band
from nudd_hw.compiler.robust.retime import largest_shift, retimed
from nudd_hw.compiler.robust.sign_model import design_band, design_cases, design_detuning
from nudd_hw.response import su2
from nudd_hw.response.band import band_error
from nudd_hw.response.losses import static_losses
from nudd_hw.response.qubit_error import CALL_WORK
from nudd_hw.response.trains import ROUGH_STEPS, instant_train, played_train
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.spec import Experiment, Spec

# Setting up the error in the band costs as much as this many pulses.
_SETUP_PULSES = 1000
_JOINT_WORK_PER_PULSE = 40_000


@dataclass(frozen=True)
class PassEffect:
    """`pulse_error` is the mean loss with angles off by up to `flip_error` and detunings up to `detuning` Hz.

    `band_error` is the time for which noise up to `band` Hz acts unrefocused, as a root mean square.
    It and `largest_shift` are in seconds.
    """

    name: str
    pulse_error: float
    band_error: float | None
    largest_shift: float
    flip_error: float
    detuning: float
    band: float
    schedule: Schedule = field(repr=False)

    def to_dict(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "schedule"}


def recompiled(schedule: Schedule, options: CompileOptions, durations: Sequence[float] = ()) -> list[Schedule]:
    """The same sequence and state with other options: at its own duration, or as a sweep over `durations`."""
    spec = Spec(
        sequence=schedule.sequence.replace(duration=list(durations)) if durations else schedule.sequence,
        calibration=schedule.calibration,
        backend=schedule.profile,
        compile=options,
        experiment=Experiment(states=(schedule.state,)) if schedule.state else None,
    )
    return compile_spec(spec)


def compile_work(schedule: Schedule, options: CompileOptions) -> float:
    """Of compiling one schedule whose signs are known, in the units of CALL_WORK."""
    placing = _JOINT_WORK_PER_PULSE * len(schedule.table) if options.placement == "joint" else 0
    return 4 * CALL_WORK * len(schedule.qubits) + placing


def stage_schedules(schedule: Schedule, options: CompileOptions) -> dict[str, Schedule]:
    """With no pass, and then with each that `options` asks for added. The last is `schedule`."""
    plain = options.replace(signs="plus", placement="nearest")
    stages = {"no pass": recompiled(schedule, plain.replace(pulse="plain"))[0]}
    if options.pulse != "plain":
        name = options.pulse if isinstance(options.pulse, str) else "composite"
        stages[f"{name} pulses"] = recompiled(schedule, plain)[0]
    if (signs := options.signs_for(schedule.sequence.family)) != "plus":
        stages[f"{signs} signs"] = retimed(schedule, schedule.window[1] - schedule.window[0])
    if options.placement == "joint":
        stages["joint placement"] = schedule
    return stages


def judged(stages: dict[str, Schedule], options: CompileOptions, work: float) -> tuple[PassEffect, ...]:
    """All by one measure. The error in the band is left out if it would take more than `work`."""
    first = next(iter(stages.values()))
    qubits = range(len(first.qubits))
    detuning, radians = min(design_detuning(instant_train(first, qubit), first.dt, options) for qubit in qubits)
    gains, shares, weights = design_cases(options, radians)
    if options.placement != "joint" or beyond_stop_band(first, options):
        pulses = len(first.table) // len(qubits)
        options = options.replace(band=design_band(first, pulses, options) / math.tau / first.dt)
    nodes = 2 * options.band * first.length * first.dt + 30
    found = []
    for name, schedule in stages.items():
        trains = {qubit: played_train(schedule, qubit, ROUGH_STEPS) for qubit in qubits}
        loss = 0.0
        for qubit, train in trains.items():
            undo = su2.inverse(instant_train(schedule, qubit).frames[:, -1:])
            loss += float(
                weights @ static_losses(su2.multiply(undo, train.propagators(gains, detuning * shares)), schedule)
            )
        band = None
        work_per_node = (len(schedule.table) + _SETUP_PULSES) * min(len(qubits), 3) ** 4
        if len(stages) * nodes * work_per_node < work:
            band = float(np.linalg.norm(band_error(schedule, options).vector(trains))) * schedule.dt
        against = options.flip_error, detuning / math.tau / schedule.dt, options.band
        found.append(PassEffect(name, min(loss, 1.0), band, largest_shift(schedule) * schedule.dt, *against, schedule))
    return tuple(found)
