"""The paper's closed forms for decoupling orders, and what they say about a type and about a nesting."""

from collections.abc import Sequence
from typing import Literal

Cause = Literal["hindered", "ineffective", "raised"]


def naive_order(orders: Sequence[int], error_type: str) -> int:
    """max_i r_i N_i: the order if layers did not interfere."""
    return max(order if r == "1" else 0 for r, order in zip(error_type, orders, strict=True))


def bound_order(orders: Sequence[int], error_type: str) -> int:
    """The NUDD theorem's lower bound, max_i [r_i (p_xor(1, i-1) xor 1) N~_i + p_+(i+1, l)].

    The suppression order N~_i is the least of N_i and of N_k + 1 over the odd orders N_k inside layer i.
    """
    inside, outside = 0, len(_odd_layers(orders, error_type))
    bound, ceiling = 0, max(orders)
    for r, order in zip(error_type, orders, strict=True):
        suppression = min(order, ceiling) if r == "1" and inside % 2 == 0 else 0
        if order % 2:
            inside, outside, ceiling = inside + int(r), outside - int(r), min(ceiling, order + 1)
        bound = max(bound, suppression + outside)
    return bound


def _odd_layers(orders: Sequence[int], error_type: str) -> list[int]:
    """The layers of odd order that anticommute with the type, counted from 0."""
    return [layer for layer, order in enumerate(orders) if order % 2 and error_type[layer] == "1"]


def explain(orders: Sequence[int], error_type: str, exact: int) -> tuple[Cause, str] | None:
    """Why the true order differs from the naive one, if it does."""
    naive, odd = naive_order(orders, error_type), _odd_layers(orders, error_type)
    if exact == naive:
        return None
    if exact > naive:
        return "raised", f"raised by odd outer {_layers([k for k in odd if k > error_type.index('1')])}"
    strongest = next(k for k, order in enumerate(orders) if order == naive and error_type[k] == "1")
    if len(inner := [k for k in odd if k < strongest]) % 2:
        return "ineffective", f"layer {strongest + 1} is made ineffective by odd inner {_layers(inner)}"
    lowest = min((k for k in range(strongest) if orders[k] % 2), key=orders.__getitem__)
    return "hindered", f"layer {strongest + 1} is hindered by odd inner {_layers([lowest])}"


def _layers(layers: list[int]) -> str:
    noun = "layer" if len(layers) == 1 else "layers"
    return f"{noun} {', '.join(str(layer + 1) for layer in layers)}"


def best_permutation(orders: Sequence[int]) -> list[int]:
    """The paper's best nesting, as indices into `orders`: even orders inside, then odd ones, falling outwards."""
    return sorted(range(len(orders)), key=lambda k: (1, -orders[k]) if orders[k] % 2 else (0, 0))
