"""Finding the flags that a refusal suggests, by trying them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.remedies import NO_FLAG, CandidatesError, ColumnChoiceError, typed
from nudd_hw.analysis.readers.sheet import Column, Sheet
from nudd_hw.analysis.readers.sources import read_sheet
from nudd_hw.analysis.readers.stated_t2 import stated_t2
from nudd_hw.analysis.readers.traces import read_traces
from nudd_hw.errors import InputError, brief, listing

# Each trial reads all rows, so only the likeliest few are made.
_MOST_TRIALS, _SIGNALS_A_TIME = 8, 2
# Each trial of a part of a file reads that file again.
_MOST_READINGS = 6
# A choice that leaves only shorter series is no remedy.
_FEWEST_POINTS = 4


class _WorkingColumns(NamedTuple):
    time: Column
    signal: Column
    flags: str


def column_advice(sheet: Sheet, options: ReadOptions, times: Sequence[Column]) -> str:
    """A sentence with flags that read the sheet, or one that says that there are none."""
    found = _working_columns(sheet, options, times)
    return f"To fit {found.signal} against {found.time}, give {found.flags}." if found else NO_FLAG


def candidate_advice(source: Any, options: ReadOptions, error: CandidatesError) -> str:
    """A sentence with all the flags that read one of the candidates, or one that says that there are none."""
    trials = _CandidateTrials(source)
    if flags := trials.working_flags(options, error):
        return f"Choose one, like {flags}."
    if named := options.names("time", "signal", "iq", "sigma", "group"):
        return f"With {listing(map(brief, named))}, none was read. Check the names, or choose with {error.flag} alone."
    if trials.gave_up:
        return f"The first few hold no trace that can be read. {error.flag} chooses another."
    return NO_FLAG


class _CandidateTrials:
    """A candidate may itself hold several, or leave its columns in doubt."""

    def __init__(self, source: Any) -> None:
        self.source, self.readings, self.gave_up = source, 0, False

    def working_flags(self, options: ReadOptions, error: CandidatesError) -> str | None:
        field = error.flag.removeprefix("--")
        for value in (value for value in error.values if value != getattr(options, field)):
            if self.readings == _MOST_READINGS:
                self.gave_up = True
                return None
            change: dict[str, Any] = {field: value}
            further = self._further_flags(replace(options, **change))
            if further is not None:
                is_replaced = f" {error.flag} " in f" {further}"
                return further if is_replaced else f"{typed(error.flag, value)} {further}".strip()
        return None

    def _further_flags(self, options: ReadOptions) -> str | None:
        """Empty if these options are enough, and None if no flags complete them."""
        self.readings += 1
        try:
            sheet = read_sheet(self.source, options)
            return "" if stated_t2(sheet, options) or _has_a_trace(sheet, options) else None
        except CandidatesError as error:
            return self.working_flags(options, error)
        except ColumnChoiceError as error:
            found = _working_columns(sheet, options, error.times)
            return found.flags if found else None
        except InputError:
            return None


def _has_a_trace(sheet: Sheet, options: ReadOptions) -> bool:
    traces = read_traces(replace(sheet, notes=[], warnings=[]), options)
    return max(map(len, traces), default=0) >= _FEWEST_POINTS


def _working_columns(sheet: Sheet, options: ReadOptions, times: Sequence[Column]) -> _WorkingColumns | None:
    # A name can choose among a file's arrays, which changes the numbers of the columns.
    by_name = bool(options.names("time", "signal", "iq"))
    for time, signal, joined in islice(_choices(sheet, times), _MOST_TRIALS):
        trial = replace(
            options, time=time.number, signal=signal.number, iq=None, group="none" if joined else options.group
        )
        with suppress(InputError):
            if _has_a_trace(sheet, trial):
                flags = (
                    f"{typed('--time', _name(sheet, time, by_name))} {typed('--signal', _name(sheet, signal, by_name))}"
                )
                return _WorkingColumns(time, signal, f"{flags} --group none" if joined else flags)
    return None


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


def _name(sheet: Sheet, column: Column, by_name: bool) -> str | int:
    """A typed number means the column with that header, if there is one, as in a table that pandas numbered."""
    is_taken = any(str(column.number) == other.header for other in sheet.columns)
    return (column.alias or column.header or column.number) if by_name or is_taken else column.number
