"""Whether a fitted curve is evidence of a decay: against noise, against a steady pattern, and against drift."""

import math

import numpy as np

from nudd_hw.analysis.estimates import Fit, no_fit
from nudd_hw.analysis.models.decays.decay import Decay
from nudd_hw.analysis.models.decays.decay_result import lower_bound, without_t2
from nudd_hw.analysis.models.decays.drift import DriftGains, drift_gains
from nudd_hw.analysis.models.likelihood import RESOLUTION, student

NO_DECAY = "No decay stands out from the noise, so there is no T2. Measure longer, or average more."

# Set on simulated noise, so that it rarely passes: the chi-square to gain over a constant where errors are stated,
# and else the tail of Student's t. A fringe also searches over f, and with few points nothing would pass.
_DECAY_GAIN, _FRINGE_GAIN = 13, 24
_DECAY_TAIL, _FRINGE_TAIL, _TAIL_IF_FEW, _FEW_FREEDOMS = 2e-4, 1e-6, 5e-3, 3
_MOST_WIDENING = 4  # Of the variance, by correlated residuals, in that test.
# The chi-square to gain over a periodic signal that keeps its size: three sigma.
_DAMPING_GAIN = 9
# The chi-square to gain over each kind of drift. They were set on simulated drifts and decays, as the lowest at
# which about 0.5% of the drifts get a T2. A fringe can follow more of the slow noise than a plain decay can.
_LINE_GAIN, _STEP_GAIN, _SLOPED_STEP_GAIN, _SLOW_NOISE_GAIN, _MORE_IF_PERIODIC = 9, 6, 0, 12, 10
# No working setup drifts by this much of a population's range, which is 0 to 1 with this margin. Conventions.
_BEYOND_DRIFT, _POPULATION_MARGIN = 0.2, 0.1
# A signal that only looks like a population may be something else, so it must still gain this over slow noise.
_SLOW_NOISE_GAIN_IF_LARGE = 5
# Nor does a signal drift by this share of an amplitude that the user has fixed. A convention.
_BEYOND_DRIFT_IF_FIXED = 0.1
# A few points never rule out a random walk. But simulated ones did not follow a decay to one part in this many.
_SMOOTHER_THAN_A_WALK = 20


def stands_out(decay: Decay) -> bool:
    """Against a constant. The search over T2 finds a pattern in any noise, so the test is strict."""
    if decay.absolute and not decay.scatter.excess:
        return decay.gain_over(decay.flat_cost) > (_FRINGE_GAIN if decay.periodic else _DECAY_GAIN)
    freedom = decay.freedom()
    tail = _DECAY_TAIL if freedom > _FEW_FREEDOMS else _TAIL_IF_FEW
    if decay.periodic:
        tail = _FRINGE_TAIL
    noise = min(decay.scatter.variance, _MOST_WIDENING * decay.best.cost / freedom + RESOLUTION**2)
    return decay.flat_cost - decay.best.cost > student(freedom, tail) ** 2 * noise


def with_evidence(fit: Fit, decay: Decay, asked: bool) -> Fit:
    """The fit, without its T2 if something other than a decay explains the points as well.

    `asked` says that the user named the model. The two most pliable rivals then only earn a warning.
    """
    trace = decay.trace
    # An emulation has no setup that could drift.
    if not fit.t2 or "T2" in decay.given or trace.exact or trace.realizations:
        return fit
    if decay.periodic and not _is_damped(decay):
        reason = "T2 is not determined: the pattern cannot be told from one that keeps its size. Measure longer."
        return without_t2(fit, reason + lower_bound(decay))
    gains = drift_gains(decay)
    beats_line = gains.line > _LINE_GAIN
    too_large = (trace.is_probability and _is_large_for_a_population(decay)) or _falls_far_on_fixed_scale(decay)
    # A step has as many parameters as a decay, so it passes through a few points of any shape, as a line does.
    if beats_line and gains.step < _STEP_GAIN:
        return no_fit(
            trace,
            f"The signal cannot be told from a step near {trace.show(gains.step_time)}, as when a laser or a lock "
            "jumps, so there is no T2. If it is a decay, measure more densely there, or average more.",
        )
    if too_large:
        return fit
    if not beats_line and _falls_cleanly_to_fixed_level(decay):
        return fit.warned(
            "The signal cannot be told from a steady drift that happens to end near the fixed B: T2 holds only if "
            "the setup was stable. Repeat the measurement to check."
        )
    if not beats_line:
        return no_fit(
            trace,
            "The signal cannot be told from noise on a straight drift, so there is no T2. If it is a decay, "
            f"measure until it levels off, or average more.{lower_bound(decay)}",
        )
    if not (rival := _pliable_rival(decay, gains)):
        return fit
    doubt = f"The signal cannot be told from {rival}"
    if asked or _fall_over_scatter(decay) > _SMOOTHER_THAN_A_WALK:
        return fit.warned(f"{doubt}: T2 holds only if the setup was stable. Repeat the measurement to check.")
    return no_fit(
        trace, f"{doubt}, so there is no T2. Average more. If the setup was stable, give --model {fit.model}."
    )


def _pliable_rival(decay: Decay, gains: DriftGains) -> str | None:
    """The drift of many shapes that explains the points about as well as the decay does, if there is one."""
    if gains.sloped_step < _SLOPED_STEP_GAIN:
        return f"a drift with a step near {decay.trace.show(gains.step_time)}"
    needed = _SLOW_NOISE_GAIN_IF_LARGE if _is_large_for_a_population(decay) else _SLOW_NOISE_GAIN
    if gains.slow_noise < needed + (_MORE_IF_PERIODIC if decay.periodic else 0):
        return "a slow drift (1/f noise or a random walk)"
    return None


def _fall_over_scatter(decay: Decay) -> float:
    curve = decay.predicted()
    scatter = math.sqrt(np.sum((decay.value - curve) ** 2) / decay.freedom())
    return float(np.ptp(curve)) / max(scatter, RESOLUTION)


def _is_damped(decay: Decay) -> bool:
    longest = decay.lifetimes[1]
    steady = decay.problem.holding("T2", "p").solve(decay.best.values | {"T2": longest, "p": 0.0})
    return decay.gain_over(steady.cost) > _DAMPING_GAIN


def _is_large_for_a_population(decay: Decay) -> bool:
    curve = decay.level + decay.size * decay.predicted()
    in_range = curve.min() > -_POPULATION_MARGIN and curve.max() < 1 + _POPULATION_MARGIN
    return bool(in_range and np.ptp(curve) > _BEYOND_DRIFT)


def _falls_far_on_fixed_scale(decay: Decay) -> bool:
    """A fixed B gives a scale only while the signal stays well away from it: noise about B would reach it too."""
    left = decay.remaining()
    has_scale = "A" in decay.given or ("B" in decay.given and left[-1] > _BEYOND_DRIFT_IF_FIXED)
    return bool(has_scale and left[0] - left[-1] > _BEYOND_DRIFT_IF_FIXED)


def _falls_cleanly_to_fixed_level(decay: Decay) -> bool:
    """On times that spread out, a decay is nearly straight in the order of its points, as a drift is.

    But a drift has no reason to come from far away and stop at the level that the user has named.
    """
    return "B" in decay.given and not decay.scatter.misfit and _fall_over_scatter(decay) > _SMOOTHER_THAN_A_WALK
