"""Delimited text, in any usual encoding, separator and line end."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.layouts.body import grid_sheet
from nudd_hw.analysis.readers.layouts.cells import is_number
from nudd_hw.analysis.readers.layouts.grid import COMMENT, Grid
from nudd_hw.analysis.readers.names import time_factor
from nudd_hw.analysis.readers.sheet import Sheet, check_cells
from nudd_hw.errors import InputError, brief
from nudd_hw.files import unicode_encoding

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_CODE_PAGES = ("cp1252", "cp850", "cp932", "gbk")
_WORD = re.compile(r'"[^"]*"|[^\s(\[]*[(\[][^()\[\]]{0,40}[)\]]\S*|\S+')


def encoding_of(data: bytes, given: str | None) -> str:
    if given:
        try:
            b"a".decode(given, "replace")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {brief(given)} is not known. Use one like utf-8 or cp1252.") from None
        return "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given
    if marked := unicode_encoding(data):
        return marked
    if b"\0" in data[:4096].rstrip(b"\0"):
        raise InputError("this is neither text nor a format that is known here. Save it as CSV, .xlsx, .npz or HDF5.")
    head = data[:200_000]
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
        return "utf-8"
    except UnicodeDecodeError:
        pass
    # In a legacy code page only the micro sign matters to the result, so the page that shows one is right.
    for page in _CODE_PAGES:
        if re.search(r"(?<![^\W_\d])[µμ]s", head.decode(page, "replace")):
            return page
    if re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        if guess := from_bytes(head).best():
            return guess.encoding
    return "cp1252"


def lines_of(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace", newline=None)


def text_sheet(data: bytes, options: FitOptions) -> Sheet:
    encoding = encoding_of(data, options.encoding)
    check_cells(max(data.count(b"\n"), data.count(b"\r"), *(data.count(mark.encode()) for mark in "\t;|")))
    sample = [line[:2000] for line in islice(lines_of(data, encoding), 3000) if not COMMENT.match(line)]
    sample = [line.strip("\n") for line in sample if re.search(r"\d", line)]
    separator = max(_SEPARATORS, key=partial(_merit, sample[:: len(sample) // 60 + 1]))
    if separator in ", ":
        check_cells(data.count(b",") if separator == "," else len(data) // 40)
    rows, split = _rows(lines_of(data, encoding), separator), partial(_split, separator)
    sheet = grid_sheet(Grid(rows, options, split, continental=separator == ";"))
    sheet.notes.insert(
        0, f"Read as text in {encoding.removesuffix('-sig')}, with {_SEPARATORS[separator]} between cells."
    )
    return sheet


def _merit(lines: list[str], separator: str) -> float:
    """How well the separator cuts the lines into numbers and nothing but numbers."""
    merit = 0.0
    for line in lines:
        cells = [cell.strip() for cell in _split(separator, line)[:40] if re.search(r"\d", cell)]
        numbers = sum(map(is_number, cells))
        merit += numbers / len(cells) if numbers >= 2 else 0
    return round(merit * (0.9 if separator == " " else 0.95 if separator == "," else 1), 6)


def _rows(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        line = line.rstrip("\n\0\x1a").lstrip("\ufeff")
        if not line[:1].isdigit() and COMMENT.match(line):
            yield [line.rstrip(separator)]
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
    for word in _WORD.findall(line) if len(line) < 10_000 else line.split():
        is_unit = word[0] in "([" or word in ("/", "%") or time_factor(word)
        if cells and is_unit and not time_factor(cells[0].strip("()[]")):
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"'))
    columns = re.split(r"\s{2,}|\t", line.strip())
    named = not any(map(is_number, cells))
    return [name.strip('"') for name in columns] if named and 1 < len(columns) < len(cells) else cells
