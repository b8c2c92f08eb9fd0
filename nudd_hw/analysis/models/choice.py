"""Which model a trace gets, and why."""

import re
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Fit, no_fit
from nudd_hw.analysis.models.decays.coherence import fit_decay
from nudd_hw.analysis.models.order import NO_ORDER, exponent_without_order, fit_order
from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.trace import Trace

_SLOPES = {
    "amplitude": "an amplitude (slope N+1)",
    "infidelity": "an infidelity (slope 2N+2)",
    "survival": "a survival or coherence, whose loss has slope 2N+2",
}
_PLAIN_MODELS = ("exponential", "stretched")

# No theory gives these thresholds. They were set on simulated decays and power laws.
# An order that nobody asked for is reported only if its interval starts above this and is this narrow.
_LEAST_UNASKED_ORDER, _WIDEST_UNASKED_ORDER = 0.6, 1.5
# A power law starts below this share of its end, and is below the second share at a third of the time.
_NEAR_ZERO, _AT_A_THIRD, _FEWEST_FOR_GROWTH = 1e-3, 0.25, 4
# Order 1 has the exponent 4. An interval of p that reaches near it, and excludes a Gaussian, is worth a power law.
_STEEP_REACH, _ABOVE_GAUSSIAN, _FEWEST_FOR_STEEP = 3.5, 2.2, 8
# A probability that moves by less than this shows too little of its decay for a T2.
_LEAST_FALL = 0.05
# Exact points whose p is this near 1 are exponential, and may be extrapolated.
_EXPONENTIAL_WITHIN = 0.01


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
        fit = _decay(trace, options)
        if fit.model == options.model:
            fit = replace(fit, why=f"--model {options.model} was given")
        return _without_order(fit)
    if options.fix:
        return _without_order(_decay(trace, options))
    if trace.quantity or options.quantity or wants_order:
        cause = "a spec was given" if wants_order else "the quantity is known"
        return _power(trace, options, f"{cause}, so an order is looked for")
    if _grows_for_decades(trace):
        return _power(trace, options, "the signal grows over decades from near 0")
    decay = _decay(trace, options)
    if decay.model in _PLAIN_MODELS and _starts_steeply(trace, decay):
        power = _power(trace, options, "the signal leaves its start faster than t^3", decay)
        if (
            power.order
            and power.order.low > _LEAST_UNASKED_ORDER
            and power.order.high - power.order.low < _WIDEST_UNASKED_ORDER
        ):
            return power
    return _without_order(decay)


def _decay(trace: Trace, options: FitOptions) -> Fit:
    return fit_decay(trace, options.model, options.fixed())


def _grows_for_decades(trace: Trace) -> bool:
    time, value = trace.time[trace.time > 0], trace.value[trace.time > 0]
    if len(time) < _FEWEST_FOR_GROWTH or trace.shots is not None or value.min() < 0 or value[-1] <= 0:
        return False
    starts_near_zero = np.median(value[:3]) <= _NEAR_ZERO * value[-1]
    return bool(starts_near_zero and np.interp(time[-1] / 3, time, value) < _AT_A_THIRD * value[-1])


def _starts_steeply(trace: Trace, decay: Fit) -> bool:
    if decay.t2:
        p = decay.exponent
        return p is not None and p.high > _STEEP_REACH and p.low > _ABOVE_GAUSSIAN
    return decay.model == "stretched" and len(trace) >= _FEWEST_FOR_STEEP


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
    barely_falls = trace.is_probability and np.ptp(trace.value) < _LEAST_FALL
    if quantity == "amplitude" or barely_falls or _grows_for_decades(trace):
        return fit
    return _combined(trace, fit, decay or fit_decay(trace, "auto", {}))


def _combined(trace: Trace, fit: Fit, decay: Fit) -> Fit:
    """The power law with the decay's T2, or the decay alone where there is no order."""
    if fit.order:
        seen = decay.t2 and decay.t2.value < trace.time[-1] and not decay.frequency
        doubts = [f"For T2: {warning}" for warning in decay.warnings]
        return replace(fit, t2=decay.t2).warned(*doubts) if seen else fit
    # Points without noise would give an extrapolated T2 a tiny interval, whatever the true shape.
    guessed = trace.exact and decay.t2 and decay.t2.value > trace.time[-1] and decay.exponent
    if not decay.t2 or (guessed and abs(guessed.value - 1) > _EXPONENTIAL_WITHIN):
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
    if fit.t2_fast:
        return fit.warned(f"Exponential decays are Markovian, {NO_ORDER}.")
    if fit.t2:
        return fit.warned(
            f"A stretch exponent is not an order, {NO_ORDER}. --model power fits the short times for one."
        )
    return fit
