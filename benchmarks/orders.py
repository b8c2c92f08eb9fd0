"""True orders of all error types, with operators and reasons, as `nudd orders` gives them. The peer computes the
NUDD coefficients one by one, each with `nudd_coefficient`: 20 are timed, and its total is extrapolated to the
2^(l (n - 1)) coefficients of n integrals that each type has, for every n up to its order. Beyond four layers it
is out of all proportion, so only our own time is given.
"""

import random
from collections.abc import Iterator
from functools import partial

import nudd_hw
from benchmarks.harness import Figure, best_seconds, peak_bytes

_SAMPLES = 20


def _one_by_one_seconds(table) -> float:
    rng, names = random.Random(1), [row.type for row in table]
    # Only those that vanish, which are the quickest.
    words = [[rng.choice(names[1:])] for _ in range(_SAMPLES)]
    nudd_hw.nudd_coefficient(table.orders, words[0])  # The first call also imports.
    each = best_seconds(lambda: [nudd_hw.nudd_coefficient(table.orders, word) for word in words], 1) / _SAMPLES
    return each * sum(len(names) ** n for row in table for n in range(row.exact))


def _table(orders: tuple[int, ...], limit: float | None, *, with_peer: bool = False) -> Figure:
    work = partial(nudd_hw.decoupling_orders, orders)
    table, seconds = work(), best_seconds(work)
    result = f"{seconds:.2g} s"
    if with_peer:
        peer = _one_by_one_seconds(table)
        result = f"{peer / seconds:.0e} times faster than one by one ({result} against {peer:.0e} s, extrapolated)"
    above = f"{sum(row.exact > row.bound for row in table)} of {len(table.types)} types above the bound"
    case = f"{len(orders)} layers, orders {','.join(map(str, orders))}: {above}"
    return Figure(case, result, f"under {limit:g} s" if limit else "", limit and seconds < limit, peak_bytes(work))


def figures() -> Iterator[Figure]:
    yield _table((2, 4, 1, 6), None, with_peer=True)
    yield _table((1, 3, 5, 7, 9, 11), 1.0)
    yield _table((20,) * 6, 1.0)
    yield _table(tuple(range(1, 11)), None)
    yield _table((4,) * 12, None)
    moos, needs = ["XII", "ZII", "IXI", "IZI", "IIX", "IIZ"], {"all": 2, "ZZI": 6, "IZZ": 6}
    work = partial(nudd_hw.design, moos, needs, count=1)
    pulses, uniform = work().best.pulses, nudd_hw.design(moos, {"all": 6}, count=1).best.pulses
    yield Figure(
        "Design for 3 qubits in a row: order 6 for each ZZ, and 2 for all else",
        f"{uniform / pulses:.0f} times fewer pulses than order 6 on every layer ({pulses:,} against {uniform:,}), "
        f"found in {best_seconds(work):.2g} s",
        peak_bytes=peak_bytes(work),
    )
