"""What the user must know of a fit: why this model, where it misses, and when the data determine nothing."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.integrate import trapezoid
from scipy.stats import chi2

from nudd_hw.analysis.spectrum.checks import CurveCheck
from nudd_hw.analysis.spectrum.components import CutPowerPart, LinePart, NoisePart, PowerPart
from nudd_hw.analysis.spectrum.curves import MeasuredDecay
from nudd_hw.analysis.spectrum.joint_fit import JointFit, settle
from nudd_hw.analysis.spectrum.search import MOST_LINES, ModelSearch, is_same_line, is_same_model
from nudd_hw.analysis.spectrum.uncertainty import Plausible
from nudd_hw.analysis.spectrum.weighting import Misfit
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.units import format_quantity, seconds

# A decay is seen if noise lowers chi-squared by this much: five standard errors.
_LEAST_DECAY = 25
# The model misses if chance would give its residuals less often than this, and their variance is this much too large.
_UNLIKELY, _LEAST_EXCESS = 1e-3, 1.3
# The scatter between neighbours is itself uncertain, so without stated errors the excess must be larger.
_LEAST_EXCESS_OVER_SCATTER = 2.0
# Gaussian noise never makes the coherence negative. Points count if they are below this, by this many errors.
_NEGATIVE, _NEGATIVE_ERRORS, _FEWEST_NEGATIVE = -0.05, 3.5, 2
# A fitted level strays if it is this share of the contrast from the known one. Errors of readout are less.
_STRAY_LEVEL = 0.3
_COMPLETE_LOSS = 1e3
# A sequence with a pulse passes little below this many cycles in its window.
_STATIC_CYCLES = 0.25
# A law is mostly extrapolated if its rms below that is this many times the rest, as from about f^-1.7 on.
_MOSTLY_STATIC = 3


def hertz(frequency: float, digits: int = 3) -> str:
    return format_quantity(frequency, "Hz", digits)


def part_name(part: NoisePart) -> str:
    return f"line at {hertz(part.centre)}" if isinstance(part, LinePart) else part.title


def spacing_for(line: LinePart) -> str:
    """The spacing of even pulses that passes the line."""
    return format_quantity(0.5 / line.centre, "s", 3)


def model_name(fit: JointFit) -> str:
    smooth = sorted(part.title for part in fit.smooth_parts)
    count = len(fit.lines)
    lines = "1 line" if count == 1 else f"{count} lines"
    return " + ".join([*smooth, lines] if count else smooth)


def require_decay(fit: JointFit, longest: float) -> None:
    count = len(fit.points.values)
    none_lost, all_lost = (JointFit(fit.points, (), np.full(count, chi)).cost for chi in (0, _COMPLETE_LOSS))
    if min(none_lost, all_lost) - fit.cost > _LEAST_DECAY:
        return
    longer = f"measure well beyond {seconds(longest)}, or with fewer pulses"
    shorter = "measure at shorter durations, or with more pulses"
    if none_lost + _LEAST_DECAY < all_lost:
        finding = f"no curve loses more coherence than its errors and any T1 explain. To see the noise, {longer}."
    elif all_lost + _LEAST_DECAY < none_lost:
        finding = f"no point keeps any coherence. To see the decay, {shorter}."
    else:
        finding = f"no curve decays by more than its errors. If the signal is full, {longer}; if it is gone, {shorter}."
    raise InputError(f"the data determine no spectrum: {finding}")


def why(plausible: Plausible, search: ModelSearch, *, by_prediction: bool) -> str:
    best = plausible.best
    sentences = [
        f"None of {len(search.tried)} models fits. This is the simplest of those that predict left-out curves best."
        if by_prediction
        else f"Of {len(search.tried)} models, this one fits best for its number of parameters."
    ]
    if len(best.parts) > 1:
        losses = []
        for part in best.parts:
            rest = settle(JointFit(best.points, [other for other in best.parts if other is not part]))
            losses.append(f"{rest.cost - best.cost:,.0f} without the {part_name(part)}")
        sentences.append(f"Chi-squared rises by {listing(losses)}.")
    else:
        others = [fit for fit in search.tried if len(fit.parts) == 1 and not fit.lines and not is_same_model(fit, best)]
        changes = [f"{fit.cost - best.cost:+,.0f} for {model_name(fit)}" for fit in sorted(others, key=search.score)]
        sentences.append(f"Chi-squared changes by {listing(changes)}.")
    no_line = "No further line" if best.lines else "No line"
    sentences.append(f"{no_line} stands out from the residuals.")
    if len(best.lines) == MOST_LINES:
        sentences[-1] = f"No more than {MOST_LINES} lines are sought."
    ours = set(model_name(best).split(" + "))
    unlike = [name for fit in plausible.rivals if not ours <= set((name := model_name(fit)).split(" + "))]
    if unlike:
        sentences.append(f"Nearly as good: {'; '.join(list(dict.fromkeys(unlike))[:3])}.")
    return " ".join(sentences)


def misses(misfit: Misfit, curves: Sequence[MeasuredDecay]) -> bool:
    least = _LEAST_EXCESS if all(curve.states_errors for curve in curves) else _LEAST_EXCESS_OVER_SCATTER
    too_large = misfit.excess > least and chi2.sf(misfit.excess * misfit.freedom, misfit.freedom) < _UNLIKELY
    return bool(too_large or (misfit.correlation and misfit.excess > _LEAST_EXCESS))


def misfit_warnings(
    fit: JointFit, misfit: Misfit, curves: Sequence[MeasuredDecay], checks: Sequence[CurveCheck]
) -> Iterator[str]:
    if misses(misfit, curves):
        size = f"the residuals are {math.sqrt(misfit.excess):.1f} times the errors of the points"
        causes = "noise that is not Gaussian, a coherently coupled spin, pulse errors, or drift between curves"
        finding = (
            ", and neighbours miss together. Causes can be"
            if misfit.correlation
            else ". Those are too small, or there is"
        )
        yield f"The model misses: {size}{finding} {causes}. The intervals are widened for it."
    if missed := [brief(check.series) for check in checks if check.agrees is False]:
        which = "any curve" if len(missed) == len(checks) else listing(missed, 3)
        yield f"The other curves do not predict {which} to within its errors."


def _levels(fit: JointFit, curves: Sequence[MeasuredDecay]) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    """For each curve, the signal with full coherence and with none: as fitted, and as known or else as fitted."""
    fitted = [(offset + contrast, offset) for contrast, offset in fit.levels.reshape(2, -1).T.tolist()]
    return [(own, curve.levels or own) for own, curve in zip(fitted, curves, strict=True)]


def goes_negative(fit: JointFit, curves: Sequence[MeasuredDecay], errors: Array) -> bool:
    count = 0
    for curve, (_, (full, none)), own in zip(curves, _levels(fit, curves), fit.points.by_curve(errors), strict=True):
        span = full - none or math.inf
        count += int(np.sum((curve.values - none) / span + _NEGATIVE_ERRORS * own / abs(span) < _NEGATIVE))
    return count >= _FEWEST_NEGATIVE


def level_warnings(fit: JointFit, curves: Sequence[MeasuredDecay], errors: Array) -> Iterator[str]:
    strays = [
        f"{brief(curve.name)} is fitted as running from {own[0]:.2g} to {own[1]:.2g}, not {known[0]:g} to {known[1]:g}"
        for curve, (own, known) in zip(curves, _levels(fit, curves), strict=True)
        if np.abs(np.subtract(own, known)).max() > _STRAY_LEVEL * abs(known[0] - known[1])
    ]
    if strays:
        more = f", and {len(strays) - 1} more of the curves stray too" if len(strays) > 1 else ""
        yield f"The signal of {strays[0]}{more}. If it has other levels, give them with --levels."
    if goes_negative(fit, curves, errors):
        yield (
            "The coherence falls below zero, which Gaussian noise cannot cause. A coherently coupled spin, a steady "
            "tone or a detuning can. A line's frequency may still hold, but its rms and width do not."
        )


def line_warnings(plausible: Plausible, band: tuple[float, float]) -> Iterator[str]:
    best = plausible.best
    for line in best.lines:
        elsewhere = [
            hertz(other.centre)
            for rival in plausible.rivals
            if not any(is_same_line(line, other) for other in rival.lines)
            for other in rival.lines
            if not any(is_same_line(other, own) for own in best.lines)
        ]
        name, remedy = part_name(line), f"Sweep the pulse spacing through {spacing_for(line)}"
        if elsewhere:
            yield f"The {name} could as well be at {' or '.join(dict.fromkeys(elsewhere))}. {remedy} to decide."
        elif not band[0] <= line.centre <= band[1]:
            yield f"The {name} is outside the band, and is seen only through side peaks. {remedy} to confirm it."


def design_warnings(curves: Sequence[MeasuredDecay], band: tuple[float, float]) -> Iterator[str]:
    if len(curves) == 1:
        yield "With one curve, the model cannot be checked on another. Add curves with other pulse counts or spacings."
    if band[1] < 2 * band[0]:
        yield "The data span less than an octave, so they say little of the spectrum's shape. Add other pulse spacings."


def static_noise_warnings(fit: JointFit, curves: Sequence[MeasuredDecay], band: tuple[float, float]) -> Iterator[str]:
    """Echoes are blind to static noise, so a steep law fits them as well with megahertz of it as with none."""
    if any(len(pattern) == 0 for curve in curves for pattern in curve.patterns):
        return
    for law in fit.parts:
        if not isinstance(law, PowerPart | CutPowerPart):
            continue
        lowest, knee = law.kernel.law_range[0], min(band[0], _STATIC_CYCLES / law.kernel.longest)
        if knee <= lowest:
            continue
        frequencies = np.geomspace(lowest, knee, 200)
        static, whole = trapezoid(law.density(frequencies), frequencies), law.entry()["rms"] ** 2
        if static > _MOSTLY_STATIC**2 * (whole - static):
            yield (
                f"The {law.title} puts {hertz(math.sqrt(static), 2)} rms below {hertz(knee, 2)}, where no curve "
                "measures it. With this noise file, emulate, compare and budget count that as static noise, which "
                "spoils free decays and real pulses. Add a free decay (Ramsey) to measure it."
            )
