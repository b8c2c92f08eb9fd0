"""What a spin bath costs a sequence of perfect pulses, to all orders: the filter function holds only the first."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from nudd_hw.arrays import Array, dagger
from nudd_hw.response.spin_bath import spin_bath_terms
from nudd_hw.response.trains import RotationTrain
from nudd_hw.spec.noise import Bath
from nudd_hw.theory import pauli

MAX_LEVELS = 64


def _strings(qubits: int) -> Array:
    """The matrices of all Pauli strings, the identity first."""
    return reduce(np.kron, [np.array([pauli.matrix(letter) for letter in "IXYZ"])] * qubits)


class TypicalBath:
    """One random bath of the paper's kind. `variance` is that of the field on each Pauli string, in (rad/s)^2."""

    def __init__(self, bath: Bath, qubits: int) -> None:
        terms = list(spin_bath_terms(bath, _strings(qubits), 0, 0))
        self.variance = 4 * float(np.mean(np.abs(terms[1:]) ** 2)) * len(terms[0])
        self._energies, self._states = np.linalg.eigh(sum(terms))

    def loss(self, trains: Sequence[RotationTrain], dt: float, prepared: bool) -> float:
        """For pulses of no width, with the bath fully mixed. `prepared` is as for `loss_map`."""
        levels, size = len(self._energies), 2 ** len(trains)
        # Summed as U - 1 in the toggling frame, so that small errors keep their digits.
        change, frames = np.zeros((levels, levels), dtype=complex), [_matrices(train.frames) for train in trains]
        edges = np.unique(np.concatenate([trains[0].span, *(train.starts for train in trains)]))
        for start, ticks in zip(edges, np.diff(edges), strict=False):
            frame = reduce(
                np.kron, (f[t.starts.searchsorted(start, "right")] for f, t in zip(frames, trains, strict=True))
            )
            states = (dagger(frame) @ self._states.reshape(size, -1)).reshape(levels, levels)
            step = (states * np.expm1(-1j * self._energies * ticks * dt)) @ dagger(states)
            change += step + step @ change
        blocks = change.reshape(size, levels // size, size, -1)
        if prepared:
            return float(np.sum(np.abs(blocks[1:, :, 0]) ** 2) * size / levels)
        acting = change - np.kron(np.eye(size), np.einsum("aiaj->ij", blocks) / size)
        return float(np.sum(np.abs(acting) ** 2) / levels * size / (size + 1))


def _matrices(unitaries: Array) -> Array:
    a, b = unitaries
    return np.array([[a, -b.conj()], [b, a.conj()]]).transpose(2, 0, 1)
