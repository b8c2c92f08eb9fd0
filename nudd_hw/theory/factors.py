"""Tensor factors of operators on qubits, up to a phase. The first qubit is the first Kronecker factor."""

from collections.abc import Sequence

import numpy as np

from nudd_hw.arrays import Array

_TOLERANCE = 1e-10


def single_qubit_factors(operator: Array) -> list[Array] | None:
    """The unitary on each qubit, if the unitary `operator` is a product of such."""
    size = len(operator)
    factors = []
    for qubit in range(size.bit_length() - 1):
        shape = (2**qubit, 2, size >> qubit + 1)
        rows = operator.reshape(shape * 2).transpose(1, 4, 0, 2, 3, 5).reshape(4, -1)
        vectors, weights, _ = np.linalg.svd(rows, full_matrices=False)
        if weights[1:].sum() > _TOLERANCE * weights[0]:
            return None
        factors.append(np.sqrt(2) * vectors[:, 0].reshape(2, 2))
    return factors


def embedded(operator: Array, places: Sequence[int], qubits: int) -> Array:
    """`operator` on the qubits numbered `places`, and the identity on the others."""
    axes = np.argsort([*places, *(qubit for qubit in range(qubits) if qubit not in places)])
    whole = np.kron(operator, np.eye(2 ** (qubits - len(places)))).reshape([2] * 2 * qubits)
    return whole.transpose(*axes, *(axes + qubits)).reshape(2**qubits, -1)


def equal_up_to_phase(first: Array, second: Array) -> bool:
    if first.shape != second.shape:
        return False
    return bool(np.abs(first - second * np.exp(1j * np.angle(np.vdot(second, first)))).max() < _TOLERANCE)
