"""Lists of numbers in brackets, as Python, numpy, MATLAB and Mathematica print them: `tau = [0, 16, 32]`.

The text is only cut at its brackets and separators. It is never evaluated.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked
from nudd_hw.analysis.readers.formats.decoding import decoded
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.names import parse_name
from nudd_hw.analysis.readers.sheet import LONGEST_NAME, Sheet, check_cells
from nudd_hw.errors import InputError, brief
from nudd_hw.files import MEGABYTE

MAX_LISTS_BYTES = 50 * MEGABYTE
_CHARACTERS_SEARCHED = 100_000
_DEEPEST = 6
_COMMENT = re.compile(r"(?m)(?:^[ \t]*(?:%|//)|#(?![A-Z/0]+[!?]|N/A)).*")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_NUMPY_NUMBER = re.compile(r"(?:np|numpy)\.(?:float|u?int)\d*\(([^()]{0,40})\)")
_NUMPY_WORDS = re.compile(r"(?:np\.|numpy\.)?(?:as)?array(?=\()|, *dtype=[\w.]+")
_BARE_LIST = re.compile(r"(?m)^([^\W\d][^=:,;\t\n]{0,60})[=:] *((?:[-+.\d][^,\s]{0,40}, *){4}[^\n]*)$")
# A list begins with brackets and a cell, and has a second cell that is a number. "Time (us)" and "0.52(3)" do not.
_OPENING = re.compile(
    r"(?:[\[({]\s{0,40}){1,6}+[^\s,;\[\](){}]{1,40}+(?: [mµμun]?s)?[\s,;]{1,80}+(?:[\"'] ?)?[-+]?\.?\d"
)
_BRACKET = re.compile(r"[\[\](){}]")
_NUMBER_IN_A_CELL = re.compile(r"""(?:^|[,;\t])[ "']*[-+]?\.?\d""")
_ROW_OF_A_TABLE = re.compile(r"(?m)^ *[-+]?\.?\d[^\s,;]{0,40}[ ,;\t]+[-+]?\.?\d")
_DECIMAL_COMMAS = re.compile(r"\s*-?\d+,\d+\s*;")
_ELLIPSIS = re.compile(r"[, ]\.\.\.[, ] *[-+.\d]")
# At the start or the end of the text between two lists.
_ARITHMETIC = re.compile(r"\A *(?:\.?[*/]|[-+]) *[\w.(][^\n;]{0,20}|[\w.-]{1,20} *\* *\Z")
# numpy wraps a long list at 75 characters. Lines of under this many are the rows of a matrix.
_LONGEST_MATRIX_ROW = 50
# More rows of a plain table than this, and the lists are its settings.
_STRAY_ROWS = 2


class _FoundList(NamedTuple):
    """`before` is the text since the last list. `text` has its brackets, unless the file ends in it."""

    before: str
    text: str
    is_closed: bool


def recognises(file: DataFile, options: ReadOptions) -> bool:
    """Whether lists fill most of the file's start, and are neither cells of a table nor settings above one."""
    with decoded(file, options) as stream:
        text = _cleaned(stream.read(_CHARACTERS_SEARCHED))
    found = list(_lists_in(text))
    listed = sum(len(each.text) for each in found)
    if not found or text.lstrip().startswith('{"') or _is_a_stray_bracket(found[-1], file.content):
        return False
    gaps = [each.before for each in found]
    gaps.append(text[listed + sum(map(len, gaps)) :])
    beside = [gap.rpartition("\n")[2] for gap in gaps[:-1]] + [gap.partition("\n")[0] for gap in gaps[1:]]
    stray_rows = sum(len(_ROW_OF_A_TABLE.findall(gap)) for gap in gaps)
    digits_outside = sum(len(re.findall(r"\d", gap)) for gap in gaps)
    return digits_outside < listed / 2 and stray_rows <= _STRAY_ROWS and not any(map(_NUMBER_IN_A_CELL.search, beside))


def _is_a_stray_bracket(found: _FoundList, content: bytes) -> bool:
    """One that is never closed, in a table. The lines of a long list would end in commas."""
    if found.is_closed or sum(map(content.count, b"[({")) <= sum(map(content.count, b"])}")):
        return False
    return sum(not line.rstrip().endswith(",") for line in found.text.splitlines()) > _STRAY_ROWS


