"""Which terms of a Hamiltonian are of which error type, and which of them a MOOS cannot touch."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief
from nudd_hw.theory.expressions import operator_text
from nudd_hw.theory.matrix_moos import AnyMoos, sparse_matrices
from nudd_hw.theory.moos import Moos, type_of
from nudd_hw.theory.projection import split_array
from nudd_hw.theory.split import as_array
from nudd_hw.theory.terms import terms_of, terms_text

# Of the largest entry. What is smaller is rounding.
_NEGLIGIBLE = 1e-13
_NUMBER = r"(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][+-]?\d{1,2})?"
_TERM = re.compile(rf"([+-]) ?(?:({_NUMBER}) ?\*? ?)?([IXYZ]+) ?")


@dataclass(frozen=True)
class HamiltonianPart:
    """The terms of one type: Pauli strings, or |j><k| on a multi-level system, with their coefficients."""

    type: str
    terms: Mapping[str, complex]

    @property
    def untouched(self) -> bool:
        return "1" not in self.type

    def __str__(self) -> str:
        return terms_text(self.terms)


def hamiltonian_parts(hamiltonian: Any, moos: AnyMoos) -> list[HamiltonianPart]:
    """The parts that are not zero, by type. What acts on the system as the identity is no error, and is left out.

    The Hamiltonian acts on the system, or on system x bath with the system first.
    """
    if isinstance(moos, Moos) and (terms := _pauli_sum(hamiltonian)):
        parts = _by_commutation(terms, moos)
    else:
        parts = _by_projection(as_array(hamiltonian), [matrix.to_numpy() for matrix in sparse_matrices(moos)])
    return [HamiltonianPart(name, terms) for name, terms in sorted(parts.items()) if terms]


def _pauli_sum(hamiltonian: Any) -> dict[str, complex] | None:
    """A plain sum of Pauli strings, read without matrices so that it can be on any number of qubits."""
    if not isinstance(hamiltonian, str | Mapping):
        return None
    text = re.sub(rf"\((-?{_NUMBER})\)\*\(([IXYZ]+)\)", r"\1 \2", operator_text(hamiltonian))
    text = " ".join(text.split()).replace("+ -", "- ")
    text = text if text.startswith(("+", "-")) else "+" + text
    if _TERM.sub("", text):
        return None
    terms: dict[str, complex] = defaultdict(float)
    for sign, number, string in _TERM.findall(text):
        terms[string] += float(sign + (number or "1"))
    return terms


def _by_commutation(terms: dict[str, complex], moos: Moos) -> dict[str, dict[str, complex]]:
    parts: dict[str, dict[str, complex]] = defaultdict(dict)
    length = max(moos.qubits, *map(len, terms))
    for string, value in terms.items():
        if len(string) < length:
            raise InputError(f"{brief(string)} is too short beside the MOOS and the other terms. Pad it with I.")
        if value and string[: moos.qubits].strip("I"):
            parts[type_of(string[: moos.qubits], moos.operators)][string] = value
    return parts


def _by_projection(matrix: Array, operators: list[Array]) -> dict[str, dict[str, complex]]:
    floor, levels = _NEGLIGIBLE * float(np.abs(matrix).max()), len(operators[0])
    if np.abs(matrix - matrix.conj().T).max() > 10 * floor:
        raise InputError("the Hamiltonian is not Hermitian. Give Pauli terms real coefficients.")
    parts = split_array(matrix, operators, floor)
    if (trivial := "0" * len(operators)) in parts:
        blocks = parts[trivial].reshape(levels, len(matrix) // levels, levels, -1)
        rest = parts[trivial] - np.kron(np.eye(levels), np.einsum("iaib->ab", blocks) / levels)
        # Without a Pauli basis, taking the trace out would spread one term over all levels.
        if len(matrix).bit_count() == 1 or np.abs(rest).max() <= floor:
            parts[trivial] = rest
    return {name: terms_of(part, floor) for name, part in parts.items()}


def untouched_warnings(parts: list[HamiltonianPart], source: str) -> list[str]:
    return [
        f"the MOOS cannot touch {part} in {source}: it commutes with every layer, and is not suppressed at any "
        "order. Add a layer that anticommutes with it, unless it is wanted."
        for part in parts
        if part.untouched
    ]
