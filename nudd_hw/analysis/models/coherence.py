"""T2: choosing among the decay models, and saying when the data do not give one."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Estimate, Fit, no_fit
from nudd_hw.analysis.models.decay import Decay
from nudd_hw.analysis.models.likelihood import RESOLUTION, point_noise, student
from nudd_hw.analysis.models.shape import why_no_decay
from nudd_hw.analysis.trace import Trace

# Conventions on what determines a T2.
_WIDEST = 30.0  # An interval of T2 whose ends differ by more than this factor determines nothing.
_FEWEST_TIMES = {"auto": 4, "exponential": 4, "stretched": 5, "oscillating": 8}  # More than the parameters.
_CONSTANT = 1e-12  # A signal that varies by this share of its size varies by rounding.
_LARGEST_FIXED = 1e6  # A fixed A or B this many times the signal is a mistake of units.
# Shares of the amplitude that are left.
_ON_THE_SLOPE = (0.03, 0.97)  # Some point must lie between these.
_LATE_START = 0.6
_EARLY_END, _EARLY_END_IF_B_FIXED, _UNFINISHED = 0.25, 0.45, 0.1
_LATE_FIRST_TIME = 0.15  # As a share of the last time.
# The times that a warning asks for, in units of T2.
_ADVISED_START, _ADVISED_END = 0.2, 3
# An outlier lies this many standard deviations off. The median of |x| is 1/1.48 of one, for normal x.
_OUTLIER_SIGMAS, _SIGMA_PER_MEDIAN, _FEWEST_FOR_OUTLIERS, _LEAST_SCATTER = 6, 1.48, 10, 1e-6

# Set on simulated noise, so that it rarely passes: the chi-square to gain over a constant where errors are stated,
# and else the tail of Student's t. A fringe also searches over f, and with few points nothing would pass.
_DECAY_GAIN, _FRINGE_GAIN = 13, 24
_DECAY_TAIL, _FRINGE_TAIL, _TAIL_IF_FEW, _FEW_FREEDOMS = 2e-4, 1e-6, 5e-3, 3
_MOST_WIDENING = 4  # Of the variance, by correlated residuals, in that test.
# Set on simulated fringes and revivals. A fringe is chosen unasked if it has these points and visible cycles,
_FEWEST_FOR_FRINGE, _FEWEST_CYCLES, _VISIBLE_LIFETIMES = 12, 1.2, 3
# gains this chi-square over the decay (or this share of its cost), and leaves under this share of its variance.
_FRINGE_OVER_DECAY, _FRINGE_OVER_DECAY_SHARE, _MOST_UNEXPLAINED = 25, 0.6, 0.04


def fit_decay(trace: Trace, model: str, fixed: Mapping[str, float]) -> Fit:
    """`model` is auto, exponential, stretched or oscillating."""
    distinct = len(np.unique(trace.time))
    needed = _FEWEST_TIMES[model] - len(fixed.keys() - {"p"})
    fewest = needed - 1 if model == "stretched" and "p" in fixed else needed
    if distinct < max(fewest, 2):
        return no_fit(trace, f"{distinct} times are too few for a T2. Measure {needed} or more, or use --fix.")
    if np.ptp(trace.value) <= _CONSTANT * np.abs(trace.value).max():
        return no_fit(trace, "The signal is constant: there is no decay, so there is no T2.")
    if any(abs(fixed.get(name, 0)) > _LARGEST_FIXED * np.abs(trace.value).max() for name in "AB"):
        return no_fit(trace, "The fixed A or B is over a million times the signal, so there is no T2. Check --fix.")
    spare_times = 2 if model == "auto" else 1
    enough = model == "stretched" or distinct >= needed + spare_times
    can_stretch = enough and model != "exponential" and "p" not in fixed
    oscillating = model == "oscillating"
    plain = Decay(trace, {"p": 1.0, **fixed}, oscillating)
    free = Decay(trace, fixed, oscillating) if can_stretch else plain
    if free.best.cost > plain.best.cost and model != "stretched":
        free = plain
    # Whether this is a decay at all does not depend on what the user holds fixed.
    constrained = bool(fixed) or model == "exponential"
    loose = Decay(trace, {}) if constrained and distinct > _FEWEST_TIMES["stretched"] and not oscillating else free
    if not oscillating:
        shape = why_no_decay(trace, loose.value, loose.value - loose.predicted())
        doubtful = shape or free.scatter.misfit or not _is_significant(free)
        if model == "auto" and doubtful and (found := _oscillation(trace, fixed, free)):
            return replace(found, why="a damped oscillation fits far better than a plain decay")
        if shape:
            return no_fit(trace, shape)
    if not any(map(_is_significant, (free, plain, loose))):
        return no_fit(trace, "No decay stands out from the noise, so there is no T2. Measure longer, or average more.")
    if model == "stretched" or free is plain:
        name = model
        if model == "auto":
            name = "exponential" if fixed.get("p", 1) == 1 else "stretched"
        return _result(free, name, "p is fixed" if "p" in fixed else "there are too few points to free p")
    if plain.best.cost - free.best.cost > free.scatter.rise / free.scatter.widening:
        return _result(free, model if oscillating else "stretched", "a free p fits significantly better than p = 1")
    return _exponential_with_doubt(plain, free, model if oscillating else "exponential")


def _is_significant(decay: Decay) -> bool:
    """Against a constant. The search over T2 finds a pattern in any noise, so the test is strict."""
    freedom = max(len(decay.trace) - len(decay.problem.bounds), 1)
    gain = decay.flat_cost - decay.best.cost
    if decay.absolute and not decay.scatter.excess:
        return gain > (_FRINGE_GAIN if decay.oscillating else _DECAY_GAIN) * decay.scatter.variance
    tail = _DECAY_TAIL if freedom > _FEW_FREEDOMS else _TAIL_IF_FEW
    if decay.oscillating:
        tail = _FRINGE_TAIL
    noise = min(decay.scatter.variance, _MOST_WIDENING * decay.best.cost / freedom + RESOLUTION**2)
    return gain > student(freedom, tail) ** 2 * noise


def _oscillation(trace: Trace, fixed: Mapping[str, float], decay: Decay) -> Fit | None:
    """A damped cosine, if it leaves little unexplained. Revivals are periodic too, but no cosine."""
    if len(np.unique(trace.time)) < _FEWEST_FOR_FRINGE:
        return None
    wave = Decay(trace, {"p": 1.0, **fixed}, oscillating=True)
    cycles = wave.best.values["f"] * min(1, _VISIBLE_LIFETIMES * math.exp(wave.best.values["T2"]))
    share_to_gain = min(_FRINGE_OVER_DECAY / len(trace), _FRINGE_OVER_DECAY_SHARE)
    if cycles < _FEWEST_CYCLES or wave.best.cost > decay.best.cost * (1 - share_to_gain):
        return None
    wave = min(wave, Decay(trace, fixed, oscillating=True), key=lambda each: each.best.cost)
    rest = wave.value - wave.predicted()
    unexplained = np.mean(rest**2) - point_noise(wave.time, rest) ** 2
    if wave.scatter.misfit and unexplained > _MOST_UNEXPLAINED * np.var(wave.predicted()):
        return None
    return fit_decay(trace, "oscillating", fixed)


def _exponential_with_doubt(plain: Decay, free: Decay, name: str) -> Fit:
    """That p = 1 is allowed does not make it true, so the interval of T2 is the one with p free."""
    fit = _result(plain, name, "a free p fits no better than p = 1, but the interval of T2 allows for one")
    if not (t2 := fit.t2):
        return fit
    fit, wide = replace(fit, exponent=free.estimate("p")), _determined(free)
    if wide:
        return replace(fit, t2=Estimate(t2.value, min(wide.low, t2.value), max(wide.high, t2.value)))
    if plain.remaining()[0] < _LATE_START:
        warnings = (*plain.scatter.warnings, _why_undetermined(plain))
        return replace(fit, t2=None, exponent=None, parameters={}, warnings=warnings)
    return replace(fit, why="the data do not determine p").warned(
        "The data do not determine the shape of the decay: T2 and its interval hold only if p = 1."
    )


def _determined(decay: Decay) -> Estimate | None:
    t2 = decay.estimate("T2")
    return t2 if t2 and t2.high < _WIDEST * t2.low else None


def _result(decay: Decay, name: str, why: str) -> Fit:
    trace, left = decay.trace, decay.remaining()
    t2 = _determined(decay)
    exponent = decay.estimate("p") if t2 else None
    if t2 and not exponent and "A" not in decay.given and trace.time[0] > t2.value / 2:
        t2 = None  # With neither its start nor its shape known, the fit has only found a step.
    warnings = [*decay.scatter.warnings, *_bound_warnings(decay), *_outlier_warnings(decay)]
    if t2 and not ((left > _ON_THE_SLOPE[0]) & (left < _ON_THE_SLOPE[1])).any():
        t2 = None
        warnings.append("The signal steps between two points, so T2 is not determined. Measure more densely there.")
    elif not t2:
        warnings.append(_why_undetermined(decay))
    else:
        if left[0] < _LATE_START:
            warnings.append(
                f"The trace starts too late: at {trace.show(trace.time[0])} only {left[0]:.0%} of the fitted amplitude "
                f"is left, so T2 depends on the model. Add times below {trace.show(_ADVISED_START * t2.value)}."
            )
        if left[-1] > (_EARLY_END_IF_B_FIXED if "B" in decay.given else _EARLY_END):
            warnings.append(
                f"The trace ends too soon: at {trace.show(trace.time[-1])} still {left[-1]:.0%} of the fitted "
                f"amplitude is left, so T2 is extrapolated. Measure up to {trace.show(_ADVISED_END * t2.value)}."
            )
    return Fit(
        trace.series,
        name,
        why,
        t2=t2,
        exponent=exponent if t2 else None,
        frequency=decay.estimate("f") if decay.oscillating else None,
        time_range=(float(trace.time[0]), float(trace.time[-1])),
        parameters={key: value for key, value in decay.parameters().items() if t2 or key in ("f", "phase")},
        warnings=tuple(warnings),
        curve=decay.curve(),
    )


def _why_undetermined(decay: Decay) -> str:
    trace, left = decay.trace, decay.remaining()
    if left[0] < _LATE_START or trace.time[0] > _LATE_FIRST_TIME * trace.time[-1]:
        cause = f"the trace starts too late, at {trace.show(trace.time[0])}. Add earlier times, or give --fix A=VALUE"
    elif left[-1] > _UNFINISHED:
        cause = f"the trace ends too soon, at {trace.show(trace.time[-1])}. Measure longer, or give --fix B=VALUE"
    else:
        cause = "the decay is too fast for these times or too weak for this noise. Add early times, or average more"
    return f"T2 is not determined: {cause}."


def _bound_warnings(decay: Decay) -> list[str]:
    # A probability that starts at 0 or 1 is no surprise.
    names = [name for name in decay.problem.at_bounds(decay.best.values) if name != "initial"]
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