def read(file: DataFile, options: ReadOptions) -> Sheet:
    check_unpacked(len(file.content), MAX_LISTS_BYTES)
    check_cells(sum(map(file.content.count, (b",", b";", b"[", b"(", b"{"))))
    with decoded(file, options) as stream:
        text = _cleaned(stream.read())
    names, lists, between = [], [], []
    for found in _lists_in(text):
        if not found.is_closed:
            raise InputError(f"the list that begins {brief(found.text, 30)} is never closed. Mend it there.")
        if _ELLIPSIS.search(found.text):
            raise InputError(f"the list that begins {brief(found.text, 30)} was shortened with dots. Save all of it.")
        names.append(_name_in(found.before))
        lists.append(_parsed(found.text, options))
        between.append(found.before)
    between.append(text[text.rfind(found.text) + len(found.text) :])
    if any(names):
        content: Any = dict(zip(_distinct(names), lists, strict=True))
    else:
        content = lists[0] if len(lists) == 1 else lists
    sheet = nested_sheet(content, options)
    outside = "\n".join(between)
    for key, value in re.findall(r"""(?im)^((?:\w{1,30}[ _])?units?) *[=:] *["']?(\w+)""", outside):
        sheet.settings.setdefault(key.lower().replace("_", " "), value)
    if strays := re.findall(r"(?m)^[ ,;]*[-+]?\.?\d.*", outside):
        sheet.warnings.append(f"{len(strays):,} line(s) of numbers outside the lists were left out: {brief(strays)}.")
    if sums := [found[0].strip() for gap in between for found in _ARITHMETIC.finditer(gap)]:
        sheet.warnings.append(f"Arithmetic beside a list is not applied: {brief(sums)}. --time-factor scales the time.")
    return sheet.read_as("lists in brackets")


def _cleaned(text: str) -> str:
    """Without comments, colours and numpy's words. Lists with no brackets get some, unless one alone is a setting."""
    text = _NUMPY_WORDS.sub("", _NUMPY_NUMBER.sub(r"\1", _COMMENT.sub("", _COLOUR.sub("", text))))
    bare_names = [found[1] for found in _BARE_LIST.finditer(text)]
    if len(bare_names) > 1 or any(parse_name(name).role == "time" for name in bare_names):
        return _BARE_LIST.sub(r"\1= [\2]", text)
    return text


def _lists_in(text: str) -> Iterator[_FoundList]:
    end = 0
    while opening := _OPENING.search(text, end):
        depth, stop = 0, len(text)
        for bracket in _BRACKET.finditer(text, opening.start()):
            depth += 1 if bracket[0] in "[({" else -1
            if depth == 0:
                stop = bracket.end()
                break
        yield _FoundList(text[end : opening.start()], text[opening.start() : stop], depth == 0)
        end = stop


def _name_in(before: str) -> str:
    """The last words before a list, on its line or above it."""
    last_line = before.rstrip().rpartition("\n")[2]
    name = re.sub(r"(<- *c?|= *[\w.-]{1,20} *\*)$", "", last_line[-LONGEST_NAME:]).strip(" \t,;:={}\"'")[:LONGEST_NAME]
    return name if re.search(r"[^\W\d_]", name) else ""


def _distinct(names: list[str]) -> list[str]:
    """Lists with no name, or with that of an earlier one, are told apart by their place."""
    seen, distinct = set(), []
    for place, name in enumerate(names, 1):
        distinct.append(f"#{place}" if not name else f"{name} {place}" if name in seen else name)
        seen.add(name)
    return distinct


def _parsed(text: str, options: ReadOptions) -> Any:
    """The cells of a list, or a list of such lists."""
    open_lists: list[list[Any]] = [[]]
    start = 0
    for bracket in _BRACKET.finditer(text):
        between, start = text[start : bracket.start()], bracket.end()
        is_opening = bracket[0] in "[({"
        if ((is_opening or open_lists[-1]) and between.strip(" \t\n,;")) or len(open_lists) > _DEEPEST:
            raise InputError(f"a list has brackets among its cells, near {brief(between[-30:])}. Mend it there.")
        if is_opening:
            open_lists.append([])
        else:
            inner = open_lists.pop()
            closed = inner[0] if len(inner) == 1 else inner or _cells(between, options)
            open_lists[-1].append(closed)
    return open_lists[0][0]


def _cells(text: str, options: ReadOptions) -> Any:
    """Semicolons end the rows of a matrix, as in MATLAB, unless commas are decimal marks."""
    if options.decimal == ",":
        return re.split(r"\s*;\s*|,?\s+", text.strip())
    if options.decimal is None and _DECIMAL_COMMAS.search(text[:LONGEST_NAME]) and "." not in text:
        raise InputError("the commas may be decimal marks or separators. Give --decimal ',' or --decimal '.' to say.")
    rows = [_row(part) for part in (_matrix_lines(text) or text.strip().rstrip(";").split(";"))]
    return rows[0] if len(rows) == 1 else [row[0] for row in rows] if all(len(row) == 1 for row in rows) else rows


def _matrix_lines(text: str) -> list[str]:
    """The lines, if each is a row of a matrix, and not a piece of one long list."""
    lines = [line.strip() for line in text.strip().splitlines()]
    if ";" in text or len(lines) < 3 or any(line.endswith(",") for line in lines):
        return []
    is_wrapped = "," not in text and not text.lstrip(" ").startswith("\n") and len(lines[0]) >= _LONGEST_MATRIX_ROW
    return [] if is_wrapped else list(filter(None, lines))


def _row(text: str) -> Any:
    """Numbers; or texts, so that a cell that is no number can be named."""
    cells = text.strip().removesuffix(",").split("," if "," in text else None)
    check_cells(len(cells))
    try:
        return np.array(cells, float)
    except ValueError:
        return [cell.strip(" \t\n\"'") for cell in cells]
