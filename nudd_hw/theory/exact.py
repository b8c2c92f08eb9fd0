"""True decoupling orders, from one random combination of all NUDD coefficients, modulo a prime.

A combination that is not zero proves that some coefficient is not. A zero can be an accident: see `miss_chance`.
"""

import math
import random
from collections.abc import Sequence

import numpy as np

from nudd_hw.theory.dyson import MAX_PERIOD, PRIME_BITS, PrimeField, first_rows, period
from nudd_hw.theory.timing import interval_count

_WANTED_CHANCE = 1e-15


def seeded(orders: Sequence[int]) -> random.Random:
    """Random numbers that are the same for the same orders, so that results repeat."""
    return random.Random(",".join(map(str, orders)))


def orders_up_to(orders: Sequence[int], depth: int, rng: random.Random) -> list[int]:
    """min(true order, depth) of each error type, in the order of `error_types`."""
    field, layers = PrimeField(orders, rng), len(orders)

    def entries(_: int) -> list[object]:
        return [field.number(rng.randrange(1, field.prime)) for _ in range(depth)]

    rows = first_rows(orders, range(2**layers), entries, field)
    values = np.array([[int(x) for x in row.entries()[1:]] for row in rows], dtype=np.int64)
    # A Walsh-Hadamard transform over the frames separates the types. Layer 1 becomes the first axis.
    values = values.reshape(*[2] * layers, depth).transpose(*reversed(range(layers)), layers)
    for axis in range(layers):
        plus, minus = np.split(values, 2, axis)
        values = np.concatenate([plus + minus, plus - minus], axis) % field.prime
    alive = values.reshape(-1, depth) != 0
    return [int(n) for n in np.where(alive.any(axis=1), alive.argmax(axis=1), depth)]


def work(orders: Sequence[int], depth: int) -> float:
    """What `orders_up_to` costs, in units of about a second. Limits use this, so that they hold on any machine."""
    if depth > 10**6 or period(orders) > MAX_PERIOD:
        return math.inf
    size, frames = depth + 1, 2 ** len(orders)
    square, row = 600 + 12 * size**2 + 0.7 * size**3, 600 + 2 * size**2
    products = 2 * frames * ((1 + sum(n + 1 for n in orders[:-1])) * square + (orders[-1] + 1) * row)
    setup = 200_000 + 2500 * size * frames + (1000 * size + 4 * size**2) * sum(n + 2 for n in orders) + 200 * size**2
    return float(products + setup) * 1e-9


def miss_chance(orders: Sequence[int], depth: int) -> float:
    """An upper estimate of the chance that one call of `orders_up_to` gives any type too high an order.

    The random point is a root of the combination, of degree n, with a chance of at most n / p. Or the prime divides
    the algebraic integer n! 4^(l n) F. That has fewer than `period` conjugates, each at most (4^l intervals)^n, so its
    norm has at most `period` * bits / 61 such divisors, among about 2^61 / 43 that are equally likely.
    """
    bits = depth * (2 * len(orders) + math.log2(interval_count(orders)))
    return min(1.0, float(2 ** len(orders) * (depth + period(orders) * bits) / 2 ** (PRIME_BITS - 1)))


def true_orders(orders: Sequence[int], bounds: Sequence[int], limit: float) -> tuple[list[int | None], float]:
    """The true order of each type, or None where `limit` on the work is too low, and the chance that any is wrong.

    `bounds` only say how deep to look first, and which results are proved: those that equal their lower bound.
    """
    rng, depth = seeded(orders), max(*bounds, *orders) + 2
    found: list[int] = []
    reached = 0
    while max(found, default=0) == reached and (limit := limit - work(orders, depth)) >= 0:
        found, reached, depth = orders_up_to(orders, depth, rng), depth, depth + 2 + depth // 4
    if not found:
        return [None] * len(bounds), 0.0
    chance = miss_chance(orders, reached)
    while found != list(bounds) and chance > _WANTED_CHANCE and (limit := limit - work(orders, reached)) >= 0:
        found = list(map(min, found, orders_up_to(orders, reached, rng)))
        chance *= miss_chance(orders, reached)
    return [order if order < reached else None for order in found], 0.0 if found == list(bounds) else chance
