"""Pictures of a schedule: where its pulses are, and what the first few look like."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.schedule.rows import DECOUPLE
from nudd_hw.units import format_quantity, parse_quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nudd_hw.schedule.schedule import Schedule

MOST_QUBITS = 8
_COLUMNS = 3000  # More marks than this across the axis cannot be told apart.
_CLOSE_UP_PULSES = 6
_KINDS = {"X": "#0072b2", "Y": "#d55e00", "Z": "#009e73", "other axis": "#cc79a7", "prepare, measure": "#666666"}


def _time_unit(seconds: float) -> tuple[str, float]:
    unit = format_quantity(seconds, "s").split()[1]
    return unit.replace("u", "µ"), parse_quantity(f"1 {unit}", "s")


def _kinds(schedule: "Schedule", rows: Array) -> Array:
    """Each pulse's index into _KINDS."""
    quarters = rows["phase"] / (math.pi / 2)
    in_plane = np.where(np.isclose(quarters, np.round(quarters)), np.round(quarters) % 2, 3)
    return np.where(rows["role"] != DECOUPLE, 4, np.where(schedule.about_z(rows), 2, in_plane))


def plot_timeline(schedule: "Schedule", ax: "Axes | None" = None) -> "Axes":
    """A lane for each qubit and axis, so that a dense inner layer does not hide an outer one."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(9, 3), layout="constrained")[1]
    unit, size = _time_unit(schedule.length * schedule.dt)
    scale, lanes = schedule.dt / size, list[str]()
    for qubit, name in enumerate(schedule.qubits[:MOST_QUBITS]):
        rows = schedule.rows_of(qubit)
        kinds = _kinds(schedule, rows)
        for number, (kind, colour) in enumerate(_KINDS.items()):
            if len(chosen := rows[kinds == number]):
                _draw_lane(ax, chosen, -len(lanes), colour, scale, schedule.length)
                lanes.append(f"{name} {kind}")
    ax.axvspan(schedule.window[0] * scale, schedule.window[1] * scale, color="#eef2f7", zorder=0)
    ax.set_yticks(-np.arange(len(lanes)), lanes, parse_math=False)
    ax.set(xlabel=f"time ({unit})", ylim=(0.4 - max(len(lanes), 1), 0.6))
    ax.set_xlim(-0.01 * schedule.length * scale, 1.01 * schedule.length * scale)
    return ax


def _draw_lane(ax: "Axes", rows: Array, level: int, colour: str, scale: float, length: int) -> None:
    from matplotlib.collections import PolyCollection

    negative = rows["phase"] >= math.pi
    column = rows["start"] * _COLUMNS // length
    _, distinct = np.unique(2 * column + negative, return_index=True)  # one mark of each sign in a column
    rows, tips = rows[distinct], level + np.where(negative[distinct], -0.42, 0.42)
    left, right, base = rows["start"] * scale, (rows["start"] + rows["length"]) * scale, np.full(len(rows), level)
    corners = np.array([[left, base], [left, tips], [right, tips], [right, base]]).transpose(2, 0, 1)
    # The outline keeps a pulse visible when it is narrower than a pixel.
    outline = float(np.clip(120 / len(rows), 0.25, 1.2))
    ax.add_collection(PolyCollection(list(corners), facecolors=colour, edgecolors=colour, linewidths=outline))
    ax.axhline(level, color=colour, linewidth=0.5)


def _plot_close_up(schedule: "Schedule", ax: "Axes") -> None:
    """I and Q of the first pulses of the first qubit that has any. Delays are cut short and labelled."""
    qubit = int(schedule.table["qubit"][0])
    rows = schedule.rows_of(qubit)[:_CLOSE_UP_PULSES]
    gap, pieces, marks, labels = int(rows["length"].max()) // 2 + 1, list[Array](), [], []
    for row, before in zip(rows, np.append(0, rows["start"] + rows["length"]), strict=False):
        pieces.append(np.zeros(min(row["start"] - before, gap)))
        marks.append(sum(map(len, pieces)))
        labels.append(format_quantity(row["start"] * schedule.dt, "s", 6).replace("u", "µ"))
        pieces.append(schedule.waveforms[row["waveform"]].envelope() * np.exp(1j * row["phase"]))
    samples = np.concatenate([*pieces, np.zeros(gap)])
    edges = np.arange(0, len(samples), -(-len(samples) // _COLUMNS))
    for part, label, colour in ((samples.real, "I", _KINDS["X"]), (samples.imag, "Q", _KINDS["Y"])):
        ax.stairs(part[edges], np.append(edges, len(samples)), label=label, color=colour, linewidth=1.3)
    ax.set_xticks(marks, labels)
    ax.set_xlabel(f"start of each of the first pulses of {schedule.qubits[qubit]} (delays cut short)", parse_math=False)
    ax.set_ylabel("amplitude (full scale 1)")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def timeline_figure(schedule: "Schedule") -> "Figure":
    from matplotlib.figure import Figure

    height = 1.4 + 0.9 * min(len(schedule.qubits), MOST_QUBITS)
    figure = Figure(figsize=(9, height + 2.2), layout="constrained")
    above, below = figure.subplots(2, height_ratios=[height, 2])
    plot_timeline(schedule, above)
    if len(schedule.table):
        _plot_close_up(schedule, below)
    else:
        below.set_axis_off()
    return figure
