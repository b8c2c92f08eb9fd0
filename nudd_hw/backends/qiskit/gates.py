"""One qubit's pulses as the gates delay, x, sx and rz. A gate-level machine plays nothing else."""

import cmath
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from nudd_hw.backends.qiskit import private_names
from nudd_hw.extras import installed_version


class GatePulse(NamedTuple):
    """The gate x or sx, about the axis at `phase` from X."""

    name: str
    start: int
    length: int
    phase: float


class GateStep(NamedTuple):
    """An instruction. `value` is the angle of an rz, and the ticks of all others."""

    name: str
    value: float
    start: int


def arrange(gates: Iterable[tuple[str, float]], waits: Sequence[bool]) -> list[tuple[str, float, int]]:
    """The instructions for gates (name, phase), where `waits` says which gaps around them have any length.

    Each is (name, angle, edge). The edges are numbered in order: the start, both ends of each gate, and the end.

    A pulse at phase p is rz(-p), the gate, rz(p), which leaves the frame as it was. An optimiser would merge that into
    one rz and an X pulse, and cancel two pulses that touch. So a barrier stands wherever a gate has no delay beside it.
    """
    steps: list[tuple[str, float, int]] = []

    def fence(edge: int) -> None:
        if steps and steps[-1][0] in ("x", "sx"):
            steps.append(("barrier", 0, edge))

    for number, (name, phase) in enumerate(gates):
        phase = math.remainder(phase, math.tau)
        gate_start = 2 * number + 1
        wait_start, gate_end = gate_start - 1, gate_start + 1
        if waits[number]:
            steps.append(("delay", 0, wait_start))
        if phase:
            fence(gate_start)
            steps.append(("rz", -phase, gate_start))
        if phase or not waits[number]:
            steps.append(("barrier", 0, gate_start))
        steps.append((name, 0, gate_start))
        if phase:
            steps += [("barrier", 0, gate_end), ("rz", phase, gate_end)]
    last_edge = 2 * len(waits) - 1
    if waits[-1]:
        steps.append(("delay", 0, last_edge - 1))
    fence(last_edge)
    return steps


def gaps(edges: Sequence[int]) -> tuple[bool, ...]:
    """The `waits` of gates with these edges."""
    return tuple(map(operator.lt, edges[::2], edges[1::2]))


def wire_steps(pulses: Sequence[GatePulse], end: int) -> list[GateStep]:
    """The instructions that fill the time from 0 to `end`."""
    edges = [0]
    for pulse in pulses:
        edges += (pulse.start, pulse.start + pulse.length)
    edges.append(end)
    steps = []
    for name, angle, edge in arrange(((pulse.name, pulse.phase) for pulse in pulses), gaps(edges)):
        value = angle if name in ("rz", "barrier") else edges[edge + 1] - edges[edge]
        steps.append(GateStep(name, value, edges[edge]))
    return steps


def identity_phase(steps: Iterable[tuple[str, float, int]]) -> float:
    """The global phase of steps that multiply to the identity, found by following |0> through them."""
    zero, one = 1 + 0j, 0j
    for name, value, _ in steps:
        if name == "x":
            zero, one = one, zero
        elif name == "sx":
            zero, one = (zero + one + 1j * (zero - one)) / 2, (zero + one - 1j * (zero - one)) / 2
        elif name == "rz":
            zero, one = zero * cmath.exp(-0.5j * value), one * cmath.exp(0.5j * value)
    return round(cmath.phase(zero) / math.pi, 12) * math.pi


class InstructionCache(dict[tuple[str, float], Any]):
    """A CircuitInstruction on no qubit yet for each (name, value) of a GateStep, made once.

    In a scheduled circuit of Qiskit 1 they must be `timed`, and know their durations.
    """

    def __init__(self, *, timed: bool = False) -> None:
        self._timed = timed and installed_version("qiskit") < (2,)

    def __missing__(self, key: tuple[str, float]) -> Any:
        from qiskit.circuit import Barrier, CircuitInstruction, Delay
        from qiskit.circuit.library import RZGate, SXGate, XGate

        name, value = key
        if name == "delay":
            operation = Delay(int(value), "dt")
        elif name == "barrier":
            operation = Barrier(1)
        else:
            operation = RZGate(value) if name == "rz" else {"x": XGate, "sx": SXGate}[name]()
        self[key] = CircuitInstruction(self.with_duration(operation, 0 if name == "rz" else int(value)))
        return self[key]

    def with_duration(self, operation: Any, ticks: int | None) -> Any:
        return private_names.with_duration(operation, ticks) if self._timed and ticks is not None else operation
