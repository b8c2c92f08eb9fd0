"""From a sheet to traces, with an account of every column and row."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers import signals as raw
from nudd_hw.analysis.readers.names import given_unit, time_factor, visible
from nudd_hw.analysis.readers.own_table import OwnColumns
from nudd_hw.analysis.readers.remedies import ColumnChoiceError
from nudd_hw.analysis.readers.roles import SignalColumns, find_signals
from nudd_hw.analysis.readers.series import SeriesRows, check_series, pulses_in, split_rows, state_in
from nudd_hw.analysis.readers.sheet import Column, Sheet
from nudd_hw.analysis.trace import Trace, condensed
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing

_COMBINED = {
    "project": "{} and {} as I and Q",
    "subtract": "{} minus {}, as the traces alternate",
    "interleaved": "{}, each odd row minus the next, as the traces alternate",
    "outcomes": "{} as a share of its sum with {}",
}
# The square of a larger number would soon overflow, so it counts as no number.
_LARGEST = 1e100
_MOST_REASONS, _MOST_REMARKS, _SIGNALS_COMPARED = 20, 8, 50
# Beside a series of this many rows, a label that stands in one row is a stray.
_FULL_SERIES = 5
# A point at --start or --stop stays in, however its unit was rounded.
_ROUNDING = 1e-9
# With fewer distinct times than this share of the points, the rows may be several series.
_DISTINCT_SHARE = 0.7
# Over this many rows of only 0 and 1 are single shots, and no rounded signal.
_FEWEST_SINGLE_SHOTS = 20
# Calibration points have made-up times, so the order of this many last rows says nothing.
_MOST_CALIBRATION_POINTS = 4


def read_traces(sheet: Sheet, options: ReadOptions) -> list[Trace]:
    """Also adds to the sheet's notes and warnings."""
    with np.errstate(all="ignore"):
        return _TraceReader(sheet, options).read()


