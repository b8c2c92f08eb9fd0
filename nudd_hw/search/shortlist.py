"""The search in order: screen the named sequences, optimise free times, and tune the best of both."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nudd_hw.search.free_times import best_times, patterned, timing_tasks, unseen_share
from nudd_hw.search.named import named_contenders
from nudd_hw.search.problem import Contender, SearchProblem
from nudd_hw.search.scoring import ExpectedLoss, ideal_loss, ideal_trains
from nudd_hw.search.tuning import FreeTiming, Scored, scored, tune, with_higher_orders

# Runs a function on each task, anywhere, and returns their results as JSON values.
RunRound = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

# Losses within this share count as equal, and then the fewer pulses are taken.
SAME_LOSS = 0.01
# Free times are not searched if the best named sequence is within this share of the loss that nothing suppresses.
_WORTH_TIMING = 0.03
_SCREENED_A_TASK = 64
# Of each kind, so many of the best with perfect pulses are compiled, and the best with half and a quarter as many.
_BEST_OF_A_KIND, _FEWER_PULSES = 2, (2, 4)
_TUNED_NAMED, _TUNED_FREE = 4, 3


def kind_of(contender: Contender) -> str:
    """Its family, with UDD apart from nested sequences. Only freely chosen times are "custom"."""
    sequence = contender.sequence
    if sequence.family == "nudd":
        return "udd" if len(sequence.orders) == 1 else "nudd"
    return "cpmg" if contender.title and sequence.family == "custom" else sequence.family


def search(problem: SearchProblem, effort: float, run_round: RunRound) -> tuple[list[Scored], int]:
    """The most promising sequences of each kind, best first, and the number of named ones that were scored."""
    screened = _screened(problem, run_round)
    named = _by_total(each for kind in _by_kind(screened) for each in _compiled_of_kind(problem, kind))
    ideal = {id(each.contender): each.loss.total for each in screened}
    promising = sorted(named, key=lambda each: ideal[id(each.contender)])
    chosen = [*named[:2], *_leaders(promising)[:_TUNED_NAMED], *_leaders(named, ("cpmg", "udd", "nudd"))]
    timings: list[Contender | FreeTiming] = list({id(each): each.contender for each in chosen}.values())
    free = _free_timings(problem, named[0], effort, run_round) if named else []
    tuned = run_round(tune, [(problem, timing) for timing in (*timings, *free[:_TUNED_FREE])])
    untuned = [with_higher_orders(problem, each) for each in named if all(each is not other for other in chosen)]
    return _by_total([*untuned, *(Scored.from_json(each) for versions in tuned for each in versions)]), len(screened)


def _by_total(found: Iterable[Scored]) -> list[Scored]:
    return sorted(found, key=lambda each: (each.loss.total, each.pulses))


def _by_kind(found: Iterable[Scored]) -> list[list[Scored]]:
    kinds: dict[tuple[str, bool], list[Scored]] = {}
    for each in found:
        kinds.setdefault((kind_of(each.contender), each.contender.sequence.stagger), []).append(each)
    return list(kinds.values())


def _leaders(found: list[Scored], kinds: Sequence[str] | None = None) -> list[Scored]:
    """The first of each kind, or of these kinds, in their order."""
    firsts = {kind_of(each.contender): each for each in reversed(found)}
    return [each for each in found if firsts[kind := kind_of(each.contender)] is each and kind in (kinds or [kind])]


def _ideal_losses(task: tuple[SearchProblem, list[Contender]]) -> list[list[float]]:
    problem, contenders = task
    sure = replace(problem, threats=tuple(replace(own, unseen=None) for own in problem.threats))
    return [list(ideal_loss(sure, ideal_trains(sure, contender.sequence))) for contender in contenders]


def _screened(problem: SearchProblem, run_round: RunRound) -> list[Scored]:
    """All named sequences with perfect pulses, best first."""
    contenders, pulses = zip(*named_contenders(problem), strict=True)
    batches = [list(contenders[k : k + _SCREENED_A_TASK]) for k in range(0, len(contenders), _SCREENED_A_TASK)]
    losses = [loss for batch in run_round(_ideal_losses, [(problem, batch) for batch in batches]) for loss in batch]
    return _by_total(map(Scored, contenders, pulses, (ExpectedLoss(*loss) for loss in losses)))


def _compiled_of_kind(problem: SearchProblem, screened: list[Scored]) -> list[Scored]:
    """With real pulses: the best that fit, some with fewer pulses, and the shortest that loses as little."""
    results: dict[int, Scored | None] = {}

    def first_that_fit(choices: Iterable[Scored], count: int = 1) -> list[Scored]:
        fitting: list[Scored] = []
        for each in choices:
            if id(each) not in results:
                results[id(each)] = scored(problem, each.contender)
            fitting += [each] if results[id(each)] else []
            if len(fitting) == count:
                break
        return fitting

    for best in first_that_fit(screened, _BEST_OF_A_KIND)[:1]:
        for divisor in _FEWER_PULSES:
            first_that_fit(each for each in screened if each.pulses * divisor <= best.pulses)
        as_good = [each for each in screened if each.loss.total <= (1 + SAME_LOSS) * best.loss.total]
        first_that_fit(sorted(as_good, key=lambda each: each.pulses))
    return list(filter(None, results.values()))


def _free_timings(problem: SearchProblem, best_named: Scored, effort: float, run_round: RunRound) -> list[FreeTiming]:
    """One for each count and share of the unseen noise, best first."""
    floor = best_named.loss.floor
    if best_named.loss.total <= (1 + _WORTH_TIMING) * floor or not best_named.loss.noise:
        return []
    tasks = timing_tasks(problem, best_named.pulses, floor, effort)
    ranked: dict[tuple[int, float], tuple[float, FreeTiming]] = {}
    for task, found in zip(tasks, run_round(best_times, tasks), strict=True):
        timing = FreeTiming(np.array(found), unseen_share(task.number) if problem.spec.noise.measured else 0.0)
        loss = ideal_loss(problem, ideal_trains(problem, patterned(problem, timing.times, task.pattern)))
        risk = loss.total + max(loss.unseen - best_named.loss.unseen, 0)
        key = (task.pulses, timing.unseen_share)
        if key not in ranked or risk < ranked[key][0]:
            ranked[key] = risk, timing
    return [timing for _, timing in sorted(ranked.values(), key=lambda pair: pair[0])]
