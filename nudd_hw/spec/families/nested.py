"""Nested Uhrig dynamical decoupling."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import GATES, Gate, Pattern
from nudd_hw.theory import pauli, timing
from nudd_hw.theory.chip.colouring import with_more_colours, x_layers
from nudd_hw.theory.expressions import is_pauli_string
from nudd_hw.theory.matrix_moos import as_moos, short_names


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
    name, title, examples = "nudd", "NUDD", ("qdd-4,4", "nudd-2,2")
    default_signs = "robust"

    def check(self, keys: CycleKeys) -> None:
        if not keys.moos or keys.order is not None:
            raise InputError('NUDD needs the lists moos and orders, like moos = ["X", "Y"], orders = [4, 4].')
        if len(keys.orders) != len(keys.moos):
            raise InputError(f"{len(keys.orders)} orders for {len(keys.moos)} operators. Give one for each.")
        if not keys.closing and not _ends_in_plane(keys):
            raise InputError(
                "closing_pulse = false needs Pauli strings whose closing pulses are X or Y on each qubit. Remove it."
            )

    def letters(self, keys: CycleKeys) -> int | None:
        return as_moos(keys.moos).qubits

    def for_colours(self, keys: CycleKeys, colours: int) -> dict[str, object]:
        if moos := with_more_colours(keys.moos, colours):
            return {"moos": moos}
        enough = x_layers(colours)
        raise InputError(
            f"the couplings need {colours} colours, which these layers cannot tell apart: each letter of the MOOS "
            f'is a colour. Use moos = {json.dumps(enough)}, and a last layer "{"Y" * colours}" against X errors.'
        )

    def staggered_cycle(self, keys: CycleKeys, colours: int) -> Pattern:
        return self.cycle(keys, colours)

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
        played = slice(None) if keys.closing else times < 1
        return Pattern(times[played], which[played], tuple(operators))

    def shortest_interval(self, keys: CycleKeys) -> float:
        return timing.shortest_interval(keys.orders)


def _ends_in_plane(keys: CycleKeys) -> bool:
    if not all(map(is_pauli_string, keys.moos)):
        return False
    closing = [operator for operator, order in zip(keys.moos, keys.orders, strict=True) if order % 2]
    return "Z" not in pauli.product(closing, len(keys.moos[0]))


class Uhrig(Family):
    """NUDD with the one layer X. Staggered, it has an X layer of that order for each bit of the colours."""

    name, title, examples = "udd", "UDD", ("udd-8",)
    order_means = "number of pulses"
    default_signs = "robust"

    def as_nudd(self, keys: CycleKeys, qubits: int, colours: int | None) -> dict[str, object] | None:
        moos = x_layers(colours) if colours else ["X" * qubits]
        return {"family": Nested.name, "order": None, "moos": moos, "orders": [keys.order] * len(moos)}

    def size(self, keys: CycleKeys) -> int:
        return timing.pulse_count([keys.order or 1])

    def staggered_size(self, keys: CycleKeys, colours: int) -> int:
        return timing.pulse_count([keys.order or 1] * len(x_layers(colours)))

    def cycle(self, keys: CycleKeys, qubits: int) -> Pattern:
        return Nested().cycle(replace(keys, moos=("X" * qubits,), orders=(keys.order or 1,)), qubits)

    def staggered_cycle(self, keys: CycleKeys, colours: int) -> Pattern:
        moos = tuple(x_layers(colours))
        return Nested().cycle(replace(keys, moos=moos, orders=(keys.order or 1,) * len(moos)), colours)

    def shortest_interval(self, keys: CycleKeys) -> float:
        return timing.shortest_interval([keys.order or 1])

    def staggered_shortest_interval(self, keys: CycleKeys, colours: int) -> float:
        return timing.shortest_interval([keys.order or 1] * len(x_layers(colours)))
