"""Prose and tables, laid out for a terminal of 80 columns."""

import re
import textwrap
from collections.abc import Iterator, Sequence

WIDTH = 80
# What starts each further line of a wrapped one.
INDENT = "  "
_GAP = "  "
# Narrower than this, a wrapped column is harder to read than a second table.
_LEAST_WRAPPED_WIDTH = 24
# A command in backquotes, an interval and a quantity each stay on one line.
_UNBROKEN = re.compile(r"`[^`]{1,70}`|\[[^][]{1,40}\]|\d [pnumkMG]?(?:s|Hz|V)\b")
_GLUE = "\0"


def wrapped(text: str, width: int = WIDTH, indent: str = INDENT) -> list[str]:
    """A word that is longer than a line, such as a path, stays whole, so that it can be copied."""
    lines = []
    for line in text.split("\n"):
        if len(line) <= width:
            lines.append(line)
            continue
        glued = _UNBROKEN.sub(lambda match: match[0].replace(" ", _GLUE), line)
        parts = textwrap.wrap(glued, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        lines += [part.replace(_GLUE, " ") for part in parts]
    return lines


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """Aligned columns, the header first. No cell is cut.

    A table that is too wide first has its long texts wrapped. If that is not enough, its columns are dealt out to
    several tables, which each repeat the first one.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines: list[str] = []
    for columns in _column_groups(widths):
        if lines:
            lines.append("")
        narrowed = _narrowed([widths[column] for column in columns])
        for row in rows:
            lines += _row_lines([row[column] for column in columns], narrowed)
    return lines


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _narrowed(widths: Sequence[int]) -> list[int]:
    """The widest columns give way, as far as they must and may."""
    narrowed = list(widths)
    for cap in range(min(max(widths), WIDTH), _LEAST_WRAPPED_WIDTH - 1, -1):
        narrowed = [min(width, cap) for width in widths]
        if _total(narrowed) <= WIDTH:
            break
    return narrowed


def _column_groups(widths: Sequence[int]) -> Iterator[list[int]]:
    group = [0]
    for column in range(1, len(widths)):
        if len(group) > 1 and _total(_narrowed([widths[each] for each in (*group, column)])) > WIDTH:
            yield group
            group = [0]
        group.append(column)
    yield group


def _row_lines(cells: Sequence[str], widths: Sequence[int]) -> list[str]:
    parts = [_cell_lines(cell, width) for cell, width in zip(cells, widths, strict=True)]
    lines = []
    for level in range(max(map(len, parts))):
        texts = [part[level] if level < len(part) else "" for part in parts]
        lines.append(_GAP.join(text.ljust(width) for text, width in zip(texts, widths, strict=True)).rstrip())
    return lines


def _cell_lines(cell: str, width: int) -> list[str]:
    if len(cell) <= width:
        return [cell]
    lines = []
    for line in wrapped(cell, width, indent=""):
        lines += [line[start : start + width] for start in range(0, len(line), width)]
    return lines
