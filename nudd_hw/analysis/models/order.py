"""From the exponent of the short-time power law to a decoupling order, or to the reason why there is none."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Z95, Curve, Estimate, Fit, no_fit
from nudd_hw.analysis.models.likelihood import point_noise
from nudd_hw.analysis.models.power import ABSENT, LEAST_POINTS, PowerLaw, fit_power_law
from nudd_hw.analysis.models.slope import Straight, find_power_law
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

_LN10 = math.log(10)
# A probability near 1 holds its loss only to this size.
_SMALLEST_LOSS = 1e-14
# Unless a line says otherwise, the thresholds below are empirical: they were set on simulated curves of known order.
# Where the errors of the draws are not known: an allowance on the exponent, over the root of their number.
_TILT = 1.2
# The default accuracy of a dry run, as a share of the loss. Points with less shot noise than that count alike.
_USUAL_DRAW_ERROR = 0.01
_PERFECT_READOUT = (1.0, 0.5)
# Beyond this loss a survival is too near its limit of 1/2 for the saturation to be undone.
_LARGEST_LOSS = 0.35
# No measurement spans this many e-folds, or scatters by less than this share of its value.
_COMPUTED_SPAN, _COMPUTED_SCATTER = 100.0, 1e-3
# Slopes of neighbouring orders differ by 1 in an amplitude and 2 in a loss. These are about 3/4 of that.
_DISTINCT_AMPLITUDE_SLOPE, _DISTINCT_LOSS_SLOPE = 0.7, 1.5
# First losses, in log10, that leave a short range (5%) and no range (20%) before saturation.
_LATE_START, _VERY_LATE_START, _FEW_POINTS = -1.3, -0.7, 5
# Widths of an order's interval: the one that advice aims at, one that spans two orders, and one that says nothing.
_GOOD_WIDTH, _WIDE, _USELESS_WIDTH = 0.7, 1.0, 3.0
# An order further than this from a whole number is a crossover.
_NEAR_WHOLE = 0.3
# A loss's exponent is 1 for Markovian decay, 2 for order 0, 3 for a Lorentzian spectrum, and 4 for order 1.
# These lie just beside those values, or half-way between them.
_BELOW_MARKOVIAN, _JUST_ABOVE_MARKOVIAN, _NEARER_MARKOVIAN, _JUST_BELOW_ORDER_0 = 0.7, 1.1, 1.5, 1.9
_LORENTZIAN, _NEARER_LORENTZIAN = 3.0, (2.5, 3.5)
# Order 0 is reported only if the exponent's interval comes this near to 2, its value is above the second figure, and
# it ends below the third.
_NEAR_ORDER_0, _LOWEST_FOR_ORDER_0, _HIGHEST_FOR_ORDER_0 = 0.1, 1.7, 2.6
# A loss that changes by less than this many decades shows no power law, and by less than the second is constant.
_TELLING_DECADES, _CONSTANT_DECADES = 1.0, 1e-4
# Advice names durations a little beyond the fitted range.
_EARLIER, _LATER = 0.7, 1.2
_LABELS = {"amplitude": "error amplitude", "infidelity": "infidelity", "survival": "loss, 1 - P"}
NO_ORDER = "so no order is visible"


def fit_order(trace: Trace, quantity: str, fixed: Mapping[str, float]) -> Fit:
    """`quantity` is an amplitude (slope N+1), an infidelity (2N+2), or a survival, whose loss is one."""
    trace = trace.take(trace.time > 0)
    if len(np.unique(trace.time)) < 3:
        return no_fit(trace, f"There are fewer than 3 durations to fit, {NO_ORDER}. Sweep 8 or more.")
    if quantity == "survival" and trace.exact and trace.levels and trace.levels != _PERFECT_READOUT and not fixed:
        return _without_readout_error(trace)
    loss = trace.value
    if quantity == "survival":
        loss = (1.0 if trace.is_probability or 0.5 < loss.max() <= 1 else loss.max()) - loss
    log_loss = np.log(np.maximum(loss, 0)) if trace.log_value is None else trace.log_value
    data = Curve(trace.time, log_loss / _LN10, _LABELS[quantity], logarithmic=True)
    if trace.exact or (not fixed and _is_smooth(trace, log_loss)):
        fit = _from_slope(trace, _less(trace, loss, fixed) if fixed else log_loss, quantity, data)
    elif len(trace) < LEAST_POINTS:
        return no_fit(trace, f"{len(trace)} noisy points are too few, {NO_ORDER}. Sweep 15 or more durations.", data)
    else:
        fit = _from_likelihood(trace, fit_power_law(trace, loss, fixed), data)
    return _with_order(_allowing_for_draws(fit, trace), trace, quantity) if fit.exponent else fit


def _without_readout_error(trace: Trace) -> Fit:
    """An emulation knows its readout error, so that floor need not be guessed from the points."""
    assert trace.levels
    unharmed, mixed = trace.levels
    contrast = 2 * (unharmed - mixed)
    survival = np.clip(1 - (unharmed - trace.value) / contrast, 0, 1)
    draws = trace.draws and replace(trace.draws, sigma=trace.draws.sigma / contrast)
    fit = fit_order(replace(trace, value=survival, draws=draws, levels=_PERFECT_READOUT), "survival", {})
    background = {name: contrast * value for name, value in fit.parameters.items()}
    if "floor" in background:
        background["floor"] += 1 - unharmed
    curve = fit.curve and replace(fit.curve, label="loss without the readout error")
    return replace(fit, parameters=background, curve=curve)


def _allowing_for_draws(fit: Fit, trace: Trace) -> Fit:
    """The draws of noise, shared by all points, tilt the whole curve, which no residual shows."""
    k = fit.exponent
    if not k or not trace.draws or not fit.time_range:
        return fit
    if trace.draws.assumed:
        tilt = _TILT * k.value / (k.value + 2) / math.sqrt(max(trace.realizations, 1))
    else:
        tilt = Z95 * trace.draws.error_of(_slope_weights(fit, trace))
    low, high = k.value - math.hypot(k.value - k.low, tilt), k.value + math.hypot(k.high - k.value, tilt)
    return replace(fit, exponent=Estimate(k.value, low, high))


def _slope_weights(fit: Fit, trace: Trace) -> Array:
    """How much each point's value moves the slope of the loss above the floor, over the fitted range."""
    assert fit.time_range
    loss = 1 - trace.value if trace.is_probability else trace.value
    above = loss - fit.parameters.get("floor", 0) - fit.parameters.get("rate", 0) * trace.time
    used = (trace.time >= fit.time_range[0]) & (trace.time <= fit.time_range[1]) & (above > 0)
    weights = np.zeros(len(trace))
    if len(np.unique(trace.time[used])) > 1:
        log_time, above = np.log(trace.time[used]), above[used]
        # Points that their shots hide in the floor have no say in the slope.
        from_shots = 0 if trace.shots is None else ((loss * (1 - loss) + 1 / trace.shots) / trace.shots)[used]
        say = 1 / (from_shots / above**2 + _USUAL_DRAW_ERROR**2)
        centred = log_time - np.average(log_time, weights=say)
        weights[used] = say * centred / (say @ centred**2) / above
    return weights


