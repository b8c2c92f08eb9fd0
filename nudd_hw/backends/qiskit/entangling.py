"""The native gates that prepare bell and ghz before the window, and undo that after it."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

from nudd_hw.backends.numbering import physical_indices
from nudd_hw.backends.qiskit.target import entangling_gates
from nudd_hw.errors import InputError, listing
from nudd_hw.schedule.schedule import Schedule

# OpenQASM's standard library has no ECR. This is the gate up to its global phase.
ECR_IN_QASM = "gate ecr a, b { s a; sx b; cx a, b; x a; }"

_Pair = tuple[int, int]


class NativeGate(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()


class Entangler(NamedTuple):
    """After `prepare` and `undo`, the chance that all qubits read 0 is the fidelity with the prepared state."""

    prepare: list[NativeGate]
    undo: list[NativeGate]


def entangler(schedule: Schedule, target: Any = None) -> Entangler | None:
    """H on one qubit, then CNOTs outwards along the target's couplings, or else the calibration's."""
    if not schedule.entangled:
        return None
    qubits = physical_indices(schedule)
    known = _calibrated_gates(schedule, qubits) if target is None else entangling_gates(target)
    gates = {pair: name for pair, name in known.items() if set(qubits).issuperset(pair)}
    neighbours: dict[int, list[int]] = defaultdict(list)
    for first, second in sorted(gates):
        neighbours[first].append(second)
        neighbours[second].append(first)
    reached = _parents(qubits[0], neighbours)
    if apart := [qubit for qubit in qubits if qubit not in reached]:
        remedy = "Import the device with `nudd device`, and choose" if target is None else "Choose"
        raise InputError(
            f"the state {schedule.state} needs two-qubit gates, and none that work join qubit {listing(apart)} to "
            f"qubit {qubits[0]} within the sequence's qubits. {remedy} qubits that are coupled."
        )
    root = _centre(reached, neighbours)
    cnots = [_cnot(parent, child, gates) for child, parent in _parents(root, neighbours).items() if child != root]
    stages = [_hadamard(root), *cnots]  # Each is its own inverse.
    return Entangler(prepare=list(chain(*stages)), undo=list(chain(*reversed(stages))))


def _calibrated_gates(schedule: Schedule, qubits: list[int]) -> dict[_Pair, str]:
    """A calibration that names no gate at all is taken to have cz on each coupling."""
    couplings, number = schedule.calibration.couplings, dict(zip(schedule.qubits, qubits, strict=True))
    named = [coupling for coupling in couplings if coupling.gate]
    return {
        (number[coupling.qubits[0]], number[coupling.qubits[1]]): coupling.gate or "cz"
        for coupling in named or couplings
        if all(name in number for name in coupling.qubits)
    }


def _parents(root: int, neighbours: Mapping[int, list[int]]) -> dict[int, int]:
    """A breadth-first tree, with the farthest qubit last. The root is its own parent."""
    parents, waiting = {root: root}, deque([root])
    while waiting:
        parent = waiting.popleft()
        for child in neighbours.get(parent, ()):
            if child not in parents:
                parents[child] = parent
                waiting.append(child)
    return parents


def _centre(tree: Mapping[int, int], neighbours: Mapping[int, list[int]]) -> int:
    """The middle of a path between two far ends, from which the circuit is about half as deep as from an end."""
    from_one_end = _parents(list(tree)[-1], neighbours)
    path = [list(from_one_end)[-1]]
    while from_one_end[path[-1]] != path[-1]:
        path.append(from_one_end[path[-1]])
    return path[(len(path) - 1) // 2]


def _rz(qubit: int, angle: float) -> NativeGate:
    return NativeGate("rz", (qubit,), (angle,))


def _hadamard(qubit: int) -> list[NativeGate]:
    return [_rz(qubit, math.pi / 2), NativeGate("sx", (qubit,)), _rz(qubit, math.pi / 2)]


def _cnot(control: int, target: int, gates: Mapping[_Pair, str]) -> list[NativeGate]:
    """Up to a global phase."""
    pair = (control, target) if (control, target) in gates else (target, control)
    gate = NativeGate(gates[pair], pair)
    if gate.name == "cz":
        return [*_hadamard(target), gate, *_hadamard(target)]
    if pair != (control, target):
        both = [*_hadamard(control), *_hadamard(target)]
        return [*both, *_cnot(target, control, gates), *both]
    if gate.name == "cx":
        return [gate]
    return [_rz(control, math.pi / 2), NativeGate("x", (control,)), NativeGate("sx", (target,)), gate]
