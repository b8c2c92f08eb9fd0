"""T2 of emulated points, whose errors from the draws of noise are shared and so show in no residual."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Z95, Estimate, Fit
from nudd_hw.analysis.models.choice import fit_trace
from nudd_hw.analysis.models.crossing import LATEST_END, ONE_OVER_E, coherence_of, one_over_e_time
from nudd_hw.analysis.models.order import NO_ORDER
from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# T1 can leave a state along z anywhere, so it counts as mixed only if its coherence ends this near to 0.
_MIXED = 0.1
# A curve that starts on a plateau below this coherence has lost the rest to its pulses, and decays from there.
_FULL_START, _PLATEAU = 0.9, 0.02
# A fitted end further than this from that of a mixed qubit, in coherence, is a bend that was taken for the end.
_SAME_END = 0.05
# Each cause of error costs one more fit. Those below this share of the largest add under 2% to the error.
_MOST_CAUSES, _MINOR_CAUSE = 3, 0.2


def allowing_for_draws(fit: Fit, trace: Trace, options: FitOptions) -> Fit:
    """The fit of a trace that has `draws`, with intervals of T2 that allow for them. Its order does so already."""
    with np.errstate(all="ignore"):
        if options.model in ("auto", "power") and not options.fix and not fit.frequency and _ends_mixed(trace):
            if t2 := one_over_e_time(trace):
                return _with_crossing(fit, t2, trace)
            if fit.t2 and _ends_too_soon(fit, trace):
                return _without_t2(fit, trace)
        return _widened(fit, trace, options) if fit.t2 else fit


def _ends_mixed(trace: Trace) -> bool:
    """Whether this is one qubit whose coherence runs from 1 to 0, given long enough."""
    if not trace.levels or not trace.state or len(trace) < 2:
        return False
    coherence = coherence_of(trace)
    if coherence[0] < _FULL_START and trace.exact and abs(coherence[1] - coherence[0]) < _PLATEAU * (1 - coherence[0]):
        return False
    return "z" not in trace.state or abs(coherence[-1]) < _MIXED


def _about_the_order(fit: Fit, trace: Trace) -> tuple[str, ...]:
    """The warnings without those on the T2 of a fitted shape."""
    from_the_power_law = fit.model in ("power", "none")
    return tuple(
        warning
        for warning in fit.warnings
        if NO_ORDER in warning or warning in trace.warnings or (from_the_power_law and "T2" not in warning)
    )


def _with_crossing(fit: Fit, t2: Estimate, trace: Trace) -> Fit:
    why = "; ".join(filter(None, [fit.why, "T2 is where the coherence falls to 1/e"]))
    fit = replace(fit, t2=t2, why=why, warnings=_about_the_order(fit, trace))
    if fit.curve and not fit.curve.logarithmic:
        # The band is that of an assumed shape, and would contradict the interval of a T2 that assumes none.
        assert trace.levels
        unharmed, mixed = trace.levels
        fit = replace(fit, curve=replace(fit.curve, band=None, t2_level=mixed + ONE_OVER_E * (unharmed - mixed)))
    if t2.value > trace.time[-1]:
        return fit.warned(f"The sweep ends at {trace.show(trace.time[-1])}, so T2 is extrapolated. Extend it.")
    return fit


def _ends_too_soon(fit: Fit, trace: Trace) -> bool:
    assert trace.levels
    unharmed, mixed = trace.levels
    ends_right = abs(fit.parameters.get("B", math.inf) - mixed) < _SAME_END * (unharmed - mixed)
    return bool(coherence_of(trace).min() >= LATEST_END and not ends_right)


def _without_t2(fit: Fit, trace: Trace) -> Fit:
    parameters = {name: value for name, value in fit.parameters.items() if name != "T2"}
    return replace(fit, t2=None, parameters=parameters, warnings=_about_the_order(fit, trace)).warned(
        f"The coherence falls only to {coherence_of(trace).min():.0%} by {trace.show(trace.time[-1])}, so there is "
        "no T2. Extend the sweep until it is below 1/e."
    )


def _widened(fit: Fit, trace: Trace, options: FitOptions) -> Fit:
    """Each main cause of error is added to the points in turn, and the fit is repeated. That suits any model."""
    t2 = fit.t2
    assert t2
    if t2.low == t2.high:
        return fit
    shifts = []
    for cause in _main_causes(trace):
        moved = (replace(trace, value=np.clip(trace.value + side * cause, 0, 1)) for side in (1, -1))
        again = next(filter(None, (fit_trace(each, options).t2 for each in moved)), None)
        if again is None:
            return replace(fit, t2=None).warned("The draws of the noise leave T2 open. Emulate with more of them.")
        shifts.append(math.log(again.value / t2.value))
    reach = Z95 * math.hypot(*shifts)
    below, above = (math.hypot(math.log(end / t2.value), reach) for end in (t2.low, t2.high))
    return replace(fit, t2=Estimate(t2.value, t2.value * math.exp(-below), t2.value * math.exp(above)))


def _main_causes(trace: Trace) -> list[Array]:
    """Independent shifts of the whole curve, each of one standard deviation."""
    assert trace.draws
    directions, sizes, _ = np.linalg.svd(trace.draws.shared, full_matrices=False)
    return list((directions * sizes).T[sizes > _MINOR_CAUSE * sizes[0]][:_MOST_CAUSES])
