"""The ideal model against plain mpmath, both on one core and in CPU time.

The curve has orders (2,4,6,8), 2 system and 4 bath qubits (64 x 64), 120 digits, one realization, and 9 points
from J tau = 1e-10 to 1e-2. The total for mpmath is **extrapolated**: the fastest of 3 of its products, times the
945 intervals of each point. That leaves out its exponentials and its pulses, in its favour.

The first row is at equal digits. A table needs fewer digits at large T, and in the second row the engine saves them.
"""

import time

import mpmath
from threadpoolctl import threadpool_limits

import nudd_hw
from benchmarks.harness import Figure, peak_bytes
from nudd_hw.emulators.ideal import reference
from nudd_hw.theory.timing import interval_count

ORDERS, POINTS, DIGITS, TARGET = (2, 4, 6, 8), 9, 120, 200
TAUS = {"start": 1e-16, "stop": 1e-8, "points": POINTS, "scale": "log"}


def _spec(min_interval, orders=ORDERS, spins=4):
    return nudd_hw.Spec(
        sequence={"moos": ["IZ", "IX", "ZI", "XI"][: len(orders)], "orders": orders, "min_interval": min_interval},
        emulate={"model": "ideal", "digits": DIGITS, "realizations": 1},
        noise={"bath": {"spins": spins, "coupling": "1e6 rad/s", "self_coupling": "1e3 rad/s"}},
    )


def _timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def _agreement():
    """Digits of U that the engine shares with the reference, on a case small enough for the reference."""
    spec = _spec("1 ns", orders=(2, 1, 2), spins=1)
    with mpmath.workdps(DIGITS + 30):
        window = mpmath.mpf("32e-9")
        moos = spec.sequence.operator_matrices(DIGITS + 30)
        plain = reference.propagator(nudd_hw.ideal_hamiltonian(spec), moos, spec.sequence.orders, window)
        return int(-mpmath.log10(mpmath.mnorm(nudd_hw.ideal_propagators(spec)[0] - plain, "f")))


def figures():
    spec = _spec(TAUS)
    with threadpool_limits(1):
        table_seconds, table = _timed(lambda: nudd_hw.emulate(spec))
        full_seconds, unitaries = _timed(lambda: nudd_hw.ideal_propagators(spec))
    with mpmath.workdps(DIGITS):
        factor = unitaries[-1].apply(lambda entry: +entry)
        product_seconds = min(_timed(lambda: factor * factor)[0] for _ in range(3))
        gap = abs(table.rows[0].value / reference.distance(unitaries[0], 4) - 1)
    if gap > 1e-13:
        raise AssertionError(f"the table's D is off from that of the full U by a share of {float(gap):.1e}")
    plain_seconds = product_seconds * interval_count(ORDERS) * POINTS
    peak = peak_bytes(lambda: nudd_hw.emulate(_spec(1e-16)))
    for case, seconds, memory in [
        (f"U to all {DIGITS} digits at every point", full_seconds, None),
        ("The curve of D and all E_r, with the digits that it needs", table_seconds, peak),
    ]:
        ratio = plain_seconds / seconds
        result = f"{ratio:,.0f} times faster ({seconds:.1f} s; mpmath {plain_seconds / 60:.0f} min, extrapolated)"
        yield Figure(case, result, f"{TARGET} times, aiming for 1,000", ratio >= TARGET, memory)
    digits = _agreement()
    yield Figure("U against the mpmath reference, 8 x 8", f"equal to {digits} digits", "100 digits", digits >= 100)
