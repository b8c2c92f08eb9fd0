"""Judging sequences by their paired differences: all meet the same draws of the noise, so much of the error cancels."""

from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.averaging.estimator import MeanLosses
from nudd_hw.emulators.pulse.averaging.rounds import average_losses
from nudd_hw.emulators.pulse.notes import method_notes
from nudd_hw.emulators.pulse.run import FEWEST_TELLING_REALIZATIONS, origin_of
from nudd_hw.emulators.pulse.states import make_setting
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.emulate_options import EmulateOptions
from nudd_hw.spec.noise import Noise
from nudd_hw.table import Origin

# The emulator's rounding error. Losses below it all count as equal.
RESOLUTION = 1e-11
# A smaller share of the loss is no reason to change a lab's sequence.
LEAST_DIFFERENCE = 0.02
# Standard errors that a difference needs. Two would be too few: the best of many is picked, and after every round.
_CLEARLY = 3.0

Outcome = Literal["wins", "loses", "ties"]


class Difference(NamedTuple):
    """How a first sequence fares against a second. `ratio` is the second's loss over the first's.

    `ratio_error` is its standard error. A tie that is not `settled` may hide a difference that more draws would show.
    """

    outcome: Outcome
    settled: bool
    ratio: float
    ratio_error: float


@dataclass(frozen=True, eq=False)
class Contest:
    """The sequences at one duration, by name, each with its mean loss over the states.

    The covariance of two losses is the dot product of their `errors`. `telling` is False for too few draws to judge.
    """

    losses: Mapping[str, float]
    errors: Mapping[str, Array]
    telling: bool = True

    def sigma(self, name: str) -> float:
        return float(np.linalg.norm(self.errors[name]))

    def best(self, names: Collection[str] | None = None) -> str:
        """Of these names, or of all."""
        return min(self.losses if names is None else names, key=self.losses.__getitem__)

    def difference(self, first: str, second: str) -> Difference:
        """A sequence wins only by more than 2% of its loss, and by more than three standard errors."""
        gain = self.losses[second] - self.losses[first]
        settled = self.telling and self.excess_error(first, second) <= 1
        ours, theirs = (max(self.losses[name], RESOLUTION) for name in (first, second))
        ratio_error = float(np.linalg.norm(self.errors[second] - theirs / ours * self.errors[first])) / ours
        outcome: Outcome = "ties"
        if settled and abs(gain) > self._least_gain(first, second):
            outcome = "wins" if gain > 0 else "loses"
        return Difference(outcome, settled, theirs / ours, ratio_error)

    def excess_error(self, first: str, second: str) -> float:
        """The standard error of their difference, over the largest that would settle it."""
        size = max(abs(self.losses[second] - self.losses[first]), self._least_gain(first, second))
        return _CLEARLY * float(np.linalg.norm(self.errors[second] - self.errors[first])) / size

    def _least_gain(self, first: str, second: str) -> float:
        return LEAST_DIFFERENCE * min(self.losses[first], self.losses[second]) + RESOLUTION

    def between(self, ours: Collection[str], theirs: Collection[str]) -> Difference:
        """The best of `ours` against the best of `theirs`. A side wins only if its best beats all of the other side."""
        our_best, their_best = self.best(ours), self.best(theirs)
        closest = self.difference(our_best, their_best)
        if closest.outcome == "wins":
            others = [self.difference(our_best, name) for name in theirs]
        else:
            others = [self.difference(name, their_best) for name in ours]
        if closest.outcome == "ties" or all(other.settled for other in others):
            return closest
        return closest._replace(outcome="ties", settled=False)

    def as_good_as_best(self) -> list[str]:
        """The best, and those that are shown to be within 2% of it."""
        best = self.best()
        against = {name: self.difference(best, name) for name in self.losses}
        return [name for name, each in against.items() if name == best or (each.outcome == "ties" and each.settled)]


@dataclass(frozen=True, eq=False)
class PairedRun:
    """`contests` is by the duration that was asked for, rising. `capped` if drawing stopped at its limit of work.

    `losses` has a row for each schedule, and `rows` says which of them are each sequence's. Above three qubits,
    the row of a product state is the mean loss of its qubits. `notes` tell the user that, and what is approximated.
    """

    contests: Mapping[float, Contest]
    losses: MeanLosses
    rows: Mapping[str, slice]
    origin: Origin
    capped: bool
    notes: tuple[str, ...] = ()


def emulate_paired(
    entrants: Mapping[str, Sequence[Schedule]],
    noise: Noise,
    options: EmulateOptions,
    *,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> PairedRun:
    """Emulate each named sequence's schedules, for its states and durations, on the same draws of the noise.

    It draws until the best of each duration is settled against all others, and then until each loss has the
    `options`' accuracy, unless their limit of work or their number of realizations stops it.
    """
    schedules, rows = list[Schedule](), {}
    members: dict[float, dict[str, list[int]]] = {}
    for name, own in entrants.items():
        rows[name] = slice(len(schedules), len(schedules) + len(own))
        for row, schedule in enumerate(own, len(schedules)):
            members.setdefault(asked_duration(schedule), {}).setdefault(name, []).append(row)
        schedules += own

    def goal(losses: MeanLosses) -> Array:
        to_settle = np.min([_allowed_to_settle(each, losses) for each in members.values()], axis=0)
        to_know = options.accuracy * np.maximum(losses.loss, RESOLUTION)
        return np.asarray(to_settle if np.isfinite(to_settle).any() else to_know)

    # Readout errors would only add a constant.
    setting = make_setting(schedules, noise.replace(readout_error=0), options, "score")
    averaged = average_losses(schedules, setting, options, goal, executor=executor, progress=progress)
    telling = not setting.is_random or averaged.realizations >= FEWEST_TELLING_REALIZATIONS
    contests = {duration: _contest(members[duration], averaged.losses, telling) for duration in sorted(members)}
    capped = averaged.capped and options.realizations is None
    origin, notes = origin_of(setting, averaged.realizations), tuple(method_notes(schedules, setting))
    return PairedRun(contests, averaged.losses, rows, origin, capped, notes)


def loss_text(loss: float) -> str:
    return f"{loss:.2e}" if loss > RESOLUTION else f"< {RESOLUTION:g}"


def asked_duration(schedule: Schedule) -> float:
    """Before it was rounded to the clock, which may differ between sequences."""
    return schedule.sequence.durations()[0]


def _contest(members: Mapping[str, list[int]], losses: MeanLosses, telling: bool = True) -> Contest:
    means = {name: float(losses.loss[rows].mean()) for name, rows in members.items()}
    return Contest(means, {name: losses.errors[rows].mean(axis=0) for name, rows in members.items()}, telling)


def _allowed_to_settle(members: Mapping[str, list[int]], losses: MeanLosses) -> Array:
    """The standard error that each row may keep, for the best to be settled against all. Infinite where it is."""
    contest, allowed, sigma = _contest(members, losses), np.full(len(losses.loss), np.inf), losses.sigma
    best = contest.best()
    for name in members:
        if (excess := contest.excess_error(best, name)) > 1:
            rows = members[best] + members[name]
            allowed[rows] = np.minimum(allowed[rows], sigma[rows] / excess)
    return allowed
