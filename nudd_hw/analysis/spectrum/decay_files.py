"""One source of decays as `fit` reads it, and what its columns and its name say of the pulse count."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from nudd_hw.analysis.combining import HALVES_SUBTRACTED, with_halves_subtracted
from nudd_hw.analysis.read_options import ReadOptions, column_list
from nudd_hw.analysis.readers.reading import SourceReading, read_source
from nudd_hw.analysis.readers.sheet import Column
from nudd_hw.analysis.readers.sources import file_of, read_sheet
from nudd_hw.analysis.spectrum.sequences import family_in
from nudd_hw.errors import InputError

_COUNT_IN_FILE_NAME = re.compile(
    r"(?i)(?<![a-z0-9])(?:(?:n|n_?pi|pulses|cpmg|udd)[-_= ]?(\d{1,6})|(\d{1,6})[-_ ]?pulses)(?![a-z0-9]|\.\d)"
)


@dataclass(frozen=True)
class DecayFile:
    """`only_count` is that of a column which holds no other."""

    reading: SourceReading
    spacing: float | None
    counts_cycles: bool
    only_count: float | None


def read_decay_file(source: Any, options: ReadOptions, spacing: float | None) -> DecayFile:
    """Times that depend on the pulse count are scaled later, as the count may come from outside the file."""
    if options.time_scale()[1] or spacing:
        options = replace(options, time_factor=1.0, start=None, stop=None)
    counts, has_time = _pulse_column(source, options)
    if counts and not has_time:
        if not spacing:
            raise InputError(f"{counts} holds pulse counts, and no column holds times. Give --spacing, or --time.")
        options = replace(options, time=counts.number, unit=None)
    reading = read_source(source, options)
    if counts and has_time and counts.varies and any(trace.pulses is None for trace in reading.traces):
        reading = read_source(source, replace(options, group=[*column_list(options.group), counts.number]))
    if not reading.traces:
        raise InputError(f"{reading.name}: this is a table of T2, and a spectrum needs the decays. Give those.")
    if any(trace.negated for trace in reading.traces) and options.alternating is not False:
        notes = [*reading.notes, HALVES_SUBTRACTED]
        reading = replace(reading, traces=with_halves_subtracted(reading.traces), notes=notes)
    only_count = float(counts.numbers[0]) if counts and not counts.varies else None
    return DecayFile(reading, spacing, counts is not None and "cycles" in counts.name.words, only_count)


def _pulse_column(source: Any, options: ReadOptions) -> tuple[Column | None, bool]:
    """The column of pulse counts, and whether another may hold times."""
    try:
        columns = [column for column in read_sheet(file_of(source) or source, options).columns if column.is_numeric]
    except InputError:
        return None, True  # `read_source` says what is wrong, and where.
    counts = next((column for column in columns if column.name.role == "pulses" and column.is_whole), None)
    others = [column for column in columns if column.name.role in ("time", None)]
    signals = sum(column.name.role in ("signal", "counts") for column in columns)
    has_time = any(column.name.role == "time" for column in others) or len(others) + signals > 1
    return counts, has_time or options.time is not None


def given_counts(read: list[DecayFile], pulses: tuple[float, ...]) -> list[list[float | None]]:
    """For each series of each file, its count from --pulses."""
    sizes = [len(source.reading.traces) for source in read]
    if len(pulses) <= 1:
        return [[pulses[0] if pulses else None] * size for size in sizes]
    if len(pulses) == len(read):
        return [[count] * size for count, size in zip(pulses, sizes, strict=True)]
    if len(pulses) == sum(sizes):
        remaining = iter(pulses)
        return [[next(remaining) for _ in range(size)] for size in sizes]
    raise InputError(
        f"--pulses has {len(pulses)} counts, for {len(read)} file(s) with {sum(sizes)} series. "
        "Give one for each file, or one for each series."
    )


def count_in_file_name(name: str) -> float | None:
    if (named := family_in(name)) and named[1] is not None:
        return named[1]
    found = {first or second for first, second in _COUNT_IN_FILE_NAME.findall(name)}
    return float(found.pop()) if len(found) == 1 else None


def named_apart(read: list[DecayFile]) -> list[DecayFile]:
    """Data in memory have no names, and files in different folders may have the same."""
    uses = Counter(source.reading.name for source in read)
    return [
        replace(source, reading=replace(source.reading, name=f"{source.reading.name} ({number})"))
        if uses[source.reading.name] > 1
        else source
        for number, source in enumerate(read, 1)
    ]
