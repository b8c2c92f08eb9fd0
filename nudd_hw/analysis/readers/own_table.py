"""The columns that only this package's tables have: `quantity` and `flag`."""

import math
import re
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from nudd_hw.analysis.readers.sheet import TEXT, Column, Sheet
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief
from nudd_hw.table import COLUMNS, Table, number_text

# Below this a float loses digits, so the logarithm is taken from the cell's text.
_TINY = 1e-290
# More kinds of flag than this are reported as one.
_MOST_FLAGS, _VARIOUS = 5, "for various reasons"
# How far rounding may carry a probability outside 0 to 1.
_ROUNDING = 1e-6
# Errors from shots vary as the root of the loss. Emulated ones follow the loss itself, to within a factor of
# exp(_STEADY_LOG_RATIO), even where they span more than _WIDE_SPAN.
_WIDE_SPAN, _STEADY_LOG_RATIO = 1e3, 5.0


def table_sheet(table: Table) -> Sheet:
    """The sheet that the table's CSV would give."""
    if not table.rows:
        raise InputError("the table has no rows. Give one with points to fit.")
    columns = []
    for number, header in enumerate(COLUMNS, 1):
        entries = [getattr(row, header.split()[0]) for row in table.rows]
        if header in ("series", "quantity", "flag"):
            columns.append(Column(header, number, np.full(len(entries), np.nan), np.array(entries, TEXT)))
        else:
            values = np.array([math.nan if entry is None else float(entry) for entry in entries])
            cells = np.array(list(map(number_text, entries)), TEXT) if header == "value" else None
            columns.append(Column(header, number, values, cells))
    settings = {key: str(value) for key, value in table.origin.items()}
    return Sheet(columns, np.arange(1, len(table.rows) + 1), settings=settings, warnings=list(table.warnings))


class OwnColumns:
    def __init__(self, sheet: Sheet) -> None:
        texts = {column.header.lower(): column for column in sheet.columns if not column.is_numeric}
        found = texts.get("quantity")
        self.quantities = np.strings.lower(found.cells) if found and found.cells is not None else np.array([], TEXT)
        self.present = bool(((self.quantities == "survival") | (self.quantities == "error")).any())
        self.columns = [texts[name] for name in ("quantity", "flag") if name in texts and self.present]
        self.flag_cells = self.columns[1].cells if len(self.columns) > 1 else None
        self.settings = sheet.settings
        if self.present and (version := sheet.settings.get("format", "1")) != "1":
            raise InputError(f"format {brief(version)} is not known to this version, which reads 1. Update nudd-hw.")

    def flags(self, rows: Array) -> list[str]:
        if self.flag_cells is None:
            return []
        cells = self.flag_cells[rows]
        distinct = np.unique(cells[cells != ""]).tolist()
        return distinct if len(distinct) <= _MOST_FLAGS else [_VARIOUS]

    def flagged(self, rows: Array, flag: str) -> Array:
        assert self.flag_cells is not None
        cells = self.flag_cells[rows]
        return np.asarray(cells != "" if flag == _VARIOUS else cells == flag)

    def completed(self, trace: Trace, rows: Array, signal: Column) -> Trace:
        """With no shots, an emulated `sigma` is shared by all points, so it is no weight."""
        if not self.present or not len(rows):
            return trace
        kinds = self.quantities[rows]
        if kinds[0] not in ("survival", "error") or (kinds != kinds[0]).any():
            raise InputError(f"the quantity of series {brief(trace.series)} must be survival or error in every row.")
        if kinds[0] == "survival" and not ((trace.value > -_ROUNDING) & (trace.value < 1 + _ROUNDING)).all():
            return replace(trace, warnings=("Its survival is not within 0 and 1, so it is fitted as a plain signal.",))
        samples = self.settings.get("realizations", "")
        samples = samples if re.fullmatch(r"[0-9]{1,9}", samples) and kinds[0] == "survival" else "0"
        trace = replace(trace, quantity=kinds[0], signal_name=kinds[0], realizations=int(samples))
        if trace.quantity == "error":
            trace = replace(trace, log_value=_logarithms(trace.value, signal, rows), shots=None)
        measured = trace.sigma is not None and (trace.sigma > 0).any() and not _is_emulated(trace, self.settings)
        if trace.shots is not None or measured:
            return trace
        ideal = trace.quantity == "error" and self.settings.get("model", "ideal") == "ideal"
        return replace(trace, sigma=None, exact=True, ideal=ideal)


def _is_emulated(trace: Trace, settings: dict[str, str]) -> bool:
    """Without the lines that say so, emulated errors give themselves away: they shrink with the loss."""
    assert trace.sigma is not None
    if settings.get("simulated", "").lower() == "true" or trace.quantity == "error":
        return True
    wide = trace.sigma.max() > _WIDE_SPAN * trace.sigma.min()
    return bool(wide and np.ptp(np.log(trace.sigma / (1 - trace.value))) < _STEADY_LOG_RATIO)


def _logarithms(value: Array, signal: Column, rows: Array) -> Array:
    logarithms = np.log(np.maximum(value, 0))
    if signal.cells is not None and len(value) == len(rows):
        for k in np.flatnonzero(np.abs(value) < _TINY):
            try:
                logarithms[k] = float(Decimal(str(signal.cells[rows[k]]).replace(",", ".")).ln())
            except (InvalidOperation, ValueError):
                continue
    return np.asarray(logarithms)
