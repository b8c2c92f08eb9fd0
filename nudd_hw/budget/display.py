"""The error budget as tables and pictures, for the terminal and the report."""

from statistics import fmean, median
from typing import TYPE_CHECKING

from nudd_hw.budget.points import CHIP_QUBITS
from nudd_hw.plotting import duration_axis, new_axes, new_figure, side_legend
from nudd_hw.report import Section
from nudd_hw.units import format_quantity, seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nudd_hw.budget.result import Budget

CAUSES = {
    "order": "order",
    "zz": "ZZ",
    "rounding": "tick rounding",
    "width": "pulse width",
    "angles": "wrong angles",
    "relaxation": "T1 and T2",
}
# With a column for ZZ or the pulse count, the full names would not fit 80 columns.
_SHORT_NAMES = {"rounding": "rounding", "width": "width", "angles": "angles", "relaxation": "T1, T2"}
_COLOURS = {
    "order": "#0072b2",
    "zz": "#56b4e9",
    "rounding": "#e69f00",
    "width": "#009e73",
    "angles": "#d55e00",
    "relaxation": "#cc79a7",
    "total": "#000000",
}
_MOST_LOCAL_ROWS = 5
# Below this a loss is the rounding error of its own sum.
_NOTHING = 1e-24


def loss_text(loss: float) -> str:
    return f"{loss:.1e}" if loss > _NOTHING else "0"


def _is_of_chip(budget: "Budget") -> bool:
    return bool(budget.rows) and len(budget.rows[0].qubits) > CHIP_QUBITS


def budget_section(budget: "Budget") -> Section:
    """Without its picture."""
    coupled, counted = any(row.edges for row in budget.rows), len(budget.sequences) > 1
    names = {key: name for key, name in CAUSES.items() if coupled or key != "zz"} | {"total": "total"}
    if coupled or counted:
        names |= _SHORT_NAMES
    header, rows = ["duration", *names.values()], []
    for sequence, pulses in budget.sequences.items():
        for duration, losses in budget.means(sequence, per_qubit=_is_of_chip(budget)).items():
            cells = [seconds(duration), *(loss_text(getattr(losses, key)) for key in names)]
            rows.append([str(pulses), *cells] if counted else cells)
    states = list(dict.fromkeys(row.state for row in budget.rows if row.state))
    each = " per qubit" if _is_of_chip(budget) else ""
    if not states:
        quantity = f"Mean gate infidelity{each}"
    elif len(states) == 1:
        quantity = f"Loss of survival{each} for {states[0]}"
    else:
        quantity = f"Loss of survival{each}, mean for {' '.join(states)}"
    texts = [f"{quantity}, from each cause alone and from all together."] if rows else []
    if budget.visible:
        for_state = budget.visible.state and len(states) > 1
        texts.append(budget.visible.text + (f" That is for {budget.visible.state}." if for_state else ""))
    return Section("Error budget", [*texts, *budget.notes], ["pulses", *header] if counted else header, rows)


def local_section(budget: "Budget") -> Section | None:
    """The qubits and pairs that lose most at the last point, as a mean over its states."""
    if not budget.rows or len(budget.rows[-1].qubits) < 3:
        return None
    last = budget.rows[-1]
    states = [row for row in budget.rows if (row.sequence, row.duration) == (last.sequence, last.duration)]
    qubits = {name: fmean(row.qubits[name] for row in states) for name in last.qubits}
    pairs = {", ".join(pair): fmean(row.edges[pair] for row in states) for pair in last.edges}
    rows = []
    for kind, losses in (("qubit", qubits), ("pair", pairs)):
        worst = sorted(losses, key=losses.__getitem__, reverse=True)[:_MOST_LOCAL_ROWS]
        rows += [[f"{kind} {name}", loss_text(losses[name])] for name in worst]
        if len(losses) > len(worst):
            rows.append([f"median of {len(losses):,} {kind}s", loss_text(median(losses.values()))])
    text = (
        f"At {seconds(last.duration)}: each qubit from its own noise and each pair from its ZZ, the worst first. "
        f"All {len(qubits):,} qubits together lose {loss_text(fmean(row.losses.total for row in states))}. "
        "--json --budget lists each."
    )
    return Section("Loss by qubit and pair", [text], ["where", "loss"], rows)


