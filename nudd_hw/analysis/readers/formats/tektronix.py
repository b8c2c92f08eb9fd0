"""Waveforms that Tektronix oscilloscopes save as text.

Older models write their settings beside the data: five columns for each channel, which hold a setting's name, its
value, its unit, the time and the reading. Newer ones write the settings first, and then a header like TIME,CH1,CH2.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.analysis.readers.formats.decoding import decoded, text_start
from nudd_hw.analysis.readers.formats.text import cut_rows
from nudd_hw.analysis.readers.layouts.body import grid_sheet
from nudd_hw.analysis.readers.layouts.grid import CellGrid
from nudd_hw.analysis.readers.names import is_other_unit, with_unit
from nudd_hw.analysis.readers.sheet import Sheet

_BESIDE = re.compile(r'^[" ]*Record Length[" ]*([,;\t])(?:(?:(?!\1).)*\1){2} *"?[-+]?\d', re.MULTILINE)
_ABOVE = re.compile(r'^"?Sample Interval"?[,;\t].*?^"?(?i:TIME)"?[,;\t]', re.MULTILINE | re.DOTALL)
# All settings stand within this many lines.
_LINES_OF_SETTINGS = 100
# The places of a channel's columns, counted from the names of its settings.
_VALUE, _UNIT, _TIME, _READING = 1, 2, 3, 4
Rows = Iterator[list[str]]


def recognises(file: DataFile, options: ReadOptions) -> bool:
    start = text_start(file, options)
    return bool(_ABOVE.search(start) or _BESIDE.search(start))


def read(file: DataFile, options: ReadOptions) -> Sheet:
    with decoded(file, options) as lines:
        rows, _ = cut_rows(lines, file.content)
        head = [list(map(str.strip, row)) for row in islice(rows, _LINES_OF_SETTINGS)]
        header_row = next((k for k, row in enumerate(head) if _is_header(row)), None)
        data, headers = _beside(head, rows) if header_row is None else _above(head, header_row, rows)
        sheet = grid_sheet(CellGrid(data, replace(options, layout="columns"), lambda text: [text]))
    sheet.columns = [replace(column, header=header) for column, header in zip(sheet.columns, headers, strict=False)]
    stated = _setting(head, "Record Length")
    if re.fullmatch(r"\d{1,9}(\.\d*)?([eE]\+?0*\d)?", stated) and len(sheet.lines) < float(stated):
        sheet.warnings.append(f"The file has {len(sheet.lines):,} of the record's {float(stated):,.0f} points.")
    return sheet.read_as("a Tektronix oscilloscope's text")


def _is_header(row: list[str]) -> bool:
    """A setting can be called Time too, and then holds the time of day."""
    return len(row) > 1 and row[0].upper() == "TIME" and not row[1][:1].isdigit()


def _beside(head: list[list[str]], rest: Rows) -> tuple[Rows, list[str]]:
    first = next((row for row in head if "Record Length" in row), [])
    headers: list[str] = []
    places: list[int] = []
    for channel in (k for k, cell in enumerate(first) if cell == "Record Length"):
        name = _setting(head, "Source", channel) or f"channel {len(places) // 2 + 1}"
        headers += [_time_header(head, channel), with_unit(name, _setting(head, "Vertical Units", channel))]
        places += [channel + _TIME, channel + _READING]
    return (_cells_at(row, places) for row in chain(head, rest)), headers


def _above(head: list[list[str]], header_row: int, rest: Rows) -> tuple[Rows, list[str]]:
    names = head[header_row]
    places = [k for k, name in enumerate(names) if name]
    headers = [_time_header(head, k) if names[k].upper() == "TIME" else names[k] for k in places]
    # Empty rows in place of the settings keep the numbers of the lines.
    rows = chain([[]] * (header_row + 1), head[header_row + 1 :], rest)
    return (_cells_at(row, places) for row in rows), headers


def _time_header(head: list[list[str]], channel: int) -> str:
    unit = _setting(head, "Horizontal Units", channel) or _setting(head, "Sample Interval", channel, _UNIT)
    if is_other_unit(unit):
        return f"Frequency ({unit})"  # The oscilloscope's Fourier transform.
    return "Time (s)"


def _setting(head: list[list[str]], name: str, channel: int = 0, offset: int = _VALUE) -> str:
    for row in head:
        found, value = _cells_at(row, [channel, channel + offset])
        if found == name:
            return value
    return ""


def _cells_at(row: list[str], places: list[int]) -> list[str]:
    return [row[place] if place < len(row) else "" for place in places]
