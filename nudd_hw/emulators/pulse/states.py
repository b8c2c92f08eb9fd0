"""The state in which a schedule leaves the qubits, and what all schedules of a sweep share."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from nudd_hw.arrays import Array, kron_each
from nudd_hw.emulators.pulse.engines import engine_name, make_engine
from nudd_hw.emulators.pulse.evolution import Evolution
from nudd_hw.emulators.pulse.fields import Modes, draw_fields
from nudd_hw.emulators.pulse.patches import ChipPlan, plan_chip
from nudd_hw.emulators.pulse.plays import spans
from nudd_hw.emulators.pulse.readings import Reading, ghz_state, is_mean_of_qubits, qubit_sets
from nudd_hw.emulators.pulse.steps import SolutionCache
from nudd_hw.emulators.pulse.system import build_system, check_names, interacting_groups, is_chip, level_counts
from nudd_hw.emulators.pulse.work import Work
from nudd_hw.errors import InputError
from nudd_hw.response.spectra import modes
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule, most_pulses_on_a_qubit
from nudd_hw.spec.emulate_options import ChipMethod, EmulateOptions
from nudd_hw.spec.noise import Noise, Spectrum

# Realizations that are solved together: enough to hide the cost of each numpy call.
_BATCH, _CHIP_BATCH = 64, 8


@dataclass(frozen=True, eq=False)
class SweepSetting:
    """What all schedules of a sweep share, so that they meet the same noise. `plans` are those of its chips."""

    noise: Noise
    spectra: tuple[tuple[Spectrum, Modes], ...]
    engine: str
    seed: int
    reading: Reading = "state"
    method: ChipMethod = "auto"
    plans: tuple[ChipPlan, ...] = ()

    @property
    def is_random(self) -> bool:
        has_jumps = any("trajectories" in plan.solvers for plan in self.plans)
        return has_jumps or bool(self.noise.bath) or any(spectrum.is_on for spectrum, _ in self.spectra)

    def qubit_sets(self, schedule: Schedule) -> list[tuple[int, ...]]:
        return qubit_sets(schedule, self.noise, self.reading)

    def row_count(self, schedule: Schedule) -> int:
        return 1 if is_mean_of_qubits(schedule, self.reading) else len(self.qubit_sets(schedule))

    def as_rows(self, schedule: Schedule, by_set: Array) -> Array:
        """From values for each of `qubit_sets`."""
        return by_set.mean(axis=0, keepdims=True) if is_mean_of_qubits(schedule, self.reading) else by_set

    def batches(self, realizations: range) -> list[range]:
        """Those that are solved together. Each bath has a Hamiltonian of its own."""
        size = 1 if self.noise.bath else _CHIP_BATCH if self.plans else _BATCH
        return [realizations[first : first + size] for first in range(0, len(realizations), size)]


def make_setting(
    schedules: Sequence[Schedule], noise: Noise, options: EmulateOptions, reading: Reading = "state"
) -> SweepSetting:
    for schedule in schedules:
        check_names(schedule, noise)
    lengths = [schedule.length * schedule.dt for schedule in schedules]
    pulses = max(map(_pulses_that_filter, schedules))
    spectra = tuple((spectrum, modes(spectrum, min(lengths), max(lengths), pulses)) for spectrum in noise.spectra)
    chips = {(schedule.qubits, schedule.entangled): schedule for schedule in schedules if is_chip(schedule)}
    plans = tuple(plan_chip(chip, noise, options.method, qubit_sets(chip, noise, reading)) for chip in chips.values())
    if plans and options.engine == "qiskit-dynamics":
        raise InputError('emulate.engine = "qiskit-dynamics" takes up to three qubits. Remove the key.')
    engine = "numpy" if plans else engine_name(options.engine)
    return SweepSetting(noise, spectra, engine, options.seed, reading, options.method, plans)


def _pulses_that_filter(schedule: Schedule) -> int:
    """On a chip, those of the busiest qubit: each qubit's noise meets only its own."""
    return most_pulses_on_a_qubit(schedule) if is_chip(schedule) else len(schedule.table)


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
        states = evolution.first_states(ghz_state(system.levels) if schedule.entangled else None)
        for start, end, drive in spans(plays, group, schedule.length):
            states = evolution.advance(states, start, end, drive)
        joint = kron_each(joint, evolution.qubit_states(states))
    return _in_qubit_order(joint, list(chain(*groups)), level_counts(schedule))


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
    if is_chip(schedule):
        raise InputError(f"whole states are kept for up to three qubits, not {len(schedule.qubits)}. Use `emulate`.")
    options, cache = options or EmulateOptions(), SolutionCache()
    setting = make_setting([schedule], noise or Noise(), options)
    batches = setting.batches(range(options.fixed_realizations if setting.is_random else 1))
    return np.concatenate([batch_states(schedule, setting, batch, cache, plays, Work()) for batch in batches])
