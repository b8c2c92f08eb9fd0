"""From a source and reading options to traces, with an account of how they were read."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.sources import path_of, read_sheet
from nudd_hw.analysis.readers.stated_t2 import stated_t2
from nudd_hw.analysis.readers.traces import read_traces
from nudd_hw.analysis.trace import Trace
from nudd_hw.errors import located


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
    path, sheet = path_of(source), read_sheet(source, options)
    with located(str(path)) if path else nullcontext():
        if stated := stated_t2(sheet, options):
            traces, (points, in_seconds) = [], stated
        else:
            traces, points = read_traces(sheet, options), []
            in_seconds = traces[0].in_seconds
    name, warnings = path.name if path else "the data", list(dict.fromkeys(sheet.warnings))
    return SourceReading(name, traces, points, in_seconds, sheet.notes, warnings, sheet.settings)
