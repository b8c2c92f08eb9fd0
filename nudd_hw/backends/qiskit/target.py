"""What a Qiskit Target says about time."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from nudd_hw.errors import InputError, brief


def as_target(device: Any, *, needs_clock: bool = True) -> Any:
    """The Target of a backend, or the Target itself."""
    from qiskit.transpiler import Target

    target = getattr(as_backend_v2(device), "target", device)
    if not isinstance(target, Target):
        raise InputError(f"device = {brief(device)} is neither a Qiskit backend nor a Target. Give one of those.")
    if (needs_clock and not target.dt) or not target.num_qubits:
        raise InputError("the target has no dt or no qubits, so nothing can be timed on it. Use a device's target.")
    return target


def as_backend_v2(device: Any) -> Any:
    from qiskit import providers

    if getattr(device, "version", None) == 1 and hasattr(providers, "BackendV2Converter"):
        return providers.BackendV2Converter(device)
    return device


def grid(target: Any) -> int:
    """Qiskit's check wants every delay to be a multiple of both alignments."""
    return math.lcm(target.pulse_alignment or 1, target.acquire_alignment or 1)


def properties(target: Any, name: str, qubits: tuple[int, ...]) -> Any:
    """The InstructionProperties on these qubits, or on all; None if the target has none."""
    by_qubits = target[name] if name in target else {}  # noqa: SIM401 (Target.get raises in Qiskit 1)
    return by_qubits.get(qubits) or by_qubits.get(None)


def gate_ticks(target: Any, name: str, qubits: tuple[int, ...]) -> int | None:
    seconds = getattr(properties(target, name, qubits), "duration", None)
    return None if seconds is None else round(float(seconds / target.dt))


def coupled_pairs(target: Any) -> list[tuple[int, int]]:
    """The pairs that have a two-qubit gate, each once and with the lower qubit first."""
    return sorted({(min(pair), max(pair)) for pair in target.qargs or () if pair and len(pair) == 2})


def entangling_gates(target: Any) -> dict[tuple[int, int], str]:
    """For each (control, target) that has one in working order, the name of its cz, ecr or cx gate."""
    gates: dict[tuple[int, int], str] = {}
    for name in ("cz", "ecr", "cx"):
        for pair, known in (target[name] if name in target else {}).items():  # noqa: SIM401 (as in `properties`)
            if pair is not None and (getattr(known, "error", None) or 0) < 1:
                gates.setdefault(pair, name)
    return gates


def why_no_pulses(target: Any, qubit: int) -> str | None:
    """What keeps a qubit from playing timed pi pulses about any axis, if anything."""
    for name in ("x", "rz", "delay"):
        if not target.instruction_supported(name, (qubit,)):
            return f"the target has no {name} on this qubit"
    if not gate_ticks(target, "x", (qubit,)):
        return "the target gives no duration for x on this qubit"
    if gate_ticks(target, "rz", (qubit,)):
        return "rz takes time on this qubit, so it is no frame change"
    if (properties(target, "x", (qubit,)).error or 0) >= 1:
        return "the target marks x on this qubit as out of order"
    return None


def listed(values: Any, name: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} = {brief(values)} must be a list. Put it in square brackets.")
    return list(values)


def qubit_numbers(values: Any, name: str, target: Any) -> tuple[int, ...]:
    for qubit in (qubits := listed(values, name)):
        if not isinstance(qubit, Integral) or not 0 <= int(qubit) < target.num_qubits:
            raise InputError(f"{name}: {brief(qubit)} is no qubit. Use a number from 0 to {target.num_qubits - 1}.")
    return tuple(map(int, qubits))
