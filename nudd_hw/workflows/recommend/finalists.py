"""Which of the search's sequences go to the emulator, and which of those is recommended."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.search.problem import Contender, SearchProblem
from nudd_hw.search.shortlist import SAME_LOSS, kind_of
from nudd_hw.search.tuning import PROMISING_COMPOSITES, Scored
from nudd_hw.spec.spec import Spec
from nudd_hw.workflows.paired import RESOLUTION, Contest

# A less simple sequence must lose this share less, which is about what the model of the faults is good to.
WORTH_CHANGING = 0.05
# Composite pulses deliver several times the energy, which no model here charges for, so they must gain this share.
WORTH_COMPOSITES = 0.25
# Robustness may cost this share of the loss under the noise as given, where a sequence that is as robust costs less.
_BEARABLE_COST = 0.07
# The emulator is not expected to overturn a larger factor than this between two of the search's losses.
_WITHIN_REACH = 2.0
# Of two that lose the same with as many pulses, the earlier is taken.
_EVERYDAY_KINDS = ("free", "hahn", "xy8", "cpmg", "xy4", "xy16")


class Complexity(IntEnum):
    """How far a sequence is from what every lab plays."""

    EVERYDAY = 0
    NAMED = 1
    NAMED_COMPOSITE = 2
    FREE_TIMES = 3
    FREE_TIMES_COMPOSITE = 4


@dataclass(frozen=True)
class Finalist:
    """A sequence that was emulated. `loss` is the emulator's, as a mean over the states, with its 95% interval.

    `cautious_loss` adds what the search expects from faulty pulses, the model's uncertainty and unseen noise.
    `pulses` counts the pi pulses of the busiest qubit in the window, and `spec` plays the sequence.
    """

    name: str
    pulses: int
    loss: Estimate
    cautious_loss: float
    kind: str
    complexity: Complexity = field(repr=False)
    is_own: bool
    spec: Spec = field(repr=False)

    @property
    def has_free_times(self) -> bool:
        return self.complexity >= Complexity.FREE_TIMES

    @property
    def adds_composites(self) -> bool:
        return self.complexity in (Complexity.NAMED_COMPOSITE, Complexity.FREE_TIMES_COMPOSITE)


def complexity_of(problem: SearchProblem, contender: Contender) -> Complexity:
    kind, is_composite = kind_of(contender), contender.options.pulse != problem.spec.compile.pulse
    if kind == "custom":
        return Complexity.FREE_TIMES_COMPOSITE if is_composite else Complexity.FREE_TIMES
    if is_composite:
        return Complexity.NAMED_COMPOSITE
    as_defined = contender.options.signs_for(contender.sequence.family) == "plus"
    return Complexity.EVERYDAY if kind in _EVERYDAY_KINDS and as_defined else Complexity.NAMED


def name_of(contender: Contender) -> str:
    sequence, options = contender.sequence, contender.options
    name = contender.title or sequence.label
    signs = options.signs_for(sequence.family)
    if signs != sequence.kind.default_signs:
        name += f", {signs} signs"
    if options.pulse != "plain":
        name += f", {options.pulse if isinstance(options.pulse, str) else 'composite'} pulses"
    return name


def expected_risks(found: Sequence[Scored]) -> Callable[[Scored], float]:
    """The search's loss. Uneven times also pay for the unseen noise that they pass beyond the best even sequence."""

    def is_even(each: Scored) -> bool:
        return kind_of(each.contender) in (*_EVERYDAY_KINDS, "ur", "kdd")

    usual = min(filter(is_even, found), key=lambda each: each.loss.total).loss.unseen

    def risk(each: Scored) -> float:
        return each.loss.total + (0.0 if is_even(each) else max(each.loss.unseen - usual, 0.0))

    return risk


