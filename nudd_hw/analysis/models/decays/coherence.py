"""T2: choosing among the decay models. One beyond the plain decay is chosen unasked only on clear evidence."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.estimates import Fit, no_fit
from nudd_hw.analysis.models.decays import periodic
from nudd_hw.analysis.models.decays.decay import Decay, PlainDecay
from nudd_hw.analysis.models.decays.decay_result import LATE_START, result_of, result_with_best_exponent
from nudd_hw.analysis.models.decays.evidence import NO_DECAY, stands_out, with_evidence
from nudd_hw.analysis.models.decays.magnitude import Magnitude, may_be_magnitude
from nudd_hw.analysis.models.decays.shape import turn_back
from nudd_hw.analysis.models.decays.two_exponentials import TwoExponentials
from nudd_hw.analysis.trace import Trace

# More times than the model has parameters.
_FEWEST_TIMES = {
    "auto": 4,
    "exponential": 4,
    "stretched": 5,
    "magnitude": 5,
    "biexponential": 7,
    "oscillating": 8,
    "envelope": periodic.FEWEST_TIMES_IF_PERIODIC,
}
_CONSTANT = 1e-12  # A signal that varies by this share of its size varies by rounding.
_LARGEST_FIXED = 1e6  # A fixed A or B this many times the signal is a mistake of units.
# The rest were set on simulated decays. Two exponentials and a magnitude are tried unasked from this many points.
_FEWEST_FOR_RIVALS = 15
# The chi-square that two exponentials must gain: over one, to be fitted at all; over a stretched one, to be
# advised, and to be chosen.
_SECOND_EXPONENTIAL_GAIN, _TWO_ADVISED, _TWO_CHOSEN = 9, 3, 11
# Twice the log of the likelihood ratio at which a noise floor is advised in place of an offset, and is chosen.
_FLOOR_ADVISED, _FLOOR_CHOSEN = -2, 8
_MAGNITUDE_NAME = re.compile(r"(?<![a-z])(magnitude|magn?|abs|modulus)(?![a-z])|\|.+\|", re.IGNORECASE)


def fit_decay(trace: Trace, model: str, fixed: Mapping[str, float]) -> Fit:
    """`model` is a value of --model other than power, and `fixed` holds parameters in the trace's units."""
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
    if model == "oscillating":
        return periodic.fit_fringe(trace, fixed, can_stretch)
    return _DecayChoice(trace, model, fixed, can_stretch).fit()


