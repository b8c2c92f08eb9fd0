"""Decoupling orders of a spec or of a list of orders, beside the errors that they are meant for."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nudd_hw.errors import InputError, located
from nudd_hw.files import PathLike
from nudd_hw.theory import nesting
from nudd_hw.theory.hamiltonian_parts import hamiltonian_parts, untouched_warnings
from nudd_hw.theory.matrix_moos import as_moos
from nudd_hw.theory.orders import OrderTable, checked_layers, order_table

if TYPE_CHECKING:
    from nudd_hw.spec.spec import Spec


def decoupling_orders(
    source: "PathLike | Spec | Iterable[int]", moos: Iterable[Any] | None = None, *, hamiltonian: Any = None
) -> OrderTable:
    """The naive order, the theorem's bound and the true order of every error type.

    `source` is a spec, its path, or sequence orders with the innermost layer first. A `hamiltonian`, as text like
    "ZZ + 0.1 XI", {Pauli string: coefficient} or a matrix, is split by type, and `untouched` names what stays of it.
    """
    orders, operators, spec = layers_of(source, moos)
    parts, warnings = [], []
    if hamiltonian is not None:
        if operators is None:
            raise InputError("a Hamiltonian is split by a MOOS. Give one, like X,Y.")
        with located("hamiltonian"):
            parts = hamiltonian_parts(hamiltonian, as_moos(operators))
        warnings += untouched_warnings(parts, "the Hamiltonian")
    if spec:
        from nudd_hw.spec.untouched import untouched_noise

        warnings += untouched_noise(spec)
    table = order_table(orders, operators)
    return replace(table, hamiltonian=tuple(parts), warnings=(*table.warnings, *warnings))


def best_nesting(source: "PathLike | Spec | Iterable[int]", moos: Iterable[Any] | None = None) -> nesting.Nesting:
    """The paper's best nesting of the layers of a spec, or of these orders, and the orders that it changes."""
    return nesting.best_nesting(*layers_of(source, moos)[:2])


def layers_of(
    source: "PathLike | Spec | Iterable[int]", moos: Iterable[Any] | None
) -> "tuple[tuple[int, ...], tuple[str, ...] | None, Spec | None]":
    """The checked orders, the MOOS if there is one, and the spec if they come from one."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "sequence"):
        orders, checked = checked_layers(source, moos)
        return orders, checked.operators if checked else None, None
    spec = nudd_spec(source, moos)
    with located(spec.place):
        checked_layers(spec.sequence.orders, None)
    return spec.sequence.orders, spec.sequence.moos, spec


def nudd_spec(source: Any, moos: object = None) -> "Spec":
    """A spec whose sequence is NUDD."""
    from nudd_hw.spec.spec import load_spec

    if moos is not None:
        raise InputError("a spec has its own MOOS. Give the spec alone, or orders and a MOOS.")
    spec = load_spec(source)
    if spec.sequence.family != "nudd":
        raise InputError(
            f'{spec.place}: sequence.family = "{spec.sequence.family}" has no layers, so the theory of NUDD gives it '
            "no orders. Use `nudd run` to fit its order."
        )
    return spec
