"""JSON, and JSON Lines."""

import json
import re
from typing import Any

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked
from nudd_hw.analysis.readers.formats import lists
from nudd_hw.analysis.readers.formats.decoding import decoded, text_start
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.sheet import Sheet, check_cells
from nudd_hw.errors import InputError
from nudd_hw.files import MEGABYTE
from nudd_hw.table_notes import is_series_sequence, sequence_notes

MAX_JSON_BYTES = 100 * MEGABYTE
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]\d"-])')
_ONE_OBJECT_A_LINE = re.compile(r"\{.*\}[ \t]*\n\s*\{")
_LONGEST_FIRST_LINE = 100_000
# Near 1e-308, floats begin to lose digits.
_SMALLEST_FLOAT = 1e-290


def recognises(file: DataFile, options: ReadOptions) -> bool:
    start = text_start(file, options)
    return bool(_OPENING.match(start)) or (".json" in file.path.suffixes and start.lstrip().startswith(("{", "[")))


def read(file: DataFile, options: ReadOptions) -> Sheet:
    check_unpacked(len(file.content), MAX_JSON_BYTES)
    check_cells(file.content.count(b","))
    with decoded(file, options) as stream:
        text = stream.read().strip()
    try:
        if _ONE_OBJECT_A_LINE.match(text[:_LONGEST_FIRST_LINE]):
            content: Any = [json.loads(line, parse_float=_number) for line in text.split("\n") if line.strip()]
        else:
            content = json.loads(text, parse_float=_number)
    except (ValueError, RecursionError) as error:
        if lists.recognises(file, options):
            return lists.read(file, options)
        raise InputError(f"this is not valid JSON ({error}). Mend it there, or save it again.") from None
    settings = _own_settings(content)
    sheet = nested_sheet(content, options)
    sheet.settings |= settings
    return sheet.read_as("JSON")


def _own_settings(content: Any) -> dict[str, str]:
    """Of what `nudd emulate --json` prints. Its sequences are taken out, as their lists of numbers are no data."""
    if not (isinstance(content, dict) and content.get("format") == 1 and "rows" in content):
        return {}
    sequences = content.pop("sequences", {})
    readable = isinstance(sequences, dict) and all(map(is_series_sequence, sequences.values()))
    return {"time unit": "s"} | (sequence_notes(sequences) if readable else {})


def _number(text: str) -> float | str:
    """Numbers below the range of floats stay text, which keeps their exponent."""
    value = float(text)
    return text if abs(value) < _SMALLEST_FLOAT and "e-" in text.lower() else value
