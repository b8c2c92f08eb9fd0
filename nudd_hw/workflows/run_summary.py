"""What a dry run found, in sentences."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from nudd_hw.analysis import display
from nudd_hw.analysis.estimates import Fit
from nudd_hw.analysis.models.order import NO_ORDER
from nudd_hw.analysis.results import FitResults
from nudd_hw.budget.result import Budget
from nudd_hw.response.free_decay import free_decay_time
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.spec import Spec
from nudd_hw.units import format_quantity

# Within this factor of a free decay, a T2 is not called longer or shorter. Fitted intervals are about as wide.
_SAME_T2 = 1.15


class RunSummary(NamedTuple):
    """`answer` leads. `remarks` follow it, and `fits` lack the warnings that the remarks stand for."""

    answer: str
    remarks: list[str]
    fits: FitResults


def summarise(spec: Spec, schedules: Sequence[Schedule], fits: FitResults, budget: Budget | None) -> RunSummary:
    """The ideal model has no schedules and no budget."""
    answer = " ".join(filter(None, [_gain(spec, schedules, fits), _agreement(fits)]))
    remarks = [display.answer(fits)] if answer else []
    answer = answer or display.answer(fits)
    cause = _why_no_order_can_show(schedules, budget)
    if cause and any(map(_has_only_t2, fits.fits)):
        # A fit sees only its points, so it asks for more of them. The dry run knows the noise, and so knows better.
        remarks.append(cause)
        fits = replace(fits, fits=tuple(_without_order(fit) if _has_only_t2(fit) else fit for fit in fits.fits))
    return RunSummary(answer, remarks, fits)


def _gain(spec: Spec, schedules: Sequence[Schedule], fits: FitResults) -> str | None:
    """T2 against a free decay: that of the best sequence, in its worst state on the equator."""
    labels = {each.series: each.sequence.label for each in schedules if each.state and "z" not in each.state}
    by_sequence: dict[str, list[Fit]] = {}
    for fit in fits.fits:
        if fit.series in labels:
            by_sequence.setdefault(labels[fit.series], []).append(fit)
    t2s = {
        label: min(fit.t2.value for fit in own if fit.t2)
        for label, own in by_sequence.items()
        if all(fit.t2 and not fit.frequency for fit in own)
    }
    if not t2s or spec.sequence.family == "free" or not (free := free_decay_time(schedules[0], spec.noise)):
        return None
    label = max(t2s, key=t2s.__getitem__)
    ratio, free_decay = t2s[label] / free, f"the {format_quantity(free, 's', 3)} of a free decay"
    opening = f"With {label}, the simulated T2 is {format_quantity(t2s[label], 's', 3)}"
    if ratio > _SAME_T2:
        return f"{opening}: {ratio:,.{0 if ratio >= 10 else 1}f} times {free_decay}."
    if ratio < 1 / _SAME_T2:
        return f"{opening}, which is shorter than {free_decay}."
    return f"{opening}, about the same as {free_decay}."


def _agreement(fits: FitResults) -> str | None:
    """Only if every series shows a predicted order above 0. Otherwise the fits' own answer says more."""
    for fit in fits.fits:
        if fit.verdict != "consistent" or not fit.order or not fit.predicted or round(fit.order.value) != fit.predicted:
            return None
    if len(orders := {fit.predicted for fit in fits.fits}) > 1:
        return "Each series shows the order that theory predicts."
    return f"The decay shows order {orders.pop()}, as theory predicts."


def _why_no_order_can_show(schedules: Sequence[Schedule], budget: Budget | None) -> str | None:
    if schedules and schedules[0].sequence.family != "nudd":
        return "No order is visible, and none is predicted: this kind of sequence is judged by its T2."
    if budget and budget.visible and budget.visible.is_ruled_out:
        return "No order is visible, and no sweep would show one here: the error budget says what hides it."
    return None


def _has_only_t2(fit: Fit) -> bool:
    return fit.t2 is not None and fit.order is None


def _without_order(fit: Fit) -> Fit:
    warnings = tuple(warning for warning in fit.warnings if NO_ORDER not in warning)
    return replace(fit, warnings=warnings, predicted=None, bound=None, verdict=None)