class _DecayChoice:
    """Starts from the plain decay: `plain` has p held, `free` has it free if it can be, `loose` has nothing held."""

    def __init__(self, trace: Trace, model: str, fixed: Mapping[str, float], can_stretch: bool) -> None:
        self.trace, self.model, self.fixed, self.asked = trace, model, fixed, model != "auto"
        self.plain = PlainDecay(trace, {"p": 1.0, **fixed})
        self.free = PlainDecay(trace, fixed) if can_stretch else self.plain
        if self.free.best.cost > self.plain.best.cost:
            self.free = PlainDecay(trace, fixed, [self.plain.best.values])
        # Whether this is a decay at all does not depend on what the user holds fixed.
        constrained = bool(fixed) or model == "exponential"
        can_loosen = len(np.unique(trace.time)) > _FEWEST_TIMES["stretched"]
        self.loose = PlainDecay(trace, {}) if constrained and can_loosen else self.free

    def fit(self) -> Fit:
        if self.model == "envelope" and (envelope := periodic.fit_envelope(self.loose, self.fixed)):
            return envelope
        turn = turn_back(self.trace, self.loose.value, self.loose.value - self.loose.predicted())
        doubtful = turn or self.free.scatter.misfit or not stands_out(self.free)
        fringes = periodic.FringeSearch(self.trace, self.fixed)
        if doubtful and not self.asked and (fringe := periodic.unasked_fringe(self.free, fringes)):
            return fringe
        if turn:
            return periodic.fit_of_turning(self.loose, self.fixed, fringes, turn, may_choose=not self.asked)
        if not any(map(stands_out, (self.free, self.plain, self.loose))):
            return no_fit(self.trace, NO_DECAY)
        match self.model:
            case "magnitude":
                return self._asked_magnitude()
            case "biexponential":
                return self._asked_two_exponentials()
            case "envelope":
                return self._plain_fit().warned("No pattern repeats in this signal, so a plain decay was fitted.")
        return self._with_rivals(self._plain_fit())

    def _plain_fit(self) -> Fit:
        if self.model == "stretched":
            fit = result_of(self.free, "stretched", "")
        else:
            name = "exponential" if self.fixed.get("p", 1) == 1 else "stretched"
            fit = result_with_best_exponent(self.plain, self.free, name, "stretched")
        if self.free is self.plain and "p" not in self.fixed and not self.asked:
            fit = replace(fit, why="there are too few points to free p")
        # A curve that the user has forced to be exponential may fit worse than a drift does, though it is a decay.
        judged = self.loose if self.model == "exponential" and not self.fixed else self.free
        return with_evidence(fit, judged, self.asked)

    def _with_rivals(self, fit: Fit) -> Fit:
        """Another model in place of the plain decay, or advice to ask for one."""
        # What is in this package's own tables is known: neither magnitudes nor two kinds of spins.
        if self.trace.quantity or len(self.trace) < _FEWEST_FOR_RIVALS:
            return fit
        may_choose = not self.asked and not self.fixed
        if fit.t2 and may_be_magnitude(self.loose) and (floored := self._with_floor(fit, may_choose)):
            return floored
        if fit.t2 and may_choose and (both := self._with_two_exponentials(fit)):
            return both
        if self.loose.scatter.misfit and periodic.is_modulated(self.loose, self.fixed):
            if not fit.t2:
                reason = "The signal is modulated, so a plain decay gives no T2."
                return no_fit(self.trace, f"{reason} For that of its envelope, give --model envelope.")
            return fit.warned("The decay is modulated. To fit the modulation too, give --model envelope.")
        return fit

    def _with_floor(self, fit: Fit, may_choose: bool) -> Fit | None:
        """None if the final level is an offset, and no noise floor."""
        magnitude = Magnitude(self.trace, {}).reweighted()
        gain = magnitude.gain_over_offset(self.loose)
        named = _MAGNITUDE_NAME.search(f"{self.trace.signal_name} {self.trace.series}")
        if may_choose and gain > (_FLOOR_ADVISED if named else _FLOOR_CHOSEN):
            floored = self._magnitude_fit(magnitude)
            if floored.t2:
                return replace(floored, why="the signal ends on the floor that its noise gives a magnitude")
        if gain < _FLOOR_ADVISED:
            return None
        return fit.warned(
            "The signal ends on a level that could be the noise floor of a magnitude, which would bias T2. "
            "If it is a magnitude, give --model magnitude."
        )

    def _with_two_exponentials(self, fit: Fit) -> Fit | None:
        """None unless two exponentials fit better than a stretched one."""
        # A sum of exponentials has p below 1, and shows only in a trace that holds its start.
        if not fit.exponent or fit.exponent.high >= 1 or self.free.remaining()[0] < LATE_START:
            return None
        two = TwoExponentials(self.trace, {})
        gain = two.gain_over(self.free.best.cost)
        if gain < _TWO_ADVISED or not (both := self._two_exponentials_fit(two)):
            return None
        # T2 changes its meaning with the model, so a stretched decay that passes its own checks is kept.
        if gain > _TWO_CHOSEN and self.free.scatter.misfit and not two.scatter.misfit:
            return replace(both, why="two exponentials fit far better than a stretched one")
        return fit.warned("Two exponentials fit better. For their two times, give --model biexponential.")

    def _two_exponentials_fit(self, two: Decay) -> Fit | None:
        """None unless the data ask for a second exponential, and determine both."""
        if two.gain_over(self.plain.best.cost) < _SECOND_EXPONENTIAL_GAIN:
            return None
        fit = with_evidence(result_of(two, "biexponential", ""), two, self.asked)
        return fit if fit.t2 and fit.t2_fast else None

    def _asked_two_exponentials(self) -> Fit:
        two = TwoExponentials(self.trace, self.fixed)
        if not (fit := self._two_exponentials_fit(two)):
            return self._plain_fit().warned("The data do not determine two exponentials, so one decay was fitted.")
        if -two.gain_over(self.free.best.cost) > _TWO_ADVISED:
            return fit.warned("A stretched exponential fits better than two exponentials. Try --model stretched.")
        return fit

    def _asked_magnitude(self) -> Fit:
        if self.trace.is_probability or self.trace.value.min() < 0 or self.loose.parameters().get("A", 0) < 0:
            reason = "A decaying magnitude is never negative, rising or a share of shots, so there is no T2."
            return no_fit(self.trace, f"{reason} Leave out --model magnitude.")
        return self._magnitude_fit(Magnitude(self.trace, self.fixed).reweighted())

    def _magnitude_fit(self, free: Magnitude) -> Fit:
        plain = free
        if "p" not in free.given:
            plain = Magnitude(self.trace, {**free.given, "p": 1.0}, [free.best.values], free.variance)
        return with_evidence(result_with_best_exponent(plain, free, "magnitude", "magnitude"), free, self.asked)
