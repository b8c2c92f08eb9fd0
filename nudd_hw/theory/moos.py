"""A mutually orthogonal operation set (MOOS) of Pauli strings, and its error types."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nudd_hw.errors import InputError, brief
from nudd_hw.theory import pauli

MAX_QUBITS = 1000


def error_types(layers: int) -> list[str]:
    """All strings r1 r2 ... rl in counting order, the trivial type first."""
    return [format(index, f"0{layers}b") for index in range(2**layers)]


def type_of(operator: str, layers: Sequence[str]) -> str:
    """r_i = 1 where the Pauli string `operator` anticommutes with layer i."""
    return "".join(str(int(pauli.anticommute(operator, layer))) for layer in layers)


def single_qubit_types(layers: Sequence[str], letter: str) -> list[int]:
    """The type of the Pauli operator `letter` on each qubit, read as a binary number."""
    digits = {ord(other): "0" if other in ("I", letter) else "1" for other in "IXYZ"}
    return [int("".join(column), 2) for column in zip(*(layer.translate(digits) for layer in layers), strict=True)]


@dataclass(frozen=True)
class Moos:
    """Independent Pauli strings, innermost layer first."""

    operators: tuple[str, ...]

    def __iter__(self) -> Iterator[str]:
        return iter(self.operators)

    def __post_init__(self) -> None:
        if not self.operators:
            raise InputError('the MOOS is empty. Give a Pauli string for each layer, like ["X", "Y"].')
        for operator in self.operators:
            if not 0 < len(operator) <= MAX_QUBITS or set(operator) - set("IXYZ"):
                raise InputError(
                    f"{brief(operator)} is not a Pauli string. "
                    f"Use one of the capitals I, X, Y, Z for each of up to {MAX_QUBITS} qubits."
                )
            if len(operator) != self.qubits:
                raise InputError(f"{brief(operator)} and {brief(self.operators[0])} differ in length. Pad with I.")
        self._check_independent()

    @property
    def qubits(self) -> int:
        return len(self.operators[0])

    def _check_independent(self) -> None:
        # Gaussian elimination over GF(2), remembering which layers make up each row.
        rows: list[tuple[int, int]] = []
        for layer, operator in enumerate(self.operators):
            bits, used = pauli.to_bits(operator), 0
            for row, row_used in rows:
                if bits ^ row < bits:
                    bits, used = bits ^ row, used ^ row_used
            if bits == 0:
                factors = " * ".join(name for k, name in enumerate(self.operators) if used >> k & 1)
                raise InputError(
                    f"the MOOS is not independent: layer {layer + 1}, {operator}, equals "
                    f"{factors or 'the identity'} up to a phase. Remove or replace that layer."
                )
            rows.append((bits, used | 1 << layer))

    def representatives(self) -> dict[str, str]:
        """For each error type, a Pauli string of that type on as few qubits as possible."""
        layers = len(self.operators)
        steps: dict[int, tuple[int, str]] = {}
        for letter in "ZXY":
            for qubit, step in enumerate(single_qubit_types(self.operators, letter)):
                steps.setdefault(step, (qubit, letter))
        moves, places = np.array(list(steps)), list(steps.values())
        # Breadth first, so a shortest path never comes to the same qubit twice.
        found, queue = {0: "I" * self.qubits}, deque([0])
        new = np.arange(2**layers) > 0
        while queue:
            reached = queue.popleft()
            for move in np.flatnonzero(new[moves ^ reached]).tolist():
                (qubit, letter), target = places[move], reached ^ int(moves[move])
                found[target], new[target] = found[reached][:qubit] + letter + found[reached][qubit + 1 :], False
                queue.append(target)
        return {name: found[index] for index, name in enumerate(error_types(layers))}
