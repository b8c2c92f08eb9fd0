"""Choosing the model: parts are added, exchanged and dropped for as long as that pays its price in chi-squared."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from nudd_hw.analysis.spectrum.components import (
    BACKGROUNDS,
    Background,
    CutPowerPart,
    LinePart,
    NoisePart,
    PowerPart,
    WhitePart,
    WingedLinePart,
)
from nudd_hw.analysis.spectrum.joint_fit import JointFit, WeightedPoints, settle
from nudd_hw.analysis.spectrum.kernel import NoiseKernel
from nudd_hw.analysis.spectrum.proposals import Leeway, LineGrid

MOST_LINES, _MOST_BACKGROUNDS = 8, 3
# The chance that noise alone passes for a line, somewhere in the band.
_FALSE_LINE_CHANCE = 1e-3
# Each value of a smooth part costs ln(points), Schwarz's criterion, and at least this much. Chance then buys a
# given part in one set of 400.
_LEAST_VALUE_PRICE = 8.0
# Where no model fits, any further part finds something to explain. A line must then also explain this share of the
# misfit, and a value of a smooth part this share. They are rules of thumb, set on measured NV data.
_LINE_SHARE, _VALUE_SHARE = 0.12, 0.03
# What settles near ties: a Lorentzian before the power law that mimics its tail, and a Gaussian line before a
# Lorentzian one. A cutoff is sought anywhere in the band, and pays for that.
_SURCHARGES: dict[type[NoisePart], float] = {PowerPart: 1.0, WingedLinePart: 4.0, CutPowerPart: 4.0}
# And a line among the passbands before its aliases above them.
_ALIAS_SURCHARGE = 6.0
# Even pulses pass their odd harmonics too, so a line can pose as another at these multiples of its frequency.
_HARMONICS = (3, 5, 1 / 3, 1 / 5)
_LINES_TRIED, _LINES_TRIED_IF_MISSING = 3, 6
# A trial gets a few steps, and goes on only if it then is within this much of the best, or this share of its cost.
_TRIAL_STEPS, _PROMISING, _PROMISING_SHARE = 7, 25, 0.1
_LEAST_IMPROVEMENT, _MOST_MOVES = 0.5, 40
# Lines within this share of their frequency count as the same when models are told apart.
SAME_FREQUENCY = 0.05


class ModelSearch:
    """`tried` keeps the best fit of each model that was tried on the present points."""

    def __init__(self, kernel: NoiseKernel, unexplained: Callable[[JointFit], float], tick: Callable[[], None]) -> None:
        """`unexplained` gives the share of a fit's chi-squared that is more than chance."""
        self.kernel, self.grid, self._tick = kernel, LineGrid.of(kernel), tick
        self._unexplained_share, self._unexplained = unexplained, 0.0
        self.tried: list[JointFit] = []
        self._candidates = {kind: kind.candidates(kernel) for kind in BACKGROUNDS}
        self._chis = {kind: np.array([part.chi() for part in parts]) for kind, parts in self._candidates.items()}
        count = len(kernel.durations)
        self._value_price = max(math.log(count), _LEAST_VALUE_PRICE)
        # The largest of M independent gains passes 2 ln(M / p) with a chance below p. No more than one for each point
        # are independent.
        self.line_price = 2 * math.log(max(count, 100) / _FALSE_LINE_CHANCE)

    def price(self, part: NoisePart) -> float:
        own = self.line_price if isinstance(part, LinePart) else self._value_price * len(part.values)
        is_above = isinstance(part, LinePart) and part.centre > self.kernel.highest
        return own + _SURCHARGES.get(type(part), 0) + _ALIAS_SURCHARGE * is_above

    def score(self, fit: JointFit) -> float:
        """Lower is better. A cost above the number of points says that the errors are larger, and is scaled so."""
        count = len(fit.residuals)
        deviance = fit.cost if fit.cost < count else count * (1 + math.log(fit.cost / count))
        smooth_values = sum(len(part.values) for part in fit.smooth_parts)
        share = _LINE_SHARE * len(fit.lines) + _VALUE_SHARE * smooth_values
        return deviance + sum(map(self.price, fit.parts)) + share * self._unexplained * count

    def first_fits(self, points: WeightedPoints) -> list[JointFit]:
        """Each kind of smooth part alone, the best first, from a coarse scan over its shape and strength."""
        fits = []
        for kind, parts in self._candidates.items():
            stride = max(1, len(parts) // 12) | 1
            scan = []
            for part, chi in zip(parts[::stride], self._chis[kind][::stride], strict=True):
                typical = float(np.quantile(chi, 0.75)) or float(chi.max())
                for factor in np.array([0.1, 1, 5, 40]) / typical:
                    scan.append((JointFit(points, (), factor * chi).cost, part.scaled(factor)))
            fits.append(settle(JointFit(points, [min(scan, key=lambda pair: pair[0])[1]])))
        return sorted(fits, key=self.score)

    def improved(self, fit: JointFit) -> JointFit:
        self.tried = [fit]
        return self._descend(fit, (self._additions, self._removals, self._other_backgrounds, self._other_lines))

    def second_opinion(self, fit: JointFit, starts: Iterable[JointFit]) -> JointFit:
        """A power law with a cutoff can pose as a strong line, and so hide it. Here all lines come first."""
        start = next(each for each in starts if not isinstance(each.parts[0], CutPowerPart))
        with_lines = self._descend(start, (self._further_lines,))
        if not has_same_lines(with_lines, fit):
            moves = (self._other_lines, self._other_backgrounds, self._additions, self._removals)
            with_lines = self._descend(with_lines, moves)
        self._unexplained = min(map(self._unexplained_share, (fit, with_lines)))
        return min(fit, with_lines, key=self.score)

    def _descend(self, fit: JointFit, moves: Sequence[Callable[[JointFit], Iterator[list[NoisePart]]]]) -> JointFit:
        """Makes one kind of move for as long as it helps, then the next, and ends when none does."""
        failures = turn = 0
        for _ in range(_MOST_MOVES):
            self._unexplained = self._unexplained_share(fit)
            best = self._best_of(moves[turn % len(moves)](fit), fit)
            self._tick()
            if self.score(best) < self.score(fit) - _LEAST_IMPROVEMENT:
                fit, failures = best, 0
                continue
            failures, turn = failures + 1, turn + 1
            if failures == len(moves):
                break
        return fit

    def _best_of(self, models: Iterable[list[NoisePart]], present: JointFit) -> JointFit:
        best = present
        trials = [settle(JointFit(present.points, parts), most_steps=_TRIAL_STEPS) for parts in models]
        for trial in sorted(trials, key=self.score):
            if self.score(trial) < self.score(best) + max(_PROMISING, _PROMISING_SHARE * len(best.residuals)):
                trial = settle(trial)
            self._remember(trial)
            best = min(best, trial, key=self.score)
        return best

    def _remember(self, fit: JointFit) -> None:
        same = [other for other in self.tried if is_same_model(fit, other)]
        self.tried = [other for other in self.tried if other not in same]
        self.tried.append(min([fit, *same], key=self.score))

    def _best_background(self, kind: type[Background], leeway: Leeway) -> NoisePart:
        gains, factors = leeway.gains(self._chis[kind])
        best = int(np.argmax(gains))
        return self._candidates[kind][best].scaled(factors[best])

    def _additions(self, fit: JointFit) -> Iterator[list[NoisePart]]:
        leeway = Leeway(fit)
        if len(fit.smooth_parts) < _MOST_BACKGROUNDS:
            for kind in _addable(fit.parts):
                yield [*fit.parts, self._best_background(kind, leeway)]
        yield from self._further_lines(fit, leeway)

    def _further_lines(self, fit: JointFit, leeway: Leeway | None = None) -> Iterator[list[NoisePart]]:
        if len(fit.lines) < MOST_LINES:
            count = _LINES_TRIED_IF_MISSING if self._unexplained else _LINES_TRIED
            for line in self.grid.best(leeway or Leeway(fit), count, self.line_price / 3):
                yield [*fit.parts, line]

    def _removals(self, fit: JointFit) -> Iterator[list[NoisePart]]:
        if len(fit.parts) > 1:
            for part in fit.parts:
                yield _others(fit, part)

    def _other_backgrounds(self, fit: JointFit) -> Iterator[list[NoisePart]]:
        """A smooth part in place of another, or of all. While the model misses, a line too."""
        smooth = fit.smooth_parts
        # Only a broad line can be a smooth part in disguise.
        broad = [line for line in fit.lines if line.width > SAME_FREQUENCY * line.centre]
        groups = [[part] for part in (*smooth, *broad)]
        if len(smooth) + len(broad) > 1:
            groups.append([*smooth, *broad])
        for group in groups:
            leeway, kept = Leeway(fit, group), _others(fit, *group)
            for kind in _addable(kept):
                if [kind] != list(map(type, group)) or kind is CutPowerPart:
                    yield [*kept, self._best_background(kind, leeway)]
            if self._unexplained and len(fit.lines) < MOST_LINES:
                for line in self.grid.best(leeway, 2, self.line_price):
                    yield [*kept, line]

    def _other_lines(self, fit: JointFit) -> Iterator[list[NoisePart]]:
        """Each line with the other profile, at its harmonics, and wherever else it would do most."""
        low, high = self.kernel.line_range
        for line in fit.lines:
            leeway, kept = Leeway(fit, [line]), _others(fit, line)
            yield [*kept, (LinePart if isinstance(line, WingedLinePart) else WingedLinePart)(self.kernel, line.values)]
            elsewhere = [
                type(line).at(self.kernel, 1, line.centre * ratio, line.width * ratio)
                for ratio in _HARMONICS
                if low < line.centre * ratio < high
            ]
            (own_gain, *gains), (_, *factors) = leeway.gains(np.array([each.chi() for each in (line, *elsewhere)]))
            for other, gain, factor in zip(elsewhere, gains, factors, strict=True):
                if gain > own_gain / 5:
                    yield [*kept, other.scaled(factor)]
            for other in self.grid.best(leeway, 2, own_gain / 2):
                if not is_same_line(other, line):
                    yield [*kept, other]


def _addable(parts: Iterable[NoisePart]) -> list[type[Background]]:
    """Two white parts are one. A second cutoff would only pose as a line."""
    taken = {type(part) for part in parts} & {WhitePart, CutPowerPart}
    return [kind for kind in BACKGROUNDS if kind not in taken]


def _others(fit: JointFit, *left_out: NoisePart) -> list[NoisePart]:
    return [part for part in fit.parts if part not in left_out]


def is_same_line(first: LinePart, second: LinePart) -> bool:
    return abs(math.log(first.centre / second.centre)) < SAME_FREQUENCY


def _kinds_of(fit: JointFit) -> list[str]:
    return sorted(type(part).__name__ for part in fit.parts)


def has_same_lines(first: JointFit, second: JointFit) -> bool:
    ours, theirs = (sorted(fit.lines, key=lambda line: line.centre) for fit in (first, second))
    return len(ours) == len(theirs) and all(map(is_same_line, ours, theirs))


def is_same_model(first: JointFit, second: JointFit) -> bool:
    return _kinds_of(first) == _kinds_of(second) and has_same_lines(first, second)
