"""A sequence before it meets hardware: ideal rotations at fractions of the window."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from nudd_hw.arrays import Array


class Rotation(NamedTuple):
    """exp(-i angle/2 (cos(phase) X + sin(phase) Y)), or exp(-i angle/2 Z) about the axis z."""

    angle: float
    phase: float = 0.0
    axis: Literal["xy", "z"] = "xy"


# What one qubit does at one pulse time, first rotation first.
Gate = tuple[Rotation, ...]

GATES: dict[str, Gate] = {
    "I": (),
    "X": (Rotation(math.pi),),
    "Y": (Rotation(math.pi, math.pi / 2),),
    "Z": (Rotation(math.pi, axis="z"),),
}


@dataclass(frozen=True, eq=False)
class Pattern:
    """At `times[k]`, in (0, 1], qubit q plays `operators[which[k]][q]`. Time 1 is a closing pulse.

    Then come the calibration's operators numbered `defined[which[k]]`, if the sequence has any.
    """

    times: Array
    which: Array
    operators: tuple[tuple[Gate, ...], ...]
    defined: tuple[tuple[int, ...], ...] = ()


def repeat(pattern: Pattern, cycles: int) -> Pattern:
    """`cycles` copies of the pattern in one window."""
    times = (np.arange(cycles)[:, None] + pattern.times).ravel() / cycles
    return replace(pattern, times=times, which=np.tile(pattern.which, cycles))


def on_all_qubits(times: Array, gates: list[Gate], qubits: int) -> Pattern:
    """The pattern in which every qubit plays `gates[k]` at `times[k]`."""
    distinct = {gate: index for index, gate in enumerate(dict.fromkeys(gates))}
    which = np.array([distinct[gate] for gate in gates], dtype=np.int64)
    return Pattern(times, which, tuple((gate,) * qubits for gate in distinct))
