"""One qubit's pulses as the gates delay, x, sx and rz. A gate-level machine plays nothing else."""

import cmath
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from nudd_hw.backends.extras import installed_version


class GatePulse(NamedTuple):
    """The gate x or sx, about the axis at `phase` from X."""

    name: str
    start: int
    length: int
    phase: float


class Step(NamedTuple):
    """An instruction. `value` is the angle of an rz, and the ticks of all others."""

    name: str
    value: float
    start: int


def wire_steps(pulses: Iterable[GatePulse], start: int, end: int) -> list[Step]:
    """The instructions that fill `start` to `end`, and leave the frame as it was after every pulse.

    A pulse at phase p is rz(-p), the gate, rz(p). An optimiser would merge that into one rz and an X pulse, and cancel
    two pulses that touch. So a barrier stands on each side of a pulse that has no delay there.
    """
    steps: list[Step] = []
    now = start
    for name, begin, length, phase in pulses:
        if begin > now:
            steps.append(Step("delay", begin - now, now))
        phase, now = math.remainder(phase, math.tau), begin + length
        if phase:
            steps += [*_fence(steps, begin), Step("rz", -phase, begin)]
        if not steps or steps[-1].name != "delay":
            steps.append(Step("barrier", 0, begin))
        steps.append(Step(name, length, begin))
        if phase:
            steps += [Step("barrier", 0, now), Step("rz", phase, now)]
    return steps + ([Step("delay", end - now, now)] if end > now else _fence(steps, now))


def _fence(steps: list[Step], now: int) -> list[Step]:
    return [Step("barrier", 0, now)] if steps and steps[-1].name in ("x", "sx") else []


def identity_phase(steps: Iterable[Step]) -> float:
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


class Operations(dict[tuple[str, float], Any]):
    """Qiskit's operation for each (name, value) of a Step, made once. Qiskit 1 wants them to know their durations."""

    def __init__(self, *, timed: bool = False) -> None:
        self._timed = timed and installed_version("qiskit") < (2,)

    def __missing__(self, key: tuple[str, float]) -> Any:
        from qiskit.circuit import Barrier, Delay
        from qiskit.circuit.library import RZGate, SXGate, XGate

        name, value = key
        if name == "delay":
            operation = Delay(int(value), "dt")
        elif name == "barrier":
            operation = Barrier(1)
        else:
            operation = RZGate(value) if name == "rz" else {"x": XGate, "sx": SXGate}[name]()
        if self._timed and name != "delay":
            operation = operation.to_mutable()
            operation.duration = 0 if name == "rz" else value
        self[key] = operation
        return operation
