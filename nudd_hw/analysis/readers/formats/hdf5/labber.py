"""Labber's logs.

`Data/Data` is points x channels x traces, with the channels named in `Data/Channel names`. A complex channel takes
two places there. `Step list` names the channels that were set, and `Channels` has the units. A channel that gives a
whole waveform at each point is in `Traces`. Measurements that were added later are in groups `Log_2`, `Log_3`, ...
"""

import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.formats.hdf5.contents import Hdf5Contents, attribute
from nudd_hw.analysis.readers.layouts.labelled import LabelledArray, labelled_sheet
from nudd_hw.analysis.readers.layouts.vectors import text_of
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing, nearest

Members = dict[str, Any]
# The one axis along which all points of all traces lie, in the order in which they were measured.
_ENTRY = "entry"


def recognises(contents: Hdf5Contents, options: ReadOptions) -> bool:
    return {"Channels", "Log list"} <= contents.top.keys()


def read(contents: Hdf5Contents, options: ReadOptions) -> Sheet:
    later = [name for name in contents.top if re.fullmatch(r"Log_\d+", name)]
    chosen, logs = options.sheet or "Log_1", ["Log_1", *later]
    if chosen not in logs:
        raise InputError(f"--sheet {brief(chosen)} is no log here. {nearest(chosen, logs)}")
    log = contents.members(contents.top[chosen]) if chosen in later else contents.top
    if "Data" not in log:
        raise InputError("this Labber file holds the setup of a measurement, and no data. Give a log.")
    tables = contents.top | log
    units = _units(contents.values(tables["Channels"]))
    logged = _first_fields(contents, tables["Log list"])
    stepped = _first_fields(contents, tables["Step list"]) if "Step list" in tables else []
    arrays = [
        LabelledArray(name, values, (_ENTRY,), units.get(name, ""), swept=name in stepped or name not in logged)
        for name, values in _channels(contents, contents.members(log["Data"])).items()
    ]
    traces = contents.members(log["Traces"]) if "Traces" in log else {}
    for name in (name for name in logged if name in traces):
        arrays = _with_waveforms(arrays, contents, traces, name, units.get(name, ""))
    sheet = labelled_sheet([array for array in arrays if not _is_fixed(array)], options)
    if later and not options.sheet:
        sheet.warnings.append(f"Only the first log was read. For {listing(later)}, give one like --sheet {later[0]}.")
    return sheet.read_as("a Labber log")


def _first_fields(contents: Hdf5Contents, table: Any) -> list[str]:
    return [text_of(row[0]) for row in contents.values(table)]


def _units(channels: Array) -> dict[str, str]:
    """Data are stored in the physical unit, which comes before the instrument's."""
    field = next((name for name in channels.dtype.names or () if name.lower().startswith("unit")), None)
    return {text_of(row[0]): text_of(row[field]) for row in channels} if field else {}


def _channels(contents: Hdf5Contents, group: Members) -> dict[str, Array]:
    if "Data" not in group or not group["Data"].size:
        return {}
    data = contents.values(group["Data"]).astype(float)
    by_channel = data.transpose(1, 2, 0).reshape(data.shape[1], -1)
    # A measurement that was stopped leaves the end of its last trace unwritten.
    is_written = (np.nan_to_num(by_channel) != 0).any(axis=0)
    by_channel = by_channel[:, : np.flatnonzero(is_written).max(initial=0) + 1]
    channels: dict[str, Array] = {}
    for row, values in zip(contents.values(group["Channel names"]), by_channel, strict=True):
        name, part = text_of(row[0]), text_of(row[1])
        channels[name] = channels.get(name, 0) + (1j * values if part == "Imaginary" else values)
    return channels


def _with_waveforms(
    arrays: list[LabelledArray], contents: Hdf5Contents, traces: Members, name: str, unit: str
) -> list[LabelledArray]:
    """Waveforms are samples x parts x entries. The parts are real, perhaps imaginary, and perhaps uneven times."""
    stored = traces[name]
    parts = list(contents.values(stored).astype(float).transpose(1, 2, 0))
    is_complex = attribute(stored, "complex") in ("True", "1")
    values = parts[0] + 1j * parts[1] if is_complex else parts[0]
    samples = np.arange(values.shape[1])
    if len(parts) > (2 if is_complex else 1):
        times = parts[-1]
    else:
        start_and_step = contents.values(traces[f"{name}_t0dt"])
        times = start_and_step[:, :1] + start_and_step[:, 1:] * samples
    times = np.broadcast_to(times, values.shape)
    if isinstance(traces.get(f"{name}_N"), h5py.Dataset):
        is_padding = samples >= np.reshape(contents.values(traces[f"{name}_N"]), (-1, 1))
        times, values = np.where(is_padding, np.nan, times), np.where(is_padding, np.nan, values)
    x_name, x_unit = attribute(stored, "x, name") or "x", attribute(stored, "x, unit")
    same_times = [a for a in arrays if a.name == x_name and np.array_equal(a.values, times, equal_nan=True)]
    axes = same_times[0].axes if same_times else (_ENTRY, f"samples of {name}")
    if not same_times:
        arrays = [*arrays, LabelledArray(x_name, times, axes, x_unit, swept=True)]
    # In a stopped measurement, the steps may go on beyond the last waveform.
    arrays = [
        replace(array, values=array.values[: len(values)]) if array.axes == (_ENTRY,) else array for array in arrays
    ]
    return [*arrays, LabelledArray(name, values, axes, unit)]


def _is_fixed(array: LabelledArray) -> bool:
    return array.swept and bool((array.values == array.values.flat[0]).all())
