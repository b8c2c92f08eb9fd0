"""The fast engine: U(T) to a given number of bits, built layer by layer from the inside."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from nudd_hw.arrays import Array
from nudd_hw.emulators.ideal import expansions
from nudd_hw.emulators.ideal.expansions import Evolution
from nudd_hw.emulators.ideal.fixed_point import FixedPoint, adjoint
from nudd_hw.emulators.ideal.hamiltonian import Hamiltonian
from nudd_hw.emulators.ideal.problem import IdealProblem
from nudd_hw.theory.expressions import precise_context
from nudd_hw.theory.matrix_moos import as_moos, sparse_matrices

# Multiplies a matrix from the left by one layer's operator.
LeftProduct = Callable[[Array], Array]


# Interpolating pays only if it saves more values than this many times its nodes, as each sum takes time too.
_INTERPOLATION_COST = 1.3


@dataclass(frozen=True, eq=False)
class Propagator:
    """U on `levels` system levels times a bath. `pulses` multiply a matrix by each layer's operator."""

    numbers: FixedPoint
    matrix: Array
    levels: int
    pulses: list[LeftProduct]


def bits_of(digits: int) -> int:
    return math.ceil(digits * math.log2(10))


def conjugated(pulse: LeftProduct, matrix: Array) -> Array:
    """Omega A Omega."""
    return adjoint(pulse(adjoint(pulse(matrix))))


def propagate(hamiltonian: Hamiltonian, swept: float, bits: int) -> Propagator:
    """U(T) with an error of at most 2^-bits in the Frobenius norm."""
    problem, size = hamiltonian.problem, hamiltonian.dimension
    # The longest block of no layers (a free interval), of one layer, and so on up to a cycle, with room for rounding.
    longest = [1.001 * float(_cycle_time(hamiltonian, swept, precise_context(15)))]
    for order in reversed(problem.orders):
        longest.insert(0, longest[0] * math.sin(math.pi / (2 * order + 2)))
    numbers = _numbers(problem, size, bits, longest[0])
    context = precise_context(numbers.digits)
    operators = sparse_matrices(as_moos(problem.moos), problem.moos_digits)
    pulses = [numbers.on_system(numbers.from_entries(operator.size, operator.entries)) for operator in operators]
    node_counts = _node_counts(problem.orders, [expansions.node_count(numbers.bits, size, x) for x in longest[1:]])

    evolution = expansions.exponential(numbers, hamiltonian.scaled(numbers), longest[0])
    for layer, (order, count) in enumerate(zip(problem.orders, node_counts, strict=True), 1):
        evolution = _uhrig_layer(numbers, evolution, pulses[layer - 1], order, context)
        if count:
            backwards = partial(_backwards, [pulses[k] for k in range(layer) if problem.orders[k] % 2])
            evolution = expansions.interpolated(numbers, evolution, backwards, context.mpf(longest[layer]), count)
    cycle = evolution(_cycle_time(hamiltonian, swept, context))
    return Propagator(numbers, _power(numbers, cycle, problem.cycles), problem.levels, pulses)


def _cycle_time(hamiltonian: Hamiltonian, swept: float, context: Any) -> Any:
    problem = hamiltonian.problem
    return context.ldexp(problem.window(swept, context), hamiltonian.exponent) / problem.cycles


def _uhrig_layer(numbers: FixedPoint, inner: Evolution, pulse: LeftProduct, order: int, context: Any) -> Evolution:
    """Interval j takes the share sin(pi / (2N + 2)) sin((2j - 1) pi / (2N + 2)) of the time, and holds `inner`."""
    sines = [context.sinpi(context.mpf(odd) / (2 * order + 2)) for odd in range(1, order + 2, 2)]

    def evolution(x: Any) -> Array:
        # The intervals mirror each other, so each inner block serves twice. Work from the middle outwards.
        parts = (pulse(inner(x * sines[0] * sine)) for sine in reversed(sines))
        total = next(parts)
        if order % 2:
            total = numbers.product(total, total)
        for part in parts:
            total = numbers.sandwich(part, total)
        # Every interval now ends on a pulse, but an even order has no closing one.
        return total if order % 2 else pulse(total)

    return evolution


def _backwards(odd_pulses: Sequence[LeftProduct], matrix: Array) -> Array:
    """U(-x) from U(x). Read backwards, a block is the same, but for the sign of each layer of odd order."""
    for pulse in odd_pulses:
        matrix = conjugated(pulse, matrix)
    return adjoint(matrix)


def _node_counts(orders: Sequence[int], needed: Sequence[int | None]) -> list[int]:
    """For each layer, the nodes to interpolate it from; 0 where it is asked for too few values for that to pay."""
    counts: list[int] = []
    calls = 1
    for order, count in zip(reversed(orders), reversed(needed), strict=True):
        counts.insert(0, count if count and _INTERPOLATION_COST * count < calls else 0)
        calls = (counts[0] or calls) * (order // 2 + 1)
    return counts


def _numbers(problem: IdealProblem, size: int, bits: int, longest_interval: float) -> FixedPoint:
    """A format with enough guard bits.

    Rounding errors add up over the terms of an expansion and over the intervals. A squaring doubles
    them, and an interpolation multiplies them by its Lebesgue constant, which is below 4.
    """
    guard = math.log2(8 * expansions.MAX_TERMS * problem.intervals) + 2 * (len(problem.orders) - 1)
    squarings = 0
    while True:
        numbers = FixedPoint.holding(math.ceil(bits + guard + squarings), size, expansions.MAX_TERMS)
        needed = math.ceil(math.log2(longest_interval) - expansions.series_reach(numbers.bits, size))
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
