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
from nudd_hw.emulators.pulse.work import Work
from nudd_hw.response.spectra import modes
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.emulate_options import EmulateOptions
from nudd_hw.spec.noise import Noise, Spectrum

# Realizations that are solved together: enough to hide the cost of each numpy call.
_BATCH = 64


@dataclass(frozen=True, eq=False)
class SweepSetting:
    """What all schedules of a sweep share, so that they meet the same noise."""

    noise: Noise
    spectra: tuple[tuple[Spectrum, Modes], ...]
    engine: str
    seed: int

    @property
    def is_random(self) -> bool:
        return bool(self.noise.bath) or any(spectrum.is_on for spectrum, _ in self.spectra)

    def batches(self, realizations: range) -> list[range]:
        """Those that are solved together. Each bath has a Hamiltonian of its own."""
        size = 1 if self.noise.bath else _BATCH
        return [realizations[first : first + size] for first in range(0, len(realizations), size)]


def make_setting(schedules: Sequence[Schedule], noise: Noise, options: EmulateOptions) -> SweepSetting:
    for schedule in schedules:
        check_names(schedule, noise)
    lengths = [schedule.length * schedule.dt for schedule in schedules]
    pulses = max(len(schedule.table) for schedule in schedules)
    spectra = tuple((spectrum, modes(spectrum, min(lengths), max(lengths), pulses)) for spectrum in noise.spectra)
    return SweepSetting(noise, spectra, engine_name(options.engine), options.seed)


def batch_states(
    schedule: Schedule,
    setting: SweepSetting,
    batch: range,
    cache: SolutionCache,
    plays: Sequence[Play] | None,
    work: Work,
) -> Array:
    engine = make_engine(setting.engine)
    plays = engine.plays(schedule) if plays is None else plays
    groups = interacting_groups(schedule, setting.noise)
    joint = np.ones((len(batch), 1, 1))
    for group in groups:
        system = build_system(schedule, setting.noise, group, setting.seed, batch.start)
        fields = draw_fields(system, schedule, setting.spectra, setting.seed, batch)
        evolution = Evolution(system, fields, engine, cache, schedule.dt, work)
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
    options, cache = options or EmulateOptions(), SolutionCache()
    setting = make_setting([schedule], noise or Noise(), options)
    batches = setting.batches(range(options.fixed_realizations if setting.is_random else 1))
    return np.concatenate([batch_states(schedule, setting, batch, cache, plays, Work()) for batch in batches])


def readout_errors(schedule: Schedule, noise: Noise) -> list[tuple[float, float]]:
    """For each qubit, the chance of reading 0 as 1, and that of reading 1 as 0."""
    if noise.readout_error is not None or not noise.from_calibration:
        return [(noise.readout_error or 0.0,) * 2] * len(schedule.qubits)
    readouts = [schedule.calibration.qubits[name].readout for name in schedule.qubits]
    return [(readout.error_0, readout.error_1) for readout in readouts]


def losses(schedule: Schedule, noise: Noise, states: Array) -> Array:
    """The chance that some qubit is not read as 0. It is summed, not taken from 1, to keep small values."""
    read_zero = [
        np.array([1 - error_0] + [error_1] * (levels - 1))
        for (error_0, error_1), levels in zip(readout_errors(schedule, noise), level_counts(schedule), strict=True)
    ]
    return np.asarray(np.clip(np.einsum("rii->ri", states).real @ (1 - reduce(np.kron, read_zero)), 0, 1))