def choose_finalists(
    problem: SearchProblem, found: Sequence[Scored], is_playable: Callable[[Scored], bool]
) -> list[Scored]:
    """The best of each complexity that could win, and the sequences that a reader will ask about."""
    risk = expected_risks(found)
    ranked = sorted(found, key=risk)

    def first(choices: Sequence[Scored]) -> list[Scored]:
        return next(([each] for each in choices if is_playable(each)), [])

    # Composite pulses are slow to emulate, so those that cannot gain enough stay out.
    plain = [each for each in ranked if each.contender.options.pulse == problem.spec.compile.pulse]
    for rival in first(plain):
        ranked = [each for each in ranked if each in plain or _could_replace(each, rival, risk)]
    levels = {
        level: [each for each in ranked if complexity_of(problem, each.contender) == level] for level in Complexity
    }
    leaders = {level: first(members) for level, members in levels.items()}
    least = min(risk(each) for leader in leaders.values() for each in leader)
    chosen = [each for leader in leaders.values() for each in leader if risk(each) <= _WITHIN_REACH * least]
    # Free times with plain pulses are what a lab falls back on if it distrusts composite ones.
    if any(complexity_of(problem, each.contender) == Complexity.FREE_TIMES_COMPOSITE for each in chosen):
        chosen += leaders[Complexity.FREE_TIMES]
    for leader in leaders[Complexity.EVERYDAY]:
        as_good = [each for each in levels[Complexity.EVERYDAY] if risk(each) <= (1 + SAME_LOSS) * risk(leader)]
        chosen += [leader, *first(sorted(as_good, key=lambda each: _effort(each.pulses, kind_of(each.contender))))]
    named = [each for each in ranked if kind_of(each.contender) != "custom"]
    chosen += first(named) + first([each for each in named if each.contender.sequence.family == "nudd"])
    # With no fault of the pulses another may lead, and the gain must be told against that one.
    chosen += first(sorted(named, key=lambda each: float(f"{each.loss.faultless:.2g}")))
    return list({name_of(each.contender): each for each in chosen}.values())


def _could_replace(composite: Scored, plain: Scored, risk: Callable[[Scored], float]) -> bool:
    if (1 + _BEARABLE_COST) * composite.loss.faultless < plain.loss.faultless:
        return risk(composite) < (1 + WORTH_CHANGING) * risk(plain)
    return (1 + PROMISING_COMPOSITES) * risk(composite) < risk(plain)


def _without_costly_robustness(finalists: Sequence[Finalist]) -> Sequence[Finalist]:
    """Those that keep up with the best named sequence under the noise as given, if that loses nothing in caution."""
    least = min(each.loss.value for each in finalists if not each.has_free_times)
    keeping_up = [each for each in finalists if each.loss.value <= (1 + _BEARABLE_COST) * least + RESOLUTION]
    safest, safest_of_all = (min(each.cautious_loss for each in group) for group in (keeping_up, finalists))
    return keeping_up if safest <= (1 + WORTH_CHANGING) * safest_of_all else finalists


def _effort(pulses: int, kind: str) -> tuple[int, int]:
    return pulses, _EVERYDAY_KINDS.index(kind) if kind in _EVERYDAY_KINDS else 0


def recommended(finalists: Sequence[Finalist], contest: Contest) -> Finalist:
    """The simplest of those whose cautious loss is not clearly above the least."""
    finalists = _without_costly_robustness(finalists)
    plain = min((each.cautious_loss for each in finalists if not each.adds_composites), default=np.inf)
    finalists = [
        each for each in finalists if not each.adds_composites or (1 + WORTH_COMPOSITES) * each.cautious_loss < plain
    ]
    best = min(finalists, key=lambda each: each.cautious_loss)

    def is_level(each: Finalist, other: Finalist, share: float) -> bool:
        error = float(np.linalg.norm(contest.errors[each.name] - contest.errors[other.name]))
        allowed = share * other.cautious_loss
        return each.cautious_loss - other.cautious_loss <= allowed + min(error, allowed) + RESOLUTION

    level = [each for each in finalists if is_level(each, best, WORTH_CHANGING)]
    simplest = [each for each in level if each.complexity == min(other.complexity for other in level)]
    leader = min(simplest, key=lambda each: each.cautious_loss)
    equals = [each for each in simplest if is_level(each, leader, SAME_LOSS)]
    return min(equals, key=lambda each: (_effort(each.pulses, each.kind), each.cautious_loss))
