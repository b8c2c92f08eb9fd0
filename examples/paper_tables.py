"""Reproduces the five tables of decoupling orders in arXiv:1207.1665 from the slopes of simulated errors.

Two qubits meet a random bath of four spins, at 120 digits. The exit code is 1 if a slope is off by over 0.05.
"""

import argparse
import sys
import time

import nudd_hw

MOOS = ["IZ", "IX", "ZI", "XI"]
TOLERANCE = 0.05
# The paper's numerical orders of the types 0000, 0001, ..., 1111. Only the comparison reads them.
PUBLISHED = {
    (2, 4, 6, 8): (0, 8, 6, 8, 4, 8, 6, 8, 2, 8, 6, 8, 4, 8, 6, 8),
    (2, 4, 6, 3): (0, 3, 6, 7, 4, 5, 6, 7, 2, 3, 6, 7, 4, 5, 6, 7),
    (7, 5, 3, 1): (0, 1, 3, 4, 5, 6, 6, 7, 7, 8, 8, 9, 8, 9, 9, 10),
    (2, 4, 1, 6): (0, 3, 1, 1, 4, 6, 5, 5, 2, 5, 3, 3, 4, 6, 5, 5),
    (1, 3, 5, 7): (0, 3, 3, 4, 3, 4, 4, 7, 1, 2, 2, 5, 2, 5, 5, 6),
}


def fitted_orders(orders, quick, executor):
    spec = nudd_hw.Spec(
        sequence={
            "moos": MOOS,
            "orders": orders,
            "duration": {"start": "1e-15 s", "stop": "1e-12 s", "points": 4 if quick else 7, "scale": "log"},
        },
        emulate={"model": "ideal", "digits": 120, "realizations": 1 if quick else 3},
        noise={"bath": {"spins": 1 if quick else 4, "coupling": "1e6 rad/s", "self_coupling": "1e3 rad/s"}},
    )
    table = nudd_hw.emulate(spec, executor=executor)
    fits = nudd_hw.fit(table)
    # A table's trivial type gets no order from `fit`, so its points go in as plain numbers.
    times, values = zip(*((row.time, float(row.value)) for row in table.rows if row.series == "E_0000"), strict=True)
    trivial = nudd_hw.fit((times, values), model="power", quantity="amplitude")[0]
    estimates = [trivial.order, *(fits[f"E_{index:04b}"].order for index in range(1, 16))]
    return [estimate.value if estimate else float("nan") for estimate in estimates]


def print_table(orders, fitted):
    print(f"\nSequence orders {orders}. Error type: fitted order (the paper's)")
    # As in the paper, the two inner layers choose the row and the two outer ones the column.
    for row in (0b0000, 0b1000, 0b0100, 0b1100):
        types = [row | column for column in (0b00, 0b10, 0b01, 0b11)]
        print("   ".join(f"{r:04b}: {fitted[r]:z6.3f} ({PUBLISHED[orders][r]:2})" for r in types), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one bath spin, and fewer points")
    parser.add_argument("--workers", type=int, help="default: all cores")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    arguments = parser.parse_args()
    start, gaps = time.perf_counter(), []
    with nudd_hw.open_executor(arguments.workers, arguments.scheduler) as executor:
        for orders, published in PUBLISHED.items():
            fitted = fitted_orders(orders, arguments.quick, executor)
            print_table(orders, fitted)
            gaps += [abs(ours - theirs) for ours, theirs in zip(fitted, published, strict=True)]
    close = sum(gap <= TOLERANCE for gap in gaps)
    print(f"\n{close} of {len(gaps)} orders are within {TOLERANCE} of the paper's. The largest gap is {max(gaps):.1e}.")
    print(f"Took {time.perf_counter() - start:.0f} s.")
    return 0 if close == len(gaps) else 1


if __name__ == "__main__":
    sys.exit(main())
