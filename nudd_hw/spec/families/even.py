"""The families whose pi pulses are evenly spaced, with half an interval at each end."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from nudd_hw.errors import InputError
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import Pattern, pi_pulses, side_by_side, spread_pattern

X, Y = 0.0, math.pi / 2  # as phases


class EvenFamily(Family):
    """Such a family is its list of phases."""

    @abstractmethod
    def phases(self, order: int) -> list[float]:
        """Of the pulses of one cycle, in radians. `order` is 0 for a family that has none."""

    def count(self, keys: CycleKeys) -> int:
        """The evenly spaced pulses of one cycle. An order, if there is one, is that number."""
        return keys.order or len(self.phases(0))

    def size(self, keys: CycleKeys) -> int:
        count = self.count(keys)
        return count + 1 if count % 2 and keys.closing else count

    def spacings(self, keys: CycleKeys) -> int | None:
        return self.count(keys) or None

    def cycle(self, keys: CycleKeys, qubits: int) -> Pattern:
        return spread_pattern(self._colour_cycle(keys, 0), [0] * qubits)

    def staggered_cycle(self, keys: CycleKeys, colours: int) -> Pattern:
        return side_by_side([self._colour_cycle(keys, colour) for colour in range(colours)])

    def staggered_size(self, keys: CycleKeys, colours: int) -> int:
        repeats, _ = _stagger(colours - 1, self.count(keys))
        return max(repeats * self.count(keys), self.size(keys))

    def staggered_shortest_interval(self, keys: CycleKeys, colours: int) -> float:
        count = self.count(keys)
        repeats, _ = _stagger(colours - 1, count)
        return self.shortest_interval(keys) / repeats if count else 1.0

    def _colour_cycle(self, keys: CycleKeys, colour: int) -> Pattern:
        repeats, offset = _stagger(colour, self.count(keys))
        phases = self.phases(keys.order or 0) * repeats
        times = (np.arange(len(phases)) + offset) / max(len(phases), 1)
        return pi_pulses(times, phases, closing=keys.closing)


def _stagger(colour: int, count: int) -> tuple[int, float]:
    """How often a colour plays the `count` pulses in a cycle, and the spacings before its first pulse.

    The sign of a qubit's Z is a square wave, and ZZ cancels if the waves of its two qubits are orthogonal. Waves are
    orthogonal if one is a quarter period late, which is half a spacing, or is 2, 4, 8 ... times as fast. An odd count
    holds no whole number of periods, so the first two rates have no late wave.
    """
    doublings, is_late = divmod(colour, 2)
    if count % 2:
        doublings, is_late = (colour, 0) if colour < 2 else (doublings + 1, is_late)
    return 2**doublings, 1.0 if is_late else 0.5


class FixedFamily(EvenFamily):
    """One that has no order."""

    fixed_phases: ClassVar[tuple[float, ...]]

    def phases(self, order: int) -> list[float]:
        return list(self.fixed_phases)


class Free(FixedFamily):
    name, title, examples = "free", "Free", ("free",)
    fixed_phases = ()


class Hahn(FixedFamily):
    name, title, examples = "hahn", "Hahn", ("hahn",)
    fixed_phases = (X,)


class Xy4(FixedFamily):
    name, title, examples = "xy4", "XY4", ("xy4",)
    fixed_phases = (X, Y, X, Y)


class Xy8(FixedFamily):
    name, title, examples = "xy8", "XY8", ("xy8x3",)
    fixed_phases = (X, Y, X, Y, Y, X, Y, X)


class Xy16(FixedFamily):
    """XY8, then XY8 with every pulse negated. Gullion, Baker and Conradi, J. Magn. Reson. 89, 479."""

    name, title, examples = "xy16", "XY16", ("xy16",)
    fixed_phases = (*Xy8.fixed_phases, *(phase + math.pi for phase in Xy8.fixed_phases))


def _knill(axis: float) -> tuple[float, ...]:
    return tuple(axis + phase for phase in (math.pi / 6, 0, math.pi / 2, 0, math.pi / 6))


class Kdd(FixedFamily):
    """XY4 with each pulse replaced by Knill's five, evenly spaced. Souza, Alvarez and Suter, PRL 106, 240501."""

    name, title, examples = "kdd", "KDD", ("kdd",)
    fixed_phases = (*_knill(X), *_knill(Y)) * 2


class Cpmg(EvenFamily):
    name, title, examples = "cpmg", "CPMG", ("cpmg-16",)
    order_means = "number of pulses"

    def phases(self, order: int) -> list[float]:
        return [X] * order


class UniversallyRobust(EvenFamily):
    """Genov et al., PRL 118, 133202."""

    name, title, examples = "ur", "UR", ("ur-12",)
    order_means, max_order = "number of pulses", 256

    def check(self, keys: CycleKeys) -> None:
        if keys.order and (keys.order < 4 or keys.order % 2):
            raise InputError(f"order = {keys.order} does not exist for ur. Use an even number, 4 or more.")
        super().check(keys)

    def phases(self, order: int) -> list[float]:
        """phi_k = k (k + 1) Phi / 2 for k from 0, the symmetric choice."""
        m = order // 4
        steps, turn = (1, 2 * m) if order % 4 == 0 else (m, 2 * m + 1)  # Phi = 2 pi steps / turn
        return [math.tau * (k * (k + 1) // 2 * steps % turn) / turn for k in range(order)]
