"""Concatenated dynamical decoupling."""

import numpy as np

from nudd_hw.errors import InputError
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import GATES, Pattern, on_all_qubits, repeat, side_by_side

# With this order, the product of two letters is the XOR of their indices.
_LETTERS = "IXYZ"
_OUTER_PULSES = [_LETTERS.index(letter) for letter in "XYXY"]


class Concatenated(Family):
    """C_n = C_(n-1) X C_(n-1) Y C_(n-1) X C_(n-1) Y, with coincident pulses multiplied."""

    name, title, examples = "cdd", "CDD", ("cdd-2",)
    order_means, max_order = "level of concatenation", 10

    def check(self, keys: CycleKeys) -> None:
        super().check(keys)
        if not keys.closing:
            raise InputError("the last pulse of cdd is part of its definition. Remove closing_pulse.")

    def staggered_cycle(self, keys: CycleKeys, colours: int) -> Pattern:
        """The sign of Z is a Walsh function, and playing it 2, 4, 8 ... times gives others, which are orthogonal."""
        cycle = self.cycle(keys, 1)
        return side_by_side([repeat(cycle, 2**colour) for colour in range(colours)])

    def staggered_size(self, keys: CycleKeys, colours: int) -> int:
        return int(2 ** (colours - 1)) * self.size(keys)

    def staggered_shortest_interval(self, keys: CycleKeys, colours: int) -> float:
        return self.shortest_interval(keys) / int(2 ** (colours - 1))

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
