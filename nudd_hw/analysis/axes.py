"""The error about each axis of one qubit, from the losses of three prepared states.

A state along x is lost by Y and Z errors alone, so the X error is (loss_y + loss_z - loss_x) / 2.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Fit, no_fit
from nudd_hw.analysis.models.order import NO_ORDER, fit_order
from nudd_hw.analysis.trace import Trace

# Pulse errors mix the states' losses a little, so a smaller difference of them is not to be trusted.
_LEAST_SHARE = 0.02


def axis_fits(traces: Sequence[Trace], fits: Sequence[Fit]) -> Iterator[tuple[str, Fit]]:
    """(X, Y or Z, its fit), for each set of series that has a state along every axis."""
    sets: dict[str, dict[str, Trace]] = defaultdict(dict)
    with_order = set()
    for trace, fit in zip(traces, fits, strict=True):
        if trace.state and len(trace.state) == 2 and _is_survival(trace):
            rest = trace.series.replace(trace.state, "").strip(" ,")
            sets[rest].setdefault(trace.state[1].upper(), trace)
            if fit.order:
                with_order.add(rest)
    for rest, states in sets.items():
        if len(states) == 3 and rest in with_order:
            with np.errstate(all="ignore"):
                found = [(axis, _axis_fit(f"{rest} {axis} error".strip(), axis, states)) for axis in "XYZ"]
            yield from found


def _is_survival(trace: Trace) -> bool:
    return len(trace) > 0 and trace.quantity != "error" and trace.value[0] > 0.6 and trace.value.max() <= 1


def _axis_fit(name: str, axis: str, states: dict[str, Trace]) -> Fit:
    shared = np.intersect1d(np.intersect1d(states["X"].time, states["Y"].time), states["Z"].time)
    parts = {key: trace.take(np.searchsorted(trace.time, shared)) for key, trace in states.items()}
    total = np.sum([1 - part.value for part in parts.values()], axis=0) / 2
    error = total - (1 - parts[axis].value)
    variances = [_variance(part) for part in parts.values()]
    sigma = None if any(each is None for each in variances) else np.sqrt(np.sum(np.array(variances), axis=0)) / 2
    exact = all(part.exact for part in parts.values())
    trace = Trace(name, shared, error, sigma, exact=exact, in_seconds=states[axis].in_seconds)
    if len(shared) < 3:
        return no_fit(trace, f"The three states share fewer than 3 durations, {NO_ORDER}. Use one sweep for all.")
    # Once errors are large, two of them compose to the third.
    small = np.maximum.accumulate(total - total.min()) < (0.1 if exact else 0.3)
    clear = small & (error > _LEAST_SHARE * total) & (error > 1e-13) if exact else small
    fit = fit_order(trace.take(clear), "infidelity", {})
    if fit.order and fit.time_range:
        last = np.searchsorted(shared, fit.time_range[1])
        if error[last] - error[0] > _LEAST_SHARE * (total[last] - total[0]):
            return fit
    reason = f"It shows no power law of its own beside the other errors, {NO_ORDER}."
    return replace(fit, order=None, warnings=(reason,))


def _variance(trace: Trace) -> np.ndarray | None:
    if trace.shots is None:
        return None if trace.sigma is None else trace.sigma**2
    share = (trace.value * trace.shots + 1) / (trace.shots + 2)
    return np.asarray(share * (1 - share) / trace.shots)
