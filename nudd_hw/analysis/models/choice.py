"""Which model a trace gets, and why."""

import re
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Fit, no_fit
from nudd_hw.analysis.models.coherence import fit_decay
from nudd_hw.analysis.models.order import NO_ORDER, exponent_without_order, fit_order
from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.trace import Trace

_SLOPES = {
    "amplitude": "an amplitude (slope N+1)",
    "infidelity": "an infidelity (slope 2N+2)",
    "survival": "a survival or coherence, whose loss has slope 2N+2",
}


def fit_trace(trace: Trace, options: FitOptions, wants_order: bool = False) -> Fit:
    # Trial parameters overflow and zeros have no logarithm; what is reported is checked instead.
    with np.errstate(all="ignore"):
        fit = _fit(trace, options, wants_order)
    return replace(fit, warnings=tuple(dict.fromkeys((*trace.warnings, *fit.warnings))))


def _fit(trace: Trace, options: FitOptions, wants_order: bool) -> Fit:
    if not len(trace):
        return no_fit(trace, f"No row of this series can be fitted, {NO_ORDER}.")
    if trace.quantity == "error" and re.fullmatch(r"E_0+", trace.series):
        fit = no_fit(trace, "This is the trivial error type, which no sequence suppresses: it has no order.")
        return replace(fit, curve=None)
    if options.model == "power":
        return _power(trace, options, "--model power was given")
    if options.model != "auto":
        return _without_order(replace(_decay(trace, options), why=f"--model {options.model} was given"))
    if options.fix:
        return _without_order(_decay(trace, options))
    if trace.quantity or options.quantity or wants_order:
        cause = "a spec was given" if wants_order else "the quantity is known"
        return _power(trace, options, f"{cause}, so an order is looked for")
    if _grows_for_decades(trace):
        return _power(trace, options, "the signal grows over decades from near 0")
    decay = _decay(trace, options)
    if decay.model != "oscillating" and _starts_steeply(trace, decay):
        power = _power(trace, options, "the signal leaves its start faster than t^3", decay)
        if power.order and power.order.low > 0.6 and power.order.high - power.order.low < 1.5:
            return power
    return _without_order(decay)


def _decay(trace: Trace, options: FitOptions) -> Fit:
    return fit_decay(trace, options.model, options.fixed())


def _grows_for_decades(trace: Trace) -> bool:
    time, value = trace.time[trace.time > 0], trace.value[trace.time > 0]
    if len(time) < 4 or value.min() < 0 or np.median(value[:3]) > 1e-3 * value[-1] or trace.shots is not None:
        return False
    return bool(value[-1] > 0 and np.interp(time[-1] / 3, time, value) < 0.25 * value[-1])


def _starts_steeply(trace: Trace, decay: Fit) -> bool:
    if decay.t2:
        return decay.exponent is not None and decay.exponent.high > 3.5 and decay.exponent.low > 2.2
    return decay.model == "stretched" and len(trace) >= 8


def _power(trace: Trace, options: FitOptions, why: str, decay: Fit | None = None) -> Fit:
    quantity = options.quantity or {"error": "amplitude", "survival": "survival"}.get(trace.quantity or "")
    assumed = quantity is None
    if quantity is None:
        third = max(len(trace) // 3, 1)
        quantity = "survival" if trace.value[:third].mean() > trace.value[-third:].mean() else "infidelity"
    fit = replace(fit_order(trace, quantity, options.fixed()), why=f"{why}; the signal is {_SLOPES[quantity]}")
    if assumed and quantity == "infidelity" and fit.exponent:
        fit = fit.warned(
            "The signal was assumed to be an infidelity (slope 2N+2). For an error amplitude (slope N+1), "
            "give --quantity amplitude."
        )
    if quantity == "amplitude" or (trace.is_probability and np.ptp(trace.value) < 0.05) or _grows_for_decades(trace):
        return fit
    decay = decay or fit_decay(trace, "auto", {})
    if fit.order:
        seen = decay.t2 and decay.t2.value < trace.time[-1] and not decay.frequency
        doubts = [f"For T2: {warning}" for warning in decay.warnings]
        return replace(fit, t2=decay.t2).warned(*doubts) if seen else fit
    # Points without noise would give an extrapolated T2 a tiny interval, whatever the true shape.
    guessed = trace.exact and decay.t2 and decay.t2.value > trace.time[-1] and decay.exponent
    if not decay.t2 or (guessed and abs(guessed.value - 1) > 0.01):
        return fit.warned(*decay.warnings) if decay.model == "none" else fit
    # With no order to show, the decay says more than the power law does.
    exponent = fit.exponent if fit.exponent and trace.exact else decay.exponent
    reasons = [warning for warning in fit.warnings if NO_ORDER in warning]
    decay = replace(decay, exponent=exponent, why=f"no order is visible, and {decay.why}")
    return decay.warned(*reasons) if fit.exponent else _without_order(decay).warned(*reasons)


def _without_order(fit: Fit) -> Fit:
    """Says why the order is missing."""
    exponent = fit.exponent
    if exponent and exponent.low < exponent.high and (reason := exponent_without_order(exponent, exponent)):
        return fit.warned(reason)
    if exponent and exponent.low == exponent.high == 1:
        return fit.warned(f"An exponential decay is Markovian, {NO_ORDER}.")
    if fit.t2:
        return fit.warned(
            f"A stretch exponent is not an order, {NO_ORDER}. --model power fits the short times for one."
        )
    return fit
