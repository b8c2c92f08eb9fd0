"""From a source and reading options to traces, with an account of how they were read."""

from dataclasses import dataclass
from typing import Any

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.names import visible
from nudd_hw.analysis.readers.remedies import NO_FLAG, CandidatesError, ColumnChoiceError, names_a_remedy
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.analysis.readers.sources import file_of, read_sheet
from nudd_hw.analysis.readers.stated_t2 import stated_t2
from nudd_hw.analysis.readers.traces import read_traces
from nudd_hw.analysis.readers.trials import candidate_advice, column_advice
from nudd_hw.analysis.trace import Trace
from nudd_hw.errors import InputError


@dataclass(frozen=True)
class SourceReading:
    """`name` is the file's, or "the data". `notes` say how it was read. `settings` stood beside the data.

    A table that states a T2 for each pulse count has no `traces`, and has those pairs in `stated_t2`.
    """

    name: str
    traces: list[Trace]
    stated_t2: list[tuple[float, Estimate]]
    in_seconds: bool
    notes: list[str]
    warnings: list[str]
    settings: dict[str, str]


def read_source(source: Any, options: ReadOptions) -> SourceReading:
    """`source` is a path, a Table, a data frame, a mapping of names to arrays, an array, or a tuple of arrays."""
    file = file_of(source)
    try:
        return _read(_sheet(file or source, options), file.path.name if file else "the data", options)
    except InputError as error:
        remedy = "" if names_a_remedy(error) else f" {NO_FLAG}"
        raise InputError(visible(f"{file.path}: {error}{remedy}" if file else str(error))) from None


def _sheet(source: Any, options: ReadOptions) -> Sheet:
    try:
        return read_sheet(source, options)
    except CandidatesError as error:
        raise InputError(f"{error} {candidate_advice(source, options, error)}") from None


def _read(sheet: Sheet, name: str, options: ReadOptions) -> SourceReading:
    traces: list[Trace] = []
    if stated := stated_t2(sheet, options):
        points, in_seconds = stated
    else:
        # What the format's reader left out may be the very cause of a refusal.
        left_out = sheet.warnings[:3]
        try:
            traces = read_traces(sheet, options)
        except ColumnChoiceError as error:
            raise InputError(" ".join([str(error), *left_out, column_advice(sheet, options, error.times)])) from None
        points, in_seconds = [], traces[0].in_seconds
    notes, warnings = list(map(visible, sheet.notes)), list(map(visible, dict.fromkeys(sheet.warnings)))
    return SourceReading(visible(name), traces, points, in_seconds, notes, warnings, sheet.settings)
