"""When each marker is active."""

import math

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.wiring import Marker

TRIGGER_SECONDS = 100e-9
# A time that is a whole number of ticks but for floating-point error must not be rounded up to the next.
_ROUNDING_SLACK = 1e-12


def merged(starts: Array, ends: Array) -> tuple[Array, Array]:
    """The union of intervals, in order. Those that touch become one."""
    if not len(starts):
        return starts, ends
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] > reach[:-1]
    opens_group, closes_group = np.append(True, apart), np.append(apart, True)
    return starts[opens_group], reach[closes_group]


def marker_edges(marker: Marker, schedule: Schedule) -> Array:
    """The ticks at which the marker becomes active and inactive, in turn. Times are rounded up."""

    def ticks(time: float) -> int:
        return math.ceil(time / schedule.dt * (1 - _ROUNDING_SLACK))

    before, after = ticks(marker.before), ticks(marker.after)
    names = [name for name in schedule.qubits if name in (marker.qubits or schedule.qubits)]
    reading = max((schedule.calibration.qubits[name].readout.duration for name in names), default=0.0)
    read_from = schedule.length + after
    spans: Array | list[tuple[int, int]]
    if not names:
        spans = []
    elif marker.kind == "blanking":
        rows = schedule.table[np.isin(schedule.table["qubit"], [schedule.qubits.index(name) for name in names])]
        rows = rows[~schedule.about_z(rows)]
        spans = np.column_stack([rows["start"] - before, rows["start"] + rows["length"] + after])
    elif marker.kind == "trigger":
        spans = [(-before, ticks(marker.duration or TRIGGER_SECONDS) - before)]
    elif marker.kind == "readout":
        spans = [(read_from, read_from + ticks(marker.duration or reading))]
    else:
        spans = [(-before - ticks(marker.duration or 0), -before), (read_from, read_from + ticks(reading))]
    starts, ends = merged(*np.array(spans, dtype=np.int64).reshape(-1, 2).T)
    return np.asarray(np.column_stack([starts, ends]).ravel() + round(marker.delay / schedule.dt))
