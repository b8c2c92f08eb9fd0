"""The fast engine: U(T) to a given number of bits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nudd_hw.arrays import Array
from nudd_hw.backends.ideal.exponential import MAX_TERMS, Exponential, series_reach
from nudd_hw.backends.ideal.fixed_point import FixedPoint
from nudd_hw.backends.ideal.hamiltonian import Hamiltonian
from nudd_hw.theory.expressions import precise_context
from nudd_hw.theory.matrix_moos import as_moos, sparse_matrices

Pulse = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Propagator:
    """U on `levels` system levels times a bath. `pulses` multiply a matrix by each layer's operator."""

    numbers: FixedPoint
    matrix: Array
    levels: int
    pulses: list[Pulse]


def bits_of(digits: int) -> int:
    return math.ceil(digits * math.log2(10))


def propagate(hamiltonian: Hamiltonian, swept: float, bits: int) -> Propagator:
    """U(T) with an error of at most 2^-bits in the Frobenius norm."""
    problem = hamiltonian.problem
    rough = precise_context(15)
    cycle = float(problem.window(swept, rough)) / problem.cycles
    longest = math.ldexp(cycle, hamiltonian.exponent) * math.prod(
        math.sin(math.pi / (2 * n + 2)) for n in problem.orders
    )
    longest *= 1.001
    numbers = _numbers(bits, hamiltonian.dimension, problem.intervals, longest)
    context = precise_context(min(numbers.bits // 3, problem.digits + 1000))
    pulses = [
        numbers.on_system(numbers.from_entries(operator.size, operator.entries))
        for operator in sparse_matrices(as_moos(problem.moos), problem.moos_digits)
    ]
    free = Exponential(numbers, hamiltonian.scaled(numbers), longest)
    shares = [_first_shares(order, context) for order in problem.orders]

    def block(layers: int, x: Any) -> Array:
        """The innermost `layers` layers, over the time x / 2^exponent."""
        if layers == 0:
            return free(x)
        order, pulse = problem.orders[layers - 1], pulses[layers - 1]
        # Uhrig's intervals mirror each other, so each inner block serves twice. Work from the middle outwards.
        inner = (pulse(block(layers - 1, x * share)) for share in reversed(shares[layers - 1]))
        total = next(inner)
        if order % 2:
            total = numbers.product(total, total)
        for part in inner:
            total = numbers.product(part, numbers.product(total, part))
        # Every interval now ends on a pulse, but an even order has no closing one.
        return total if order % 2 else pulse(total)

    one_cycle = block(
        len(problem.orders), context.ldexp(problem.window(swept, context), hamiltonian.exponent) / problem.cycles
    )
    return Propagator(numbers, _power(numbers, one_cycle, problem.cycles), problem.levels, pulses)


def _first_shares(order: int, context: Any) -> list[Any]:
    """s_j = sin(pi / (2N + 2)) sin((2j - 1) pi / (2N + 2)), up to the middle interval."""
    sines = [context.sinpi(context.mpf(odd) / (2 * order + 2)) for odd in range(1, order + 2, 2)]
    return [sines[0] * sine for sine in sines]


def _numbers(bits: int, size: int, intervals: int, longest: float) -> FixedPoint:
    """Errors add up over the terms of a series and over the intervals, and each squaring doubles them."""
    guard = math.log2(intervals * MAX_TERMS**2)
    squarings = 0
    while True:
        numbers = FixedPoint.holding(math.ceil(bits + guard + squarings), size, MAX_TERMS)
        needed = math.ceil(math.log2(longest) - series_reach(numbers.bits, size))
        if needed <= squarings:
            return numbers
        squarings = needed


def _power(numbers: FixedPoint, matrix: Array, exponent: int) -> Array:
    result = matrix
    for bit in format(exponent, "b")[1:]:
        result = numbers.product(result, result)
        if bit == "1":
            result = numbers.product(result, matrix)
    return result
