"""T2 of a signal that comes back: choosing between a fringe and an envelope, or advising on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nudd_hw.analysis.estimates import Fit, no_fit
from nudd_hw.analysis.models.decays.decay import Decay
from nudd_hw.analysis.models.decays.decay_result import result_with_best_exponent
from nudd_hw.analysis.models.decays.envelope import (
    LINE_GAIN,
    Envelope,
    simplest_envelope,
    whole_envelope,
)
from nudd_hw.analysis.models.decays.evidence import NO_DECAY, stands_out, with_evidence
from nudd_hw.analysis.models.decays.fringe import Fringe, with_all_tones
from nudd_hw.analysis.models.decays.periodogram import spectral_peaks
from nudd_hw.analysis.models.decays.shape import TurnBack
from nudd_hw.analysis.models.likelihood import point_noise
from nudd_hw.analysis.models.solver import TINY
from nudd_hw.analysis.trace import Trace

# All were set on simulated fringes, revivals and dips. A periodic model is tried from this many times on.
FEWEST_TIMES_IF_PERIODIC = 12
# A fringe is chosen unasked if it has these visible cycles, and gains this chi-square over the decay, or this
# share of its cost.
_FEWEST_CYCLES, _FRINGE_GAIN, _FRINGE_GAIN_SHARE = 1.2, 25, 0.6
# Two tones are a frequency and its harmonic, as in revivals, if they stay within this share of a cycle of that.
_HARMONIC_WITHIN = 0.15
# A slow fringe starts with at least this share of its largest swing. A dip starts on the level on which it ends.
_LEAST_FIRST_SWING = 0.6
# An envelope with a larger exponent is a window that cuts one or two dips out of a repeating pattern.
_STEEPEST_ENVELOPE = 4
# An envelope is chosen unasked if it has these periods, and falls to this share within the trace.
_CLEAR_PERIODS, _CLEAR_FALL = 5.5, 0.3
# A model describes a trace if it leaves, beyond the noise, under this share of its own variance.
_MOST_UNEXPLAINED = 0.04
# The envelope is advised for a decay that has a T2 if one wave takes this share of the residuals' squares, and
# shows this many periods. A curve that merely has the wrong shape leaves fewer.
_MODULATED_SHARE, _MODULATED_PERIODS = 0.3, 3


@dataclass
class FringeSearch:
    """The fringes of one trace. They are slow to fit, so each is fitted once, when it is first needed."""

    trace: Trace
    fixed: Mapping[str, float]

    @cached_property
    def single(self) -> Fringe:
        """One damped cosine, with p held."""
        return Fringe(self.trace, {"p": 1.0, **self.fixed})

    @cached_property
    def ramsey(self) -> Fringe | None:
        """The fringe with all its tones, unless it misses the trace or draws revivals or a dip."""
        fringe = with_all_tones(_freed(self.single, self.fixed))
        if not stands_out(fringe) or not _describes(fringe) or _has_harmonic(fringe) or _draws_one_feature(fringe):
            return None
        return fringe


def fit_fringe(trace: Trace, fixed: Mapping[str, float], can_stretch: bool) -> Fit:
    """For --model oscillating."""
    single = FringeSearch(trace, fixed).single
    fringe = with_all_tones(_freed(single, fixed) if can_stretch else single)
    if not (stands_out(fringe) or stands_out(single)):
        return no_fit(trace, NO_DECAY)
    fit = _fringe_result(fringe, asked=True)
    if _draws_one_feature(fringe):
        return fit.warned("The fitted curve is one dip or peak and no fringe, so T2 is doubtful. Look at the plot.")
    if not _describes(fringe):
        return fit.warned("A fringe describes this signal poorly. For echoes or revivals, give --model envelope.")
    return fit


def fit_envelope(decay: Decay, fixed: Mapping[str, float]) -> Fit | None:
    """For --model envelope, from the plain `decay` of the trace. None if no pattern repeats in it."""
    envelope = _envelope(decay, fixed)
    return _envelope_result(envelope, decay.trace, asked=True) if envelope else None


def unasked_fringe(decay: Decay, fringes: FringeSearch) -> Fit | None:
    """A fringe, if it fits far better than `decay` and leaves little unexplained."""
    if _has_too_few_times(decay):
        return None
    single, share_to_gain = fringes.single, min(_FRINGE_GAIN / len(decay.time), _FRINGE_GAIN_SHARE)
    fits_far_better = single.best.cost <= decay.best.cost * (1 - share_to_gain)
    if not fits_far_better or _has_slow_tone(single) or fringes.ramsey is None:
        return None
    fit = _fringe_result(fringes.ramsey, asked=False)
    return replace(fit, why="a damped oscillation fits far better than a plain decay")


def fit_of_turning(
    decay: Decay, fixed: Mapping[str, float], fringes: FringeSearch, turn: TurnBack, may_choose: bool
) -> Fit:
    """For a trace that turns back: its envelope if that is clear, else no T2 and the flag that gives one, if any."""
    trace = decay.trace
    if turn.repeated:
        finding = "The signal falls and comes back repeatedly: revivals or an oscillation, not a plain decay"
    else:
        finding = f"The signal turns back near {trace.show(turn.time)}: a dip, a resonance or a revival, not a decay"
    advice = "No --model describes it. To fit a part of it, use --start and --stop."
    fringe, envelope = _fringe_with_t2(decay, fringes), _envelope(decay, fixed)
    fit = _envelope_result(envelope, trace, asked=False) if envelope and _describes(envelope) else None
    if envelope and fit and not _is_a_window(fit):
        clear = envelope.periods() >= _CLEAR_PERIODS and envelope.remaining()[-1] < _CLEAR_FALL
        # A fast tone on a slow one also repeats, under an envelope that has the slow tone in it.
        has_rival = fringe is not None and _squares(fringe) < _squares(envelope)
        if fit.t2 and clear and may_choose and not has_rival:
            return replace(fit, why=f"a pattern repeats {envelope.periods():.0f} times under a decaying envelope")
        advice = "Its envelope gives none either: measure until that has fallen."
        if fit.t2:
            advice = "For the T2 of its envelope, give --model envelope."
    if fringe:
        advice = "If it is a Ramsey fringe, give --model oscillating."
    return no_fit(trace, f"{finding}, so there is no T2. {advice}")


def is_modulated(decay: Decay, fixed: Mapping[str, float]) -> bool:
    """Whether much of what a plain decay leaves over is one wave, and --model envelope would give a T2."""
    rest = decay.value - decay.predicted()
    if spectral_peaks(decay.time, rest)[0].frequency * decay.visible_span() < _MODULATED_PERIODS:
        return False
    simplest = _simplest(decay, fixed)
    if simplest is None or _squares(simplest) > (1 - _MODULATED_SHARE) * _squares(decay):
        return False
    envelope = whole_envelope(simplest)
    return bool(envelope and _describes(envelope) and _envelope_result(envelope, decay.trace, asked=True).t2)


def _has_too_few_times(decay: Decay) -> bool:
    return len(np.unique(decay.time)) < FEWEST_TIMES_IF_PERIODIC


def _fringe_with_t2(decay: Decay, fringes: FringeSearch) -> Fringe | None:
    """What --model oscillating would fit, even if one tone alone fits no better than `decay`."""
    if _has_too_few_times(decay) or fringes.ramsey is None:
        return None
    return fringes.ramsey if _fringe_result(fringes.ramsey, asked=False).t2 else None


def _freed(single: Fringe, fixed: Mapping[str, float]) -> Fringe:
    return Fringe(single.trace, fixed, [single.best.values])


def _has_slow_tone(fringe: Fringe) -> bool:
    return min(fringe.frequencies()) * fringe.visible_time() < _FEWEST_CYCLES


def _draws_one_feature(fringe: Fringe) -> bool:
    """Slow cosines under a steep envelope can draw a lone dip on a flat line, and that envelope is no decay."""
    swing = np.abs(fringe.predicted() - fringe.best.values["B"])
    return _has_slow_tone(fringe) and bool(swing[0] < _LEAST_FIRST_SWING * swing.max())


def _is_a_window(envelope: Fit) -> bool:
    return envelope.exponent is not None and envelope.exponent.low > _STEEPEST_ENVELOPE


def _has_harmonic(fringe: Fringe) -> bool:
    lowest, *others = sorted(fringe.frequencies())
    return any(abs(other - 2 * lowest) * fringe.visible_time() < _HARMONIC_WITHIN for other in others)


def _fringe_result(free: Fringe, asked: bool) -> Fit:
    plain = free if "p" in free.given else Fringe(free.trace, {**free.given, "p": 1.0}, [free.best.values])
    return with_evidence(result_with_best_exponent(plain, free, "oscillating", "oscillating"), free, asked)


def _simplest(decay: Decay, fixed: Mapping[str, float]) -> Envelope | None:
    if _has_too_few_times(decay):
        return None
    # The pattern's own size takes the place of A.
    simplest = simplest_envelope(decay, {name: value for name, value in fixed.items() if name != "A"})
    if simplest and len(decay.time) * math.log(_squares(decay) / _squares(simplest)) > LINE_GAIN:
        return simplest
    return None


def _envelope(decay: Decay, fixed: Mapping[str, float]) -> Envelope | None:
    simplest = _simplest(decay, fixed)
    return whole_envelope(simplest) if simplest else None


def _envelope_result(free: Envelope, trace: Trace, asked: bool) -> Fit:
    plain = free
    if "p" not in free.given:
        plain = Envelope(free.trace, {**free.given, "p": 1.0}, [free.best.values], free.modulation)
    fit = with_evidence(result_with_best_exponent(plain, free, "envelope", "envelope"), free, asked)
    if left_out := len(trace) - len(free.trace):
        fit = fit.warned(
            f"The first {left_out} points, before {trace.show(free.trace.time[0])}, do not follow the pattern of "
            "the later echoes, and were left out."
        )
    if fit.t2 and not _describes(free):
        return fit.warned("No repeating pattern describes this signal well, so T2 is doubtful. Look at the plot.")
    return fit


def _squares(decay: Decay) -> float:
    """The weighted squares of the residuals in the trace's units, which compare across likelihoods."""
    return float(decay.trace.weights() @ (decay.size * (decay.value - decay.predicted())) ** 2) + TINY


def _describes(decay: Decay) -> bool:
    rest = decay.value - decay.predicted()
    unexplained = np.mean(rest**2) - point_noise(decay.time, rest) ** 2
    return not decay.scatter.misfit or bool(unexplained <= _MOST_UNEXPLAINED * np.var(decay.predicted()))
