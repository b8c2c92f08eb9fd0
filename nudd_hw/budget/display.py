"""The error budget as tables and pictures, for the terminal and the report."""

from typing import TYPE_CHECKING

from nudd_hw.plotting import duration_axis, new_axes, new_figure, side_legend
from nudd_hw.report import Section
from nudd_hw.units import format_quantity, seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nudd_hw.budget.result import Budget

CAUSES = {
    "order": "order",
    "rounding": "tick rounding",
    "width": "pulse width",
    "angles": "wrong angles",
    "relaxation": "T1 and T2",
}
# Below this a loss is the rounding error of its own sum.
_NOTHING = 1e-24


def loss_text(loss: float) -> str:
    return f"{loss:.1e}" if loss > _NOTHING else "0"


def budget_section(budget: "Budget") -> Section:
    """Without its picture."""
    rows = [
        [seconds(duration), *(loss_text(getattr(losses, key)) for key in [*CAUSES, "total"])]
        for duration, losses in budget.means().items()
    ]
    states = list(dict.fromkeys(row.state for row in budget.rows if row.state))
    if not states:
        quantity = "Mean gate infidelity"
    elif len(states) == 1:
        quantity = f"Loss of survival for {states[0]}"
    else:
        quantity = f"Loss of survival, mean for {' '.join(states)}"
    texts = [f"{quantity}, from each cause alone and from all together."] if rows else []
    texts += [budget.visible.text] if budget.visible else []
    return Section("Error budget", [*texts, *budget.notes], ["duration", *CAUSES.values(), "total"], rows)


def passes_section(budget: "Budget") -> Section | None:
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


def plot_budget(budget: "Budget", ax: "Axes | None" = None) -> "Axes":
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


def sections_of(budget: "Budget") -> list[Section]:
    section, passes = budget_section(budget), passes_section(budget)
    if any(row.losses.total > _NOTHING for row in budget.rows):
        figure, ax = new_figure()
        plot_budget(budget, ax)
        figures = [("The loss from each cause.", figure)]
        section = Section(section.title, section.paragraphs, section.header, section.rows, figures)
    return [section, passes] if passes else [section]
