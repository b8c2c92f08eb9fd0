"""A schedule's pulses, with their signs, on the nearest ticks of another window."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.compiler.place import nearest_starts, nearest_window
from nudd_hw.schedule.rows import PREPARE, slot_spans
from nudd_hw.schedule.schedule import Schedule


def retimed(schedule: Schedule, ticks: float) -> Schedule:
    """There is room for the pulses from `safe_ticks` on."""
    (opens, closes), alignment = schedule.window, schedule.profile.alignment
    window = nearest_window(opens, ticks, alignment)
    table = schedule.table.copy()
    inside = ~np.isnan(table["target"])
    table["start"][~inside & (table["role"] != PREPARE)] += window[1] - closes
    if window[1] != closes:
        table["target"] = opens + (table["target"] - opens) * ((window[1] - opens) / (closes - opens))
    for qubit in range(len(schedule.qubits)):
        rows = np.flatnonzero(inside & (table["qubit"] == qubit))
        first, starts, ends = slot_spans(table[rows])
        nearest = nearest_starts(table["target"][rows[first]] - (ends - starts) / 2, alignment)
        table["start"][rows] += np.repeat(nearest - starts, np.diff(first, append=len(rows)))
    return replace(schedule, table=table, window=window, length=schedule.length + window[1] - closes)


def safe_ticks(schedule: Schedule) -> int:
    """A window from which on no pulses collide, however they are rounded."""
    (opens, closes), needed = schedule.window, 0.0
    for qubit in range(len(schedule.qubits)):
        rows = schedule.rows_of(qubit)
        rows = rows[~np.isnan(rows["target"])]
        first, starts, ends = slot_spans(rows)
        halves = np.pad((ends - starts) / 2, 1)
        shares = np.diff(rows["target"][first], prepend=opens, append=closes) / (closes - opens)
        needed = max(needed, float(((halves[:-1] + halves[1:] + schedule.profile.alignment) / shares).max()))
    return math.ceil(needed) + schedule.profile.alignment


def largest_shift(schedule: Schedule) -> int:
    """The most ticks by which a slot starts away from its nearest tick."""
    nearest = retimed(schedule, schedule.window[1] - schedule.window[0])
    moves = [schedule.rows_of(q)["start"] - nearest.rows_of(q)["start"] for q in range(len(schedule.qubits))]
    return int(np.abs(np.concatenate(moves)).max(initial=0))
