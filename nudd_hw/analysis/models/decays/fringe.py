"""A Ramsey fringe: y = B + exp(-(t / T2)^p) sum_k A_k cos(2 pi f_k t + phase_k), with one to three tones."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from nudd_hw.analysis.models.decays.decay import UNBOUNDED, Bounds, Columns, Decay, share_left
from nudd_hw.analysis.models.decays.periodogram import spectral_peaks
from nudd_hw.analysis.models.solver import Model, Solution, Values
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

# What ends the names of each tone's parameters: f, f2 and f3.
_TONES = ("", "2", "3")
# Where the search starts. These decide only whether the best fit is found, and were set on simulated fringes.
_START_LIFETIMES = (0.1, 0.4, 2.0)
_LONGER_LIFETIMES = (1, 2, 4)  # A beat that was taken for the decay hides a longer T2.
_SPLITTINGS = (0.1, 0.2, 0.3, 0.45)  # Of a tone into two or three, in cycles over its visible time.
_PEAKS_TRIED, _STARTS_KEPT = 3, 3
# A further tone must gain this chi-square. It has three parameters and is searched for at every frequency;
# simulated noise gains as much in under 0.1% of traces.
_TONE_GAIN = 25
# Conventions: the points that each parameter needs, and the lifetimes over which a fringe can be seen.
_POINTS_PER_PARAMETER, _VISIBLE_LIFETIMES = 3, 3
# Tones nearer than this many cycles over the visible time only reshape the envelope. Set by simulation.
_RESOLVED_CYCLES = 0.35


class Fringe(Decay):
    """It has as many tones as its `starts`, or one."""

    periodic = True

    def __init__(self, trace: Trace, fixed: Mapping[str, float], starts: Sequence[Values] = ()) -> None:
        self.tones = [tone for tone in _TONES if f"f{tone}" in starts[0]] if starts else [""]
        super().__init__(trace, fixed, starts)

    def frequencies(self) -> list[float]:
        return [self.best.values[f"f{tone}"] for tone in self.tones]

    def visible_time(self) -> float:
        """With p below 1, the tail outlasts T2 by far."""
        lifetimes = _VISIBLE_LIFETIMES ** max(1, math.exp(-self.best.values["p"]))
        return float(min(1.0, lifetimes * math.exp(self.best.values["T2"])))

    def details(self) -> dict[str, Any]:
        strongest_first = sorted(self.tones, key=lambda tone: -abs(self.best.values[f"A{tone}"]))
        estimates = [self.estimate(f"f{tone}") for tone in strongest_first]
        return {"frequency": estimates[0], "frequencies": tuple(each for each in estimates if each)}

    def start_at(self, frequencies: Sequence[float], lifetime: float, log_p: float = 0.0) -> Solution:
        """The best amplitudes, phases and level for these frequencies and this envelope: they are linear."""
        start = {"T2": math.log(lifetime), "p": log_p}
        envelope = share_left({name: np.array(value) for name, value in start.items()}, self.time)
        angles = math.tau * np.outer(frequencies, self.time)
        basis = np.vstack([np.ones(len(self.time)), envelope * np.cos(angles), envelope * np.sin(angles)]).T
        weight = np.sqrt(self.trace.weights())
        linear = np.linalg.lstsq(basis * weight[:, None], self.value * weight, rcond=None)[0]
        start["B"] = float(linear[0])
        cosines, sines = linear[1:].reshape(2, -1)
        for tone, frequency, cosine, sine in zip(_TONES, frequencies, cosines, sines, strict=False):
            start[f"A{tone}"] = math.hypot(cosine, sine)
            start[f"f{tone}"] = frequency
            start[f"phase{tone}"] = math.atan2(-sine, cosine)
        return Solution(start, float(np.sum(((basis @ linear - self.value) * weight) ** 2)))

    def _form(self) -> tuple[Model, Bounds]:
        bounds = {"B": UNBOUNDED}
        for tone in self.tones:
            bounds |= {f"A{tone}": UNBOUNDED, f"f{tone}": (0.0, UNBOUNDED[1]), f"phase{tone}": UNBOUNDED}
        return self._curve, bounds

    def _curve(self, p: Columns, time: Array) -> Array:
        waves = [p[f"A{tone}"] * np.cos(math.tau * p[f"f{tone}"] * time + p[f"phase{tone}"]) for tone in self.tones]
        return np.asarray(p["B"] + share_left(p, time) * sum(waves))

    def _starts(self) -> list[Values]:
        """The highest peak of the spectrum under each of three envelopes."""
        signal = self.value - np.mean(self.value[len(self.value) // 2 :])
        starts = []
        for lifetime in _START_LIFETIMES:
            peak = spectral_peaks(self.time, signal * np.exp(-self.time / lifetime))[0]
            starts.append(self.start_at([self.fixed.get("f", peak.frequency)], lifetime).values)
        return starts


def with_all_tones(single: Fringe) -> Fringe:
    """The fringe with as many tones as the data clearly ask for."""
    chosen = latest = single
    for count in range(2, len(_TONES) + 1):
        if len(single.trace) < _POINTS_PER_PARAMETER * (latest.parameter_count() + 3):
            break
        latest = Fringe(single.trace, single.given, _starts_with_another_tone(latest, single))
        # What a tone that is still missing leaves behind is no correlated noise, so the widening is taken out.
        gain = latest.gain_over(chosen.best.cost) * latest.scatter.widening
        if gain > _TONE_GAIN * (count - len(chosen.tones)) and _is_resolved(latest):
            chosen = latest
        elif gain < _TONE_GAIN and not chosen.scatter.misfit:
            break
    return chosen


def _is_resolved(fringe: Fringe) -> bool:
    """Whether the tones differ from each other and from 0."""
    gaps = np.diff([0, *sorted(fringe.frequencies())])
    return bool(gaps.min() * fringe.visible_time() > _RESOLVED_CYCLES)


def _starts_with_another_tone(fringe: Fringe, single: Fringe) -> list[Values]:
    """The new tone is a peak in the residuals, or comes from splitting a tone that was found."""
    known = fringe.frequencies()
    rest = (fringe.value - fringe.predicted()) * np.sqrt(fringe.remaining())
    candidates = [[*known, peak.frequency] for peak in spectral_peaks(fringe.time, rest)[:_PEAKS_TRIED]]
    (centre,) = single.frequencies()
    for splitting in _SPLITTINGS:
        shift = _VISIBLE_LIFETIMES * splitting / single.visible_time()
        for index, frequency in enumerate(known):
            candidates.append([*known[:index], frequency - shift / 2, *known[index + 1 :], frequency + shift / 2])
        if len(known) == 2:
            candidates.append([centre, centre - shift, centre + shift])
    # One tone that was fitted to several may have a T2 far too short, under a tiny p.
    lifetime = max(math.exp(fringe.best.values["T2"]), fringe.visible_time() / _VISIBLE_LIFETIMES / 2)
    lifetime = min(lifetime, max(_START_LIFETIMES))
    starts = []
    for frequencies in candidates:
        envelopes = product(_LONGER_LIFETIMES, (0.0, math.log(2)))
        tried = [fringe.start_at(frequencies, factor * lifetime, log_p) for factor, log_p in envelopes]
        starts.append(min(tried, key=lambda start: start.cost))
    return [start.values for start in sorted(starts, key=lambda start: start.cost)[:_STARTS_KEPT]]
