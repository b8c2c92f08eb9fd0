"""T1 and T2 as Lindblad terms. Density matrices are flattened by rows."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from nudd_hw.arrays import Array

Times = tuple[float | None, float | None]


def _jumps(levels: int, times: Times, secular: bool = False) -> list[Array]:
    """sqrt(1 / T1) a and sqrt(2 / T2 - 1 / T1) n. `secular` splits a into its transitions."""
    t1, t2 = times
    decay = 1 / t1 if t1 else 0.0
    lowering = np.diag(np.sqrt(decay * np.arange(1, levels)), 1)
    parts = [lowering * (np.arange(levels) == level) for level in range(1, levels)] if secular else [lowering]
    return [*parts, np.diag(np.arange(levels)) * math.sqrt(max(2 / t2 - decay, 0) if t2 else 0)]


def _dissipator(jumps: list[Array]) -> Any:
    one = sparse.identity(len(jumps[0]))
    loss = sum(jump.T @ jump for jump in jumps) / 2
    return sum(sparse.kron(jump, jump) for jump in jumps) - sparse.kron(loss, one) - sparse.kron(one, loss)


@lru_cache(maxsize=256)
def _local_channel(levels: int, times: Times, secular: bool, seconds: float) -> Array:
    return np.asarray(expm(_dissipator(_jumps(levels, times, secular)).toarray() * seconds), dtype=complex)


@dataclass(frozen=True)
class Relaxation:
    """`times` holds (T1, T2) of each qubit."""

    levels: tuple[int, ...]
    times: tuple[Times, ...]

    @property
    def rate(self) -> float:
        return sum(
            (levels - 1) ** 2 / min(t1 or math.inf, t2 or math.inf)
            for levels, (t1, t2) in zip(self.levels, self.times, strict=True)
        )

    def apply(self, states: Array, seconds: float, *, secular: bool) -> Array:
        """Relaxation alone, on a stack of density matrices of the qubits and anything after them."""
        shape, before = states.shape, 1
        for levels, times in zip(self.levels, self.times, strict=True):
            after = shape[-1] // before // levels
            by_factor = states.reshape(-1, before, levels, after, before, levels, after)
            # This qubit's row and column levels go to the front, where its channel acts on them.
            split = by_factor.transpose(2, 5, 0, 1, 3, 4, 6)
            relaxed = _local_channel(levels, times, secular, seconds) @ split.reshape(levels**2, -1)
            states = relaxed.reshape(split.shape).transpose(2, 3, 0, 4, 5, 1, 6).reshape(shape)
            before *= levels
        return states

    def idle(self, states: Array, energies: Array, seconds: float) -> Array:
        """Relaxation under a diagonal Hamiltonian with no bath, exactly."""
        flat = states.reshape(len(states), -1).copy()
        for entries, channel in _idle_channels(self, tuple(energies.tolist()), seconds):
            flat[:, entries] = flat[:, entries] @ channel.T
        return flat.reshape(states.shape)


@lru_cache(maxsize=16)
def _idle_blocks(relaxation: Relaxation, energies: tuple[float, ...]) -> list[tuple[Array, Array]]:
    """The Liouvillian keeps each qubit's difference of row and column level, so it falls into small blocks."""
    jumps, before = [], 1
    for levels, times in zip(relaxation.levels, relaxation.times, strict=True):
        after = np.eye(len(energies) // before // levels)
        jumps += [np.kron(np.kron(np.eye(before), jump), after) for jump in _jumps(levels, times)]
        before *= levels
    liouvillian = _dissipator(jumps).toarray() - 1j * np.diag(np.subtract.outer(energies, energies).ravel())
    count, labels = connected_components(liouvillian != 0, directed=False)
    blocks = [np.flatnonzero(labels == label) for label in range(count)]
    return [(entries, liouvillian[np.ix_(entries, entries)]) for entries in blocks]


@lru_cache(maxsize=256)
def _idle_channels(relaxation: Relaxation, energies: tuple[float, ...], seconds: float) -> list[tuple[Array, Array]]:
    return [(entries, expm(block * seconds)) for entries, block in _idle_blocks(relaxation, energies)]
