"""Pictures of filter functions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.plotting import new_axes, new_figure, side_legend
from nudd_hw.report import Section
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nudd_hw.response.filters import FilterFunctions

MOST_CURVES = 15
_DECADES = 16


def _draw(ax: "Axes", filters: "FilterFunctions", operator: str, label: str, **style: object) -> None:
    shown = filters.frequencies > 0
    values = np.maximum(filters.measured(operator) / filters.schedule.duration**2, 1e-40)
    ax.loglog(filters.frequencies[shown], values[shown], label=label, linewidth=1.2, **style)


def _finish(ax: "Axes") -> "Axes":
    ax.set(xlabel="frequency (Hz)", ylabel="filter function / T²")
    ax.set_ylim(max(ax.get_ylim()[0], 10.0**-_DECADES), 3)
    side_legend(ax)
    return ax


def plot_filters(filters: "FilterFunctions", ax: "Axes | None" = None) -> "Axes":
    ax = new_axes(ax)
    for number, operator in enumerate(filters.operators[:MOST_CURVES]):
        kind = filters.error_type(operator)
        label = f"{operator[:20]} (type {kind[:20]})" if kind else operator[:20]
        _draw(ax, filters, operator, label, linestyle=("-", "--", ":")[number % 3])
    return _finish(ax)


def filter_section(filters: "FilterFunctions", stages: Mapping[str, "FilterFunctions"] | None = None) -> Section:
    """`stages` are other versions of the schedule, drawn together for their first operator."""
    schedule = filters.schedule
    figure, ax = new_figure()
    plot_filters(filters, ax)
    figures = [("Noise on each operator, with " + ("perfect pulses." if filters.ideal else "the real pulses."), figure)]
    if stages:
        figure, ax = new_figure()
        for name, stage in stages.items():
            style = {"color": "#666666", "linestyle": "--"} if stage.ideal else {}
            _draw(ax, stage, stage.operators[0], name, **style)
        _finish(ax)
        figures.append((f"Noise on {stage.operators[0]}, as each pass is added.", figure))
    prepared = schedule.state and not schedule.entangled
    state = f", with the preparation and measurement of {schedule.state}" if prepared else ""
    text = (
        f"{schedule.sequence.label} in {seconds(schedule.duration)}{state}. The filter function is the share of the "
        "noise power at each frequency that gets through: 1 is no protection. "
    ) + ("Components that leave this state alone are left out." if prepared else "All components are summed.")
    return Section("Filter functions", [text], figures=figures)
