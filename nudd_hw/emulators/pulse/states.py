"""The state in which a schedule leaves the qubits, and the chance of reading it wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.engines import engine_name, make_engine
from nudd_hw.emulators.pulse.evolution import Evolution
from nudd_hw.emulators.pulse.fields import Modes, draw_fields
from nudd_hw.emulators.pulse.plays import spans
from nudd_hw.emulators.pulse.steps import SolutionCache
from nudd_hw.emulators.pulse.system import build_system, check_names, interacting_groups, level_counts
from nudd_hw.response.spectra import modes
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise, Spectrum
from nudd_hw.spec.spec import EmulateOptions

_BATCH = 64


@dataclass(frozen=True, eq=False)
class Setting:
    """What all schedules of a sweep share, so that they meet the same noise."""

    noise: Noise
    spectra: tuple[tuple[Spectrum, Modes], ...]
    engine: str
    seed: int
    batches: tuple[range, ...]  # of realizations that are solved together


def make_setting(schedules: Sequence[Schedule], noise: Noise, options: EmulateOptions) -> Setting:
    for schedule in schedules:
        check_names(schedule, noise)
    lengths = [schedule.length * schedule.dt for schedule in schedules]
    pulses = max(len(schedule.table) for schedule in schedules)
    spectra = tuple((spectrum, modes(spectrum, min(lengths), max(lengths), pulses)) for spectrum in noise.spectra)
    count = options.realizations if noise.bath or any(spectrum.rms for spectrum in noise.spectra) else 1
    step = 1 if noise.bath else _BATCH
    batches = tuple(range(first, min(first + step, count)) for first in range(0, count, step))
    return Setting(noise, spectra, engine_name(options.engine), options.seed, batches)


def batch_states(
    schedule: Schedule, setting: Setting, batch: range, cache: SolutionCache, plays: Sequence[Play] | None = None
) -> Array:
    engine = make_engine(setting.engine)
    plays = engine.plays(schedule) if plays is None else plays
    groups = interacting_groups(schedule, setting.noise)
    joint = np.ones((len(batch), 1, 1))
    for group in groups:
        system = build_system(schedule, setting.noise, group, setting.seed, batch.start)
        fields = draw_fields(system, schedule, setting.spectra, setting.seed, batch)
        evolution = Evolution(system, fields, engine, cache, schedule.dt)
        states = evolution.ground_states()
        for start, end, drive in spans(plays, group, schedule.length):
            states = evolution.advance(states, start, end, drive)
        product = joint[:, :, None, :, None] * evolution.qubit_states(states)[:, None, :, None, :]
        joint = product.reshape(len(batch), product.shape[1] * product.shape[2], -1)
    # Back from the order of the groups to that of the qubits.
    order, levels = [qubit for group in groups for qubit in group], level_counts(schedule)
    index = np.arange(joint.shape[1]).reshape([levels[qubit] for qubit in order]).transpose(np.argsort(order)).ravel()
    return np.asarray(joint[:, index[:, None], index])


def final_states(
    schedule: Schedule,
    noise: Noise | None = None,
    *,
    options: EmulateOptions | None = None,
    plays: Sequence[Play] | None = None,
) -> Array:
    """The qubits' density matrix after the schedule, from the ground state, for each noise realization.

    The schedule's first qubit is the first Kronecker factor. `plays` replaces the schedule's own pulses.
    """
    setting, cache = make_setting([schedule], noise or Noise(), options or EmulateOptions()), SolutionCache()
    return np.concatenate([batch_states(schedule, setting, batch, cache, plays) for batch in setting.batches])


def losses(schedule: Schedule, noise: Noise, states: Array) -> Array:
    """The chance that some qubit is not read as 0. It is summed, not taken from 1, to keep small values."""
    read_zero = []
    for name, levels in zip(schedule.qubits, level_counts(schedule), strict=True):
        readout = schedule.calibration.qubits[name].readout
        errors = (readout.error_0, readout.error_1) if noise.from_calibration else (0.0, 0.0)
        error_0, error_1 = errors if noise.readout_error is None else (noise.readout_error,) * 2
        read_zero.append(np.array([1 - error_0] + [error_1] * (levels - 1)))
    return np.asarray(np.clip(np.einsum("rii->ri", states).real @ (1 - reduce(np.kron, read_zero)), 0, 1))
