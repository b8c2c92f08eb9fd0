"""Finding a time and its signals among settings and unrelated arrays, wherever in a tree they stand."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.layouts.labelled import LabelledArray, labelled_sheet
from nudd_hw.analysis.readers.layouts.vectors import DEEPEST_NESTING, is_list, text_of
from nudd_hw.analysis.readers.names import answers_to, names_settings, parse_name
from nudd_hw.analysis.readers.remedies import several
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.arrays import Array
from nudd_hw.errors import brief, listing

# A longer list of lists or of records holds points, and is not searched for arrays.
_MOST_BRANCHES = 200
# An array with fewer values is a setting, unless a flag names it.
_FEWEST_POINTS = 5
# Each possible time is compared with all arrays, so their number is limited.
_MOST_TIMES = 200
_TIME_AXIS = "points"


@dataclass(frozen=True, eq=False)
class FoundArray:
    """An array of numbers, without its axes of length 1. `keys` lead to it; a place in a list counts from 1."""

    keys: tuple[str, ...]
    values: Array

    @property
    def name(self) -> str:
        return self.keys[-1]

    @property
    def path(self) -> str:
        """Without the unit that HDF5's reader adds to a name."""
        return "/".join((*self.keys[:-1], re.sub(r" \([^()]*\)$", "", self.name)))

    @property
    def is_setting(self) -> bool:
        is_order = self.values.ndim > 1 and parse_name(self.name).counts_steps
        return is_order or any(map(names_settings, self.keys[:-1]))

    def is_among(self, wanted: list[str]) -> bool:
        return any(answers_to(name, self.name, self.path) for name in wanted)

    def nearness(self, other: "FoundArray") -> tuple[int, int]:
        """Larger for more groups in common, and then for fewer that are not."""
        shared = 0
        while shared < min(len(self.keys), len(other.keys)) - 1 and self.keys[shared] == other.keys[shared]:
            shared += 1
        return shared, -len(other.keys)


def arrays_in(data: Any, keys: tuple[str, ...] = ()) -> Iterator[FoundArray]:
    if len(keys) > DEEPEST_NESTING:
        return
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        for key, value in data.items():
            yield from arrays_in(value, (*keys, text_of(key)))
    elif is_list(data) and len(data):
        values = number_block(data)
        if values is not None and keys and values.size > 1:
            yield FoundArray(keys, np.squeeze(values))
        elif values is None and len(data) <= _MOST_BRANCHES:
            for place, value in enumerate(data, 1):
                yield from arrays_in(value, (*keys, str(place)))


def number_block(data: Any) -> Array | None:
    """None unless the lists hold numbers in a regular block."""
    if isinstance(data, np.ndarray):
        return data if data.dtype.kind in "iufc" else None
    first = data
    while is_list(first) and len(first):
        first = first[0]
    try:
        if isinstance(first, str):
            return None
        block = np.array(data)
        return block if block.dtype.kind == "c" else block.astype(float)
    except (TypeError, ValueError, OverflowError):
        return None


def searched_sheet(arrays: list[FoundArray], options: ReadOptions) -> Sheet | None:
    """The sheet of the one time that has signals of its length. None if there is no such time."""
    found = {time: _signals_of(time, arrays, options) for time in _possible_times(arrays, options)[:_MOST_TIMES]}
    times = [time for time in found if found[time]]
    times = [time for time in times if not found[time][0].is_setting] or times
    times = [time for time in times if parse_name(time.name).role == "time"] or times
    if signals := [array for array in arrays if array.is_among(options.names("signal", "iq"))]:
        nearest = max((signals[0].nearness(time) for time in times), default=None)
        times = [time for time in times if signals[0].nearness(time) == nearest]
    if len(times) > 1:
        times.sort(key=lambda time: -len(time.values))
        raise several("arrays that could be the time", "--time", [time.path for time in times])
    if not times:
        return None
    (time,) = times
    labelled = [LabelledArray(time.name, time.values, (_TIME_AXIS,), title=time.path, swept=True)]
    labelled += [_labelled(signal, len(time.values)) for signal in found[time]]
    labels = _labels(arrays, time, labelled, options)
    labelled += labels.values()
    sheet = labelled_sheet(labelled + _counters(labelled), options)
    if unused := [array.path for array in arrays if array not in (time, *found[time], *labels)]:
        sheet.notes.append(f"Not used: {listing(map(brief, unused))}. Choose arrays with --time and --signal.")
    return sheet