def _less(trace: Trace, loss: Array, fixed: Mapping[str, float]) -> Array:
    return np.asarray(np.log(np.maximum(loss - fixed.get("floor", 0) - fixed.get("rate", 0) * trace.time, 0)))


def _is_smooth(trace: Trace, log_loss: Array) -> bool:
    """Computed values, as opposed to measured ones: no errors are stated, and none show."""
    if trace.sigma is not None or trace.shots is not None or (finite := np.isfinite(log_loss)).sum() < 3:
        return False
    if np.ptp(log_loss[finite]) > _COMPUTED_SPAN:
        return True
    x, y = np.log(trace.time[finite]), log_loss[finite]
    above = y > y.min() + min(1.0, np.ptp(y) / 2)
    return len(x) < LEAST_POINTS or (above.sum() > 3 and point_noise(x[above], y[above]) < _COMPUTED_SCATTER)


def _from_slope(trace: Trace, log_loss: Array, quantity: str, data: Curve) -> Fit:
    usable = np.isfinite(log_loss)
    if quantity == "survival" and trace.is_probability:
        usable &= (log_loss > math.log(_SMALLEST_LOSS)) & (np.maximum.accumulate(log_loss) < math.log(_LARGEST_LOSS))
        # Gaussian noise saturates as (1 - exp(-2 x)) / 2; undoing that lengthens the straight range.
        log_loss = np.log(-np.log1p(-2 * np.exp(log_loss)) / 2)
    log_time = np.log(trace.time)
    straight = find_power_law(log_time[usable], log_loss[usable], earliest=trace.ideal)
    if not straight:
        return no_fit(trace, _why_not_straight(trace, data.value, usable, quantity), data)
    used = usable & (log_time >= straight.ends[0]) & (log_time <= straight.ends[1])
    start, stop = float(trace.time[used][0]), float(trace.time[used][-1])
    line_time = np.linspace(*straight.ends, 50)
    line = straight.log_curve(line_time) / _LN10
    fan = np.abs(line_time - line_time.mean()) * (straight.slope.high - straight.slope.low) / 2 / _LN10
    residuals = (log_loss[used] - straight.log_curve(log_time[used])) / _LN10
    curve = replace(
        data, used=used, residuals=residuals, line_time=np.exp(line_time), line=line, band=(line - fan, line + fan)
    )
    return Fit(
        trace.series,
        "power",
        exponent=straight.slope,
        time_range=(start, stop),
        parameters={"floor": float(straight.floor), "rate": float(straight.rate)},
        warnings=tuple(_floor_warnings(trace, log_time[usable], log_loss[usable], straight, quantity)),
        curve=curve,
    )


