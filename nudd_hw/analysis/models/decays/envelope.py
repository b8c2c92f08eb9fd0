"""The envelope of an echo train, of revivals or of a modulated echo: y = B + exp(-(t / T2)^p) m(t).

The pattern m(t) is a constant plus waves: the harmonics of one frequency f, which can form echoes of any shape,
and lines at other frequencies, as nuclear spins give. All points are fitted. Picking the tops instead would pick
noise as well, which lengthens T2.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nudd_hw.analysis.models.decays.decay import UNBOUNDED, Bounds, Columns, Decay, share_left
from nudd_hw.analysis.models.decays.periodogram import spectral_peaks
from nudd_hw.analysis.models.solver import Model, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# The numbers of harmonics that are tried in turn, until two in a row gain nothing, and the most other lines.
# One nucleus gives four lines. These limits bound the work.
_HARMONICS, _MOST_FAILURES, _MOST_LINES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64), 2, 6
# The chi-square to gain. For each coefficient of a harmonic it is twice Akaike's; a line is searched for at
# every frequency, and simulated noise gains as much in under 0.1% of traces; for fading it is three sigma.
_COEFFICIENT_GAIN, LINE_GAIN, _FADING_GAIN = 4, 25, 9
# A pattern with more harmonics than this is a train of echoes, whose fading is the decay itself. A convention.
_MOST_HARMONICS_TO_FADE = 2
# Conventions: the points that each parameter needs, and the periods without which nothing is seen to repeat.
_POINTS_PER_PARAMETER, _FEWEST_PERIODS = 2.5, 1.8
# The harmonics of narrow echoes are about equally high, so f is the lowest peak with this share of the highest.
_FUNDAMENTAL_HEIGHT = 0.6
_START_LIFETIMES = (0.15, 0.6)
# Keeps the equations solvable where two waves coincide on the measured times.
_RIDGE = 1e-11
# The start of a train is left out, in steps of this share of a period, if its residuals have this many times
# the variance of the later ones. Set on simulated trains that lack the echo at time 0.
_HEAD_PERIODS, _MOST_HEADS, _ODD_HEAD = 0.55, 3, 6


@dataclass(frozen=True)
class Modulation:
    """The waves of a pattern. If they are `fading`, they die out faster than its constant part."""

    harmonics: int = 1
    lines: int = 0
    fading: bool = False

    def line_names(self) -> list[str]:
        return [f"line{index}" for index in range(self.lines)]

    def coefficients(self) -> int:
        return 1 + 2 * (self.harmonics + self.lines)


class Envelope(Decay):
    """The search is over T2, p and the frequencies. B and the waves' amplitudes are linear, and solved for."""

    periodic = True
    levels = ("B",)

    def __init__(
        self, trace: Trace, fixed: Mapping[str, float], starts: Sequence[Values], modulation: Modulation
    ) -> None:
        self.modulation, self._weights = modulation, trace.weights()
        super().__init__(trace, fixed, starts)

    def parameter_count(self) -> int:
        levels = 0 if "B" in self.given else 1
        return super().parameter_count() + self.modulation.coefficients() + levels

    def periods(self) -> float:
        """How many the trace holds."""
        return float(self.best.values["f"] * (1 - self.time[0]))

    def details(self) -> dict[str, Any]:
        return {"frequency": self.estimate("f")}

    def _form(self) -> tuple[Model, Bounds]:
        positive = (0.0, UNBOUNDED[1])
        names = ["f", *self.modulation.line_names()]
        if self.modulation.fading:
            names.append("fading")
        return self._curves, dict.fromkeys(names, positive)

    def _starts(self) -> list[Values]:
        raise ValueError("An envelope needs a frequency to start from.")

    def _reported(self) -> Values:
        values = self.best.values
        level = self.fixed["B"] if "B" in self.fixed else float(self._solved(self._basis(values, self.time))[-1])
        return {"B": level, "T2": values["T2"], "p": values["p"], "f": values["f"]}

    def _basis(self, values: Values, time: Array) -> Array:
        """One row for each linear coefficient. That of B comes last, if B is free."""
        harmonics = values["f"] * np.arange(1, self.modulation.harmonics + 1)
        lines = [values[name] for name in self.modulation.line_names()]
        angles = math.tau * np.outer(np.append(harmonics, lines), time)
        envelope = share_left({"T2": np.array(values["T2"]), "p": np.array(values["p"])}, time)
        faded = envelope * np.exp(-values.get("fading", 0.0) * time)
        rows = [envelope, faded * np.cos(angles), faded * np.sin(angles)]
        return np.vstack(rows if "B" in self.fixed else [*rows, np.ones(len(time))])

    def _normal(self, basis: Array) -> Array:
        normal = (basis * self._weights) @ basis.T
        return np.asarray(normal + np.diag(_RIDGE * (normal.diagonal() + _RIDGE)))

    def _solved(self, basis: Array) -> Array:
        target = self._weights * (self.value - self.fixed.get("B", 0.0))
        return np.asarray(np.linalg.solve(self._normal(basis), basis @ target))

    def _curves(self, p: Columns, time: Array) -> Array:
        curves = []
        for trial in np.hstack(np.broadcast_arrays(*p.values())):
            values = dict(zip(p, trial.tolist(), strict=True))
            measured = self._basis(values, self.time)
            wanted = measured if time is self.time else self._basis(values, time)
            curves.append(self.fixed.get("B", 0.0) + self._solved(measured) @ wanted)
        return np.array(curves)

    def _band(self, time: Array) -> tuple[Array, Array]:
        """Adds the uncertainty of the linear coefficients to that of the others."""
        lower, upper = super()._band(time)
        basis = self._basis(self.best.values, time)
        normal = self._normal(self._basis(self.best.values, self.time))
        leverage = np.sum(basis * np.linalg.solve(normal, basis), axis=0)
        sigma = self.trace.sigma
        unit = 1.0 if sigma is None else float(np.median(sigma)) / self.size
        half = np.sqrt(((upper - lower) / 2) ** 2 + self.scatter.rise * unit**2 * np.abs(leverage))
        return (upper + lower) / 2 - half, (upper + lower) / 2 + half


