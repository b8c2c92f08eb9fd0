"""Finding the flags that a refusal suggests, by trying them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.remedies import NO_FLAG, typed
from nudd_hw.analysis.readers.sheet import Column, Sheet
from nudd_hw.analysis.readers.traces import read_traces
from nudd_hw.errors import InputError

# Each trial reads all rows, so only the likeliest few are made.
_MOST_TRIALS, _SIGNALS_A_TIME = 8, 2
# A choice that leaves only shorter series is no remedy.
_FEWEST_POINTS = 4


def working_flags(sheet: Sheet, options: ReadOptions, times: Sequence[Column]) -> str:
    """A sentence with flags that read the sheet, or one that says that there are none."""
    # A name can choose among a file's arrays, which changes the numbers of the columns.
    by_name = bool(options.names("time", "signal", "iq"))
    for time, signal, joined in islice(_choices(sheet, times), _MOST_TRIALS):
        trial = replace(
            options, time=time.number, signal=signal.number, iq=None, group="none" if joined else options.group
        )
        try:
            traces = read_traces(replace(sheet, notes=[], warnings=[]), trial)
        except InputError:
            continue
        if max(map(len, traces), default=0) >= _FEWEST_POINTS:
            flags = f"{typed('--time', _name(time, by_name))} {typed('--signal', _name(signal, by_name))}"
            flags += " --group none" if joined else ""
            return f"To fit {signal} against {time}, give {flags}."
    return NO_FLAG


def _choices(sheet: Sheet, times: Sequence[Column]) -> Iterator[tuple[Column, Column, bool]]:
    """A time, a signal, and whether all rows are joined into one series."""
    varying = [column for column in sheet.columns if column.varies]
    for time in times or varying:
        others = sorted((column for column in varying if column is not time), key=lambda c: _doubts(c, time, times))
        for signal in others[:_SIGNALS_A_TIME]:
            yield time, signal, False
        if others:
            yield time, others[0], True


def _doubts(signal: Column, time: Column, times: Sequence[Column]) -> tuple[bool, ...]:
    """What speaks against a column as this time's signal, the weightiest first."""
    return (
        bool(signal.swept) or signal.name.role == "time",
        len(signal.numbers) != len(time.numbers),
        signal.name.role not in ("signal", "counts"),
        signal.name.role is not None,
        signal in times,
        signal.number < time.number,
    )


def _name(column: Column, by_name: bool) -> str | int:
    return (column.alias or column.header or column.number) if by_name else column.number
