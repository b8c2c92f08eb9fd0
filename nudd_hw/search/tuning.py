"""From a timing to what is played: the phases, the signs, and plain or composite pulses."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError
from nudd_hw.schedule.rows import slot_spans
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.search.free_times import PHASE_PATTERNS, free_sequence, has_room, least_spacing, patterned
from nudd_hw.search.named import pulses_in_window
from nudd_hw.search.problem import Contender, SearchProblem
from nudd_hw.search.retiming import descend, spread_out, timing_model
from nudd_hw.search.scoring import (
    ExpectedLoss,
    ideal_loss,
    ideal_trains,
    loss_beyond_first_order,
    played_loss,
    real_trains,
)
from nudd_hw.spec.composite import CompositeName
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.sequence import Sequence

# Other signs, and composite pulses, are tried only where real pulses add more than these shares to the loss.
_WORTH_SIGNS, PROMISING_COMPOSITES = 0.02, 0.15
_POLISHING_STEPS = 25


class Scored(NamedTuple):
    """A contender that compiles within the budget."""

    contender: Contender
    pulses: int
    loss: ExpectedLoss

    def to_json(self) -> list[Any]:
        models = (self.contender.sequence, self.contender.options)
        dumps = [model.model_dump(mode="json", exclude_unset=True) for model in models]
        return [*dumps, self.contender.title, self.pulses, list(self.loss)]

    @classmethod
    def from_json(cls, values: list[Any]) -> "Scored":
        sequence, options, title, pulses, loss = values
        return cls(Contender(Sequence(**sequence), CompileOptions(**options), title), pulses, ExpectedLoss(*loss))


class FreeTiming(NamedTuple):
    """Times for each lane, and the share of the unseen noise against which they were chosen."""

    times: Array
    unseen_share: float


def scored(problem: SearchProblem, contender: Contender) -> Scored | None:
    """None if the device cannot play it, or if it has too many pulses."""
    try:
        schedule = problem.compiled(contender)
    except InputError:
        return None
    pulses = pulses_in_window(schedule)
    return Scored(contender, pulses, played_loss(problem, schedule)) if pulses <= problem.max_pulses else None


def tune(task: tuple[SearchProblem, Contender | FreeTiming]) -> list[list[Any]]:
    """The versions of one timing that may be wanted, as JSON: the best with the spec's pulses, and with composites."""
    problem, timing = task
    versions = _tuned_named(problem, timing) if isinstance(timing, Contender) else _tuned_free(problem, timing)
    return [with_higher_orders(problem, version).to_json() for version in versions]


def with_higher_orders(problem: SearchProblem, found: Scored) -> Scored:
    more = loss_beyond_first_order(problem, found.contender)
    return found._replace(loss=found.loss._replace(noise=found.loss.noise + more))


def _best(versions: Iterable[Scored | None]) -> list[Scored]:
    """The best one, or none."""
    return sorted(filter(None, versions), key=lambda version: version.loss.total)[:1]


def _has_room_to_gain(problem: SearchProblem, found: Scored, share: float) -> bool:
    ideal = ideal_loss(problem, ideal_trains(problem, found.contender.sequence))
    return found.loss.total > (1 + share) * ideal.total


def _composites(problem: SearchProblem) -> Iterator[CompileOptions]:
    """None if the spec states its pulse."""
    if "pulse" not in problem.spec.compile.model_fields_set:
        yield from (problem.plain_options.replace(pulse=name) for name in get_args(CompositeName) if name != "plain")


def _with_signs(contender: Contender, signs: str) -> Contender:
    return replace(contender, options=contender.options.replace(signs=signs))


def _tuned_named(problem: SearchProblem, contender: Contender) -> list[Scored]:
    versions = _best([scored(problem, contender)])
    if not versions or not _has_room_to_gain(problem, versions[0], _WORTH_SIGNS):
        return versions
    versions += _best([scored(problem, _with_signs(contender, "robust"))])
    if _has_room_to_gain(problem, _best(versions)[0], PROMISING_COMPOSITES):
        composites = (_with_signs(replace(contender, options=each), "alternate") for each in _composites(problem))
        for found in _best(scored(problem, each) for each in composites):
            versions += _best(scored(problem, _with_signs(found.contender, signs)) for signs in ("plus", "robust"))
    return versions


def _tuned_free(problem: SearchProblem, timing: FreeTiming) -> list[Scored]:
    versions = _with_pulse(problem, timing, [problem.plain_options])
    if versions and _has_room_to_gain(problem, versions[0], PROMISING_COMPOSITES):
        versions += _with_pulse(problem, timing, _composites(problem))
    return versions


def _with_pulse(problem: SearchProblem, timing: FreeTiming, choices: Iterable[CompileOptions]) -> list[Scored]:
    """The best of these pulses and of the phase patterns, with robust signs and its times moved to suit them."""
    patterns = [pattern for pattern in PHASE_PATTERNS if pattern != "y" or problem.tells_x_from_y]
    tried = []
    for options in choices:
        if has_room(timing.times.shape[1], spacing := least_spacing(problem, options)):
            times = spread_out(timing.times, spacing)
            sequences = dict.fromkeys(patterned(problem, times, pattern) for pattern in patterns)
            tried += _best(scored(problem, Contender(sequence, options)) for sequence in sequences)
    versions = []
    for found in sorted(tried, key=lambda each: each.loss.total)[:2]:
        [signed] = _best([found, scored(problem, _with_robust_phases(problem, found.contender))])
        versions += [signed, scored(problem, _polished(problem, signed, timing.unseen_share))]
    return _best(versions)


def _lane_qubits(problem: SearchProblem) -> list[int]:
    """For each lane, a qubit of the sample that plays it."""
    lanes = [group.lane for group in problem.sample.groups]
    return [lanes.index(lane) for lane in range(problem.sample.lane_count)]


def _lists(problem: SearchProblem, sequence: Sequence) -> tuple[Array, Array]:
    """The times and the phases of a free sequence, with a row for each lane."""
    times, phases = np.atleast_2d(sequence.times), np.atleast_2d(sequence.phases)
    by_lane = len(times) == problem.sample.lane_count
    rows = slice(None) if by_lane else _lane_qubits(problem)
    return times[rows], phases[rows]


def _first_phases(problem: SearchProblem, schedule: Schedule, count: int) -> Array:
    rows = [schedule.rows_of(qubit) for qubit in _lane_qubits(problem)]
    return np.array([own["phase"][slot_spans(own)[0][:count]] for own in rows])


def _with_robust_phases(problem: SearchProblem, contender: Contender) -> Contender:
    """The compiler's robust signs, written into the phases so that they stay as the times move."""
    times, phases = _lists(problem, contender.sequence)
    plus, robust = (
        _first_phases(problem, problem.compiled(_with_signs(contender, signs)), times.shape[1])
        for signs in ("plus", "robust")
    )
    flipped = np.cos(robust - plus) < 0
    return replace(contender, sequence=free_sequence(problem, times, phases + math.pi * flipped))


def _polished(problem: SearchProblem, found: Scored, unseen_share: float) -> Contender:
    """With its times at the nearest minimum for the pulses as they are played."""
    contender = found.contender
    times, phases = _lists(problem, contender.sequence)
    schedule = problem.compiled(contender)
    parts = int(np.count_nonzero(schedule.table["slot"] == schedule.table["slot"][0]))
    model = timing_model(problem, real_trains(problem, schedule), times.shape[1], parts, unseen_share, found.loss.floor)
    _, moved = descend(model, times, least_spacing(problem, contender.options), _POLISHING_STEPS)
    return replace(contender, sequence=free_sequence(problem, moved, phases))
