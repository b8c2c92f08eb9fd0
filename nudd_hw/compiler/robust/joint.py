"""Pass: choose all ticks together, so that the errors of rounding and of pulse widths cancel in the band."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.options import CompileOptions
from nudd_hw.compiler.robust import su2
from nudd_hw.compiler.robust.amplitudes import amplitudes, band_nodes, kron_rows, loss_map
from nudd_hw.compiler.robust.lattice import close_points, ranking, reducing_transform
from nudd_hw.compiler.robust.trains import ROUGH_STEPS, Train, instant_train, played_train
from nudd_hw.compiler.schedule import Schedule
from nudd_hw.errors import InputError
from nudd_hw.units import format_quantity

MAX_WORK = 10**7  # pulses times frequencies
MAX_BAND_RADIANS = 3000
# No pulse moves further than this many steps of the grid plus its own length.
MAX_STEPS = 32
_BLOCK = 48
_MAX_BLOCKS = 8
# What a shift of one step costs, beside an error of one step in one interval.
_PENALTIES = 10.0 ** -np.arange(8)
# Larger shifts must buy at least this factor.
_WORTHWHILE = 1.1


@dataclass(frozen=True, eq=False)
class _Group:
    """The Pauli strings on some qubits: letters as for `amplitudes`, and the strength of each."""

    qubits: tuple[int, ...]
    axes: Array
    strengths: Array


@dataclass(frozen=True, eq=False)
class BandError:
    """The first-order error under flat noise in the band, as a vector whose squared length is in ticks^2."""

    groups: tuple[_Group, ...]
    omegas: Array
    weights: Array
    qubits: int
    prepared: bool

    def _flat(self, group: _Group, values: Array) -> Array:
        """From [..., w, P, Q] to real entries."""
        losses = values @ loss_map(len(group.qubits), self.qubits, self.prepared).T
        losses = losses * np.sqrt(self.weights)[:, None, None] * group.strengths[:, None]
        return np.ascontiguousarray(losses.reshape(*losses.shape[:-3], -1)).view(float)

    def vector(self, trains: Mapping[int, Train]) -> Array:
        parts = [self._flat(g, amplitudes([trains[q] for q in g.qubits], g.axes, self.omegas)) for g in self.groups]
        return np.concatenate([np.zeros(0), *parts])

    def slopes(self, ideal: Mapping[int, Train], owners: Array, times: Array) -> Array:
        """The change of the vector for each tick by which the slot of qubit `owners[k]` at `times[k]` is delayed."""
        waves = np.exp(1j * np.outer(times, self.omegas))[..., None, None]
        parts = []
        for group in self.groups:
            factors = []
            for qubit, axes in zip(group.qubits, group.axes.T, strict=True):
                before, after = (
                    su2.bloch_rotations(ideal[qubit].frames[:, ideal[qubit].starts.searchsorted(times, side)])[:, axes]
                    for side in ("left", "right")
                )
                factors.append(np.where((owners == qubit)[:, None, None], before - after, (before + after) / 2))
            jumps = kron_rows(factors) * np.isin(owners, group.qubits)[:, None, None]
            parts.append(self._flat(group, waves * jumps[:, None]))
        return np.hstack(parts)


def _linked(schedule: Schedule) -> list[tuple[int, ...]]:
    """Sets of qubits whose pulses are placed together: up to three qubits, or else those that are coupled."""
    sets = [set(range(len(schedule.qubits)))] if len(schedule.qubits) <= 3 else []
    sets = sets or [{qubit} for qubit in range(len(schedule.qubits))]
    for pair in _pairs(schedule):
        touched = [members for members in sets if members & set(pair)]
        sets = [members for members in sets if members not in touched] + [set().union(*touched)]
    return sorted(tuple(sorted(members)) for members in sets)


def _pairs(schedule: Schedule) -> list[tuple[int, ...]]:
    if len(schedule.qubits) <= 3:
        return list(combinations(range(len(schedule.qubits)), 2))
    coupled = [c.qubits for c in schedule.calibration.couplings if set(c.qubits) <= set(schedule.qubits)]
    return sorted({tuple(sorted(map(schedule.qubits.index, names))) for names in coupled})


def band_error(schedule: Schedule, options: CompileOptions, qubits: tuple[int, ...] | None = None) -> BandError:
    """Over the strings on one qubit or on a pair that the ideal sequence decouples: no shift could mend the others."""
    qubits = qubits or tuple(range(len(schedule.qubits)))
    ideal = {qubit: instant_train(schedule, qubit) for qubit in qubits}
    groups = []
    for support in [(qubit,) for qubit in qubits] + [pair for pair in _pairs(schedule) if pair[0] in qubits]:
        axes = np.array(list(product(range(3), repeat=len(support))))
        strengths = np.where((axes == 2).all(axis=1), 1, options.transverse_noise)
        static = np.linalg.norm(amplitudes([ideal[qubit] for qubit in support], axes, np.zeros(1))[0], axis=1)
        if (kept := (static < 1e-6 * schedule.length) & (strengths > 0)).any():
            groups.append(_Group(support, axes[kept], strengths[kept]))
    omegas, weights = band_nodes(math.tau * options.band * schedule.dt, schedule.length)
    return BandError(tuple(groups), omegas, weights, len(schedule.qubits), schedule.state is not None)


def place_jointly(schedule: Schedule, options: CompileOptions) -> Schedule:
    """The window, the grid and the order of the pulses stay. If no shifts help, so does everything else."""
    radians = math.tau * options.band * schedule.dt * schedule.length
    # The stop band of n pulses ends below pi n / T. Far above it, the error does not depend on a few ticks.
    if radians > 10 * (len(schedule.table) + 1):
        return schedule
    if radians > MAX_BAND_RADIANS or len(schedule.table) * (radians / 3 + 10) > MAX_WORK:
        raise InputError(
            f'compile.placement = "joint" is over its limit with {len(schedule.table):,} pulses and band = '
            f'{format_quantity(options.band, "Hz")}. Narrow the band, or use "nearest".'
        )
    starts = schedule.table["start"].copy()
    for qubits in _linked(schedule):
        slots = _Slots(schedule, qubits)
        error = band_error(schedule, options, qubits)
        if error.groups and len(slots.times):
            starts += slots.row_shifts(_best_shifts(slots, error))
    if (starts == schedule.table["start"]).all():
        return schedule
    table = schedule.table.copy()
    table["start"] = starts
    return replace(schedule, table=table)


class _Slots:
    """The slots in the window on some qubits, in order of their ideal times. Shifts count steps of the grid."""

    def __init__(self, schedule: Schedule, qubits: tuple[int, ...]) -> None:
        table = self._table = schedule.table
        self.step, self._window = schedule.profile.alignment, schedule.window
        rows = np.flatnonzero(~np.isnan(table["target"]) & np.isin(table["qubit"], qubits))
        self._rows = rows = rows[np.lexsort((table["qubit"][rows], table["target"][rows]))]
        firsts = np.flatnonzero(np.diff(table["slot"][rows], prepend=-1))
        self._sizes = np.diff(firsts, append=len(rows))
        heads, tails = table[rows[firsts]], table[rows[firsts + self._sizes - 1]]
        self.owners, self.times = heads["qubit"], heads["target"]
        self._starts, self._ends = heads["start"], tails["start"] + tails["length"]
        self.ideal = {qubit: instant_train(schedule, qubit) for qubit in qubits}
        self._played = {qubit: played_train(schedule, qubit, ROUGH_STEPS) for qubit in qubits}
        self.reach = self._reach()

    def _reach(self) -> Array:
        """How far each slot may go back and forth. Neighbours share the room between them, so none can collide."""
        reach = np.tile(MAX_STEPS * self.step + self._ends - self._starts, (2, 1)).astype(float)
        for qubit in self.ideal:
            own = self.owners == qubit
            room = np.append(self._starts[own], self._window[1]) - np.append(self._window[0], self._ends[own]) + 0.0
            room[1:-1] /= 2
            reach[:, own] = np.minimum(reach[:, own], [room[:-1], room[1:]])
        # Nor can their centres pass those of another qubit.
        distinct, which = np.unique(self.times, return_inverse=True)
        apart = np.maximum(np.diff(distinct, prepend=-np.inf, append=np.inf) - self.step, 0) / 2
        return np.asarray(np.minimum(reach, [apart[:-1][which], apart[1:][which]]) // self.step)

    def row_shifts(self, shifts: Array) -> Array:
        ticks = np.zeros(len(self._table), dtype=np.int64)
        ticks[self._rows] = np.repeat(shifts * self.step, self._sizes)
        return ticks

    def trains(self, shifts: Array) -> dict[int, Train]:
        ticks, owners = self.row_shifts(shifts), self._table["qubit"]
        return {q: replace(train, starts=train.starts + ticks[owners == q]) for q, train in self._played.items()}


def _best_shifts(slots: _Slots, error: BandError) -> Array:
    shifts = np.zeros(len(slots.times), dtype=np.int64)
    vector = error.vector(slots.trains(shifts))
    movable = np.flatnonzero(slots.reach.sum(axis=0) > 0)
    blocks = math.ceil(len(movable) / _BLOCK) | 1  # odd, so that a block has pulses of both parities
    for first in range(min(blocks, _MAX_BLOCKS * len(slots.ideal), len(movable))):
        shifts, vector = _move_block(slots, error, movable[first::blocks], shifts, vector)
    return shifts


def _move_block(slots: _Slots, error: BandError, block: Array, shifts: Array, vector: Array) -> tuple[Array, Array]:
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
            if _WORTHWHILE * (exact @ exact) < vector @ vector:
                shifts, vector = trial, exact
    return shifts, vector
