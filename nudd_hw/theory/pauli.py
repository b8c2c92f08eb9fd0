"""Pauli strings up to a phase. The k-th letter from the left acts on the k-th qubit."""

from collections.abc import Iterable
from functools import lru_cache, reduce

import numpy as np

from nudd_hw.arrays import Array

# With this order, the product of two letters is the XOR of their indices.
_LETTERS = "IXZY"
_X_BITS, _Z_BITS = str.maketrans(_LETTERS, "0101"), str.maketrans(_LETTERS, "0011")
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
    (x1, z1), (x2, z2) = _symplectic(first), _symplectic(second)
    return (x1 & z2 ^ z1 & x2).bit_count() % 2 == 1


@lru_cache(maxsize=256)
def _symplectic(string: str) -> tuple[int, int]:
    """The qubits on which the string holds an X and those on which it holds a Z, where Y is both."""
    return int(string.translate(_X_BITS), 2), int(string.translate(_Z_BITS), 2)


def single_qubit_strings(qubits: int, letters: str = "XZY") -> list[str]:
    return ["I" * k + letter + "I" * (qubits - k - 1) for letter in letters for k in range(qubits)]


def matrix(string: str) -> Array:
    """The Kronecker product of the letters, leftmost first."""
    return reduce(np.kron, (_MATRICES[letter] for letter in string), np.ones((1, 1), dtype=complex))
