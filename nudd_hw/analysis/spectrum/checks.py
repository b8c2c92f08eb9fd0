"""The model's check on itself: each curve is predicted from a fit to the others."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

from nudd_hw.analysis.spectrum.curves import MeasuredDecay
from nudd_hw.analysis.spectrum.joint_fit import JointFit, settle
from nudd_hw.arrays import Array

# A curve is missed if chance would give its misfit less often than this, and the misfit is this many errors or more.
_UNLIKELY, _LEAST_MISFIT = 1e-3, 1.25
# A curve has a T2 if its coherence never climbs back by more than this.
_MOST_REVIVAL = 0.05
# A T2 is given up to this factor outside a curve's durations.
_FURTHEST_T2 = 1.5
# When models are compared, more curves than this are left out in groups.
_MOST_FOLDS = 8


@dataclass(frozen=True)
class CurveCheck:
    """One curve against its prediction from the other curves. Times are in seconds.

    `misfit` is the root mean square distance between the two, in errors of a point. `agrees` allows for the
    prediction's own uncertainty. `t2` is where the curve falls to 1/e, by a stretched exponential through its points.
    It is None for a curve with dips, or one that does not fall so far. With one curve, nothing is predicted.
    """

    series: str
    pulses: int | None
    misfit: float | None
    agrees: bool | None
    t2: float | None
    predicted_t2: float | None
    durations: Array = field(repr=False, compare=False)
    values: Array = field(repr=False, compare=False)
    fitted: Array = field(repr=False, compare=False)
    predicted: Array | None = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("series", "pulses", "misfit", "agrees", "t2", "predicted_t2")}


def check_curve(fit: JointFit, curve: MeasuredDecay, number: int, errors: Array) -> CurveCheck:
    """`errors` are those that all points should have. The curve keeps a contrast and an offset of its own."""
    points = fit.points
    own = points.curve_of == number
    t2 = _own_t2(curve.durations, (curve.values - fit.offset[own]) / fit.contrast[own], fit.coherence[own])
    alone = CurveCheck(
        curve.name, curve.pulses, None, None, t2, None, curve.durations, curve.values, fit.predicted[own], None
    )
    if own.all():
        return alone
    others = _without(fit, own)
    predicted = JointFit(points, others.parts)
    misfit = math.sqrt(np.mean(((curve.values - predicted.predicted[own]) / errors[own]) ** 2))
    # What the curve adds to the cost of the fit is chi-squared if the model holds, however vague the prediction.
    added = (fit.cost - others.cost) / np.mean((errors[own] * points.weights[own]) ** 2)
    agrees = chi2.sf(added, len(curve)) > _UNLIKELY or added < _LEAST_MISFIT**2 * len(curve)
    predicted_t2 = _fall_time(curve.durations, predicted.coherence[own])
    return replace(
        alone, misfit=misfit, agrees=bool(agrees), predicted_t2=predicted_t2, predicted=predicted.predicted[own]
    )


def _without(fit: JointFit, left_out: Array) -> JointFit:
    return settle(JointFit(replace(fit.points, weights=fit.points.weights * ~left_out), fit.parts))


def prediction_losses(fit: JointFit) -> Array:
    """For each curve, the logarithm of its mean squared distance from the prediction, levels and all, by the others."""
    points, losses = fit.points, []
    for fold in range(min(len(points.starts), _MOST_FOLDS)):
        own = points.curve_of % _MOST_FOLDS == fold
        residuals = (points.values - _without(fit, own).predicted) * points.weights
        losses.append(math.log(np.mean(residuals[own] ** 2) + 1e-12))
    return np.array(losses)


def _fall_time(durations: Array, coherence: Array) -> float | None:
    """Where a smooth decay reaches 1/e. The exponent is taken as a power of the duration between points."""
    if (coherence - np.minimum.accumulate(coherence)).max() > _MOST_REVIVAL:
        return None
    usable = (coherence > 0) & (coherence < 1) & (durations > 0) & np.append(True, np.diff(durations) > 0)
    times, exponents = np.log(durations[usable]), np.log(-np.log(coherence[usable]))
    if len(times) < 2:
        return None
    after = int(np.clip(np.argmax(exponents > 0) if exponents.max() > 0 else len(times), 1, len(times) - 1))
    slope = (exponents[after] - exponents[after - 1]) / (times[after] - times[after - 1])
    return _if_near(times[after] - exponents[after] / slope, durations) if slope > 0 else None


def _own_t2(durations: Array, measured: Array, fitted: Array) -> float | None:
    start = _fall_time(durations, fitted)
    if start is None:
        return None

    def residuals(values: Array) -> Array:
        return np.asarray(np.exp(-((durations / start / math.exp(values[0])) ** values[1])) - measured)

    return _if_near(math.log(start) + least_squares(residuals, [0, 2], bounds=([-5, 0.3], [5, 12])).x[0], durations)


def _if_near(log_time: float, durations: Array) -> float | None:
    shortest, longest = durations[durations > 0].min() / _FURTHEST_T2, durations.max() * _FURTHEST_T2
    return math.exp(log_time) if math.log(shortest) < log_time < math.log(longest) else None
