"""Concatenated dynamical decoupling."""

import numpy as np

from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import GATES, Pattern, on_all_qubits

# With this order, the product of two letters is the XOR of their indices.
_LETTERS = "IXYZ"
_OUTER_PULSES = [_LETTERS.index(letter) for letter in "XYXY"]


class Concatenated(Family):
    """C_n = C_(n-1) X C_(n-1) Y C_(n-1) X C_(n-1) Y, with coincident pulses multiplied."""

    name, title, examples = "cdd", "CDD", ("cdd-2",)
    order_means, max_order = "level of concatenation", 10

    def size(self, keys: CycleKeys) -> int:
        return int(4 ** (keys.order or 0))

    def cycle(self, keys: CycleKeys, qubits: int) -> Pattern:
        after_interval = np.zeros(1, dtype=np.int64)
        for _ in range(keys.order or 0):
            copies = np.tile(after_interval, (4, 1))
            copies[:, -1] ^= _OUTER_PULSES
            after_interval = copies.ravel()
        played = np.flatnonzero(after_interval)
        gates = [GATES[_LETTERS[index]] for index in after_interval[played]]
        return on_all_qubits((played + 1) / len(after_interval), gates, qubits)