def _floor_warnings(trace: Trace, x: Array, y: Array, straight: Straight, quantity: str) -> list[str]:
    """A floor that is a power law of its own may be a real error of lower order."""
    below = x <= straight.ends[0]
    lower = find_power_law(x[below], y[below], earliest=True)
    least = _DISTINCT_AMPLITUDE_SLOPE if quantity == "amplitude" else _DISTINCT_LOSS_SLOPE
    if not lower or not least < lower.slope.value < straight.slope.value - least:
        return []
    return [
        f"Below {trace.show(math.exp(lower.ends[1]))} the slope is only {lower.slope.value:.1f}. That was taken for a "
        "floor from the pulses' width or timing, and left out. It may also be a weak error of lower order."
    ]


def _why_not_straight(trace: Trace, log10_loss: Array, usable: Array, quantity: str) -> str:
    last = trace.show(trace.time[-1])
    if (quantity == "survival" and log10_loss.max() < math.log10(_SMALLEST_LOSS) + 2) or np.isinf(log10_loss).all():
        return f"Nothing is lost, to numerical precision, {NO_ORDER}: this noise does not harm this series."
    if log10_loss[0] > _LATE_START and (usable.sum() < _FEW_POINTS or log10_loss[0] > _VERY_LATE_START):
        return _starts_late(trace)
    decades = float(np.ptp(log10_loss[usable])) if usable.any() else math.inf
    if decades < _CONSTANT_DECADES:
        return (
            f"The loss does not grow up to {last}, {NO_ORDER}. Either it is a floor, or this noise does no harm here."
        )
    if decades < _TELLING_DECADES:
        return (
            f"The loss changes only {10**decades:.3g} times before it saturates or the sweep ends, {NO_ORDER}. "
            "A floor hides the power law, or the sweep is too narrow. Widen the sweep, or use shorter pulses."
        )
    return (
        f"No single power law holds over 3 points between the floor and saturation, {NO_ORDER}. "
        "Sweep the steep part more densely, or lower the floor with shorter pulses."
    )


def _starts_late(trace: Trace) -> str:
    first = trace.show(trace.time[0])
    return f"The loss is large already at {first}, {NO_ORDER}. Add durations down to a tenth of that or less."


def _from_likelihood(trace: Trace, law: PowerLaw, data: Curve) -> Fit:
    values, (low, high) = law.solution.values, law.ends
    late = trace.is_probability and data.value[0] > _VERY_LATE_START
    if late and not law.rises:
        return no_fit(trace, _starts_late(trace), data)
    if not law.rises:
        return no_fit(
            trace,
            f"The loss does not rise above the floor and its noise, {NO_ORDER}. "
            f"Extend the durations beyond {trace.show(trace.time[-1])}, or take {_more_shots(trace, 100)}.",
            data,
        )
    time = np.geomspace(law.problem.time[0], 1, 200)
    lower, upper = (
        np.log10(np.maximum(edge, 0) * law.size) for edge in law.problem.band(values, time, law.scatter.rise)
    )
    curve = replace(
        data,
        used=np.arange(len(trace)) < law.count,
        residuals=law.problem.residuals(values) / math.sqrt(law.scatter.variance),
        line_time=time * law.last_time,
        line=np.log10(law.problem.predict(values, time) * law.size),
        band=(lower, upper),
    )
    # The power law is supported where it lifts the curve above the background by more than the noise.
    lifted = law.problem.residuals(values | {"log_c": ABSENT}) - law.problem.residuals(values)
    first_lifted = int(np.argmax(lifted > math.sqrt(law.scatter.variance)))
    start = float(trace.time[min(first_lifted, law.count - 2)])
    fit = Fit(trace.series, "power", time_range=(start, law.last_time), parameters=law.background(), curve=curve)
    fit = fit.warned(*law.scatter.warnings)
    if late and (low is None or high is None):
        return fit.warned(_starts_late(trace))
    if low is None or high is None:
        return fit.warned(
            f"Too little of the power law shows between the floor and saturation, {NO_ORDER}. "
            + _advice(trace, (start, law.last_time), 10)
        )
    return replace(fit, exponent=Estimate(values["k"], low, high))


