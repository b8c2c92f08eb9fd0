"""Pauli strings up to a phase. The k-th letter from the left acts on the k-th qubit."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from nudd_hw.arrays import Array

# With this order, the product of two letters is the XOR of their indices.
_LETTERS = "IXZY"
_MATRICES = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}


def to_bits(string: str) -> int:
    """Two bits a qubit, so that the product of strings is XOR."""
    return sum(_LETTERS.index(letter) << 2 * k for k, letter in enumerate(string))


def from_bits(bits: int, qubits: int) -> str:
    return "".join(_LETTERS[bits >> 2 * k & 3] for k in range(qubits))


def product(strings: Iterable[str], qubits: int) -> str:
    return from_bits(reduce(lambda bits, string: bits ^ to_bits(string), strings, 0), qubits)


def anticommute(first: str, second: str) -> bool:
    return sum("I" not in (a, b) and a != b for a, b in zip(first, second, strict=True)) % 2 == 1


def single_qubit_strings(qubits: int, letters: str = "XZY") -> list[str]:
    return ["I" * k + letter + "I" * (qubits - k - 1) for letter in letters for k in range(qubits)]


def matrix(string: str) -> Array:
    """The Kronecker product of the letters, leftmost first."""
    return reduce(np.kron, (_MATRICES[letter] for letter in string), np.ones((1, 1), dtype=complex))
