"""Pass: choose all ticks together, so that the errors of rounding and of pulse widths cancel in the band."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.robust.lattice import close_points, ranking, reducing_transform
from nudd_hw.compiler.robust.slots import MAX_STEPS, Slots, with_other_parity
from nudd_hw.errors import InputError
from nudd_hw.response.band import BandError, band_error, linked_qubits
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.options import CompileOptions
from nudd_hw.units import format_quantity

MAX_WORK = 10**7  # pulses times frequencies
MAX_BAND_RADIANS = 3000
_TOO_WIDE = (
    'placement = "joint" moved nothing where compile.band reaches far above the pulse rate. '
    "Set band to the cutoff of the noise."
)
_BLOCK = 48
_MAX_BLOCKS = 8
# What a shift of one step costs, beside an error of one step in one interval.
_PENALTIES = 10.0 ** -np.arange(8)
# The factors by which the error must fall: for any shifts, for larger ones, and for a slower composite.
_GAIN_TO_MOVE, _GAIN_TO_MOVE_ON, _GAIN_TO_SLOW = 1.1, 1.15, 30


def beyond_stop_band(schedule: Schedule, options: CompileOptions) -> bool:
    """The stop band of n pulses ends below pi n / T. Far above it, the error does not depend on a few ticks."""
    return math.tau * options.band * schedule.dt * schedule.length > 10 * (schedule.sequence.pulse_times + 1)


def place_jointly(schedule: Schedule, options: CompileOptions) -> Schedule:
    """The window, the grid and the order of the pulses stay. If no shifts help, so does everything else."""
    if beyond_stop_band(schedule, options):
        return replace(schedule, warnings=(*schedule.warnings, _TOO_WIDE))
    radians = math.tau * options.band * schedule.dt * schedule.length
    if radians > MAX_BAND_RADIANS or len(schedule.table) * (radians / 3 + 10) > MAX_WORK:
        raise InputError(
            f'compile.placement = "joint" is over its limit with {len(schedule.table):,} pulses and band = '
            f'{format_quantity(options.band, "Hz")}. Narrow the band, or use "nearest".'
        )
    for qubits in linked_qubits(schedule):
        error = band_error(schedule, options, qubits)
        best, cost = _shifted(schedule, qubits, error)
        for qubit in qubits if len(qubits) <= 3 else ():
            if slower := with_other_parity(schedule, qubit):
                trial, trial_cost = _shifted(slower, qubits, error)
                if _GAIN_TO_SLOW * trial_cost < cost:
                    schedule, best, cost = slower, trial, trial_cost
        schedule = best
    return schedule


def _shifted(schedule: Schedule, qubits: tuple[int, ...], error: BandError) -> tuple[Schedule, float]:
    """The schedule with the best shifts on these qubits, and its error."""
    slots = Slots(schedule, qubits)
    shifts = np.zeros(len(slots.times), dtype=np.int64)
    vector = error.vector(slots.trains(shifts))
    movable = np.flatnonzero(slots.reach.sum(axis=0) > 0)
    blocks = math.ceil(len(movable) / _BLOCK) | 1  # odd, so that a block has pulses of both parities
    for first in range(min(blocks, _MAX_BLOCKS * len(qubits), len(movable), len(vector))):
        shifts, vector = _move_block(slots, error, movable[first::blocks], shifts, vector)
    if shifts.any():
        table = schedule.table.copy()
        table["start"] += slots.row_shifts(shifts)
        schedule = replace(schedule, table=table)
    return schedule, float(vector @ vector)


def _move_block(slots: Slots, error: BandError, block: Array, shifts: Array, vector: Array) -> tuple[Array, Array]:
    """The error is close to linear in the shifts, so the best ones are a closest vector in a lattice.

    Each smaller penalty starts from the exact error of the best shifts so far, which removes what is not linear.
    """
    span, slopes = np.linalg.qr(error.slopes(slots.ideal, slots.owners[block], slots.times[block]).T * slots.step)
    back, forth = slots.reach[:, block]
    stiffness = slots.step * np.maximum(MAX_STEPS / (1 + np.minimum(back, forth)), 1)
    transform = np.eye(len(block), dtype=np.int64)
    for penalty in _PENALTIES:
        basis = np.vstack([slopes, math.sqrt(penalty) * np.diag(stiffness)])
        transform = transform @ reducing_transform(basis @ transform)
        target = -np.append(vector @ span, math.sqrt(penalty) * stiffness * shifts[block])
        moves = close_points(basis @ transform, target, 32) @ transform.T
        moves = moves[((shifts[block] + moves >= -back) & (shifts[block] + moves <= forth)).all(axis=1)]
        if not len(moves):
            continue
        trial = shifts.copy()
        trial[block] += moves[ranking(((moves @ slopes.T + vector @ span) ** 2).sum(axis=1), 1e-12)[0]]
        if (trial != shifts).any():
            exact = error.vector(slots.trains(trial))
            if (_GAIN_TO_MOVE_ON if shifts[block].any() else _GAIN_TO_MOVE) * (exact @ exact) < vector @ vector:
                shifts, vector = trial, exact
    return shifts, vector
