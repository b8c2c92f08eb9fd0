"""Single NUDD coefficients, to any precision."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from nudd_hw.errors import InputError, brief
from nudd_hw.kinds import checked
from nudd_hw.theory.dyson import MAX_PERIOD, Arithmetic, PrimeField, first_rows, period
from nudd_hw.theory.exact import seeded
from nudd_hw.theory.expressions import precise_context
from nudd_hw.theory.timing import check_type, checked_orders

# About a minute.
_MAX_WORK = 60.0


class _Balls:
    """Real numbers with a proved radius of error."""

    def __init__(self) -> None:
        import flint

        self.number, self.zeros, self._fraction = flint.arb, flint.arb_mat, flint.fmpq

    def cosine(self, numerator: int, denominator: int) -> Any:
        return self.number.cos_pi_fmpq(self._fraction(numerator, denominator))


@checked
def nudd_coefficient(orders: Iterable[int], types: str | Iterable[str], *, digits: int = 30) -> Any:
    """F = the integral over 0 < t_1 < ... < t_n < 1 of prod_p prod_i f_i(t_p)^(r_i^(p)), as an mpmath number.

    Args:
        orders: The sequence orders of the layers, innermost first.
        types: The error types r^(1) to r^(n), like "01", earliest first.
        digits: The significant digits to which the result is right, however small it is.

    Returns:
        F, which has no unit. It is exactly 0 where F vanishes modulo two random primes.

    Example:
        >>> from nudd_hw import nudd_coefficient
        >>> float(nudd_coefficient([1], ["1", "0"]))
        0.25
    """
    orders, context = checked_orders(orders), precise_context(digits)
    word = [types] if isinstance(types, str) else list(types)
    if not word:
        raise InputError("no error types are given. Give one for each of the nested integrals.")
    for name in word:
        check_type(name, len(orders))
    masks = [int(name[::-1], 2) for name in word]
    _check_size(orders, len(word), context.prec)
    import flint
    import mpmath

    rng = seeded(orders)
    if all(_integral(orders, masks, PrimeField(orders, rng)) == 0 for _ in range(2)):
        return mpmath.mpf(0)
    users_bits, bits = flint.ctx.prec, context.prec + 64
    try:
        while True:
            flint.ctx.prec = bits
            if (ball := _integral(orders, masks, _Balls())).rel_accuracy_bits() >= context.prec:
                return mpmath.mp.convert(context.mpf(tuple(map(int, ball.mid().man_exp()))))
            bits += max(256, bits // 2)
    finally:
        flint.ctx.prec = users_bits


def _integral(orders: Sequence[int], masks: list[int], field: Arithmetic) -> Any:
    def entries(frame: int) -> list[Any]:
        return [field.number((-1) ** (frame & mask).bit_count()) for mask in masks]

    return first_rows(orders, [0], entries, field)[0][0, len(masks)]


def _check_size(orders: Sequence[int], length: int, bits: int) -> None:
    work = math.inf
    if len(orders) <= 64 and period(orders) <= MAX_PERIOD:
        size, operation = length + 1, 5e-8 * (1 + (bits / 400) ** 1.6)
        squares = 2 ** len(orders) + sum((n + 1) * 2 ** (len(orders) - k) for k, n in enumerate(orders[:-1], 1))
        steps = sum(n + 2 for n in orders)
        work = squares * (2e-5 + size**3 * operation / 2) + steps * (3e-5 * size + (100 + 3 * size**2) * operation)
    if work > _MAX_WORK:
        raise InputError(
            f"a coefficient of {length} integrals for orders {brief(list(orders))} would take over a minute. "
            "Use fewer digits, integrals or layers, or lower orders."
        )
