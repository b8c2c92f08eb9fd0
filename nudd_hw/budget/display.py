"""The error budget as tables and pictures, for the terminal and the report."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from nudd_hw.budget.budget import CAUSES, MAX_PULSES, MAX_QUBITS, Budget, error_budget
from nudd_hw.report import Section
from nudd_hw.response.filter_plots import MOST_CURVES, duration_axis, filter_section, new_axes, new_figure, side_legend
from nudd_hw.response.filters import default_frequencies, default_operators, filter_functions
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.spec import Spec
from nudd_hw.units import format_quantity, seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Below this a loss is the rounding error of its own sum.
_NOTHING = 1e-24


def loss_text(loss: float) -> str:
    return f"{loss:.1e}" if loss > _NOTHING else "0"


def budget_section(budget: Budget) -> Section:
    """Without its picture."""
    rows = [
        [seconds(duration), *(loss_text(getattr(losses, key)) for key in [*CAUSES, "total"])]
        for duration, losses in budget.means().items()
    ]
    states = list(dict.fromkeys(row.state for row in budget.rows if row.state))
    quantity = (
        f"Loss of survival{', mean' * (len(states) > 1)} for {' '.join(states)}" if states else "Mean gate infidelity"
    )
    texts = [f"{quantity}, from each cause alone and from all together."] if rows else []
    texts += [budget.visible.text] if budget.visible else []
    return Section("Error budget", [*texts, *budget.notes], ["duration", *CAUSES.values(), "total"], rows)


def passes_section(budget: Budget) -> Section | None:
    if len(budget.stages) < 2:
        return None
    rows = [
        [
            stage.name if stage is budget.stages[0] else f"+ {stage.name}",
            loss_text(stage.pulse_error),
            None if stage.band_error is None else format_quantity(stage.band_error, "s", 3),
            seconds(stage.largest_shift),
        ]
        for stage in budget.stages
    ]
    last = budget.stages[-1]
    state = f", state {last.schedule.state}" if last.schedule.state else ""
    detuning, band = (format_quantity(value, "Hz", 3) for value in (last.detuning, last.band))
    text = (
        f"At {seconds(last.schedule.duration)}{state}, with angles off by up to {100 * last.flip_error:g}%, "
        f"detunings up to {detuning} and noise up to {band}."
    )
    header = ["passes", "loss from angles and detuning", "unrefocused time in band", "largest shift"]
    return Section("Before and after the passes", [text], header, rows)


def plot_budget(budget: Budget, ax: "Axes | None" = None) -> "Axes":
    """Lines over a sweep, and bars for one duration."""
    ax, means = new_axes(ax), budget.means()
    series = {name: [getattr(losses, key) for losses in means.values()] for key, name in CAUSES.items()}
    series["total"] = [losses.total for losses in means.values()]
    colours = dict(zip(series, ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#000000"], strict=True))
    series = {name: values for name, values in series.items() if max(values, default=0) > _NOTHING}
    if not series:
        ax.set_axis_off()
    elif len(means) == 1:
        bars = ax.barh(list(series), [values[0] for values in series.values()], color=[*map(colours.get, series)])
        ax.bar_label(bars, fmt="%.1e", padding=3)
        ax.set(xscale="log", xlabel=f"loss at {seconds(next(iter(means)))}")
        ax.margins(x=0.2)
        ax.invert_yaxis()
    else:
        for name, values in series.items():
            shown = [value if value > _NOTHING else float("nan") for value in values]
            ax.loglog(list(means), shown, ".--" if name == "total" else ".-", label=name, color=colours[name])
        limits = ax.get_xlim()
        if budget.visible and budget.visible.low and budget.visible.high:
            ax.axvspan(budget.visible.low, budget.visible.high, color="#eef2f7", zorder=0, label="the order shows")
        ax.set(ylabel="loss", xlim=limits)
        duration_axis(ax)
        side_legend(ax)
    return ax


def sections_of(budget: Budget) -> list[Section]:
    section, passes = budget_section(budget), passes_section(budget)
    if any(row.losses.total > _NOTHING for row in budget.rows):
        figure, ax = new_figure()
        plot_budget(budget, ax)
        figures = [("The loss from each cause.", figure)]
        section = Section(section.title, section.paragraphs, section.header, section.rows, figures)
    return [section, passes] if passes else [section]


def budget_sections(spec: Spec | None, schedules: Iterable[Schedule], budget: Budget | None = None) -> list[Section]:
    """The budget, the passes' before and after, and the filter functions. `budget` saves finding it again."""
    many = list(schedules)
    budget = budget or error_budget(spec, many)
    schedule = budget.stages[-1].schedule if budget.stages else many[len(many) // 2]
    longest = max((waveform.length for waveform in schedule.waveforms if waveform.shape != "square"), default=0)
    too_large = len(schedule.table) > MAX_PULSES or len(schedule.qubits) > MAX_QUBITS or longest > 10**5
    if too_large or not schedule.table["angle"].all():
        return sections_of(budget)
    # Strings on two qubits cost far more, as their pulses overlap in many ways.
    most = 2 if len(schedule.table) <= 1000 and longest <= 256 else 1
    operators = [name for name in default_operators(schedule) if len(name) - name.count("I") <= most][:MOST_CURVES]
    frequencies = default_frequencies(schedule, 600 if len(schedule.table) <= 2000 else 150)
    stages = {stage.name: filter_functions(stage.schedule, frequencies, operators[:1]) for stage in budget.stages}
    stages = stages or {"as played": filter_functions(schedule, frequencies, operators[:1])}
    stages["perfect pulses"] = filter_functions(schedule, frequencies, operators[:1], ideal=True)
    return [*sections_of(budget), filter_section(filter_functions(schedule, frequencies, operators), stages)]
