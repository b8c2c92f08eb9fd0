"""A MOOS of any unitary Hermitian matrices, on qubits or on a multi-level system."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, located
from nudd_hw.theory.expressions import evaluate, is_pauli_string, operator_text, precise_context
from nudd_hw.theory.moos import Moos
from nudd_hw.theory.sparse import Sparse
from nudd_hw.theory.terms import example_operators

MAX_MATRIX_LAYERS = 12
MAX_LEVELS = 256

# What doubles can meet. Whoever asks for the matrices at more digits has them checked to that many.
_DOUBLE_DIGITS = 13
_EXACT_REMEDY = 'Write its entries as exact expressions in quotes, like "1/sqrt(2)" for 0.7071.'


@dataclass(frozen=True)
class MatrixMoos:
    """Independent operators that commute or anticommute, as exact text, innermost layer first."""

    operators: tuple[str, ...]

    def __iter__(self) -> Iterator[str]:
        return iter(self.operators)

    def __post_init__(self) -> None:
        if not 0 < len(self.operators) <= MAX_MATRIX_LAYERS:
            raise InputError(f"a MOOS that is not all Pauli strings must have 1 to {MAX_MATRIX_LAYERS} layers.")
        if self.dimension > MAX_LEVELS:
            raise InputError(f"{self.dimension} levels are over the limit of {MAX_LEVELS}. Use Pauli strings.")
        self._check_independent([matrix.to_numpy() for matrix in self._checked(_DOUBLE_DIGITS)])

    @property
    def dimension(self) -> int:
        return evaluate(self.operators[0], _DOUBLE_DIGITS).size

    @property
    def qubits(self) -> int:
        """log2 of the dimension. Any other dimension counts as one multi-level system."""
        return self.dimension.bit_length() - 1 if self.dimension.bit_count() == 1 else 1

    def representatives(self) -> dict[str, str]:
        """A simple operator of each type that has one, on a system small enough to write it out."""
        return example_operators([evaluate(operator, _DOUBLE_DIGITS).to_numpy() for operator in self.operators])

    def _layer(self, index: int) -> str:
        return f"layer {index + 1}, {brief(self.operators[index], 40)},"

    def _checked(self, digits: int) -> list[Sparse]:
        """The matrices, if they are unitary and Hermitian and commute or anticommute to `digits` digits."""
        matrices = [evaluate(operator, digits) for operator in self.operators]
        context = precise_context(digits)
        # Identities are tested on one vector with no symmetry, which costs d^2 in place of d^3.
        probe = [context.mpc(x) for x in _probe(self.dimension).tolist()]
        turned = []

        def require(defect: Any, what: str, remedy: str) -> None:
            if defect > context.mpf(10) ** -digits:
                if defect > 0.02:
                    raise InputError(f"{what}. {remedy}")
                raise InputError(f"{what} to {digits} digits: it is off by {context.nstr(defect, 2)}. {_EXACT_REMEDY}")

        for k, matrix in enumerate(matrices):
            if matrix.size != len(probe):
                raise InputError(
                    f"{self._layer(k)} acts on {matrix.size} levels and layer 1 on {len(probe)}. "
                    "Pad with the identity, like XI or kron(H, I)."
                )
            require(matrix.hermitian_defect(), f"{self._layer(k)} is not Hermitian", "Use one that is its own inverse.")
            turned.append(matrix.apply(probe))
            defect = _distance(matrix.apply(turned[k]), probe, 1)
            require(defect, f"{self._layer(k)} is not unitary", 'Scale it to square to 1, like "(X+Z)/sqrt(2)".')
        for a, b in itertools.combinations(range(len(matrices)), 2):
            ab, ba = matrices[a].apply(turned[b]), matrices[b].apply(turned[a])
            what = f"{self._layer(a)} and {self._layer(b)} neither commute nor anticommute"
            require(min(_distance(ab, ba, 1), _distance(ab, ba, -1)), what, "Replace one of them.")
        return matrices

    def _check_independent(self, matrices: list[Array]) -> None:
        probe = _probe(self.dimension)
        probe /= np.linalg.norm(probe)
        products = probe[None]
        for layer, matrix in enumerate(matrices):
            more = products @ matrix.T
            unmoved = np.linalg.norm(more - np.outer(more @ probe.conj(), probe), axis=1) < 1e-9
            if unmoved.any():
                used = int(unmoved.argmax())
                factors = " * ".join(brief(name, 40) for k, name in enumerate(self.operators) if used >> k & 1)
                raise InputError(
                    f"the MOOS is not independent: {self._layer(layer)} equals "
                    f"{factors or 'the identity'} up to a phase. Remove or replace that layer."
                )
            products = np.concatenate([products, more])


def _probe(size: int) -> Array:
    return np.asarray(np.exp(2j * np.pi * np.random.default_rng(0).random(size)))


def _distance(first: list[Any], second: list[Any], sign: int) -> Any:
    return max(abs(a - sign * b) for a, b in zip(first, second, strict=True))


AnyMoos = Moos | MatrixMoos


def as_moos(operators: AnyMoos | Iterable[Any], name: str = "moos") -> AnyMoos:
    """A checked MOOS from Pauli strings, other exact text or matrices, innermost layer first. Errors call it `name`."""
    if isinstance(operators, Moos | MatrixMoos):
        return operators
    if isinstance(operators, str) or not isinstance(operators, Iterable):
        raise InputError(
            f'{brief(operators)} is no MOOS. Give a list with an operator for each layer, like ["X", "Y"].'
        )
    with located(name):
        texts = tuple(map(operator_text, operators))
    return _from_text(texts)


@lru_cache(maxsize=64)
def _from_text(operators: tuple[str, ...]) -> AnyMoos:
    return Moos(operators) if all(map(is_pauli_string, operators)) else MatrixMoos(operators)


def sparse_matrices(moos: AnyMoos, digits: int = _DOUBLE_DIGITS) -> list[Sparse]:
    """Each layer's matrix. Decimal entries that do not make a MOOS to `digits` digits are refused."""
    return moos._checked(digits) if isinstance(moos, MatrixMoos) else [evaluate(x, digits) for x in moos.operators]


def short_names(operators: Iterable[str]) -> list[str]:
    """Each operator's text, or M1, M2 and so on by layer where it is too long for a label."""
    return [
        " ".join(text.split()) if is_pauli_string(text) or len(text) <= 24 else f"M{layer}"
        for layer, text in enumerate(operators, 1)
    ]
