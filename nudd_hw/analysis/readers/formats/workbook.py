"""Excel workbooks. Formulas count with their saved values."""

import io
from typing import Any

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked, opening
from nudd_hw.analysis.readers.formats.packing import is_workbook, zip_members
from nudd_hw.analysis.readers.layouts.body import grid_sheet
from nudd_hw.analysis.readers.layouts.grid import CellGrid
from nudd_hw.analysis.readers.remedies import several
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.files import MEGABYTE

MAX_WORKBOOK_BYTES = 50 * MEGABYTE
# A sheet with no more rows of numbers than this holds notes or settings.
_ROWS_OF_NOTES = 3


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return is_workbook(zip_members(file))


def read(file: DataFile, options: ReadOptions) -> Sheet:
    import openpyxl

    check_unpacked(sum(member.file_size for member in zip_members(file)), MAX_WORKBOOK_BYTES)
    with opening("archive"):
        book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
        return _only_table({page.title: page for page in book.worksheets}, options)


def _only_table(pages: dict[str, Any], options: ReadOptions) -> Sheet:
    if options.sheet is not None and options.sheet not in pages:
        raise InputError(f"--sheet {brief(options.sheet)} is not in this workbook. {nearest(options.sheet, pages)}")
    sheets, problems = {}, []
    for title in list(pages) if options.sheet is None else [options.sheet]:
        pages[title].reset_dimensions()
        rows = (list(map(_cell_text, row)) for row in pages[title].iter_rows(values_only=True))
        try:
            sheets[title] = grid_sheet(CellGrid(rows, options, lambda text: [text], line_word="row"))
        except InputError as error:
            problems.append(f"sheet {brief(title)}: {error}")
    tables = {title: sheet for title, sheet in sheets.items() if len(sheet.lines) > _ROWS_OF_NOTES} or sheets
    if not tables:
        raise InputError(problems[0] if problems else "this workbook has no sheets. Give one that holds a table.")
    if len(tables) > 1:
        raise several("sheets with tables", "--sheet", list(tables))
    ((title, sheet),) = tables.items()
    return sheet.read_as(f"a workbook, sheet {brief(title)}")


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.16e}"  # With an exponent, 1.234 cannot be taken for thousands.
    return "" if cell is None else str(cell)
