"""One realization of a problem's Hamiltonian, exactly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.ideal.fixed_point import FixedPoint
from nudd_hw.emulators.ideal.problem import IdealProblem, angular_frequency
from nudd_hw.errors import InputError
from nudd_hw.response.spin_bath import spin_bath_terms
from nudd_hw.theory import pauli
from nudd_hw.theory.expressions import evaluate, precise_context
from nudd_hw.theory.matrix_moos import as_moos, sparse_matrices
from nudd_hw.theory.sparse import Sparse

MAX_RADIANS = 1e15


def system_basis(levels: int) -> Iterator[Array]:
    """The identity, then traceless Hermitian matrices of norm 1 that span the rest.

    These are the Pauli strings on qubits. Otherwise they are X and Y on each pair of levels and Z on
    neighbours. Entries are 0, +-1 or +-i, so multiplying by them rounds nothing.
    """
    if levels.bit_count() == 1:
        yield from (pauli.matrix("".join(letters)) for letters in product("IXYZ", repeat=levels.bit_length() - 1))
        return
    yield np.eye(levels, dtype=complex)
    for pair in combinations(range(levels), 2):
        for letter in "XYZ" if pair[1] == pair[0] + 1 else "XY":
            matrix = np.zeros((levels, levels), dtype=complex)
            matrix[np.ix_(pair, pair)] = pauli.matrix(letter)
            yield matrix


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H in rad/s, as doubles, and 2^exponent, which is above its norm.

    Only the first `bath_levels` levels of the bath are kept.
    """

    problem: IdealProblem
    realization: int
    bath_levels: int
    approximate: Array
    exponent: int

    @classmethod
    def draw(cls, problem: IdealProblem, realization: int, bath_levels: int | None = None) -> "Hamiltonian":
        total = _fixed_part(problem, 15).to_numpy()
        for term in _random_terms(problem, realization):
            total += term
        if not 1e-100 < (largest := float(np.abs(total).max())) < 1e100:
            raise InputError(f"the Hamiltonian's largest entry is {largest:.3g} rad/s. Check the strengths in [noise].")
        exponent = math.frexp(1.001 * np.linalg.norm(total, 2))[1]
        return cls(problem, realization, bath_levels or problem.bath_levels, total, exponent)

    def check_window(self, swept: float) -> None:
        window = float(self.problem.window(swept, precise_context(15)))
        if (angle := window * np.linalg.norm(self.approximate, 2)) > MAX_RADIANS:
            raise InputError(
                f"T = {window:.3g} s times the Hamiltonian's norm is {angle:.1e} rad, over the limit of "
                f"{MAX_RADIANS:g}. Check the units. Orders show only below 1 rad."
            )

    def has_untouched_part(self) -> bool:
        """Whether some of H acts on the system and commutes with the whole MOOS."""
        problem, trivial = self.problem, self.approximate
        for operator in sparse_matrices(as_moos(problem.moos)):
            omega = np.kron(operator.to_numpy(), np.eye(problem.bath_levels))
            trivial = (trivial + omega @ trivial @ omega) / 2
        on_bath = np.einsum("sasb->ab", trivial.reshape((problem.levels, problem.bath_levels) * 2)) / problem.levels
        on_system = trivial - np.kron(np.eye(problem.levels), on_bath)
        return bool(np.abs(on_system).max() > 1e-12 * np.abs(self.approximate).max())

    @property
    def dimension(self) -> int:
        return self.problem.levels * self.bath_levels

    def scaled(self, numbers: FixedPoint) -> Array:
        """H / 2^exponent. The terms are added here, since a sum in doubles would leak each into other error types."""
        problem = self.problem
        fixed = _fixed_part(problem, numbers.digits)
        total = numbers.from_entries(fixed.size, fixed.entries, self.exponent)
        for term in _random_terms(problem, self.realization):
            total += numbers.from_doubles(term * 2.0**-self.exponent)
        kept = np.flatnonzero(np.arange(problem.dimension) % problem.bath_levels < self.bath_levels)
        return numbers.normalised(total[:, :, kept[:, None], kept])


@lru_cache(maxsize=4)
def _stored_basis(levels: int) -> tuple[Array, ...]:
    return tuple(system_basis(levels))


def _random_terms(problem: IdealProblem, realization: int) -> Iterator[Array]:
    if problem.bath:
        yield from spin_bath_terms(problem.bath, _stored_basis(problem.levels), problem.seed, realization)


@lru_cache(maxsize=16)
def _fixed_part(problem: IdealProblem, digits: int) -> Sparse:
    entries: dict[tuple[int, int], Any] = {}
    for text, strength in problem.terms:
        term = evaluate(text, digits).scaled(angular_frequency(strength, digits))
        rest = problem.dimension // term.size
        for place, value in term.kron(Sparse(rest, {(k, k): 1 for k in range(rest)})).entries.items():
            entries[place] = entries.get(place, 0) + value
    return Sparse(problem.dimension, entries)
