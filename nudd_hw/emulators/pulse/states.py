"""The state in which a schedule leaves the qubits, and the chance of reading it wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain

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

# Realizations that are solved together: enough to hide the cost of each numpy call.
_BATCH = 64


@dataclass(frozen=True, eq=False)
class SweepSetting:
    """What all schedules of a sweep share, so that they meet the same noise."""

    noise: Noise
    spectra: tuple[tuple[Spectrum, Modes], ...]
    engine: str
    seed: int
    batches: tuple[range, ...]  # of realizations that are solved together


def make_setting(schedules: Sequence[Schedule], noise: Noise, options: EmulateOptions) -> SweepSetting:
    for schedule in schedules:
        check_names(schedule, noise)
    lengths = [schedule.length * schedule.dt for schedule in schedules]
    pulses = max(len(schedule.table) for schedule in schedules)
    spectra = tuple((spectrum, modes(spectrum, min(lengths), max(lengths), pulses)) for spectrum in noise.spectra)
    count = options.realizations if noise.bath or any(spectrum.is_on for spectrum in noise.spectra) else 1
    step = 1 if noise.bath else _BATCH
    batches = tuple(range(first, min(first + step, count)) for first in range(0, count, step))
    return SweepSetting(noise, spectra, engine_name(options.engine), options.seed, batches)


def batch_states(
    schedule: Schedule, setting: SweepSetting, batch: range, cache: SolutionCache, plays: Sequence[Play] | None = None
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
        joint = _kron_each(joint, evolution.qubit_states(states))
    return _in_qubit_order(joint, list(chain(*groups)), level_counts(schedule))


def _kron_each(first: Array, second: Array) -> Array:
    """The Kronecker product in each realization."""
    product = first[:, :, None, :, None] * second[:, None, :, None, :]
    size = first.shape[1] * second.shape[1]
    return np.asarray(product.reshape(len(product), size, size))


def _in_qubit_order(states: Array, factors: list[int], levels: list[int]) -> Array:
    """Density matrices whose Kronecker factors are the qubits `factors`, with those put back in order."""
    by_factor = np.arange(states.shape[1]).reshape([levels[qubit] for qubit in factors])
    index = by_factor.transpose(np.argsort(factors)).ravel()
    return np.asarray(states[:, index[:, None], index])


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
