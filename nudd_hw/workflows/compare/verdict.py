"""What a comparison found, in sentences."""

from collections.abc import Sequence
from typing import NamedTuple

from nudd_hw.units import seconds
from nudd_hw.workflows.paired import LEAST_DIFFERENCE, Contest


class Duel(NamedTuple):
    """The best NUDD and the best baseline at one duration. `ratio` is the baseline's loss over NUDD's.

    `ratio_error` is its standard error. A tie that is not `settled` may hide a difference that more draws would show.
    """

    duration: float
    outcome: str  # NUDD "wins", "loses" or "ties"
    nudd: str
    baseline: str
    ratio: float
    ratio_error: float
    settled: bool


class WinCauses(NamedTuple):
    """A win's ratio as the product of two factors. `from_timing` is what is left when the baselines get NUDD's passes.

    `baseline` is then the best of them, and `outcome` and `settled` say how NUDD fares against it.
    `without_passes` is the win's ratio if NUDD too is played with no pass, or None if it then does not fit.
    """

    from_passes: float
    from_timing: float
    baseline: str
    outcome: str
    settled: bool
    without_passes: float | None


def duel_sentence(duel: Duel) -> str:
    ours, theirs = f"the best NUDD, {duel.nudd}", f"the best baseline, {duel.baseline}"
    opening = f"NUDD {duel.outcome} at {seconds(duel.duration)}"
    if duel.outcome == "wins":
        return f"{opening}: {theirs}, has {duel.ratio:.3g} times the loss of {ours}."
    measured = f"{ours}, has {1 / duel.ratio:.3g} times the loss of {theirs}"
    if duel.outcome == "loses":
        return f"{opening}: {measured}."
    if duel.settled:
        return f"{opening}: {measured}, and a difference within {LEAST_DIFFERENCE:.0%} is no reason to change."
    return f"Not settled at {seconds(duel.duration)}: {measured}, but the draws of the noise are too few to call it."


def sweep_sentence(duels: Sequence[Duel]) -> str:
    wins, losses = ([duel.outcome for duel in duels].count(outcome) for outcome in ("wins", "loses"))
    unsettled = sum(not duel.settled for duel in duels)
    ties = len(duels) - wins - losses - unsettled
    rest = f", with {unsettled} not settled" if unsettled else ""
    return f"Of {len(duels)} durations NUDD wins {wins}, loses {losses} and ties {ties}{rest}."


def causes_sentences(causes: WinCauses, duel: Duel) -> list[str]:
    bare = causes.without_passes
    if bare is None or bare * (1 + LEAST_DIFFERENCE) >= duel.ratio:
        return [_shares_sentence(causes)]
    beaten = f"it has {1 / bare:.3g} times the loss of {duel.baseline}"
    result = beaten if bare < 1 else f"its win shrinks to a factor of {bare:.3g}"
    return [_shares_sentence(causes), f"NUDD needs its passes, though: without them {result}."]


def _shares_sentence(causes: WinCauses) -> str:
    if causes.from_passes == 1:
        return "The win comes from the timing: with the same passes, the baselines do no better."
    if causes.outcome != "wins" and causes.settled:
        return (
            f"The whole win comes from the passes, and none from the timing: {causes.baseline} has "
            f"{causes.from_timing:.3g} times NUDD's loss."
        )
    doubt = "" if causes.settled else ", though the draws are too few to settle that"
    return (
        f"Of that win, a factor of {causes.from_passes:.3g} comes from the passes and {causes.from_timing:.3g} from "
        f"the timing, as {causes.baseline} shows{doubt}."
    )


def closing_sentence(choice: str, contest: Contest, duration: float) -> str:
    best = contest.best()
    action = "Run no decoupling (Free)" if choice == "Free" else f"Run {choice}"
    opening = f"{action} at {seconds(duration)}"
    if not all(contest.difference(best, name).settled for name in contest.losses if name != best):
        return f"{opening} for now: no other is shown to lose less, but more draws may find one."
    if len(contest.as_good_as_best()) > 1:
        return f"{opening}: it is the simplest of those that lose least, to within {LEAST_DIFFERENCE:.0%}."
    return f"{opening}: it loses least."
