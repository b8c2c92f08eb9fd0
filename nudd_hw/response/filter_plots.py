"""Pictures of filter functions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.report import Section
from nudd_hw.response.filters import FilterFunctions
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES = 15
_DECADES = 16


def new_axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(9, 4.2), layout="constrained")[1]


def new_figure() -> tuple["Figure", "Axes"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.2), layout="constrained")
    return figure, figure.subplots()


def side_legend(ax: "Axes") -> None:
    legend = ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)
    ax.grid(color="#e5e5e5", linewidth=0.6)


def duration_axis(ax: "Axes") -> None:
    """Labels with units that do not run into each other, however narrow the sweep."""
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 1e3 * low else (1, 2, 5) if high > 8 * low else "all"))
    ax.xaxis.set_major_formatter(EngFormatter("s"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_xlabel("duration")


def _draw(ax: "Axes", filters: FilterFunctions, operator: str, label: str, **style: object) -> None:
    shown = filters.frequencies > 0
    values = np.maximum(filters.measured(operator) / filters.schedule.duration**2, 1e-40)
    ax.loglog(filters.frequencies[shown], values[shown], label=label, linewidth=1.2, **style)


def _finish(ax: "Axes") -> "Axes":
    ax.set(xlabel="frequency (Hz)", ylabel="filter function / T²")
    ax.set_ylim(max(ax.get_ylim()[0], 10.0**-_DECADES), 3)
    side_legend(ax)
    return ax


def plot_filters(filters: FilterFunctions, ax: "Axes | None" = None) -> "Axes":
    ax = new_axes(ax)
    for number, operator in enumerate(filters.operators[:MOST_CURVES]):
        kind = filters.error_type(operator)
        label = f"{operator[:20]} (type {kind[:20]})" if kind else operator[:20]
        _draw(ax, filters, operator, label, linestyle=("-", "--", ":")[number % 3])
    return _finish(ax)


def filter_section(filters: FilterFunctions, stages: Mapping[str, FilterFunctions] | None = None) -> Section:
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
    state = f", with the preparation and measurement of {schedule.state}" if schedule.state else ""
    text = (
        f"{schedule.sequence.label} in {seconds(schedule.duration)}{state}. The filter function is the share of the "
        "noise power at each frequency that gets through: 1 is no protection. "
    ) + ("Components that leave this state alone are left out." if schedule.state else "All components are summed.")
    return Section("Filter functions", [text], figures=figures)