class _TraceReader:
    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.options, self.own = sheet, options, OwnColumns(sheet)
        # Our own tables name the halves of alternating points, which are read as two series and paired later.
        by_rows = replace(options, alternating=False) if self.own.present else options
        self.signals, self.groups = find_signals(sheet, by_rows)
        self.factors = {time: self._unit_of(time) for time in dict.fromkeys(signal.time for signal in self.signals)}
        self.left_out: dict[str, list[Array]] = {}
        self.unreadable: dict[Column, list[Array]] = {}
        self.used = np.zeros(len(sheet.lines), bool)
        self.remarks: list[str] = []

    def read(self) -> list[Trace]:
        if len({factor is None for factor in self.factors.values()}) > 1:
            raise InputError(f"only some of {listing(self.factors)} name a unit. If all are in us, give --unit us.")
        self._note_columns()
        whole = [SeriesRows("", np.arange(len(self.sheet.lines)))]
        joined = self.options.group is not None and not self.groups
        parts = {time: whole if joined else split_rows(self.sheet, self.groups, time) for time in self.factors}
        if not self.own.present:
            parts = {time: self._without_strays(found) for time, found in parts.items()}
        check_series(
            sum(len(parts[signal.time]) for signal in self.signals), "the columns and groups", ColumnChoiceError
        )
        traces = [self._trace(signal, series) for signal in self.signals for series in parts[signal.time]]
        first_note = len(self.sheet.notes)
        self._note_left_out()
        if not traces or (not self.own.present and not any(map(len, traces))):
            raise ColumnChoiceError(" ".join(["no row is left to fit.", *self.sheet.notes[first_note:][:3]]))
        remarks = list(dict.fromkeys(self.remarks))
        self.sheet.notes += remarks[:_MOST_REMARKS]
        if len(remarks) > _MOST_REMARKS:
            self.sheet.notes.append(f"And {len(remarks) - _MOST_REMARKS} more such remarks.")
        total = len(self.used) + self.sheet.unread_rows
        self.sheet.notes.append(f"Used {self.used.sum():,} of {total:,} data rows, in {len(traces)} series.")
        return traces

    def _note_left_out(self) -> None:
        found = {}
        for column, parts in self.unreadable.items():
            rows = np.unique(np.concatenate(parts))
            found[f"{column} holds no number{column.examples(rows)}"] = rows
        found |= {reason: np.unique(np.concatenate(parts)) for reason, parts in self.left_out.items()}
        reasons = list(found)
        for reason in reasons[:_MOST_REASONS]:
            self.sheet.leave_out(self.sheet.lines[found[reason]], reason)
        if rest := [found[reason] for reason in reasons[_MOST_REASONS:]]:
            self.sheet.leave_out(self.sheet.lines[np.unique(np.concatenate(rest))], f"{len(rest)} more such reasons")
        for column in dict.fromkeys(column for signal in self.signals for column in signal.sigmas):
            rows = np.flatnonzero(self.used & column.filled & ~np.isfinite(column.values))
            if len(rows):
                places = self.sheet.places(self.sheet.lines[rows])
                self.remarks.append(f"In {places}, {column} holds no number{column.examples(rows)}.")

    def _without_strays(self, parts: list[SeriesRows]) -> list[SeriesRows]:
        """A label that stands in one row only is a total or a slip, and no series."""
        if max((len(series.rows) for series in parts), default=0) < _FULL_SERIES:
            return parts
        for series in (series for series in parts if len(series.rows) == 1):
            self.left_out.setdefault(f"no other row is labelled {brief(series.name, 30)}", []).append(series.rows)
        return [series for series in parts if len(series.rows) > 1]

    def _unit_of(self, time: Column) -> float | None:
        """The factor to seconds."""
        given = self.options.unit
        unit = given or self._stated_unit(time)
        factor = given_unit(given) or time_factor(unit)
        if time.in_seconds:
            if given:
                raise InputError(f"the cells of {time} carry their own units. Leave out --unit.")
            factor, origin = 1.0, "with units in its cells"
        elif given or (factor and not time.name.factor):
            origin = f"in {unit}, from {'--unit' if given else 'the file'}"
        else:
            factor, origin = time.name.factor, f"in {time.name.unit}" if time.name.factor else "with no known unit"
        scale = "" if self.options.time_scale() == (1, False) else f", times {self.options.time_factor}"
        self.sheet.notes.append(f"Time: {time}, {origin}{scale}.")
        if not scale and {"tau", "τ", "spacing", "interval"} & set(time.name.words):
            self.sheet.notes.append("If that is the pulse spacing and not the whole duration, give --time-factor.")
        if not factor:
            self.sheet.warnings.append("The file names no time unit, so times are in its own unit. Give --unit.")
        return factor

    def _stated_unit(self, time: Column) -> str:
        """From a setting, or from a column that holds nothing else."""
        stated = dict(self.sheet.settings)
        for column in self.sheet.columns:
            if "unit" in column.header.lower() and column.cells is not None and (column.cells == column.cells[0]).all():
                stated[column.header.lower().replace("_", " ")] = str(column.cells[0])
        owners = (time.name.stem.lower().replace("_", " "), "time", "x", "horizontal", "")
        keys = (f"{owner} {word}".strip() for owner in owners for word in ("unit", "units"))
        return next((stated[key] for key in keys if key in stated), "")

    def _note_columns(self) -> None:
        described = []
        for signal in self.signals:
            text = _COMBINED.get(signal.combine or "", "{}").format(signal.first, signal.second)
            if signal.shots:
                text += f" (shots: {signal.shots})"
            elif signal.sigmas:
                text += f" (errors: {listing(signal.sigmas)})"
            described.append(text)
        self.sheet.notes.append(f"Signal: {listing(described)}.")
        if self.groups:
            self.sheet.notes.append(f"Series: by {listing(self.groups)}.")
        used = {*self.groups, *self.own.columns, *(column for signal in self.signals for column in signal.columns)}
        if unused := [c for c in self.sheet.columns if c not in used and len(c.numbers)]:
            self.sheet.notes.append(f"Not used: {listing(unused)}. Choose columns with --time, --signal and --group.")

    def _without(self, rows: Array, bad: Array, reason: str) -> Array:
        if bad.any():
            self.left_out.setdefault(reason, []).append(rows[bad])
        return np.asarray(rows[~bad])

    def _heading(self, signal: SignalColumns) -> str:
        """What tells this signal from the others."""
        heading = signal.first.title or signal.first.name.stem or signal.first.label
        headings = [other.first.title or other.first.name.stem for other in self.signals[:_SIGNALS_COMPARED]]
        if headings.count(heading) > 1:
            heading = signal.first.label if signal.first.name.unit.isdigit() else f"{heading} ({signal.first.number})"
        if signal.combine == "project" and signal.second:
            heading += f" and {signal.second.name.stem or signal.second.label}"
        return heading

    def _trace(self, signal: SignalColumns, series: SeriesRows) -> Trace:
        name, family, pulses = series.name or self._heading(signal), series.family, series.pulses
        if len(self.signals) > 1:
            heading = self._heading(signal)
            name = f"{heading}, {series.name}" if series.name else heading
            family = f"{heading}, {family}" if family else heading
        name, family = visible(name), visible(family)
        if pulses is None and (counted := pulses_in(name)):
            pulses, family = counted
        rows = self._usable_rows(signal, series.rows)
        trace, rows = self._values(signal, rows, name)
        factor, per_pulse = self.options.time_scale()
        if per_pulse and not pulses:
            raise InputError(
                f"--time-factor {self.options.time_factor} needs a pulse count, and {brief(name)} has none."
            )
        unit = self.factors[signal.time]
        time = trace.time * (unit or 1) * factor * (pulses if per_pulse and pulses else 1)
        trace = replace(trace, time=time, in_seconds=bool(unit), state=state_in(name), pulses=pulses, family=family)
        start, stop = self.options.time_limits()
        outside = (time < start - _ROUNDING * abs(start)) | (time > stop + _ROUNDING * abs(stop))
        rows = self._without(rows, outside, "outside --start and --stop")
        self.used[rows] = True
        trace = self.own.completed(trace.take(~outside), rows, signal.first)
        if len(trace) and not trace.exact:
            trace, remark = raw.with_usable_errors(trace)
            self.remarks += [remark] if remark else []
        if len(np.unique(trace.time)) < len(trace) * _DISTINCT_SHARE:
            self.remarks.append("Times repeat, and their points are fitted together. --group tells series apart.")
        short = condensed(trace.take(np.argsort(trace.time, kind="stable")))
        if len(short) < len(trace):
            self.remarks.append(f"Neighbouring points were averaged, {len(trace):,} into {len(short):,}.")
        return short

    def _usable_rows(self, signal: SignalColumns, rows: Array) -> Array:
        for flag in self.own.flags(rows):
            rows = self._without(rows, self.own.flagged(rows, flag), f"flagged {brief(flag, 200)}")
        parts = [column for column in (signal.time, signal.first, signal.second) if column]
        # Rows that are empty in all these columns only pad a short trace beside a longer one.
        rows = rows[np.any([column.filled[rows] for column in parts], axis=0)]
        readable = np.ones(len(rows), bool)
        for column in parts:
            bad = ~(np.abs(column.values[rows]) < _LARGEST)
            if bad.any():
                self.unreadable.setdefault(column, []).append(rows[bad])
            readable &= ~bad
        rows = rows[readable]
        return self._without(rows, signal.time.values[rows] < 0, "the time is negative")

    def _values(self, signal: SignalColumns, rows: Array, name: str) -> tuple[Trace, Array]:
        """The trace in the file's order and time unit, and its rows."""
        value = signal.first.values[rows]
        second = signal.second.values[rows] if signal.second else 0
        sigma = np.sqrt(sum(np.abs(column.values[rows]) ** 2 for column in signal.sigmas)) if signal.sigmas else None
        shots = signal.shots.values[rows] if isinstance(signal.shots, Column) else np.full(len(rows), signal.shots or 0)
        if signal.combine == "outcomes":
            shots = value + second
        elif signal.combine == "interleaved":
            if len(rows) % 2:
                raise InputError(f"--alternating needs pairs of rows, and {brief(name)} has {len(rows)} rows.")
            self.used[rows] = True
            value, rows, shots = value[::2] - value[1::2], rows[::2], shots[::2]
            sigma = None if sigma is None else np.hypot(sigma[::2], sigma[1::2])
        elif signal.combine:
            value = value + second * (1j if signal.combine == "project" else -1)
        trace = Trace(name, signal.time.values[rows], value, sigma, signal_name=visible(signal.first.label))
        if (shots > 0).any():
            trace, rows = self._counted(signal, trace, shots.astype(float), rows)
        elif len(rows) > _FEWEST_SINGLE_SHOTS and not self.own.present and np.isin(value, (0, 1)).all():
            self.remarks.append("The signal is 0 or 1, so each row is taken as one shot.")
            return replace(trace, shots=np.ones(len(rows))), rows
        return self._calibrated(trace, rows) if len(rows) and not self.own.present else (trace, rows)

    def _counted(self, signal: SignalColumns, trace: Trace, shots: Array, rows: Array) -> tuple[Trace, Array]:
        value, kept = trace.value, (shots > 0) & (shots < _LARGEST)
        whole = not np.iscomplexobj(value) and (value % 1 == 0).all() and not self.own.present
        share = value / shots if whole and (value.max() > 1 or signal.first.name.role == "counts") else value
        if np.iscomplexobj(value) or not ((share[kept] >= 0) & (share[kept] <= 1)).all():
            problem = f"{signal.first} holds neither counts of the shots nor probabilities"
            if self.options.shots is not None:
                raise InputError(f"{problem}. Check --shots, or leave it out.")
            self.sheet.warnings.append(f"The shots were not used: {problem}.")
            return (replace(trace, value=share).take(kept), rows[kept]) if whole else (trace, rows)
        return replace(trace, value=share, shots=shots, sigma=None).take(kept), self._without(rows, ~kept, "no shots")

    def _calibrated(self, trace: Trace, rows: Array) -> tuple[Trace, Array]:
        count = self.options.calibration_points
        if count is None:
            in_order = (np.diff(trace.time[:-_MOST_CALIBRATION_POINTS]) > 0).all()
            count = (
                raw.count_calibration_points(trace.value) if in_order and self.options.guesses_calibration_points else 0
            )
        if count >= len(trace):
            raise InputError(f"--calibration-points {count} leaves none of the {len(trace)} rows. Give fewer.")
        if count:
            levels = raw.calibration_levels(trace.value[-count:]) if trace.shots is None else None
            last = np.arange(len(rows)) >= len(rows) - count
            reason = "calibration points, which set the signal's 0 and 1" if levels else "calibration points"
            trace, rows = trace.take(~last), self._without(rows, last, f"{reason} (--calibration-points 0 keeps them)")
            if levels:
                span = levels[1] - levels[0]
                sigma = None if trace.sigma is None else trace.sigma / abs(span)
                value = ((trace.value - levels[0]) / span).real
                return replace(trace, value=value, sigma=sigma, signal_name="calibrated signal"), rows
        if np.iscomplexobj(trace.value):
            value, angle = raw.projected(trace.value, trace.time)
            self.remarks.append(f"I and Q were projected on their main axis, at {math.degrees(angle):.0f} degrees.")
            trace = replace(trace, value=value, signal_name="projected signal")
        return trace, rows
