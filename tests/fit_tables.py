"""One simulated decay, and ways to write it, for the tests of the analysis."""

import numpy as np

from nudd_hw.table import Row, Table

TIME_US = np.linspace(0.5, 60, 35).round(3)
SIGNAL = (0.1 + 0.8 * np.exp(-((TIME_US / 20) ** 1.6)) + np.random.default_rng(5).normal(0, 0.01, 35)).round(5)


def lines(row="{t},{y}", time=TIME_US, signal=SIGNAL):
    """A line for each point; `k` counts them, `ns` is the time in nanoseconds and `percent` the signal."""
    return "".join(
        row.format(t=t, y=y, k=k, ns=round(t * 1000), percent=round(100 * y, 3)) + "\n"
        for k, (t, y) in enumerate(zip(time, signal, strict=True))
    )


def survival_table(time, losses, shots=None, seed=0, **origin):
    """`losses` maps each series to its loss at each time."""
    random, rows = np.random.default_rng(seed), []
    for series, loss in losses.items():
        values = random.binomial(shots, 1 - loss) / shots if shots else 1 - loss
        rows += [Row(series, float(t), "survival", float(p), 0.0, shots) for t, p in zip(time, values, strict=True)]
    return Table(tuple(rows), {"simulated": True, **origin})


def holds(estimate, truth):
    return estimate is not None and estimate.low <= truth <= estimate.high


def said(fit, words):
    return any(words in warning for warning in fit.warnings)
