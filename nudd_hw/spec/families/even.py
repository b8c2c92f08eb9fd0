"""The families whose pi pulses are evenly spaced, with half an interval at each end."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from nudd_hw.errors import InputError
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import GATES, Gate, Pattern, Rotation, on_all_qubits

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
        return self.count(keys) + 1

    def cycle(self, keys: CycleKeys, qubits: int) -> Pattern:
        gates: list[Gate] = [(Rotation(math.pi, phase),) for phase in self.phases(keys.order or 0)]
        times = (np.arange(len(gates)) + 0.5) / max(len(gates), 1)
        if len(gates) % 2:
            times, gates = np.append(times, 1.0), [*gates, GATES["X"]]
        return on_all_qubits(times, gates, qubits)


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
