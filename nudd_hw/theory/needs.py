"""What a user asks of a sequence: the least order for each error."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import NamedTuple

from nudd_hw.errors import InputError, brief, located
from nudd_hw.theory.chip.graph import ColouredChip
from nudd_hw.theory.chip.orders import on_colours
from nudd_hw.theory.hamiltonian_parts import hamiltonian_parts
from nudd_hw.theory.matrix_moos import AnyMoos
from nudd_hw.theory.moos import error_types
from nudd_hw.theory.timing import check_type

MAX_NEED = 1000


class Need(NamedTuple):
    """`error` is as the user wrote it, and has parts of these `types`."""

    error: str
    types: tuple[str, ...]
    order: int


def read_needs(needs: Mapping[str, int], moos: AnyMoos, chip: ColouredChip | None = None) -> list[Need]:
    """An error is a type like "01", an operator like "ZZ" or "XI - IX", or "all".

    On a `chip` the MOOS is on its colours. One letter then stands for every qubit, and "ZZ" for every edge.
    """
    if not isinstance(needs, Mapping) or not needs:
        raise InputError('no needs are given. Give the least order for each error, like {"Z": 4, "all": 2}.')
    read: list[Need] = []
    for error, order in needs.items():
        with located(f"need {brief(error)}"):
            if isinstance(order, bool) or not isinstance(order, Integral) or not 1 <= int(order) <= MAX_NEED:
                raise InputError(f"{brief(order)} is no order. Use a whole number from 1 to {MAX_NEED:,}.")
            read.append(Need(error, _types(_on_chip(error, chip) if chip else error, moos), int(order)))
    return read


def _on_chip(error: str, chip: ColouredChip) -> str:
    """The error as an operator on the colours."""
    count = max(chip.colours) + 1
    if error in ("X", "Y", "Z"):
        return " + ".join(on_colours(error, [colour], count) for colour in range(count))
    if error != "ZZ":
        return error
    pairs = sorted(set(map(chip.colours_of, chip.edges)))
    if not pairs:
        raise InputError("the calibration has no couplings between these qubits. Add them, or remove this need.")
    if any(first == second for first, second in pairs):
        raise InputError("an edge joins two qubits of one colour, so no layer touches its ZZ. Stagger the sequence.")
    return " + ".join(on_colours("Z", pair, count) for pair in pairs)


def _types(error: str, moos: AnyMoos) -> tuple[str, ...]:
    layers = len(moos.operators)
    if error == "all":
        return tuple(error_types(layers)[1:])
    if not isinstance(error, str) or re.fullmatch(r"\d+", error):
        check_type(error, layers)
        types, untouched = [error], "it"
    else:
        parts = hamiltonian_parts(error, moos)
        if not parts:
            raise InputError("this does nothing to the system, and is no error. Remove it.")
        types, untouched = [part.type for part in parts], str(parts[0])
    if "1" not in types[0]:
        raise InputError(
            f"the MOOS cannot touch {untouched}, which commutes with every layer. Add one that anticommutes with it."
        )
    return tuple(types)


def by_type(needs: list[Need]) -> dict[str, int]:
    """The highest order that is asked of each type."""
    return {name: need.order for need in sorted(needs, key=lambda need: need.order) for name in need.types}
