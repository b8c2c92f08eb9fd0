"""Decoupling orders of a spec or of a list of orders, beside the errors that they are meant for."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nudd_hw.errors import InputError, located
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.theory import nesting
from nudd_hw.theory.hamiltonian_parts import hamiltonian_parts, untouched_warnings
from nudd_hw.theory.matrix_moos import as_moos
from nudd_hw.theory.orders import OrderTable, checked_layers, order_table

if TYPE_CHECKING:
    from nudd_hw.spec.spec import Spec


@checked
def decoupling_orders(
    source: "PathLike | Spec | Iterable[int]", moos: Iterable[Any] | None = None, *, hamiltonian: Any = None
) -> OrderTable:
    """The naive order, the theorem's bound and the true order of every error type.

    Args:
        source: A Spec, its path, or the sequence orders of the layers, innermost first.
        moos: An operator for each layer, if `source` is a list of orders.
        hamiltonian: Text like "ZZ + 0.1 XI", {Pauli string: coefficient} or a matrix, in any unit, to split by type.

    Returns:
        An OrderTable. `table["01"]` is the row of one type, `overall` is the least order, and `untouched` holds the
        terms of the Hamiltonian that are not suppressed. For a staggered spec, `chip.qubits` and `chip.edges` have
        the orders of each qubit and each edge, and `plot_chip()` draws the colours.

    Example:
        >>> from nudd_hw import decoupling_orders
        >>> table = decoupling_orders([2, 4], ["X", "Y"])
        >>> table.overall, table["01"].operator, table["01"].exact
        (2, 'X', 4)
    """
    orders, operators, spec = layers_of(source, moos)
    parts, warnings = [], []
    if hamiltonian is not None:
        if operators is None:
            raise InputError("a Hamiltonian is split by a MOOS. Give one, like X,Y.")
        with located("hamiltonian"):
            parts = hamiltonian_parts(hamiltonian, as_moos(operators))
        warnings += untouched_warnings(parts, "the Hamiltonian")
    table = order_table(orders, operators)
    if spec:
        from nudd_hw.spec.hints import orders_on_chip
        from nudd_hw.spec.untouched import untouched_noise

        warnings += untouched_noise(spec)
        if spec.sequence.colours:
            table = replace(table, chip=orders_on_chip(table, spec.sequence.coloured_chip(spec.coupled_pairs())))
    return replace(table, hamiltonian=tuple(parts), warnings=(*table.warnings, *warnings))


@checked
def best_nesting(source: "PathLike | Spec | Iterable[int]", moos: Iterable[Any] | None = None) -> nesting.Nesting:
    """The paper's best nesting of the layers of a spec, or of these orders, and the orders that it changes.

    Args:
        source: A Spec, its path, or the sequence orders of the layers, innermost first.
        moos: An operator for each layer, if `source` is a list of orders.

    Returns:
        A Nesting. `layers` numbers the given layers from 1 in their best order, innermost first. `changes` lists the
        errors whose decoupling order differs.

    Example:
        >>> from nudd_hw import best_nesting
        >>> best_nesting([1, 4], ["X", "Y"]).layers
        (2, 1)
    """
    return nesting.best_nesting(*layers_of(source, moos)[:2])


def layers_of(
    source: "PathLike | Spec | Iterable[int]", moos: Iterable[Any] | None
) -> "tuple[tuple[int, ...], tuple[str, ...] | None, Spec | None]":
    """The checked orders, the MOOS if there is one, and the spec if they come from one."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "sequence"):
        orders, layers = checked_layers(source, moos)
        return orders, layers.operators if layers else None, None
    spec = nudd_spec(source, moos).resolved()
    with located(spec.place):
        checked_layers(spec.sequence.orders, None)
    return spec.sequence.orders, spec.sequence.moos, spec


def nudd_spec(source: Any, moos: object = None) -> "Spec":
    """A spec whose sequence is NUDD, once it is resolved."""
    from nudd_hw.spec.spec import load_spec

    if moos is not None:
        raise InputError("a spec has its own MOOS. Give the spec alone, or orders and a MOOS.")
    spec = load_spec(source)
    if spec.sequence.family == "udd" and spec.sequence.swept_key == "order":
        with located(spec.place):
            spec.sequence.require_one_series("a table of orders")
    if spec.resolved().sequence.family != "nudd":
        raise InputError(
            f'{spec.place}: sequence.family = "{spec.sequence.family}" has no layers, so the theory of NUDD gives it '
            "no orders. Use `nudd run` to fit its order."
        )
    return spec
