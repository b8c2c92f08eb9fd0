"""How well the data pin the chosen model down: intervals of its values, and spectra that could stand in its place."""

import math
from dataclasses import replace

import numpy as np
from scipy.stats import t as student

from nudd_hw.analysis.spectrum.components import LinePart, NoisePart, WhitePart
from nudd_hw.analysis.spectrum.joint_fit import JointFit, settle
from nudd_hw.analysis.spectrum.search import ModelSearch, is_same_line, is_same_model
from nudd_hw.arrays import Array

DRAWS = 40
# A model is a rival if it is within this much chi-squared of the best, when a smooth value costs 2 (Akaike's price).
_RIVAL_MARGIN, _AKAIKE_PRICE = 8.0, 2.0
_MOST_RIVALS, _MOST_RIVALS_PROFILED = 6, 2
# A value that can move this far, a factor of 20,000 if it is a logarithm, has no bound on that side.
_UNBOUNDED = 10.0
_MOST_PROBES, _PROBE_TOLERANCE, _REFIT_STEPS = 9, 0.08, 15


class Plausible:
    """The best fit and its rivals. `handicaps` say by how much chi-squared each falls short."""

    def __init__(self, best: JointFit, search: ModelSearch, freedom: float) -> None:
        def lenient_score(fit: JointFit) -> float:
            smooth = sum(len(part.values) for part in fit.smooth_parts)
            return fit.cost + _AKAIKE_PRICE * smooth + sum(map(search.price, fit.lines))

        others = [fit for fit in search.tried if not is_same_model(fit, best)]
        handicaps = {fit: max(lenient_score(fit) - lenient_score(best), 0) for fit in others}
        rivals = sorted((fit for fit in others if handicaps[fit] < _RIVAL_MARGIN), key=search.score)[:_MOST_RIVALS]
        self.best, self.rivals = best, rivals
        self.handicaps = {best: 0.0} | {fit: handicaps[fit] for fit in rivals}
        self._limit = float(student.ppf(0.975, freedom)) ** 2

    def interval(self, part: NoisePart, which: int) -> tuple[float, float]:
        """The 95% interval of a part's value, from the profile of chi-squared. An open end is infinite.

        It covers the rivals in which the value means the same.
        """
        alike = [(fit, twin) for fit in self.rivals if (twin := self._twin(part, fit))]
        alike = [(fit, twin) for fit, twin in alike if self.handicaps[fit] < self._limit][:_MOST_RIVALS_PROFILED]
        ends = []
        for fit, twin in [(self.best, part), *alike]:
            index = sum(len(earlier.values) for earlier in fit.parts[: fit.parts.index(twin)]) + which
            ends.append([_profile_end(fit, index, side, self._limit - self.handicaps[fit]) for side in (-1, 1)])
        return min(low for low, _ in ends), max(high for _, high in ends)

    def _twin(self, part: NoisePart, rival: JointFit) -> NoisePart | None:
        """A line is the same on any background. A smooth part is, if the rival differs only by a white floor."""
        if isinstance(part, LinePart):
            near = [line for line in rival.lines if is_same_line(line, part)]
            is_alone = sum(is_same_line(line, part) for line in self.best.lines) == 1
            return near[0] if len(near) == 1 and is_alone and type(near[0]) is type(part) else None
        ours, theirs = (
            sorted(type(each).__name__ for each in fit.parts if not isinstance(each, WhitePart))
            for fit in (self.best, rival)
        )
        same_kind = [each for each in rival.parts if type(each) is type(part)]
        return same_kind[0] if ours == theirs and len(same_kind) == 1 else None

    def draws(self) -> list[JointFit]:
        """Equally likely spectra: each is a plausible model, fitted to the points plus as much noise again."""
        random = np.random.default_rng(0)
        odds = np.exp(-np.array(list(self.handicaps.values())) / 2)
        fits, points = list(self.handicaps), self.best.points
        draws = []
        for chosen in np.searchsorted(np.cumsum(odds) / odds.sum(), (random.permutation(DRAWS) + 0.5) / DRAWS):
            values = points.values + random.normal(size=len(points.values)) / points.weights
            shift = np.linalg.solve(points.level_weights, random.normal(size=len(points.expected_levels)))
            noisy = replace(points, values=values, expected_levels=points.expected_levels + shift)
            draws.append(settle(JointFit(noisy, fits[chosen].parts), most_steps=_REFIT_STEPS))
        return draws


def _profile_end(best: JointFit, index: int, side: int, rise: float) -> float:
    """Where the cost has risen by `rise` when this value is moved to one side, and all others follow it."""
    start, target = best.values[index], math.sqrt(rise)
    room = max(side * (best.limits()[(side + 1) // 2, index] - start), 0)
    covariance = _covariance(best)
    distance = min(target * math.sqrt(covariance[index, index]), 1.0)
    # The root of the rise is nearly linear in the distance, so the search is by secants.
    inner_fit, inner, inner_root = best, 0.0, 0.0
    outer, outer_root = math.inf, math.inf
    for _ in range(_MOST_PROBES):
        distance = min(distance, room, _UNBOUNDED)
        fit = _held_at(inner_fit, index, start + side * distance)
        root = math.sqrt(max(fit.cost - best.cost, 0))
        if abs(root - target) < _PROBE_TOLERANCE * target:
            return float(start + side * distance * target / root)
        if root > target:
            outer, outer_root = distance, root
        elif distance >= min(room, _UNBOUNDED):
            return side * math.inf
        else:
            inner_fit, inner, inner_root = fit, distance, root
        if math.isinf(outer):
            distance *= min(1.1 * target / max(root, 1e-9), 4)
        else:
            distance = inner + (outer - inner) * max((target - inner_root) / (outer_root - inner_root), 0.2)
    return float(start + side * outer)


def _covariance(fit: JointFit) -> Array:
    """With a weak pull on each value, so that one which the data leave free drags no other far."""
    curvature, _ = fit.downhill
    return np.asarray(np.linalg.inv(curvature + np.diag(1e-10 * np.abs(np.diag(curvature)) + 0.05)), float)


def _held_at(fit: JointFit, index: int, value: float) -> JointFit:
    covariance, values = _covariance(fit), fit.values
    followed = np.clip(values + covariance[index] / covariance[index, index] * (value - values[index]), *fit.limits())
    values[index] = followed[index] = value
    start = min(fit.moved_to(followed), fit.moved_to(values), key=lambda trial: trial.cost)
    return settle(start, held=index, most_steps=_REFIT_STEPS)
