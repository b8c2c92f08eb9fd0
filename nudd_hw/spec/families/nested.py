"""Nested Uhrig dynamical decoupling."""

from collections.abc import Sequence

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import GATES, Gate, Pattern
from nudd_hw.theory import pauli, timing
from nudd_hw.theory.matrix_moos import short_names


def coincident_layers(orders: Sequence[int]) -> tuple[Array, Array, list[list[int]]]:
    """The pulse times, each one's index into the groups, and the groups of layers that pulse together."""
    times, masks = timing.pulses(orders)
    distinct, which = np.unique(masks, return_inverse=True)
    return times, which, [_layers_in(mask) for mask in distinct.tolist()]


def _layers_in(mask: int) -> list[int]:
    return [layer for layer in range(mask.bit_length()) if mask >> layer & 1]


def _pauli_gates(string: str) -> tuple[Gate, ...]:
    return tuple(GATES[letter] for letter in string)


class Nested(Family):
    name, title, examples = "nudd", "NUDD", ("udd-8", "qdd-4,4", "nudd-2,2")
    default_signs = "robust"

    def check(self, keys: CycleKeys) -> None:
        if not keys.moos or keys.order is not None:
            raise InputError('NUDD needs the lists moos and orders, like moos = ["X", "Y"], orders = [4, 4].')
        if len(keys.orders) != len(keys.moos):
            raise InputError(f"{len(keys.orders)} orders for {len(keys.moos)} operators. Give one for each.")

    def label(self, keys: CycleKeys) -> str:
        title = {1: "UDD", 2: "QDD"}.get(len(keys.orders), self.title)
        return f"{title}({','.join(map(str, keys.orders))}) {' in '.join(short_names(keys.moos))}"

    def size(self, keys: CycleKeys) -> int:
        return timing.pulse_count(keys.orders)

    def cycle(self, keys: CycleKeys, qubits: int) -> Pattern:
        """For Pauli strings. Other operators need a calibration, so the compiler expands them."""
        times, which, groups = coincident_layers(keys.orders)
        operators = []
        for group in groups:
            operators.append(_pauli_gates(pauli.product((keys.moos[layer] for layer in group), qubits)))
        return Pattern(times, which, tuple(operators))

    def shortest_interval(self, keys: CycleKeys) -> float:
        return timing.shortest_interval(keys.orders)
