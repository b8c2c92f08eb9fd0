"""Nested Uhrig times on [0, 1]. Orders are listed innermost layer first."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief

MAX_INTERVALS = 4_000_000


def checked_orders(orders: Iterable[int]) -> tuple[int, ...]:
    if isinstance(orders, str | bytes) or not isinstance(orders, Iterable):
        raise InputError(f"{brief(orders)} is no list of sequence orders. Give one for each layer, like [4, 4].")
    given = tuple(orders)
    if not given:
        raise InputError("no sequence orders are given. Give one for each layer, like 4,4.")
    for order in given:
        if isinstance(order, bool) or not isinstance(order, Integral) or order < 1:
            raise InputError(f"{brief(order)} is no sequence order. Use a whole number, 1 or more.")
    return tuple(map(int, given))


def check_type(error_type: object, layers: int) -> None:
    if not isinstance(error_type, str) or len(error_type) != layers or set(error_type) - {"0", "1"}:
        raise InputError(
            f"{brief(error_type)} is no error type. Give a 0 or 1 for each layer, like {'1'.zfill(layers)!r}."
        )


def interval_count(orders: Sequence[int]) -> int:
    return math.prod(int(order) + 1 for order in orders)


def pulse_count(orders: Sequence[int]) -> int:
    """Pulse times in one cycle: coincident pulses count once, and so does a closing pulse."""
    return interval_count(orders) - 1 + any(order % 2 for order in orders)


def shortest_interval(orders: Sequence[int]) -> float:
    """tau / T = prod_i sin^2(pi / (2 N_i + 2))."""
    return math.prod(math.sin(math.pi / (2 * order + 2)) ** 2 for order in orders)


def _check_size(orders: Sequence[int]) -> None:
    if interval_count(checked_orders(orders)) > MAX_INTERVALS:
        raise InputError(f"orders {brief(orders)} give over {MAX_INTERVALS:,} intervals. Lower them.")


def _nest(uhrig_times: Sequence[Array]) -> Array:
    edges = uhrig_times[0]
    for outer in uhrig_times[1:]:
        starts = outer[:-1, None] + np.diff(outer)[:, None] * edges[:-1]
        edges = np.concatenate([starts.ravel(), outer[-1:]])
    return edges


def boundaries(orders: Sequence[int]) -> Array:
    """The edges of all free intervals, from 0 to 1.

    Layer i divides each interval of the layer outside it at sin^2(j pi / (2 N_i + 2)).
    """
    _check_size(orders)
    return _nest([np.sin(np.arange(order + 2) * np.pi / (2 * order + 2)) ** 2 for order in orders])


def precise_boundaries(orders: Sequence[int], digits: int) -> list[Any]:
    """`boundaries` as mpmath numbers that are right to `digits` digits."""
    import mpmath

    _check_size(orders)
    with mpmath.workdps(digits + 10):
        layers = [[mpmath.sinpi(mpmath.mpf(j) / (2 * n + 2)) ** 2 for j in range(n + 2)] for n in orders]
        return list(_nest([np.array(times, dtype=object) for times in layers]))


def frames(orders: Sequence[int]) -> Array:
    """The toggling frame of each free interval: bit i - 1 is set where U_c holds Omega_i."""
    _check_size(orders)
    masks = np.zeros(1, dtype=np.int64)
    for layer, order in enumerate(orders):
        masks = ((np.arange(order + 1) % 2 << layer)[:, None] | masks).ravel()
    return masks


def pulses(orders: Sequence[int]) -> tuple[Array, Array]:
    """Pulse times, closing pulses included, and for each the bit mask of the layers that pulse then."""
    masks = frames(orders)
    changes = masks ^ np.append(masks[1:], 0)
    return boundaries(orders)[1:][changes != 0], changes[changes != 0]


def modulation(orders: Sequence[int], error_type: str) -> Array:
    """prod_i f_i^(r_i) on each free interval, where f_i = (-1)^(j_i - 1)."""
    check_type(error_type, len(orders))
    parity = np.bitwise_count(frames(orders) & int(error_type[::-1], 2)) % 2
    return np.asarray(1 - 2 * parity.astype(np.int64))
