"""A sequence before it meets hardware: ideal rotations at fractions of the window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from nudd_hw.arrays import Array

T = TypeVar("T")

# A sum of phases that is this close to a half turn, in radians, differs from it only by rounding.
_ROUNDED_PHASE = 1e-11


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
    If the pulses leave a turn about Z, `frames` has the frame change that undoes it at the end, for each qubit.
    """

    times: Array
    which: Array
    operators: tuple[tuple[Gate, ...], ...]
    defined: tuple[tuple[int, ...], ...] = ()
    frames: tuple[float, ...] = ()

    def inverts(self, qubit: int) -> Array:
        """At each pulse time, whether this qubit's Z changes sign. For Pauli pulses and pi pulses in the xy plane."""
        in_plane = [sum(turn.axis == "xy" for turn in gates[qubit]) for gates in self.operators]
        return np.asarray(np.array(in_plane, dtype=np.int64)[self.which] % 2 == 1)

    def zz_left(self, first: int, second: int) -> float:
        """The share of a static ZZ between two qubits that ideal pulses leave, from 0 to 1."""
        signs = np.cumprod(np.where(self.inverts(first) != self.inverts(second), -1, 1))
        return abs(float(np.append(1, signs) @ np.diff(self.times, prepend=0, append=1)))


def repeat(pattern: Pattern, cycles: int) -> Pattern:
    """`cycles` copies of the pattern in one window."""
    times = (np.arange(cycles)[:, None] + pattern.times).ravel() / cycles
    frames = tuple(frame * cycles % math.tau for frame in pattern.frames)
    return replace(pattern, times=times, which=np.tile(pattern.which, cycles), frames=frames)


def on_all_qubits(times: Array, gates: list[Gate], qubits: int) -> Pattern:
    """The pattern in which every qubit plays `gates[k]` at `times[k]`."""
    distinct = {gate: index for index, gate in enumerate(dict.fromkeys(gates))}
    which = np.array([distinct[gate] for gate in gates], dtype=np.int64)
    return Pattern(times, which, tuple((gate,) * qubits for gate in distinct))


def pi_pulses(times: Array, phases: Sequence[float], *, closing: bool = True) -> Pattern:
    """One qubit's pi pulses in the xy plane. With `closing`, an odd number gets one more at time 1.

    Two pi pulses turn the qubit about Z by twice the difference of their phases. A closing pulse takes the phase that
    leaves no such turn. What an even number leaves is undone by a frame change.
    """
    phases = list(phases)
    imbalance = math.remainder(math.fsum(phases[::2]) - math.fsum(phases[1::2]), math.pi)
    if abs(imbalance) < _ROUNDED_PHASE:
        imbalance = 0.0
    frame = 0.0
    if len(phases) % 2 == 0:
        frame = 2 * imbalance
    elif closing:
        times, phases = np.append(times, 1.0), [*phases, imbalance % math.pi]
    pattern = on_all_qubits(times, [(Rotation(math.pi, phase),) for phase in phases], 1)
    return replace(pattern, frames=(frame,)) if frame else pattern


def side_by_side(patterns: Sequence[Pattern]) -> Pattern:
    """One pattern in which qubit k plays the one-qubit pattern number k."""
    if len(patterns) == 1:
        return patterns[0]
    times = np.unique(np.concatenate([pattern.times for pattern in patterns]))
    idle = -1
    choices = np.full((len(times), len(patterns)), idle)
    for qubit, pattern in enumerate(patterns):
        choices[times.searchsorted(pattern.times), qubit] = pattern.which
    distinct, which = np.unique(choices, axis=0, return_inverse=True)
    operators = []
    for row in distinct.tolist():
        operators.append(tuple(() if k == idle else own.operators[k][0] for own, k in zip(patterns, row, strict=True)))
    frames = tuple(pattern.frames[0] if pattern.frames else 0.0 for pattern in patterns)
    return Pattern(times, which.ravel(), tuple(operators), frames=frames)


def spread_pattern(pattern: Pattern, colours: Sequence[int]) -> Pattern:
    """The pattern in which qubit k plays what qubit `colours[k]` of `pattern` does."""

    def spread(by_colour: tuple[T, ...]) -> tuple[T, ...]:
        return tuple(by_colour[colour] for colour in colours) if by_colour else ()

    return replace(pattern, operators=tuple(map(spread, pattern.operators)), frames=spread(pattern.frames))
