"""Arrays with named axes, as netCDF, Labber, QCoDeS and Bruker hold them, laid out as one table."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions, column_list
from nudd_hw.analysis.readers.layouts.vectors import described_sheet, joined, text_of, vector
from nudd_hw.analysis.readers.names import answers_to, folded, is_other_unit, parse_name, with_unit
from nudd_hw.analysis.readers.remedies import several, typed
from nudd_hw.analysis.readers.sheet import Sheet, check_cells
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing

_QUADRATURE_AXIS = re.compile(r"re(al)?[\W_]*im(ag)?|i[\W_]*q|ri|complex|quadratures?")
_BOTH_PARTS = re.compile(r"(.* )?(iq|re ?im)( (data|signal|values|list|avg|mean))?")
# What tells the names of one qubit's arrays from another's, as in delaysq06 and I_qA1.
_QUBIT_MARK = re.compile(r"[\W_]*(?:(?i:q(?:ubit|b)?)_?[A-Z]?)?\d+")
# Arrays with fewer values are settings, if the file has longer ones.
_FEWEST_POINTS = 4
# Times rise at this share of their steps or more. At the others, a new sweep starts.
_RISING_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class LabelledArray:
    """`axes` has a name for each axis of `values`. `title` is a second name. `swept` marks what was set."""

    name: str
    values: Array
    axes: tuple[str, ...]
    unit: str = ""
    title: str = ""
    swept: bool = False

    @property
    def names(self) -> tuple[str, str]:
        """The column's header and its alias. The title is the header only where it says more than the name."""
        name, title = parse_name(self.name), parse_name(self.title)
        says_more = name.role is None and name.quadrature is None and (title.role or title.quadrature is not None)
        if says_more and "/" not in self.title:
            return with_unit(self.title, self.unit), self.name
        return with_unit(self.name, self.unit), self.title or self.name

    def is_among(self, wanted: list[str]) -> bool:
        return any(answers_to(name, *self.names) for name in wanted)


@dataclass(frozen=True, eq=False)
class _ArrayTable:
    """The arrays that were measured along the same axes, and those that were set along any of them."""

    swept: list[LabelledArray]
    measured: list[LabelledArray]

    @property
    def times(self) -> list[LabelledArray]:
        return list(filter(is_time, self.swept))


def is_time(array: LabelledArray) -> bool:
    """A unit like "seconds since 2024-01-01" marks the time of day."""
    is_real = array.values.dtype.kind in "iuf"
    return is_real and parse_name(array.names[0]).role == "time" and " since " not in array.unit


def labelled_sheet(arrays: list[LabelledArray], options: ReadOptions) -> Sheet:
    arrays = _with_complex_values([_squeezed(array) for array in arrays if array.values.size], options)
    tables = _tables(_with_a_swept_time(arrays, options))
    if not tables:
        raise InputError("no arrays of measured numbers were found. Save a time and a signal.")
    chosen = _chosen(tables, options)
    if len(chosen) == 1 and options.time is None:
        _check_time_was_swept(chosen[0])
    columns = _joint_columns(chosen, options)
    headers, aliases = zip(*(column.names for column in columns), strict=True)
    sheet = described_sheet([column.values for column in columns], list(headers), list(aliases), 0, options)
    # Without a swept time, one of the other columns may be the time.
    measured = False if any(table.times for table in chosen) else None
    sheet.columns = [replace(new, swept=old.swept or measured) for new, old in zip(sheet.columns, columns, strict=True)]
    if unused := [array.name for table in tables if table not in chosen for array in table.measured]:
        sheet.notes.append(f"Not used, having other axes: {listing(map(brief, unused))}. --signal chooses one.")
    return sheet


def _squeezed(array: LabelledArray) -> LabelledArray:
    axes = tuple(axis for axis, size in zip(array.axes, array.values.shape, strict=True) if size > 1)
    return replace(array, values=np.squeeze(array.values), axes=axes)


def _with_complex_values(arrays: list[LabelledArray], options: ReadOptions) -> list[LabelledArray]:
    """An axis of length 2 that is named or labelled as real and imaginary parts becomes complex numbers."""
    labels = {array.axes[0]: array for array in arrays if array.swept and array.values.shape == (2,)}
    return [_as_complex(array, labels, holds_both_parts(*array.names, options)) for array in arrays]


def holds_both_parts(header: str, alias: str, options: ReadOptions) -> bool:
    """Whether its name, or --iq with no second name, says that an array has I and Q along an axis of length 2."""
    wanted = column_list(options.iq, split=True)
    is_wanted = len(wanted) == 1 and answers_to(str(wanted[0]), header, alias)
    return is_wanted or bool(_BOTH_PARTS.fullmatch(" ".join(parse_name(header).words)))


def _as_complex(array: LabelledArray, labels: dict[str, LabelledArray], has_parts: bool) -> LabelledArray:
    if array.swept or array.values.dtype.kind not in "iuf":
        return array
    pairs = [axis for axis, size in zip(array.axes, array.values.shape, strict=True) if size == 2]
    orders = {axis: order for axis in pairs if (order := _quadrature_order(axis, labels.get(axis)))}
    unlabelled = [axis for axis in pairs if axis not in labels or labels[axis].values.dtype.kind in "iuf"]
    if not orders and has_parts and len(unlabelled) == 1:
        orders = {unlabelled[0]: (0, 1)}
    if not orders:
        return array
    axis, order = next(iter(orders.items()))
    real, imaginary = (np.take(array.values, part, array.axes.index(axis)) for part in order)
    return replace(array, values=np.asarray(real + 1j * imaginary), axes=tuple(a for a in array.axes if a != axis))