def _possible_times(arrays: list[FoundArray], options: ReadOptions) -> list[FoundArray]:
    vectors = [array for array in arrays if array.values.ndim == 1 and array.values.dtype.kind != "c"]
    if wanted := options.names("time"):
        return [array for array in vectors if array.is_among(wanted)]
    long = [array for array in vectors if len(array.values) >= _FEWEST_POINTS]
    roles = {array: parse_name(array.name).role for array in long if not array.is_among(options.names("signal", "iq"))}
    return [array for array, role in roles.items() if role == "time" or (role is None and rises(array.values))]


def rises(values: Array) -> bool:
    return len(values) >= _FEWEST_POINTS and not np.iscomplexobj(values) and bool((values[1:] > values[:-1]).all())


def _signals_of(time: FoundArray, arrays: list[FoundArray], options: ReadOptions) -> list[FoundArray]:
    """The arrays with an axis as long as the time: those that flags name, or else the nearest."""
    fitting = [array for array in arrays if array is not time and len(time.values) in array.values.shape]
    named = [_nearest(time, fitting, [name]) for name in options.names("signal", "iq")]
    if not all(named):
        return []
    measured = [array for array in fitting if not array.is_setting] or fitting
    signals = [array for arrays in named for array in arrays] or _nearest(time, measured, [])
    for name in options.names("sigma", "shots", "group"):
        signals += _nearest(time, fitting, [name])
    if named:
        # Errors stay with the signal that they stand beside.
        beside = [array for array in fitting if array.keys[:-1] == signals[0].keys[:-1]]
        errors = [array for array in beside if parse_name(array.name).role == "sigma"]
        signals += [array for array in errors if array.name.startswith(signals[0].name) or len(beside) <= 3]
    return list(dict.fromkeys(signals))


def _nearest(time: FoundArray, arrays: list[FoundArray], wanted: list[str]) -> list[FoundArray]:
    arrays = [array for array in arrays if not wanted or array.is_among(wanted)]
    most_shared = max((time.nearness(array)[0] for array in arrays), default=0)
    return [array for array in arrays if time.nearness(array)[0] == most_shared]


def _labelled(signal: FoundArray, points: int) -> LabelledArray:
    """The last axis that is as long as the time is the time's. The others are told apart by their order and size."""
    shape = list(signal.values.shape)
    along = len(shape) - 1 - shape[::-1].index(points)
    others = [_axis_name(k, size) for k, size in enumerate(shape[:along] + shape[along + 1 :])]
    return LabelledArray(signal.name, signal.values, (*others[:along], _TIME_AXIS, *others[along:]), title=signal.path)


def _axis_name(place: int, size: int) -> str:
    return f"series {place + 1}, of {size}" if place else f"trace, of {size}"


def _sizes(labelled: list[LabelledArray]) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for array in labelled:
        sizes.update(zip(array.axes, array.values.shape, strict=True))
    return sizes


def _counters(labelled: list[LabelledArray]) -> list[LabelledArray]:
    """Numbers from 1 for the traces along each axis that has no labels."""
    named = {array.axes[0] for array in labelled if array.swept}
    return [
        LabelledArray(axis.partition(",")[0], np.arange(1, size + 1), (axis,), swept=True)
        for axis, size in _sizes(labelled).items()
        if axis not in named
    ]


def _labels(
    arrays: list[FoundArray], time: FoundArray, labelled: list[LabelledArray], options: ReadOptions
) -> dict[FoundArray, LabelledArray]:
    """Arrays like pulse counts, which have one value for each trace."""
    sizes = _sizes(labelled)
    labels = {}
    for array in arrays:
        axes = [axis for axis, size in sizes.items() if array.values.shape == (size,) != time.values.shape]
        is_label = parse_name(array.name).role in ("label", "pulses") or array.is_among(options.names("group"))
        if len(axes) == 1 and is_label:
            labels[array] = LabelledArray(array.name, array.values, (axes[0],), title=array.path, swept=True)
    return labels
