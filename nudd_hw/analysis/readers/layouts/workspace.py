"""MATLAB's variables as a sheet, from a file of any version."""

from typing import Any

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.remedies import with_remark
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError, brief, listing


def workspace_sheet(variables: dict[str, Any], unread: list[str], options: ReadOptions) -> Sheet:
    """`unread` names the objects that only MATLAB can open, such as tables."""
    if not unread:
        return nested_sheet(variables, options)
    names = listing(map(brief, dict.fromkeys(unread)))
    remark = f"Objects, tables and sparse matrices are not read: {names}. table2struct makes a table readable."
    try:
        sheet = nested_sheet(variables, options)
    except InputError as error:
        raise with_remark(error, remark) from None
    sheet.notes.append(remark)
    return sheet
