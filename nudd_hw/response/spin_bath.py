"""The paper's random spin bath, which the emulators and the error budget share."""

import math
from collections.abc import Iterable, Iterator
from functools import reduce

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.spec.noise import Bath
from nudd_hw.theory import pauli


def spin_bath_terms(bath: Bath, system_basis: Iterable[Array], seed: int, realization: int) -> Iterator[Array]:
    """Each J_k S_k (x) B_k in rad/s, where S_0 is the identity and J_0 the self-coupling.

    Each B_k sums all Pauli strings of the bath with weights uniform in [0, 1], and is scaled to norm 1.
    """
    random = np.random.default_rng([seed, realization, 0])
    letters = np.array([pauli.matrix(letter) for letter in "IXYZ"])
    for index, operator in enumerate(system_basis):
        mixture = random.random((4,) * bath.spins).astype(complex)
        for _ in range(bath.spins):
            mixture = np.tensordot(mixture, letters, axes=(0, 0))
        rows_first = [*range(0, 2 * bath.spins, 2), *range(1, 2 * bath.spins, 2)]
        mixture = mixture.transpose(rows_first).reshape(2**bath.spins, -1)
        mixture = mixture + mixture.conj().T  # Hermitian to the last bit.
        strength = math.tau * (bath.coupling if index else bath.self_coupling)
        yield np.kron(operator, mixture * (strength / np.linalg.norm(mixture, 2)))


def spin_bath_hamiltonian(bath: Bath, system_basis: Iterable[Array], seed: int, realization: int) -> Array:
    """H = sum_k J_k S_k (x) B_k in rad/s."""
    return np.asarray(reduce(np.add, spin_bath_terms(bath, system_basis, seed, realization)))