def _with_order(fit: Fit, trace: Trace, quantity: str) -> Fit:
    assert fit.exponent and fit.time_range
    loss = fit.exponent.mapped(lambda k: 2 * k) if quantity == "amplitude" else fit.exponent
    order = loss.mapped(lambda k: k / 2 - 1)
    width = order.high - order.low
    advice = _advice(trace, fit.time_range, max((width / _GOOD_WIDTH) ** 2, 2))
    if reason := exponent_without_order(loss, fit.exponent, "short-time exponent"):
        return fit.warned(f"{reason} {advice}" if width > _GOOD_WIDTH else reason)
    if loss.value < _LORENTZIAN and not _is_order_0(loss):
        return fit.warned(
            f"{_naming('short-time exponent', loss, fit.exponent)}, which is not clearly the 2 of order 0, {NO_ORDER}. "
            "A Lorentzian spectrum passes through such values, and so does a mix with Markovian decay."
        )
    if width > _USELESS_WIDTH:
        return fit.warned(f"The exponent, {fit.exponent.text()}, is too uncertain, {NO_ORDER}. {advice}")
    fit = replace(fit, order=order)
    if width > _WIDE:
        fit = fit.warned(f"The interval of the order is wider than 1. {advice}")
    whole = round(order.value)
    if abs(order.value - whole) > _NEAR_WHOLE and not order.low <= whole <= order.high:
        fit = fit.warned(
            "The order is not near a whole number: the range is a crossover, or the noise is not slow enough or has "
            "no hard cutoff. Use shorter durations and shorter pulses."
        )
    if whole == 0 and quantity != "amplitude":
        fit = fit.warned("Order 0 means that the error is not decoupled. 1/f noise gives this exponent at any order.")
    return fit


def _is_order_0(loss: Estimate) -> bool:
    allows_2 = loss.low - _NEAR_ORDER_0 <= 2 <= loss.high + _NEAR_ORDER_0
    return allows_2 and loss.value > _LOWEST_FOR_ORDER_0 and loss.high < _HIGHEST_FOR_ORDER_0


def _naming(name: str, loss: Estimate, shown: Estimate) -> str:
    """The reasons speak of a loss, so an amplitude's exponent is followed by the loss's."""
    return (
        f"The {name} is {shown.text()}" if shown == loss else f"The {name} is {shown.text()}, for a loss {loss.text()}"
    )


def exponent_without_order(loss: Estimate, shown: Estimate, name: str = "exponent") -> str | None:
    """Why the exponent of a loss is not 2N + 2, if it is not."""
    exponent = _naming(name, loss, shown)
    if loss.value < _BELOW_MARKOVIAN and loss.high < 1:
        return f"{exponent}, below 1, as from a floor, saturation or a spread of decay rates, {NO_ORDER}."
    if loss.low < _JUST_ABOVE_MARKOVIAN and loss.high > _JUST_BELOW_ORDER_0:
        return f"{exponent}, which is too uncertain to tell slow noise from Markovian decay, {NO_ORDER}."
    if loss.value < _NEARER_MARKOVIAN or loss.low < _JUST_ABOVE_MARKOVIAN:
        relation = "as for" if loss.low <= 1 <= loss.high else "near the 1 of"
        return (
            f"{exponent}, {relation} Markovian decay (T1, T2), which no sequence suppresses, {NO_ORDER}. "
            "An order shows only at durations where slow noise outweighs it."
        )
    allows_3 = loss.low < _LORENTZIAN < loss.high
    if allows_3 or _NEARER_LORENTZIAN[0] < loss.value < _NEARER_LORENTZIAN[1]:
        return (
            f"{exponent}. That {'allows for' if allows_3 else 'is near'} the 3 that noise without a hard cutoff (a "
            f"Lorentzian spectrum) gives for every sequence, {NO_ORDER}."
        )
    return None


def _advice(trace: Trace, times: tuple[float, float], factor: float) -> str:
    span = f"between {trace.show(times[0] * _EARLIER)} and {trace.show(times[1] * _LATER)}"
    if trace.exact:
        return f"More durations {span}, or shorter pulses, would help."
    return f"More durations {span} would help, or {_more_shots(trace, factor)}."


def _more_shots(trace: Trace, factor: float) -> str:
    if trace.shots is None:
        return f"{factor:.0f} times the averaging"
    to_one_digit = float(f"{np.median(trace.shots) * factor:.1g}")
    return f"about {to_one_digit:,.0f} shots a point"
