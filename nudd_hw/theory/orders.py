"""Decoupling orders of the error types."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from nudd_hw.errors import InputError
from nudd_hw.theory.moos import Moos, error_types
from nudd_hw.theory.timing import check_orders

MAX_LAYERS = 12


def naive_order(orders: Sequence[int], error_type: str) -> int:
    """max_i r_i N_i: the order if layers did not interfere."""
    return max(int(r) * order for r, order in zip(error_type, orders, strict=True))


def suppression_orders(orders: Sequence[int]) -> list[int]:
    """N~_i = min(N_i, 1 + the least odd order inside layer i)."""
    return [min([order] + [inner + 1 for inner in orders[:i] if inner % 2]) for i, order in enumerate(orders)]


def bound_order(orders: Sequence[int], error_type: str) -> int:
    """The NUDD theorem's lower bound, max_i [r_i (p_xor(1, i-1) xor 1) N~_i + p_+(i+1, l)]."""
    odd = [int(r) * (order % 2) for r, order in zip(error_type, orders, strict=True)]
    return max(
        int(error_type[i]) * (1 - sum(odd[:i]) % 2) * suppression + sum(odd[i + 1 :])
        for i, suppression in enumerate(suppression_orders(orders))
    )


@dataclass(frozen=True)
class TypeOrder:
    type: str
    operator: str | None
    naive: int
    bound: int

    @property
    def best_known(self) -> int:
        return self.bound


@dataclass(frozen=True)
class OrderTable:
    """The decoupling order of every error type, and the least of them."""

    orders: tuple[int, ...]
    overall: int
    types: tuple[TypeOrder, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def order_table(orders: Sequence[int], moos: Moos | None = None) -> OrderTable:
    check_orders(orders)
    if len(orders) > MAX_LAYERS:
        raise InputError(f"{len(orders)} layers are over the limit of {MAX_LAYERS} for a table. Use fewer.")
    if moos and len(moos.operators) != len(orders):
        raise InputError(f"{len(orders)} orders for {len(moos.operators)} operators. Give one for each.")
    operators = moos.representatives() if moos else {}
    types = tuple(
        TypeOrder(name, operators.get(name), naive_order(orders, name), bound_order(orders, name))
        for name in error_types(len(orders))
    )
    return OrderTable(tuple(orders), min(orders), types)
