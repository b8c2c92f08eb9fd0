"""Delimited text, with any usual separator."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TextIO

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile
from nudd_hw.analysis.readers.formats.decoding import decoded
from nudd_hw.analysis.readers.layouts.body import grid_sheet
from nudd_hw.analysis.readers.layouts.cells import is_number
from nudd_hw.analysis.readers.layouts.grid import COMMENT, CellGrid
from nudd_hw.analysis.readers.names import time_factor
from nudd_hw.analysis.readers.sheet import Sheet, check_cells

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# Where two separators cut equally well, a space or a comma is the likelier to stand inside a cell.
_HANDICAPS = {" ": 0.9, ",": 0.95}
# The separator is chosen on about 60 of the first 3,000 lines, each cut to 2,000 characters and 40 cells.
_LINES_SEARCHED, _LINES_TRIED, _CHARACTERS_TRIED, _CELLS_TRIED = 3000, 60, 2000, 40
# Spaces may pad the cells, so they cannot be counted. No cell takes more bytes than this.
_WIDEST_PADDED_CELL = 40
# A longer line holds numbers, and no names with units.
_LONGEST_HEADER = 10_000
# A setting like "range = [0, 10, 20]" is one cell, whatever separators it has.
_LISTED_SETTING, _LIST_ENDS = re.compile(r"[^\W\d][^=:,;\t]{0,60}[=:] *[\[({]"), ("]", ")", "}", "];")
_WORD = re.compile(r'"[^"]*"|[^\s(\[]*[(\[][^()\[\]]{0,40}[)\]]\S*|\S+')


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return True


def read(file: DataFile, options: ReadOptions) -> Sheet:
    with decoded(file, options) as lines:
        rows, separator = cut_rows(lines, file.content)
        grid = CellGrid(rows, options, partial(_split, separator), continental=separator == ";")
    encoding = lines.encoding.removesuffix("-sig")
    return grid_sheet(grid).read_as(f"text in {encoding}, with {_SEPARATORS[separator]} between cells")


def cut_rows(lines: TextIO, data: bytes) -> tuple[Iterator[list[str]], str]:
    """The cells of each line, and their separator. `data` are the bytes behind `lines`."""
    separator = _separator_of(lines)
    _check_size(data, separator)
    lines.seek(0)
    return _rows(lines, separator), separator


def _check_size(data: bytes, separator: str) -> None:
    """Counting marks is far quicker than cutting the lines."""
    check_cells(max(data.count(mark) for mark in (b"\n", b"\r", b"\t", b";", b"|")))
    if separator == ",":
        check_cells(data.count(b","))
    elif separator == " ":
        check_cells(len(data) // _WIDEST_PADDED_CELL)


def _separator_of(lines: Iterator[str]) -> str:
    sample = [line[:_CHARACTERS_TRIED] for line in islice(lines, _LINES_SEARCHED) if not COMMENT.match(line)]
    sample = [line.strip("\n") for line in sample if re.search(r"\d", line)]
    stride = len(sample) // _LINES_TRIED + 1
    return max(_SEPARATORS, key=partial(_merit, sample[::stride]))


def _merit(lines: list[str], separator: str) -> float:
    """How well the separator cuts the lines into numbers and nothing but numbers."""
    merit = 0.0
    for line in lines:
        cells = [cell.strip() for cell in _split(separator, line)[:_CELLS_TRIED] if re.search(r"\d", cell)]
        numbers = sum(map(is_number, cells))
        merit += numbers / len(cells) if numbers >= 2 else 0
    return round(merit * _HANDICAPS.get(separator, 1), 6)


def _rows(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        line = line.rstrip("\n\0\x1a").lstrip("\ufeff")
        if not line[:1].isdigit() and COMMENT.match(line):
            yield [line.rstrip(separator)]
        elif line.endswith(_LIST_ENDS) and _LISTED_SETTING.match(line):
            yield [line]
        elif '"' in line and line.count('"') % 2:
            # A quoted cell may hold one line break. A stray quote must not swallow the rest of the file.
            following = next(lines, "").rstrip("\n")
            parts = [f"{line} {following}", ""] if following.count('"') % 2 else [line, following]
            yield from (_split(separator, part) for part in parts)
        else:
            yield _split(separator, line)


def _split(separator: str, line: str) -> list[str]:
    if separator != " ":
        if '"' in line:
            with suppress(csv.Error):
                return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return line.split(separator)
    if not re.search(r"[^\d\s.,eE+-]", line):
        return line.split()
    cells: list[str] = []
    for word in _WORD.findall(line) if len(line) < _LONGEST_HEADER else line.split():
        is_unit = word[0] in "([" or word in ("/", "%") or time_factor(word)
        if cells and is_unit and not time_factor(cells[0].strip("()[]")):
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"'))
    columns = re.split(r"\s{2,}|\t", line.strip())
    named = not any(map(is_number, cells))
    return [name.strip('"') for name in columns] if named and 1 < len(columns) < len(cells) else cells
