"""The Dyson series of a nested sequence as a product of triangular matrices, in any arithmetic.

With a Hamiltonian whose only entries h_1 ... h_K lie just above the diagonal, entry (0, n) of the propagator
is the time-ordered integral of h_1(t_1) ... h_n(t_n). Stretching time by s multiplies the k-th diagonal by s^k,
so each layer is built from the one inside it, and the cost follows the sum of the orders and not their product.
"""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any, Protocol

PRIME_BITS = 62
# Leaves thousands of candidates k * period + 1 among the numbers of PRIME_BITS bits.
MAX_PERIOD = 2**48


class Arithmetic(Protocol):
    def number(self, value: int) -> Any: ...

    def zeros(self, rows: int, columns: int) -> Any: ...

    def cosine(self, numerator: int, denominator: int) -> Any:
        """cos(pi numerator / denominator)."""


def period(orders: Iterable[int]) -> int:
    """All Uhrig times of these orders are sums of roots of unity of this order."""
    return math.lcm(*(2 * order + 2 for order in orders))


class PrimeField:
    """The whole numbers modulo a random prime that has the roots of unity of the Uhrig times. Nothing is rounded."""

    def __init__(self, orders: Iterable[int], rng: random.Random) -> None:
        import flint

        self._flint, self._period = flint, period(orders)
        least = 2 ** (PRIME_BITS - 1) // self._period + 1
        self.prime = 0
        while not flint.fmpz(self.prime).is_prime():
            self.prime = rng.randrange(least, 2 * least - 2) * self._period + 1
        factors = [int(factor) for factor, _ in flint.fmpz(self._period).factor()]
        self._root = self.number(1)
        while any(self._root ** (self._period // factor) == 1 for factor in factors):
            self._root = self.number(rng.randrange(1, self.prime)) ** (self.prime // self._period)

    def number(self, value: int) -> Any:
        return self._flint.nmod(value, self.prime)

    def zeros(self, rows: int, columns: int) -> Any:
        return self._flint.nmod_mat(rows, columns, self.prime)

    def cosine(self, numerator: int, denominator: int) -> Any:
        turn = self._root ** (self._period // (2 * denominator) * numerator)
        return (turn + 1 / turn) / 2


def first_rows(
    orders: Sequence[int], frames: Iterable[int], entries: Callable[[int], Sequence[Any]], field: Arithmetic
) -> list[Any]:
    """For each of `frames`, the first row of the propagator of the sequence that starts in that frame.

    Bit i - 1 of a frame is set where f_i = -1. `entries(frame)` gives h_1 ... h_K there, none of them zero.
    """
    wanted = list(frames)
    needed = [set(wanted)]
    for layer in reversed(range(len(orders))):
        needed.append(needed[-1] | {frame ^ 1 << layer for frame in needed[-1]})
    hamiltonians = {frame: entries(frame) for frame in sorted(needed.pop())}
    size = len(hamiltonians[wanted[0]]) + 1
    taylor = _taylor_matrix(size, field)
    blocks = {frame: _exponential(values, taylor, field) for frame, values in hamiltonians.items()}
    for layer, order in enumerate(orders):
        start, *joints = _joints(order, size, field)
        if layer == len(orders) - 1:
            start = field.zeros(1, size)
            start[0, 0] = 1
        inner, blocks = blocks, {}
        for frame in needed.pop():
            product, pair = start, (inner[frame], inner[frame ^ 1 << layer])
            for interval, joint in enumerate(joints):
                product = product * pair[interval % 2] * joint
            blocks[frame] = product
    return [blocks[frame] for frame in wanted]


def _diagonal(values: Sequence[Any], field: Arithmetic) -> Any:
    matrix = field.zeros(len(values), len(values))
    for k, value in enumerate(values):
        matrix[k, k] = value
    return matrix


def _running_products(factors: Iterable[Any], field: Arithmetic) -> list[Any]:
    return list(accumulate(factors, lambda product, factor: product * factor, initial=field.number(1)))


def _taylor_matrix(size: int, field: Arithmetic) -> Any:
    """1 / k! on the k-th diagonal."""
    matrix = field.zeros(size, size)
    for k, value in enumerate(_running_products((1 / field.number(n) for n in range(1, size)), field)):
        for row in range(size - k):
            matrix[row, row + k] = value
    return matrix


def _exponential(entries: Sequence[Any], taylor: Any, field: Arithmetic) -> Any:
    products = _running_products(entries, field)
    return _diagonal([1 / product for product in products], field) * taylor * _diagonal(products, field)


def _joints(order: int, size: int, field: Arithmetic) -> list[Any]:
    """A block stretched by s is D^-1 U D with D = diag(s^k). These are the diagonal factors between the blocks."""
    cosines = [field.cosine(j, order + 1) for j in range(order + 2)]
    lengths = [field.number(1), *((a - b) / 2 for a, b in pairwise(cosines)), field.number(1)]
    return [_diagonal(_running_products([a / b] * (size - 1), field), field) for a, b in pairwise(lengths)]
