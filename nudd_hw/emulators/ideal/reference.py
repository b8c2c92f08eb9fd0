"""The ideal model in plain mpmath, formula by formula. It is slow, and the engine is tested against it.

Everything is an mpmath.matrix, and is computed at mpmath's current precision.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from mpmath import mp


def on_system(operator: Any, size: int) -> Any:
    """operator x 1_bath."""
    bath = size // operator.rows
    matrix = mp.zeros(size)
    for row in range(size):
        for column in range(row % bath, size, bath):
            matrix[row, column] = operator[row // bath, column // bath]
    return matrix


def trace_system(matrix: Any, levels: int) -> Any:
    bath = matrix.rows // levels
    return sum((matrix[k : k + bath, k : k + bath] for k in range(0, matrix.rows, bath)), mp.zeros(bath))


def steps(pulses: Sequence[Any], orders: Sequence[int], duration: Any) -> Iterator[Any]:
    """The lengths of the free intervals, and the pulses, in the order of time. The last layer is the outermost."""
    if not orders:
        yield duration
        return
    order = orders[-1]
    times = [duration * mp.sin(j * mp.pi / (2 * order + 2)) ** 2 for j in range(order + 2)]
    for j in range(1, order + 2):
        yield from steps(pulses[:-1], orders[:-1], times[j] - times[j - 1])
        if j <= order or order % 2:
            yield pulses[-1]


def propagator(hamiltonian: Any, moos: Sequence[Any], orders: Sequence[int], duration: Any) -> Any:
    total = mp.eye(hamiltonian.rows)
    for step in steps([on_system(operator, hamiltonian.rows) for operator in moos], orders, duration):
        total = (step if isinstance(step, mp.matrix) else mp.expm(-1j * step * hamiltonian)) * total
    return total


def distance(unitary: Any, levels: int) -> Any:
    """D = min over unitary Phi of |U - 1 x Phi|_F / sqrt(d_S d_B). The best is the polar factor of Tr_S U."""
    left, _, right = mp.svd_c(trace_system(unitary, levels))
    phi, difference = left * right, unitary.copy()
    for k in range(0, unitary.rows, phi.rows):
        difference[k : k + phi.rows, k : k + phi.rows] -= phi
    return mp.mnorm(difference, "f") / mp.sqrt(unitary.rows)


def error(unitary: Any, moos: Sequence[Any], error_type: str) -> Any:
    """E_r = sqrt(d_S) |(U - 1)_r|_F, which is |Tr_S(U S)|_F where S is the only Pauli string of a type r != 0."""
    part = unitary - mp.eye(unitary.rows)
    for operator, bit in zip(moos, error_type, strict=True):
        omega = on_system(operator, unitary.rows)
        part = (part + (-1) ** int(bit) * omega * part * omega) / 2
    return mp.sqrt(moos[0].rows) * mp.mnorm(part, "f")
