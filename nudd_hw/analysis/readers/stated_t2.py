"""A table that holds no traces, but a T2 for each pulse count."""

import math

import numpy as np

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.names import given_unit
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError


def stated_t2(sheet: Sheet, options: ReadOptions) -> tuple[list[tuple[float, Estimate]], bool] | None:
    """(pulse count, T2) for each row, and whether that is in seconds. None for any other table."""
    numeric = [column for column in sheet.columns if column.is_numeric and not np.iscomplexobj(column.values)]
    pulses = [column for column in numeric if column.name.role == "pulses"]
    t2 = [column for column in numeric if column.name.words[:2] == ("t", "2") and column.name.role == "time"]
    others = [column for column in numeric if column.name.role not in ("sigma", "aside", "index")]
    if len(pulses) != 1 or len(t2) != 1 or len(others) != 2 or options.time or options.signal:
        return None
    factor = given_unit(options.unit) or (1.0 if t2[0].in_seconds else t2[0].name.factor)
    counts, times = pulses[0].values, t2[0].values * (factor or 1)
    usable = (counts > 0) & (times > 0) & (np.maximum(counts, times) < math.inf)
    sheet.notes.append(f"T2 is stated in {t2[0]}, for the pulse counts in {pulses[0]}.")
    sheet.leave_out(sheet.lines[~usable], "no positive count and T2")
    if len(np.unique(counts[usable])) < 3:
        raise InputError("T2 is stated for fewer than 3 pulse counts, which gives no interval. Add more.")
    rows = sorted(zip(counts[usable].tolist(), times[usable].tolist(), strict=True))
    return [(count, Estimate(time, time, time)) for count, time in rows], bool(factor)
