"""Finding the time, or the times of pairs of columns that stand side by side."""

from typing import NoReturn

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.remedies import ColumnChoiceError
from nudd_hw.analysis.readers.sheet import Column, Sheet
from nudd_hw.errors import InputError, listing

# A sweep may start again at up to this share of its steps, each time going back by at least two usual steps
# and a hundredth of its range. Noise goes back more often, and by less.
_MOST_RESTARTS, _RESTART_IN_STEPS, _RESTART_IN_RANGES = 0.25, 2, 0.01
# A grid is even if 80% of its steps are within 3% of the median, which allows for rounding and a few gaps.
_EVEN_SHARE, _EVEN_TOLERANCE = 0.8, 0.03
# Delays that follow the swept time, so that the readout comes after the sequence.
_OF_THE_READOUT = frozenset({"readout", "trigger", "trig", "acquisition", "digitizer", "marker"})


def time_columns(sheet: Sheet, options: ReadOptions, claimed: list[Column]) -> tuple[list[Column], Column | None]:
    """The time columns, and the column that only counts the rows, if there is one."""
    free = [column for column in sheet.columns if column.is_numeric and column not in claimed]
    given = None if options.time is None else sheet.find("--time", options.time)
    if given and (not given.is_numeric or np.iscomplexobj(given.values)):
        raise InputError(f"--time: {given} holds no real numbers. Choose another column.")
    free = [column for column in free if not np.iscomplexobj(column.values)]
    named = [
        column for column in free if (column.name.role == "time" or column.in_seconds) and column.swept is not False
    ]
    if given:
        times = [given]
    elif named := [column for column in named if column.varies] or named[:1]:
        named = [column for column in named if column.name.factor or column.in_seconds or runs_up(column)] or named
        times = named if len(named) == 1 or _are_paired(sheet, named) else _refuse(named)
    else:
        times = _by_values(sheet, [column for column in free if column.varies])
    first = sheet.columns[0]
    return times, first if first not in (*times, *claimed) and _is_index(first) else None


def _refuse(candidates: list[Column]) -> NoReturn:
    # Of a spacing and a whole duration, or of an outer and an inner sweep, the later one is more often the time.
    likeliest = sorted(candidates, key=lambda column: (bool(_OF_THE_READOUT & set(column.name.words)), -column.number))
    raise ColumnChoiceError(f"any of {listing(candidates)} could be the time.", likeliest)


def _are_paired(sheet: Sheet, times: list[Column]) -> bool:
    """Whether the columns repeat as time, signal, time, signal."""
    numbers = [column.number for column in sheet.columns if column.is_numeric and column.number >= times[0].number]
    size = len(numbers) // len(times)
    first_words = {column.name.words[:1] for column in times}
    last_words = {column.name.words[-1:] for column in times}
    alike = len(first_words) == 1 or len(last_words) == 1 or all(column.name.factor for column in times)
    return size > 1 and alike and numbers[::size] == [column.number for column in times]


def _by_values(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """With no name to go by, the time is the column that runs one way, in even steps if several do."""
    if len(timed := [column for column in columns if column.swept and column.name.factor]) == 1:
        return timed
    columns = [column for column in columns if column.name.role not in ("aside", "index", "sigma", "shots", "repeat")]
    if sheet.columns[-1].header:
        columns = [column for column in columns if column.header or len(columns) < 3 or not _is_index(column)]
    if swept := [column for column in columns if column.swept]:
        swept = [column for column in swept if column.name.role != "label"] or swept
        return swept if len(swept) == 1 else _refuse(swept)
    running = [column for column in columns if column.name.role != "signal" and _runs(column)]
    if len(sheet.columns) > 2 and running[:2] == sheet.columns[:2] and _is_index(running[0]) and runs_up(running[1]):
        first, second, *rest = sheet.columns
        # The second column is the time after an index, or else a smooth rising signal.
        plain = _is_even(second) or (len(rest) == 1 and not runs_up(rest[0]))
        return [second] if plain else _refuse([first, second])
    even = [column for column in running if _is_even(column)]
    if len(even) > 1 and _are_paired(sheet, even):
        return even
    if len(even) > 1 and len(rising := [column for column in even if runs_up(column)]) > 1:
        return rising[:1] if len(sheet.columns) == 2 else _refuse(rising)
    if running and running[0] is columns[0] and runs_up(running[0]):
        every_other = [column for column in running if runs_up(column)]
        return every_other if len(every_other) > 1 and _are_paired(sheet, every_other) else running[:1]
    if even or len(running) == 1:
        return [column for column in even if runs_up(column)][:1] or even[:1] or running
    likeliest = [column for column in sheet.columns if column.varies and not np.iscomplexobj(column.values)]
    likeliest.sort(key=lambda column: not runs_up(column))
    raise ColumnChoiceError(f"none of {listing(sheet.columns, 20)} is named like a time or runs like one.", likeliest)


def _is_index(column: Column) -> bool:
    values = column.numbers
    counts = len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return counts or column.name.role == "index"


def runs_up(column: Column) -> bool:
    return _runs(column) and _usually_steps_up(column)


def _runs(column: Column) -> bool:
    """One way, but for a few fresh starts; or in any order, if its values lie on an even grid."""
    steps = np.diff(column.numbers)
    steps = steps[steps != 0]
    if not len(steps):
        return False
    usual = np.median(steps)
    back = np.abs(steps[np.sign(steps) != np.sign(usual)])
    if not len(back):
        return True
    are_few = len(back) <= _MOST_RESTARTS * len(steps)
    are_long = back.min() >= _RESTART_IN_STEPS * abs(usual) and back.min() > _RESTART_IN_RANGES * np.ptp(column.numbers)
    return bool(are_few and are_long) or (column.number == 1 and _is_even(column))


def _is_even(column: Column) -> bool:
    values = np.unique(column.numbers)
    # An exponential decay is even on a log scale too, but it falls.
    scales = [values, np.log(values[values > 0])] if _usually_steps_up(column) else [values]
    for steps in (np.diff(scale) for scale in scales if len(scale) > 3):
        if np.quantile(np.abs(steps / np.median(steps) - 1), _EVEN_SHARE) < _EVEN_TOLERANCE:
            return True
    return False


def _usually_steps_up(column: Column) -> bool:
    return bool(np.median(np.diff(column.numbers)) > 0)
