"""A mutually orthogonal operation set (MOOS) of Pauli strings, and its error types."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from nudd_hw.errors import InputError, brief
from nudd_hw.theory import pauli

MAX_QUBITS = 1000


def error_types(layers: int) -> list[str]:
    """All strings r1 r2 ... rl in counting order, the trivial type first."""
    return [format(index, f"0{layers}b") for index in range(2**layers)]


def type_of(operator: str, layers: Sequence[str]) -> str:
    """r_i = 1 where the Pauli string `operator` anticommutes with layer i."""
    return "".join(str(int(pauli.anticommute(operator, layer))) for layer in layers)


@dataclass(frozen=True)
class Moos:
    """Independent Pauli strings, innermost layer first."""

    operators: tuple[str, ...]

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
        steps: dict[int, int] = {}
        for string in pauli.single_qubit_strings(self.qubits, "ZXY"):
            steps.setdefault(int(type_of(string, self.operators), 2), pauli.to_bits(string))
        found, queue = {0: 0}, deque([0])
        while queue:
            reached = queue.popleft()
            for step, bits in steps.items():
                if reached ^ step not in found:
                    found[reached ^ step] = found[reached] ^ bits
                    queue.append(reached ^ step)
        types = error_types(len(self.operators))
        return {name: pauli.from_bits(found[index], self.qubits) for index, name in enumerate(types)}
