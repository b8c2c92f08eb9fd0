"""Matrices written out as terms: Pauli strings on qubits, and |j><k| on any other system."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.theory import pauli
from nudd_hw.theory.projection import split_array

_MAX_EXAMPLE_LEVELS = 9
_MAX_EXAMPLE_LAYERS = 6


def terms_of(matrix: Array, floor: float) -> dict[str, complex]:
    """The terms whose coefficients are above `floor`."""
    size = len(matrix)
    if size.bit_count() > 1 or size == 1:
        return {f"|{j}><{k}|": complex(matrix[j, k]) for j, k in np.argwhere(np.abs(matrix) > floor).tolist()}
    qubits = size.bit_length() - 1
    # Tr(P M) / 2^n for all Pauli strings P at once, one qubit at a time.
    traces = np.array([pauli.matrix(letter).T.ravel() for letter in "IXYZ"]) / 2
    paired = [axis for qubit in range(qubits) for axis in (qubit, qubit + qubits)]
    values = matrix.reshape([2] * 2 * qubits).transpose(paired).reshape([4] * qubits)
    for _ in range(qubits):
        values = np.tensordot(values, traces, (0, 1))
    return {
        "".join("IXYZ"[letter] for letter in place): complex(values[tuple(place)])
        for place in np.argwhere(np.abs(values) > floor).tolist()
    }


def terms_text(terms: Mapping[str, complex], most: int = 8) -> str:
    """The sum to six digits, cut off after `most` terms."""
    text = " ".join(_term_text(name, value) for name, value in itertools.islice(terms.items(), most))
    text = "-" + text[2:] if text.startswith("-") else text[2:]
    return (text or "0") + (f" + {len(terms) - most} more" if len(terms) > most else "")


def _term_text(name: str, value: complex) -> str:
    real, imaginary = (part if abs(part) > 1e-9 * abs(value) else 0.0 for part in (value.real, value.imag))
    if real and imaginary:
        return f"+ ({real:.6g}{imaginary:+.6g}i) {name}"
    size = f"{abs(real or imaginary):.6g}"
    factor = ("" if size == "1" else size) + ("i" if imaginary else "")
    sign = "-" if (real or imaginary) < 0 else "+"
    return f"{sign} {factor} {name}" if factor else f"{sign} {name}"


def example_operators(operators: Sequence[Array]) -> dict[str, str]:
    """For each type that the system has, the part of that type of a basis operator, with the fewest terms."""
    if len(operators[0]) > _MAX_EXAMPLE_LEVELS or len(operators) > _MAX_EXAMPLE_LAYERS:
        return {}
    best: dict[str, dict[str, complex]] = {}
    for element in _basis(len(operators[0])):
        for name, part in split_array(element, operators, 1e-9).items():
            if len(best.get(name, ())) != 1 and (terms := terms_of(part, 1e-9)):
                best[name] = min(best.get(name, terms), terms, key=len)
    return {name: terms_text(_normalised(terms)) for name, terms in best.items()}


def _normalised(terms: dict[str, complex]) -> dict[str, complex]:
    first = next(iter(terms.values()))
    scale = abs(first) * (-1 if first.real < -1e-9 else 1)
    return {name: value / scale for name, value in terms.items()}


def _basis(size: int) -> Iterator[Array]:
    """Hermitian matrices that span all, the simplest first."""
    if size.bit_count() == 1:
        strings: Iterable[str] = map("".join, itertools.product("IZXY", repeat=size.bit_length() - 1))
        yield from map(pauli.matrix, sorted(strings, key=lambda string: -string.count("I")))
        return
    for j, k in itertools.combinations_with_replacement(range(size), 2):
        for value in (1, -1j) if j != k else (1,):
            element = np.zeros((size, size), dtype=complex)
            element[j, k], element[k, j] = value, np.conj(value)
            yield element
