"""Draws the four-panel figure of arXiv:1207.1665 from simulations: the distance D against J tau.

Two qubits meet a random bath of four spins: two MOOSes, 15 realizations, 120 digits. The exit code is 1 if a
fitted order is over 0.05 from the lowest sequence order.
"""

import argparse
import math
import sys
import time
from itertools import product
from pathlib import Path

import nudd_hw

MOOSES = (("IZ", "IX", "ZI", "XI"), ("ZZ", "IX", "ZI", "XI"))
OUTER_ORDERS = (3, 4)
COUPLING = 1e6  # J in rad/s
TOLERANCE = 0.05


def simulate(moos, orders, quick, executor):
    taus = {"start": 1e-10 / COUPLING, "stop": (1e-7 if quick else 1e-2) / COUPLING, "points": 4 if quick else 9}
    spec = nudd_hw.Spec(
        sequence={"moos": moos, "orders": orders, "min_interval": {**taus, "scale": "log"}},
        emulate={"model": "ideal", "digits": 120, "realizations": 2 if quick else 15},
        noise={"bath": {"spins": 1 if quick else 4, "coupling": f"{COUPLING} rad/s", "self_coupling": "1e3 rad/s"}},
    )
    return spec, nudd_hw.emulate(spec, executor=executor)


def draw_curve(axes, spec, table, label):
    rows = [row for row in table.rows if row.series == "D" and not row.flag]
    j_taus = [COUPLING * row.time * spec.sequence.interval_share() for row in rows]
    spreads = [float(row.sigma) * math.sqrt(spec.emulate.realizations) for row in rows]
    marker = "osD^v<"[spec.sequence.orders[0] - 1]
    axes.errorbar(j_taus, [float(row.value) for row in rows], spreads, marker=marker, ms=4, lw=1, label=label)


def main():
    from matplotlib.figure import Figure

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-figure.png"), help="default: %(default)s")
    parser.add_argument("--data", type=Path, help="a folder for each curve's table")
    parser.add_argument("--quick", action="store_true", help="one bath spin, and fewer curves, points and realizations")
    parser.add_argument("--workers", type=int, help="default: all cores")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    arguments = parser.parse_args()
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    figure = Figure(figsize=(9, 7), layout="constrained")
    panels = zip(
        "abcd", figure.subplots(2, 2, sharex=True, sharey=True).flat, product(MOOSES, OUTER_ORDERS), strict=True
    )
    start, gaps = time.perf_counter(), []
    with nudd_hw.open_executor(arguments.workers, arguments.scheduler) as executor:
        for letter, axes, (moos, outer) in panels:
            for inner in (1, 4) if arguments.quick else range(1, 7):
                spec, table = simulate(moos, (inner, inner, inner, outer), arguments.quick, executor)
                if arguments.data:
                    table.save(arguments.data / f"{letter}{inner}.csv")
                estimate = nudd_hw.fit(table)["D"].order
                order = estimate.value if estimate else math.nan
                gaps.append(abs(order - min(inner, outer)))
                print(f"({letter}) {spec.sequence.label}: fitted order {order:.3f}", flush=True)
                draw_curve(axes, spec, table, f"$N_{{123}}$ = {inner}: {order:.2f}")
            axes.set(xscale="log", yscale="log", xlabel=r"$J\tau$", ylabel="$D$")
            axes.set_title(f"({letter}) MOOS {', '.join(moos)}; $N_4$ = {outer}", loc="left", fontsize=11)
            axes.legend(title="Fitted order", loc="lower right", fontsize=9)
            axes.grid(alpha=0.3)
            axes.label_outer()
    figure.suptitle(f"Simulated: mean and standard deviation of {spec.emulate.realizations} random baths", fontsize=11)
    figure.savefig(arguments.out, dpi=90)
    print(f"Wrote {arguments.out} in {time.perf_counter() - start:.0f} s. The largest gap is {max(gaps):.1e}.")
    return 0 if all(gap <= TOLERANCE for gap in gaps) else 1


if __name__ == "__main__":
    sys.exit(main())
