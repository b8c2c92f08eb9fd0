"""The parts of a Hamiltonian by error type."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, located
from nudd_hw.kinds import checked
from nudd_hw.theory.expressions import evaluate, operator_text, precise_context
from nudd_hw.theory.matrix_moos import as_moos, sparse_matrices
from nudd_hw.theory.projection import split_array
from nudd_hw.theory.sparse import Sparse


@checked
def split_hamiltonian(hamiltonian: Any, moos: Iterable[Any], *, digits: int | None = None) -> dict[str, Any]:
    """H_r for every error type r, from H_(..., r_i) = [H_(...) + (-1)^r_i Omega_i H_(...) Omega_i] / 2.

    Args:
        hamiltonian: Exact text, {Pauli string: coefficient} or a matrix, in any unit. It acts on the system, or on
            system x bath with the system first.
        moos: An operator for each layer, innermost first.
        digits: Give mpmath matrices that are right to this many digits, in place of numpy arrays.

    Returns:
        The part of each type, in the Hamiltonian's unit. The MOOS cannot touch the part whose type is all zeros.

    Example:
        >>> from nudd_hw import split_hamiltonian
        >>> split_hamiltonian("X + 2 Z", ["X"])["1"].real.tolist()
        [[2.0, 0.0], [0.0, -2.0]]
    """
    moos = as_moos(moos)
    if digits is not None:
        precise_context(digits)  # so that wrong digits are not blamed on the Hamiltonian
    with located("hamiltonian"):
        array = as_array(hamiltonian) if digits is None else _objects(_precise(hamiltonian, digits))
    if digits is None:
        operators = [matrix.to_numpy() for matrix in sparse_matrices(moos)]
        return split_array(array, operators)
    operators = [_objects(matrix) for matrix in sparse_matrices(moos, digits)]
    parts = split_array(array, operators)
    return {name: Sparse(len(part), dict(np.ndenumerate(part))).to_mpmath() for name, part in parts.items()}


def as_array(operator: Any) -> Array:
    """An operator in any of its forms as a complex array."""
    if not (isinstance(operator, np.ndarray) and operator.dtype.kind in "ifc"):
        return evaluate(operator_text(operator)).to_numpy()
    if operator.ndim != 2 or operator.shape[0] != operator.shape[1] or not np.isfinite(operator).all():
        raise InputError(f"an array of shape {operator.shape} is no operator. Give a square matrix of finite numbers.")
    return operator.astype(complex)


def _precise(operator: Any, digits: int) -> Sparse:
    if not (hasattr(operator, "rows") and hasattr(operator, "ctx")) or operator.rows != operator.cols:
        return evaluate(operator_text(operator), digits)
    convert = precise_context(digits).convert
    rows = operator.tolist()
    return Sparse(len(rows), {(a, b): convert(x) for a, row in enumerate(rows) for b, x in enumerate(row)})


def _objects(matrix: Sparse) -> Array:
    array = np.zeros((matrix.size, matrix.size), dtype=object)
    for place, value in matrix.entries.items():
        array[place] = value
    return array
