"""Projections of a matrix onto the error types."""

from collections.abc import Sequence

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError

_MAX_ENTRIES = 2**25


def split_array(hamiltonian: Array, operators: Sequence[Array], floor: float | None = None) -> dict[str, Array]:
    """The part of each type. With a `floor`, only the parts that have an entry above it."""
    size, levels = len(hamiltonian), len(operators[0])
    if size % levels:
        raise InputError(
            f"the Hamiltonian has {size} rows, which is no multiple of the {levels} levels that the MOOS acts on. "
            "Give it on the system, or on system x bath."
        )
    parts = {"": hamiltonian}
    for layer, operator in enumerate(operators):
        if len(parts) * size**2 * (2 ** (len(operators) - layer) if floor is None else 2) > _MAX_ENTRIES:
            raise InputError(f"2^{len(operators)} parts of {size} x {size} entries are too many. Use a smaller system.")
        halves = {}
        for name, part in parts.items():
            # Omega H Omega = Omega (Omega* H^T)^T, since Omega is Hermitian.
            turned = _on_system(operator, _on_system(operator.T, part.T).T)
            halves[name + "0"], halves[name + "1"] = (part + turned) / 2, (part - turned) / 2
        parts = {name: part for name, part in halves.items() if floor is None or np.abs(part).max() > floor}
    return parts


def _on_system(operator: Array, matrix: Array) -> Array:
    """(operator x 1_bath) matrix. With mpmath numbers it pays to skip the operator's zeros."""
    blocks = matrix.reshape(len(operator), -1)
    if matrix.dtype != object:
        return np.asarray(operator @ blocks).reshape(matrix.shape)
    result = np.zeros_like(blocks)
    for row, column in zip(*np.nonzero(operator), strict=True):
        result[row] += blocks[column] * operator[row, column]
    return result.reshape(matrix.shape)