def tables_of(budget: "Budget") -> list[Section]:
    """All sections, without pictures."""
    return [part for part in (budget_section(budget), local_section(budget), passes_section(budget)) if part]


def budget_text(budget: "Budget") -> str:
    section = budget_section(budget)
    table = [[str(cell) for cell in row] for row in (section.header, *section.rows)] if section.rows else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    warnings = [f"warning: {warning}" for warning in budget.warnings]
    return "\n".join([*section.paragraphs[:1], *lines, *section.paragraphs[1:], *warnings])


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
        f"detunings up to {detuning} and noise up to {band}. That is what [compile] designs against, not [noise]. "
        "The loss is from the angles and detunings, and the unrefocused time from the noise."
    )
    header = ["passes", "loss", "unrefocused time", "largest shift"]
    return Section("Before and after the passes", [text], header, rows)


def plot_budget(budget: "Budget", ax: "Axes | None" = None) -> "Axes":
    """Lines over a sweep, and bars for one duration."""
    ax, per_qubit = new_axes(ax), _is_of_chip(budget)
    loss = "loss per qubit" if per_qubit else "loss"
    by_sequence = {sequence: budget.means(sequence, per_qubit=per_qubit) for sequence in budget.sequences}
    counted = len(by_sequence) > 1
    if counted and any(len(means) > 1 for means in by_sequence.values()):
        for sequence, means in by_sequence.items():
            ax.loglog(list(means), [max(losses.total, _NOTHING) for losses in means.values()], ".-", label=sequence)
        ax.set(ylabel=f"total {loss}")
        duration_axis(ax)
        side_legend(ax)
        return ax
    points = [losses for means in by_sequence.values() for losses in means.values()]
    places = list(budget.sequences.values()) if counted else list(budget.means())
    names = CAUSES | {"total": "total"}
    colours = {names[key]: colour for key, colour in _COLOURS.items()}
    series = {name: [getattr(losses, key) for losses in points] for key, name in names.items()}
    series = {name: values for name, values in series.items() if max(values, default=0) > _NOTHING}
    if not series:
        ax.set_axis_off()
    elif len(points) == 1:
        bars = ax.barh(list(series), [values[0] for values in series.values()], color=[*map(colours.get, series)])
        ax.bar_label(bars, fmt="%.1e", padding=3)
        ax.set(xscale="log", xlabel=f"{loss} at {seconds(places[0])}")
        ax.margins(x=0.2)
        ax.invert_yaxis()
    else:
        for name, values in series.items():
            shown = [value if value > _NOTHING else float("nan") for value in values]
            ax.loglog(places, shown, ".--" if name == "total" else ".-", label=name, color=colours[name])
        limits = ax.get_xlim()
        if budget.visible and budget.visible.low and budget.visible.high:
            ax.axvspan(budget.visible.low, budget.visible.high, color="#eef2f7", zorder=0, label="the order shows")
        ax.set(ylabel=loss, xlim=limits)
        if counted:
            ax.set(xlabel="pulse times")
        else:
            duration_axis(ax)
        side_legend(ax)
    return ax


def sections_of(budget: "Budget") -> list[Section]:
    section, *others = tables_of(budget)
    paragraphs = [*section.paragraphs, *(f"Warning: {warning}" for warning in budget.warnings)]
    figures = []
    if any(row.losses.total > _NOTHING for row in budget.rows):
        figure, ax = new_figure()
        plot_budget(budget, ax)
        figures = [("The loss from each cause.", figure)]
    return [Section(section.title, paragraphs, section.header, section.rows, figures), *others]
