"""The error about each axis of one qubit, from the losses of three prepared states.

A state along x is lost by Y and Z errors alone, so the X error is (loss_y + loss_z - loss_x) / 2.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Fit, no_fit
from nudd_hw.analysis.models.order import NO_ORDER, fit_order
from nudd_hw.analysis.trace import Trace, summed_draws

# Pulse errors mix the states' losses a little, so a smaller difference of them is not to be trusted.
_LEAST_SHARE = 0.02
# Two errors compose to the third once they are large. Noisy points need the longer range to show any slope.
_LARGEST_EXACT_TOTAL, _LARGEST_NOISY_TOTAL = 0.1, 0.3
# The rounding error of a difference of probabilities near 1, with a margin.
_SMALLEST_ERROR = 1e-13
# How far the other errors can steepen a state's slope, in orders: a little over half-way to the next.
_STEEPENING = 0.6
# An error counts from this many of the standard errors that the draws of noise leave in it.
_CLEAR_OF_DRAWS = 3
# A survival starts clearly above the 1/2 of a qubit that is fully mixed.
_LEAST_FIRST_SURVIVAL = 0.6


def axis_fits(traces: Sequence[Trace], fits: Sequence[Fit]) -> Iterator[tuple[str, Fit]]:
    """(X, Y or Z, its fit), for each set of series that has a state along every axis."""
    sets: dict[str, dict[str, Trace]] = defaultdict(dict)
    orders: dict[Trace, float] = {}
    for trace, fit in zip(traces, fits, strict=True):
        if trace.state and len(trace.state) == 2 and _is_survival(trace):
            sets[trace.series.replace(trace.state, "").strip(" ,")].setdefault(trace.state[1].upper(), trace)
            if fit.order:
                orders[trace] = fit.order.low
    for rest, states in sets.items():
        if len(states) < 3 or not orders.keys() & states.values():
            continue
        for axis in "XYZ":
            # An error cannot be of lower order than a state that it harms, whose slope the others steepen a little.
            least = max(orders.get(trace, -1) for along, trace in states.items() if along != axis)
            with np.errstate(all="ignore"):
                fit = _axis_fit(f"{rest} {axis} error".strip(), axis, states, least)
            yield axis, fit


def _is_survival(trace: Trace) -> bool:
    if not len(trace) or trace.quantity == "error":
        return False
    return bool(trace.value[0] > _LEAST_FIRST_SURVIVAL and trace.value.max() <= 1)


def _axis_fit(name: str, axis: str, states: dict[str, Trace], least_order: float) -> Fit:
    shared = np.intersect1d(np.intersect1d(states["X"].time, states["Y"].time), states["Z"].time)
    parts = {key: trace.take(np.searchsorted(trace.time, shared)) for key, trace in states.items()}
    total = np.sum([1 - part.value for part in parts.values()], axis=0) / 2
    error = total - (1 - parts[axis].value)
    variances = [_variance(part) for part in parts.values()]
    sigma = None if any(each is None for each in variances) else np.sqrt(np.sum(np.array(variances), axis=0)) / 2
    exact = all(part.exact for part in parts.values())
    trace = Trace(name, shared, error, sigma, exact=exact, in_seconds=states[axis].in_seconds)
    draws = summed_draws([(-0.5 if along == axis else 0.5, part.draws) for along, part in parts.items()])
    trace = replace(trace, realizations=states[axis].realizations, draws=draws)
    if len(shared) < 3:
        return no_fit(trace, f"The three states share fewer than 3 durations, {NO_ORDER}. Use one sweep for all.")
    small = np.maximum.accumulate(total - total.min()) < (_LARGEST_EXACT_TOTAL if exact else _LARGEST_NOISY_TOTAL)
    clear = small & (error > _LEAST_SHARE * total) & (error > _SMALLEST_ERROR) if exact else small
    if draws and exact and not draws.assumed:
        clear &= error > _CLEAR_OF_DRAWS * draws.sigma
    fit = fit_order(trace.take(clear), "infidelity", {})
    plausible = fit.order and fit.order.value > least_order - _STEEPENING
    if plausible and np.ptp(error[clear]) > _LEAST_SHARE * np.ptp(total[clear]):
        return fit
    return no_fit(trace, f"It shows no power law of its own beside the other errors, {NO_ORDER}.")


def _variance(trace: Trace) -> np.ndarray | None:
    if trace.shots is None:
        return None if trace.sigma is None else trace.sigma**2
    share = (trace.value * trace.shots + 1) / (trace.shots + 2)
    return np.asarray(share * (1 - share) / trace.shots)
