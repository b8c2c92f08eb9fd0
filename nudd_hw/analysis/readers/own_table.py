"""The columns that only this package's tables have: `quantity`, `flag`, `pulses`, and the errors of the draws."""

import math
import re
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from nudd_hw.analysis.readers.sheet import TEXT, Column, Sheet
from nudd_hw.analysis.trace import DrawErrors, Trace
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief
from nudd_hw.table import COLUMNS, DRAW_COLUMNS, NEGATED, PULSES_COLUMN, Table, number_text, single_draw_sigma
from nudd_hw.table_notes import read_correlation, read_sequence_notes, sequence_notes

_PULSE_COUNT = re.compile(r" N=[0-9]+")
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
    for header, entries in table.further_columns().items():
        if header == DRAW_COLUMNS[1]:
            columns.append(Column(header, len(columns) + 1, np.full(len(entries), np.nan), np.array(entries, TEXT)))
        else:
            columns.append(Column(header, len(columns) + 1, np.array(entries, float)))
    settings = {key: str(value) for key, value in table.origin.items()} | sequence_notes(table.sequences)
    return Sheet(columns, np.arange(1, len(table.rows) + 1), settings=settings, warnings=list(table.warnings))


class OwnColumns:
    """The pulse counts and the draws' errors are taken out of the sheet, as they are neither signals nor labels."""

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
        if self.present and "value" in texts:
            raise InputError(f"{texts['value']} holds no numbers. Check --decimal, or fit the file as it was written.")
        # The pulse counts stay where they must tell series apart, as in tables that were joined by hand.
        further = (*DRAW_COLUMNS, PULSES_COLUMN) if "series" in texts else DRAW_COLUMNS
        self._further = {_key(c): c for c in sheet.columns if _key(c) in further and self.present}
        if (counts := self._further.get(PULSES_COLUMN)) and not _one_count_a_series(texts["series"], counts):
            del self._further[PULSES_COLUMN]
        self._sequences = read_sequence_notes(sheet.settings)
        sheet.columns = [column for column in sheet.columns if column not in self._further.values()]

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
        trace = self._with_sequence(trace, rows)
        if trace.quantity == "survival" and len(trace) == len(rows):
            trace = self._with_draws(trace, rows)
        if trace.quantity == "error":
            trace = replace(trace, log_value=_logarithms(trace.value, signal, rows), shots=None)
        measured = trace.sigma is not None and (trace.sigma > 0).any() and not _is_emulated(trace, self.settings)
        if trace.shots is not None or measured:
            return trace
        ideal = trace.quantity == "error" and self.settings.get("model", "ideal") == "ideal"
        return replace(trace, sigma=None, exact=True, ideal=ideal)

    def _with_sequence(self, trace: Trace, rows: Array) -> Trace:
        trace = replace(trace, negated=trace.series.endswith(NEGATED))
        if entry := self._sequences.get(trace.series):
            trace = replace(trace, pulses=float(entry["pulses"]), sequence=entry.get("sequence"))
        elif (counts := self._further.get(PULSES_COLUMN)) and np.isfinite(counts.values[rows[0]]):
            trace = replace(trace, pulses=float(counts.values[rows[0]].real))
        return replace(trace, family=_PULSE_COUNT.sub("", trace.series)) if _PULSE_COUNT.search(trace.series) else trace

    def _with_draws(self, trace: Trace, rows: Array) -> Trace:
        errors, correlation = map(self._further.get, DRAW_COLUMNS)
        if errors is None:
            return _with_assumed_draws(trace) if trace.realizations > 1 and "accuracy" not in self.settings else trace
        sigma = errors.values[rows].real
        texts = [""] * len(rows) if correlation is None or correlation.cells is None else correlation.cells[rows]
        shares = [read_correlation(str(text)) for text in texts]
        if not ((sigma >= 0) & (sigma < math.inf)).all() or None in shares or len(set(map(_length, shares))) > 1:
            raise InputError(
                f"the {' or '.join(DRAW_COLUMNS)} of series {brief(trace.series)} is damaged. "
                "Fit the file as it was written, or emulate it again."
            )
        # Without their correlation, errors are taken to move together, as those of one sweep mostly do.
        draws = DrawErrors(sigma, np.array(shares) if shares[0] else np.ones((len(rows), 1)), trace.realizations == 1)
        return replace(trace, draws=draws, levels=_levels(self.settings))


def _key(column: Column) -> str:
    return column.header.lower().replace(" ", "_")


def _one_count_a_series(series: Column, counts: Column) -> bool:
    assert series.cells is not None
    pairs = set(zip(series.cells.tolist(), np.nan_to_num(counts.values).tolist(), strict=True))
    return len(pairs) == len({name for name, _ in pairs})


def _length(shares: tuple[float, ...] | None) -> int:
    return len(shares or ())


def _levels(settings: dict[str, str]) -> tuple[float, float] | None:
    try:
        unharmed, mixed = float(settings["unharmed"]), float(settings["mixed"])
    except (KeyError, ValueError):
        return None
    return (unharmed, mixed) if 0 < mixed < unharmed <= 1 else None


def _with_assumed_draws(trace: Trace) -> Trace:
    """Tables of version 0.1 hold plain means. With shots, their `sigma` leaves the draws out."""
    if trace.shots is None and trace.sigma is not None:
        sigma = np.nan_to_num(trace.sigma)
    else:
        sigma = single_draw_sigma(trace.value.max() - trace.value) / math.sqrt(trace.realizations)
    warning = (
        f"All points share {trace.realizations} draws of the noise, and the table does not say how their errors are "
        "correlated. The intervals allow for that roughly. Emulate the spec again for exact ones."
    )
    draws = DrawErrors(sigma, np.ones((len(trace), 1)), assumed=True)
    return replace(trace, draws=draws, warnings=(*trace.warnings, warning))


def _is_emulated(trace: Trace, settings: dict[str, str]) -> bool:
    """Without the lines that say so, emulated errors give themselves away: they shrink with the loss."""
    assert trace.sigma is not None
    if settings.get("simulated", "").lower() == "true" or trace.quantity == "error" or trace.draws:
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