def _quadrature_order(axis: str, labels: LabelledArray | None) -> tuple[int, int] | None:
    """The places of the real and the imaginary part along an axis, if it has those."""
    parts = tuple(parse_name(text_of(label)).quadrature for label in labels.values) if labels else ()
    if parts == (1, 0):
        return 1, 0
    return (0, 1) if parts == (0, 1) or _QUADRATURE_AXIS.fullmatch(folded(axis)) else None


def _with_a_swept_time(arrays: list[LabelledArray], options: ReadOptions) -> list[LabelledArray]:
    """A file need not mark its times as swept. They are those of --time, or else rising ones named like times."""
    if wanted := options.names("time"):
        times = [array for array in arrays if array.is_among(wanted)]
    elif any(array.swept and array.axes and is_time(array) for array in arrays):
        times = []
    else:
        times = [array for array in arrays if array.axes and is_time(array) and _mostly_rises(array.values)]
    return [replace(array, swept=True) if array in times else array for array in arrays]


def _mostly_rises(values: Array) -> bool:
    return bool(np.mean(np.diff(values.astype(float)) >= 0) > _RISING_SHARE)


def _tables(arrays: list[LabelledArray]) -> list[_ArrayTable]:
    measured: dict[frozenset[str], list[LabelledArray]] = {}
    for array in arrays:
        if array.axes and not array.swept and len(set(array.axes)) == len(array.axes):
            measured.setdefault(frozenset(array.axes), []).append(array)
    swept = [array for array in arrays if array.swept and array.axes]
    return [
        _ArrayTable([array for array in swept if axes.issuperset(array.axes)], members)
        for axes, members in measured.items()
        if any(array.values.dtype.kind in "biufcT" for array in members)
    ]


def _chosen(tables: list[_ArrayTable], options: ReadOptions) -> list[_ArrayTable]:
    """The tables that are likeliest meant. Each test narrows the choice, unless none passes it."""
    times, signals = options.names("time"), options.names("signal", "iq")
    tests: list[Callable[[_ArrayTable], bool]] = [
        lambda table: any(array.is_among(signals) for array in table.measured),
        lambda table: any(array.is_among(times) for array in table.swept),
        lambda table: table.measured[0].values.size >= _FEWEST_POINTS,
        lambda table: bool(table.times),
        lambda table: len(table.times) == 1,
        lambda table: bool(table.swept),
    ]
    for test in tests:
        tables = list(filter(test, tables)) or tables
    return tables


def _joint_columns(tables: list[_ArrayTable], options: ReadOptions) -> list[LabelledArray]:
    """Plain tables stand side by side. Those of several qubits stand below each other. Others are refused."""
    are_plain = all(len(table.swept) == len(table.times) == len(table.measured[0].axes) == 1 for table in tables)
    are_alike = len({len(table.measured) for table in tables}) == 1
    check_cells(sum(table.measured[0].values.size * (len(table.swept) + len(table.measured)) for table in tables))
    parts = [_columns(table, options) for table in tables]
    if len(tables) == 1 or (are_plain and are_alike and options.time is None):
        return [column for part in parts for column in part]
    layouts = {tuple((_QUBIT_MARK.sub("", column.name), column.unit, column.swept) for column in p) for p in parts}
    if len(layouts) > 1 or options.names("time", "signal", "iq") or not tables[0].times:
        raise several("signals with different axes", "--signal", [a.name for table in tables for a in table.measured])
    names = np.repeat(vector([table.measured[0].name for table in tables]), [len(part[0].values) for part in parts])
    return [LabelledArray("series", names, (), swept=True), *map(_one_below_another, zip(*parts, strict=True))]


def _one_below_another(columns: tuple[LabelledArray, ...]) -> LabelledArray:
    name, title = (_QUBIT_MARK.sub("", text) for text in (columns[0].name, columns[0].title))
    return replace(columns[0], name=name, title=title, values=joined([column.values for column in columns]))


def _check_time_was_swept(table: _ArrayTable) -> None:
    """A sweep of a field or a voltage can look like a decay."""
    if table.swept and all(is_other_unit(array.unit) for array in table.swept):
        swept = listing(brief(array.names[0]) for array in table.swept)
        flag = typed("--time", table.swept[0].name)
        raise InputError(f"no time was swept, only {swept}. To fit against that all the same, give {flag}.")


def _columns(table: _ArrayTable, options: ReadOptions) -> list[LabelledArray]:
    """Each array with one value for each point. The time, or else the longest axis, runs fastest."""
    first = table.measured[0]
    sizes = dict(zip(first.axes, first.values.shape, strict=True))
    times = [array for array in table.swept if array.is_among(options.names("time"))] or table.times
    axes = sorted(sizes, key=lambda axis: (any(axis in time.axes for time in times), sizes[axis]))
    labelled = {axis for array in table.swept for axis in array.axes if len(array.axes) == 1 or axis == axes[-1]}
    counters = [
        LabelledArray(axis, np.arange(sizes[axis]), (axis,), swept=True) for axis in axes if axis not in labelled
    ]
    swept = sorted([*table.swept, *(counters if len(axes) > 1 else [])], key=lambda array: axes[-1] in array.axes)
    shape = [sizes[axis] for axis in axes]
    check_cells(math.prod(shape) * (len(swept) + len(table.measured)))
    return [replace(array, values=_spread(array, axes, shape)) for array in (*swept, *table.measured)]


def _spread(array: LabelledArray, axes: list[str], shape: list[int]) -> Array:
    """The values in the order of `axes`, repeated along those that the array lacks."""
    values = vector(array.values.ravel()).reshape(array.values.shape)
    in_order = values.transpose([array.axes.index(axis) for axis in axes if axis in array.axes])
    lacking = tuple(place for place, axis in enumerate(axes) if axis not in array.axes)
    return np.broadcast_to(np.expand_dims(in_order, lacking), shape).ravel()
