"""A patch of qubits through its turns and waits: as state vectors, density matrices or quantum trajectories.

Each solver gives the chance of each outcome, by draw. The first qubit is the highest bit of an outcome.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from nudd_hw.arrays import Array, blocks, kron_each

# For each draw of the classical noise. With the one that has no jump, they are solved as one stack.
TRAJECTORIES_A_DRAW = 16
# Below this chance of any jump, the chance is rounding error.
_NO_JUMPS = 1e-12
_NEWTON_STEPS, _NEWTON_TOLERANCE = 50, 1e-10
_TURNS_AT_ONCE = 256
# The waits of a pulse come back in each later pulse.
_CACHED_WAITS = 64


@dataclass(frozen=True, eq=False)
class PatchModel:
    """H = 2 pi zz ZZ / 4 for each pair in `zz`. `decay` is each qubit's 1 / T1, and `dephasing` its 1 / T2 - 1 / 2 T1.

    With a `ghz_phase` p the patch starts in |0..0> + |1..1>, and outcome 0 stands for |0..0> + exp(i p) |1..1>.
    """

    zz: Mapping[tuple[int, int], float]
    decay: Array
    dephasing: Array
    ghz_phase: float | None

    @property
    def count(self) -> int:
        return len(self.decay)

    @cached_property
    def bits(self) -> Array:
        """By qubit and outcome."""
        return np.indices((2,) * self.count).reshape(self.count, -1)

    @cached_property
    def energies(self) -> Array:
        energies, signs = np.zeros(2**self.count), 1 - 2 * self.bits
        for (first, second), zz in self.zz.items():
            energies += math.tau * zz / 4 * signs[first] * signs[second]
        return energies

    def first_state(self) -> Array:
        state = np.zeros(2**self.count, dtype=complex)
        ends = [0] if self.ghz_phase is None else [0, -1]
        state[ends] = 1 / math.sqrt(len(ends))
        return state

    def outcomes(self, vectors: Array) -> Array:
        if self.ghz_phase is not None:
            vectors, low, high = vectors.copy(), vectors[:, 0], vectors[:, -1] * np.exp(-1j * self.ghz_phase)
            vectors[:, 0], vectors[:, -1] = (low + high) / math.sqrt(2), (low - high) / math.sqrt(2)
        return np.asarray(vectors.real**2 + vectors.imag**2)


def by_state_vectors(model: PatchModel, turns: Array, waits: Array) -> Array:
    """`turns` are by (a, b), turn, qubit and draw. There is one more of them than of `waits`."""
    first = np.tile(model.first_state(), (turns.shape[-1], 1))
    return model.outcomes(_evolved(first, _on_vectors(turns), waits, _diagonal_wait(-1j * model.energies)))


def by_density_matrices(model: PatchModel, turns: Array, waits: Array) -> Array:
    """A density matrix is held as a vector with four entries for each qubit: its row's bit, then its column's."""
    sites = np.indices((4,) * model.count).reshape(model.count, -1)
    place_values = 2 ** np.arange(model.count)[::-1]
    rows, columns = place_values @ (sites // 2), place_values @ (sites % 2)
    exponents = -1j * (model.energies[rows] - model.energies[columns])
    exponents -= model.decay @ (sites // 2 + sites % 2) / 2 + model.dephasing @ (sites // 2 != sites % 2)
    vector = model.first_state()
    first = np.tile(vector[rows] * vector[columns], (turns.shape[-1], 1))
    states = _evolved(first, _on_density_matrices(turns), waits, _relaxing_wait(exponents, model.decay))
    chances = states[:, rows == columns].real
    if model.ghz_phase is not None:
        [corner] = np.flatnonzero((rows == rows.max()) & (columns == 0))
        mean, coherence = chances[:, [0, -1]].mean(axis=1), (states[:, corner] * np.exp(-1j * model.ghz_phase)).real
        chances[:, 0], chances[:, -1] = mean + coherence, mean - coherence
    return np.asarray(chances)


def by_trajectories(model: PatchModel, turns: Array, waits: Array, random: np.random.Generator) -> Array:
    """For one draw. The trajectory with no jump is solved exactly, and all the others are made to have at least one.

    So a small loss is known to the same share as a large one.
    """
    jumps, first = _Jumps(model, random), model.first_state()[None]
    without_jumps = model.outcomes(_evolved(first, _on_vectors(turns), waits, jumps.wait_without))
    jump_chance = 1 - without_jumps.sum()
    if jump_chance < _NO_JUMPS:
        return without_jumps
    evenly = (np.arange(TRAJECTORIES_A_DRAW) + random.random(TRAJECTORIES_A_DRAW)) / TRAJECTORIES_A_DRAW
    jumps.thresholds = 1 - jump_chance * evenly
    stack = np.tile(first, (TRAJECTORIES_A_DRAW, 1))
    with_jumps = model.outcomes(_evolved(stack, _on_vectors(turns), waits, jumps.wait))
    return np.asarray(without_jumps + jump_chance * np.mean(with_jumps / with_jumps.sum(axis=1)[:, None], axis=0))


Wait = Callable[[Array, float], Array]


def _evolved(states: Array, turns: Iterator[tuple[Array, ...]], waits: Array, wait: Wait) -> Array:
    """A turn has a transposed matrix for each Kronecker factor, by draw."""
    for matrices, seconds in zip(turns, [*waits.tolist(), 0.0], strict=True):
        for matrix in matrices:
            # The first factor is turned and becomes the last, so after all of them the order is back.
            states = states.reshape(len(states), matrix.shape[-1], -1).swapaxes(1, 2) @ matrix
        states = states.reshape(len(states), -1)
        if seconds:
            states = wait(states, seconds)
    return states


def _transposed_matrices(turns: Array) -> Iterator[Array]:
    """In blocks, by qubit, turn and draw."""
    for block in blocks(turns.shape[1], _TURNS_AT_ONCE):
        a, b = turns[:, block].swapaxes(1, 2)
        yield np.stack([a, b, -b.conj(), a.conj()], axis=-1).reshape(*a.shape, 2, 2)


def _on_vectors(turns: Array) -> Iterator[tuple[Array, ...]]:
    """Two qubits at a time, which halves the passes over the state."""
    for matrices in _transposed_matrices(turns):
        paired = len(matrices) // 2 * 2
        yield from zip(*kron_each(matrices[:paired:2], matrices[1:paired:2]), *matrices[paired:], strict=True)


def _on_density_matrices(turns: Array) -> Iterator[tuple[Array, ...]]:
    for matrices in _transposed_matrices(turns):
        yield from zip(*kron_each(matrices, matrices.conj()), strict=True)


def _diagonal_wait(exponents: Array) -> Wait:
    @lru_cache(maxsize=_CACHED_WAITS)
    def factors(seconds: float) -> Array:
        return np.asarray(np.exp(exponents * seconds))

    return lambda states, seconds: states * factors(seconds)


def _relaxing_wait(exponents: Array, decay: Array) -> Wait:
    """Lindblad's equation under a diagonal Hamiltonian, exactly. Alone, each entry would go as exp(exponent t).

    A decay at time s moves an entry from a qubit's |1><1| to its |0><0|, so that it gains exp(gap s), where the gap
    is the difference of the two exponents. No decay of another qubit changes that gap, so they add up one by one.
    """
    diagonal = _diagonal_wait(exponents)
    by_site = {qubit: exponents.reshape(4**qubit, 4, -1) for qubit in np.flatnonzero(decay).tolist()}
    gaps = {qubit: np.unique(each[:, 3] - each[:, 0], return_inverse=True) for qubit, each in by_site.items()}

    @lru_cache(maxsize=_CACHED_WAITS)
    def shares(seconds: float) -> dict[int, Array]:
        return {
            qubit: (decay[qubit] * np.expm1(gap * seconds) / gap)[which].reshape(4**qubit, -1)
            for qubit, (gap, which) in gaps.items()
        }

    def wait(states: Array, seconds: float) -> Array:
        for qubit, share in shares(seconds).items():
            entries = states.reshape(len(states), 4**qubit, 4, -1)
            entries[:, :, 0] += share * entries[:, :, 3]
        return diagonal(states, seconds)

    return wait


class _Jumps:
    """A trajectory's norm falls, and it jumps when the squared norm reaches its threshold."""

    def __init__(self, model: PatchModel, random: np.random.Generator) -> None:
        self.model, self.random, self.thresholds = model, random, np.zeros(0)
        self._rates = model.decay @ model.bits + model.dephasing.sum() / 2
        self._exponents = -1j * model.energies - self._rates / 2
        self.wait_without = _diagonal_wait(self._exponents)

    def wait(self, states: Array, seconds: float) -> Array:
        after = self.wait_without(states, seconds)
        parts = after.view(float)
        for k in np.flatnonzero(np.einsum("ij,ij->i", parts, parts) < self.thresholds):
            state, left = states[k], seconds
            while (time := self._time_of_jump(np.abs(state) ** 2, self.thresholds[k], left)) is not None:
                state, left = self._jumped(state * np.exp(self._exponents * time)), left - time
                self.thresholds[k] = 1 - self.random.random()
            after[k] = state * np.exp(self._exponents * left)
        return after

    def _time_of_jump(self, chances: Array, threshold: float, seconds: float) -> float | None:
        """The logarithm of the norm is convex, so Newton's method rises straight to the time."""
        if chances @ np.exp(-self._rates * seconds) >= threshold:
            return None
        time = 0.0
        for _ in range(_NEWTON_STEPS):
            left = chances * np.exp(-self._rates * time)
            if (excess := math.log(left.sum() / threshold)) < _NEWTON_TOLERANCE:
                break
            time += excess * left.sum() / (left @ self._rates)
        return time

    def _jumped(self, state: Array) -> Array:
        model, chances = self.model, np.abs(state) ** 2
        rates = np.append(model.decay * (model.bits @ chances), model.dephasing / 2 * chances.sum())
        is_dephasing, qubit = divmod(int(self.random.choice(len(rates), p=rates / rates.sum())), model.count)
        ground, excited = state.reshape(2**qubit, 2, -1).swapaxes(0, 1)
        halves = (ground, -excited) if is_dephasing else (excited, np.zeros_like(excited))
        jumped = np.stack(halves, axis=1).ravel()
        return np.asarray(jumped / np.linalg.norm(jumped))
