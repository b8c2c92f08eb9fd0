"""The first-order error under flat noise in the design band, which joint placement minimises."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.response import su2
from nudd_hw.response.amplitudes import amplitudes, band_nodes, kron_rows, loss_map
from nudd_hw.response.trains import RotationTrain, instant_train
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.options import CompileOptions

# Up to this many qubits, every pair counts. With more, only those that the calibration couples.
_ALL_PAIRS_QUBITS = 3
# A string is decoupled if static noise on it acts for less than this share of the schedule.
_DECOUPLED_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class _StringGroup:
    """The Pauli strings on some qubits: letters as for `amplitudes`, and the strength of each."""

    qubits: tuple[int, ...]
    axes: Array
    strengths: Array


@dataclass(frozen=True, eq=False)
class BandError:
    """The first-order error under flat noise in the band, as a vector whose squared length is in ticks^2."""

    groups: tuple[_StringGroup, ...]
    omegas: Array
    weights: Array
    qubits: int
    prepared: bool

    def _flat(self, group: _StringGroup, values: Array) -> Array:
        """From [..., w, P, Q] to real entries."""
        losses = values @ loss_map(len(group.qubits), self.qubits, self.prepared).T
        losses = losses * np.sqrt(self.weights)[:, None, None] * group.strengths[:, None]
        return np.ascontiguousarray(losses.reshape(*losses.shape[:-3], -1)).view(float)

    def vector(self, trains: Mapping[int, RotationTrain]) -> Array:
        parts = [self._flat(g, amplitudes([trains[q] for q in g.qubits], g.axes, self.omegas)) for g in self.groups]
        return np.concatenate([np.zeros(0), *parts])

    def slopes(self, ideal: Mapping[int, RotationTrain], owners: Array, times: Array) -> Array:
        """The change of the vector for each tick by which the slot of qubit `owners[k]` at `times[k]` is delayed."""
        waves = np.exp(1j * np.outer(times, self.omegas))[..., None, None]
        parts = []
        for group in self.groups:
            factors = []
            for qubit, axes in zip(group.qubits, group.axes.T, strict=True):
                train = ideal[qubit]
                before = su2.bloch_rotations(train.frames[:, train.starts.searchsorted(times, "left")])[:, axes]
                after = su2.bloch_rotations(train.frames[:, train.starts.searchsorted(times, "right")])[:, axes]
                factors.append(np.where((owners == qubit)[:, None, None], before - after, (before + after) / 2))
            jumps = kron_rows(factors) * np.isin(owners, group.qubits)[:, None, None]
            parts.append(self._flat(group, waves * jumps[:, None]))
        return np.hstack(parts)


def linked_qubits(schedule: Schedule) -> list[tuple[int, ...]]:
    """Sets of qubits whose pulses are placed together: up to three qubits, or else those that are coupled."""
    sets = [set(range(len(schedule.qubits)))] if len(schedule.qubits) <= _ALL_PAIRS_QUBITS else []
    sets = sets or [{qubit} for qubit in range(len(schedule.qubits))]
    for pair in _pairs(schedule):
        touched = [members for members in sets if members & set(pair)]
        sets = [members for members in sets if members not in touched] + [set().union(*touched)]
    return sorted(tuple(sorted(members)) for members in sets)


def _pairs(schedule: Schedule) -> list[tuple[int, ...]]:
    if len(schedule.qubits) <= _ALL_PAIRS_QUBITS:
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
        if (kept := (static < _DECOUPLED_SHARE * schedule.length) & (strengths > 0)).any():
            groups.append(_StringGroup(support, axes[kept], strengths[kept]))
    omegas, weights = band_nodes(math.tau * options.band * schedule.dt, schedule.length)
    return BandError(tuple(groups), omegas, weights, len(schedule.qubits), schedule.state is not None)
