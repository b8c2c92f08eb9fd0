"""The drive of every qubit of a chip, as rates of rotation on two levels."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array, dagger
from nudd_hw.emulators.pulse.engines import NumpyEngine
from nudd_hw.emulators.pulse.steps import SolutionCache
from nudd_hw.errors import InputError
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import rabi_rate
from nudd_hw.spec.noise import Noise, for_qubit

# Runs of constant drive, or steps, times qubits. The drives then take 500 MB.
MAX_STEPS_TIMES_QUBITS = 20_000_000
_LOWERING = np.diag([1, math.sqrt(2)], 1)
_X_AND_Y = np.array([_LOWERING + _LOWERING.T, 1j * (_LOWERING.T - _LOWERING)])


class ChipDrive(NamedTuple):
    """From tick `changes[k]` to the next, qubit q turns with the vector `rates[k, q]`, in rad/s.

    `pulse_edges` are those of `changes` at which some pulse starts or ends. Both run from 0 to the schedule's length.
    """

    changes: Array
    rates: Array
    pulse_edges: Array


def chip_drive(schedule: Schedule, noise: Noise, plays: Sequence[Play], cache: SolutionCache) -> ChipDrive:
    shapes: dict[tuple[int, str, int], tuple[Array, Array]] = {}
    edges, changes = {0, schedule.length}, []
    for play in plays:
        if (key := (play.qubit, play.axis, id(play.samples))) not in shapes:
            by_tick = _pulse_rates(schedule, noise, play, cache)
            shapes[key] = by_tick, np.flatnonzero((by_tick[1:] != by_tick[:-1]).any(axis=1)) + 1
        edges |= {play.start, play.start + len(play.samples)}
        changes.append(play.start + shapes[key][1])
    pulse_edges = np.array(sorted(edges))
    ticks = np.unique(np.concatenate([pulse_edges, *changes]))
    check_steps(len(ticks), len(schedule.qubits))
    rates = np.zeros((len(ticks) - 1, len(schedule.qubits), 3))
    for play in plays:
        runs = slice(*ticks.searchsorted([play.start, play.start + len(play.samples)]))
        rates[runs, play.qubit] += shapes[play.qubit, play.axis, id(play.samples)][0][ticks[runs] - play.start]
    return ChipDrive(ticks, rates, pulse_edges)


def check_steps(steps: float, qubits: int) -> None:
    if steps * qubits > MAX_STEPS_TIMES_QUBITS:
        raise InputError(
            f"one schedule needs {steps:.2g} steps on each of {qubits} qubits, and the limit is "
            f"{MAX_STEPS_TIMES_QUBITS:,} in all. Use fewer pulses or qubits, and check the units of the noise."
        )


def _pulse_rates(schedule: Schedule, noise: Noise, play: Play, cache: SolutionCache) -> Array:
    """The rotation vector in each tick, with the wrong angle."""
    name = schedule.qubits[play.qubit]
    qubit = schedule.calibration.qubits[name]
    full_scale = rabi_rate(qubit, schedule.profile, "z" if play.axis == "z" else "xy")
    values = (1 + for_qubit(noise.flip_error, name)) * full_scale * play.samples
    if play.axis == "z":
        return np.outer(values.real, [0, 0, 1])
    if qubit.anharmonicity is None:
        return np.column_stack([values.real, values.imag, np.zeros(len(values))])
    solve = partial(_two_level_rates, values, qubit.anharmonicity, schedule.dt)
    return cache.get(f"two levels {qubit.anharmonicity} {schedule.dt}", [values], solve)


def _two_level_rates(values: Array, anharmonicity: float, dt: float) -> Array:
    """Rates that turn two levels, tick by tick, as this drive turns the lowest two of three. Only leakage is lost.

    Without the third level's shift, a DRAG pulse would make the very phase error that it is there to cancel.
    """
    static = np.diag([0, 0, math.tau * anharmonicity]).astype(complex)
    amplitudes = np.column_stack([values.real, values.imag]) / 2
    three_levels = NumpyEngine().solve(static, _X_AND_Y, amplitudes, np.full(len(values), dt))
    left, _, right = np.linalg.svd(three_levels[:, :2, :2])
    nearest_unitaries = left @ right
    steps = nearest_unitaries @ dagger(np.concatenate([np.eye(2)[None], nearest_unitaries[:-1]]))
    a, b = (steps[:, :, 0] / np.sqrt(np.linalg.det(steps))[:, None]).T
    sines = np.column_stack([-b.imag, b.real, -a.imag])
    half_angles = np.arctan2(np.linalg.norm(sines, axis=1), a.real)
    return np.asarray(2 * sines / np.sinc(half_angles / math.pi)[:, None] / dt)