def simplest_envelope(decay: Decay, fixed: Mapping[str, float]) -> Envelope | None:
    """One wave on a decay, at the frequency that repeats in the residuals of `decay`. None if nothing does."""
    trace = decay.trace
    if trace.shots is not None:
        # Linear least squares cannot keep a curve within 0 and 1, as the binomial likelihood needs.
        trace = replace(trace, shots=None, sigma=None, merged=trace.shots)
    peaks = spectral_peaks(decay.time, decay.value - decay.predicted())
    peaks = [peak for peak in peaks if peak.frequency * (1 - decay.time[0]) >= _FEWEST_PERIODS]
    if not peaks:
        return None
    frequency = min(peak.frequency for peak in peaks if peak.height >= _FUNDAMENTAL_HEIGHT * peaks[0].height)
    starts = [{"T2": math.log(lifetime), "p": 0.0, "f": frequency} for lifetime in _START_LIFETIMES]
    return Envelope(trace, fixed, starts, Modulation())


def whole_envelope(simplest: Envelope) -> Envelope | None:
    """The envelope with all the waves that the data ask for. None if too few periods show before it has gone."""
    envelope = _without_odd_head(_with_harmonics(simplest))
    envelope = _with_fading(_with_lines(_with_fading(envelope)))
    return envelope if envelope.best.values["f"] * envelope.visible_span() >= _FEWEST_PERIODS else None


def _refitted(envelope: Envelope, modulation: Modulation, **start: float) -> Envelope | None:
    """None if the trace has too few points for this modulation."""
    added = modulation.coefficients() - envelope.modulation.coefficients() + len(start)
    if len(envelope.trace) < _POINTS_PER_PARAMETER * (envelope.parameter_count() + added):
        return None
    return Envelope(envelope.trace, envelope.given, [envelope.best.values | start], modulation)


def _gain(richer: Envelope, simpler: Envelope) -> float:
    """What the waves that are still missing leave behind is no correlated noise, so the widening is taken out."""
    return richer.gain_over(simpler.best.cost) * richer.scatter.widening


def _with_harmonics(envelope: Envelope) -> Envelope:
    failures = 0
    for harmonics in _HARMONICS:
        if harmonics <= envelope.modulation.harmonics:
            continue
        richer = _refitted(envelope, replace(envelope.modulation, harmonics=harmonics))
        if richer is None or failures == _MOST_FAILURES:
            break
        if _gain(richer, envelope) > _COEFFICIENT_GAIN * (richer.parameter_count() - envelope.parameter_count()):
            envelope, failures = richer, 0
        else:
            failures += 1
    return envelope


def _with_lines(envelope: Envelope) -> Envelope:
    while (count := envelope.modulation.lines) < _MOST_LINES:
        rest = (envelope.value - envelope.predicted()) * envelope.remaining()
        peaks = [peak for peak in spectral_peaks(envelope.time, rest) if peak.frequency >= _FEWEST_PERIODS]
        if not peaks:
            break
        modulation = replace(envelope.modulation, lines=count + 1)
        richer = _refitted(envelope, modulation, **{modulation.line_names()[-1]: peaks[0].frequency})
        if richer is None or _gain(richer, envelope) < LINE_GAIN:
            break
        # A slow wave would take the place of the envelope.
        if min(richer.best.values[name] for name in modulation.line_names()) < _FEWEST_PERIODS:
            break
        envelope = richer
    return envelope


def _with_fading(envelope: Envelope) -> Envelope:
    if envelope.modulation.fading or envelope.modulation.harmonics > _MOST_HARMONICS_TO_FADE:
        return envelope
    richer = _refitted(envelope, replace(envelope.modulation, fading=True), fading=1.0)
    return richer if richer and _gain(richer, envelope) > _FADING_GAIN else envelope


def _without_odd_head(envelope: Envelope) -> Envelope:
    """A train often starts with a dead time, or with a free induction decay in place of an echo."""
    if envelope.modulation.harmonics <= _MOST_HARMONICS_TO_FADE or not envelope.scatter.misfit:
        return envelope
    if envelope.best.values["f"] * envelope.visible_span() < _FEWEST_PERIODS:
        return envelope
    trace, latest = envelope.trace, envelope
    for heads in range(1, _MOST_HEADS + 1):
        later = envelope.time > envelope.time[0] + heads * _HEAD_PERIODS / envelope.best.values["f"]
        if later.sum() < max(_POINTS_PER_PARAMETER * latest.parameter_count(), len(trace) / 2):
            break
        latest = Envelope(trace.take(later), envelope.given, [latest.best.values], latest.modulation)
        head_residuals = envelope.value[~later] - _in_units_of(envelope, latest, envelope.time[~later])
        later_residuals = envelope.value[later] - _in_units_of(envelope, latest, envelope.time[later])
        if np.mean(head_residuals**2) < _ODD_HEAD * np.mean(later_residuals**2):
            continue
        latest = _with_harmonics(latest)
        if not latest.scatter.misfit:
            return latest
    return envelope


def _in_units_of(envelope: Envelope, other: Envelope, time: Array) -> Array:
    """The curve of `other`, which ends at the same time, on the scale of `envelope`."""
    signal = other.level + other.size * other.problem.predict(other.best.values, time)
    return (signal - envelope.level) / envelope.size
