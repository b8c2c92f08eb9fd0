"""From a fitted decay to what the user is told: T2 where the data determine it, and every doubt."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Estimate, Fit
from nudd_hw.analysis.models.decays.decay import Decay

# Conventions on what determines a T2.
_WIDEST = 30.0  # An interval of T2 whose ends differ by more than this factor determines nothing.
# Shares of the amplitude that are left.
_ON_THE_SLOPE = (0.03, 0.97)  # Some point must lie between these.
LATE_START = 0.6
_EARLY_END, _EARLY_END_IF_B_FIXED, _UNFINISHED = 0.25, 0.45, 0.1
_LATE_FIRST_TIME = 0.15  # As a share of the last time.
# The times that a warning asks for: in units of T2, and at least this factor beyond those that were measured.
_ADVISED_START, _ADVISED_END, _ADVISED_FACTOR = 0.2, 3, 2
# An outlier lies this many standard deviations off. The median of |x| is 1/1.48 of one, for normal x.
_OUTLIER_SIGMAS, _SIGMA_PER_MEDIAN, _FEWEST_FOR_OUTLIERS, _LEAST_SCATTER = 6, 1.48, 10, 1e-6


def result_with_best_exponent(plain: Decay, free: Decay, name: str, name_if_stretched: str) -> Fit:
    """`plain` has p held. `free` has it free, or is `plain` itself if it cannot be."""
    if free is plain:
        return result_of(plain, name, "p is fixed" if plain.given["p"] != 1 else "p is held at 1")
    if plain.best.cost - free.best.cost > free.scatter.rise / free.scatter.widening:
        return result_of(free, name_if_stretched, "a free p fits significantly better than p = 1")
    # That p = 1 is allowed does not make it true, so the interval of T2 is the one with p free.
    fit = result_of(plain, name, "a free p fits no better than p = 1, but the interval of T2 allows for one")
    if not (t2 := fit.t2):
        return fit
    if wide := _determined(free):
        t2 = Estimate(t2.value, min(wide.low, t2.value), max(wide.high, t2.value))
        return replace(fit, t2=t2, exponent=free.estimate("p"))
    if plain.remaining()[0] < LATE_START:
        return without_t2(fit, _why_undetermined(plain))
    return replace(fit, exponent=free.estimate("p"), why="the data do not determine p").warned(
        "The data do not determine the shape of the decay: T2 and its interval hold only if p = 1."
    )


def result_of(decay: Decay, name: str, why: str) -> Fit:
    trace, left = decay.trace, decay.remaining()
    t2 = _determined(decay)
    fit = Fit(
        trace.series,
        name,
        why,
        t2=t2,
        exponent=decay.estimate("p") if t2 else None,
        time_range=(float(trace.time[0]), float(trace.time[-1])),
        parameters=decay.parameters(),
        curve=decay.curve(),
    )
    # With neither its start nor its shape known, the fit has only found a step.
    unanchored = t2 and not fit.exponent and "A" not in decay.given and trace.time[0] > t2.value / 2
    fit = replace(fit, **decay.details())
    if not t2 or unanchored:
        return without_t2(fit, _why_undetermined(decay), *_outlier_warnings(decay))
    if not ((left > _ON_THE_SLOPE[0]) & (left < _ON_THE_SLOPE[1])).any():
        reason = "The signal steps between two points, so T2 is not determined. Measure more densely there."
        return without_t2(fit, reason)
    return fit.warned(
        *decay.scatter.warnings, *_bound_warnings(decay), *_outlier_warnings(decay), *_range_warnings(decay, t2.value)
    )


def without_t2(fit: Fit, *reasons: str) -> Fit:
    """The fit without T2, and without the numbers and warnings that rest on it."""
    kept = {name: value for name, value in fit.parameters.items() if name.rstrip("23") in ("f", "phase")}
    return replace(fit, t2=None, t2_fast=None, fast_share=None, exponent=None, parameters=kept, warnings=reasons)


def _determined(decay: Decay) -> Estimate | None:
    t2 = decay.estimate("T2")
    return t2 if t2 and t2.high < _WIDEST * t2.low else None


def _range_warnings(decay: Decay, t2: float) -> list[str]:
    trace, left, warnings = decay.trace, decay.remaining(), []
    first, last = trace.time[0], trace.time[-1]
    if left[0] < LATE_START:
        advised = min(_ADVISED_START * t2, first / _ADVISED_FACTOR)
        warnings.append(
            f"The trace starts too late: at {trace.show(first)} only {left[0]:.0%} of the fitted amplitude "
            f"is left, so T2 depends on the model. Add times below {trace.show(advised)}."
        )
    if left[-1] > (_EARLY_END_IF_B_FIXED if "B" in decay.given else _EARLY_END) and "T2" not in decay.given:
        doubt = "T2 is extrapolated" if t2 > last else "the final level is extrapolated, and T2 depends on it"
        advised = max(_ADVISED_END * t2, _ADVISED_FACTOR * last)
        warnings.append(
            f"The trace ends too soon: at {trace.show(last)} still {left[-1]:.0%} of the fitted "
            f"amplitude is left, so {doubt}. Measure up to {trace.show(advised)}."
        )
    return warnings


def _why_undetermined(decay: Decay) -> str:
    trace, left = decay.trace, decay.remaining()

    def or_fix(name: str) -> str:
        can_help = name in decay.levels and name not in decay.given
        return f", or give --fix {name}=VALUE" if can_help else ""

    if left[0] < LATE_START or trace.time[0] > _LATE_FIRST_TIME * trace.time[-1]:
        cause = f"the trace starts too late, at {trace.show(trace.time[0])}. Add earlier times{or_fix('A')}"
    elif left[-1] > _UNFINISHED:
        cause = f"the trace ends too soon, at {trace.show(trace.time[-1])}. Measure longer{or_fix('B')}"
        return f"T2 is not determined: {cause}.{lower_bound(decay)}"
    else:
        cause = "the decay is too fast for these times or too weak for this noise. Add early times, or average more"
    return f"T2 is not determined: {cause}."


def lower_bound(decay: Decay) -> str:
    """A sentence to append, if the data bound T2 from below."""
    low = None if "T2" in decay.given else decay.interval("T2")[0]
    if low is None:
        return ""
    shape = f" with p = {math.exp(decay.best.values['p']):.2g}" if "p" in decay.given else ""
    return f" If this is a decay{shape}, T2 is above {decay.trace.show(low)}."


def _bound_warnings(decay: Decay) -> list[str]:
    # A probability that starts at 0 or 1 is no surprise, nor is a magnitude with no floor to speak of.
    names = [name for name in decay.problem.at_bounds(decay.best.values) if name in ("A", "B", "p")]
    return [f"The parameter {name} is at its bound, so the fit rests on that bound. Consider --fix." for name in names]


def _outlier_warnings(decay: Decay) -> list[str]:
    sizes = np.abs(decay.residuals)
    typical = max(_SIGMA_PER_MEDIAN * float(np.median(sizes)), 1.0 if decay.absolute else _LEAST_SCATTER)
    if len(sizes) < _FEWEST_FOR_OUTLIERS or decay.scatter.correlated or sizes.max() < _OUTLIER_SIGMAS * typical:
        return []
    return [
        f"The point at {decay.trace.show(decay.trace.time[sizes.argmax()])} lies {sizes.max() / typical:.0f} standard "
        "deviations off the curve, and was fitted. Check it; for calibration rows, give --calibration-points."
    ]
