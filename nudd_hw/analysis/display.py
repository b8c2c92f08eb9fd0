"""Fits in words and tables, for the terminal, the notebook and the report alike."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from nudd_hw.analysis.estimates import Fit
from nudd_hw.analysis.models.order import NO_ORDER
from nudd_hw.analysis.scaling import Scaling
from nudd_hw.errors import listing
from nudd_hw.report import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nudd_hw.analysis.results import FitResults

_NO_ORDER_IN_SHORT = "Where no order is visible, --model power says why."
_ALWAYS = ("series", "order")
# The answer names this many series, which still make a short sentence.
_MOST_IN_ANSWER = 3
# A warning that differs only in its figures is given in full for this many series, and else once.
_MOST_ALIKE = 2
_FIGURE = re.compile(r"(?<![\w^])-?\d[\d.,]*(?:e[-+]?\d+)?(?: [pnum]?s\b)?")


def table(results: "FitResults") -> tuple[list[str], list[list[object]]]:
    """The header and the rows, without the columns that would be empty."""
    rows = [fit.cells() for fit in (*results.fits, *results.axes)]

    def is_filled(name: str) -> bool:
        if name == "pulses":
            return len({fit.pulses for fit in results.fits} - {None}) > 1
        return any(row[name] is not None for row in rows)

    names = [name for name in rows[0] if name in _ALWAYS or is_filled(name)]
    header = ["T2 (file's unit)" if name == "T2" and not results.time_unit else name for name in names]
    return header, [[row[name] for name in names] for row in rows]


def named_cells(header: Sequence[str], row: Sequence[object]) -> str:
    """A row of the table as one line that needs no header."""
    return ", ".join(f"{name} {cell}" for name, cell in zip(header, row, strict=True) if cell is not None)


def answer(results: "FitResults") -> str:
    """The result in one sentence."""
    if results.scalings:
        return _scaling_answer(results.scalings)
    fits = results.fits
    found = [fit for fit in fits if fit.t2 or fit.order]
    if not found:
        return "The data give no T2 and no order; the warnings say why."
    unit = "" if results.time_unit else ", in the file's unit of time"
    if len(fits) == 1:
        finding = _finding(found[0])
        return f"{finding[0].upper()}{finding[1:]}{unit}."
    if len(found) > _MOST_IN_ANSWER:
        with_t2, with_order = sum(bool(fit.t2) for fit in fits), sum(bool(fit.order) for fit in fits)
        return f"Of {len(fits)} series, {with_t2 or 'none'} gave a T2 and {with_order or 'none'} an order."
    findings = "; ".join(f"for {fit.series}, {_finding(fit)}" for fit in found)
    others = f"; {len(fits) - len(found)} of {len(fits)} series gave no result" if len(found) < len(fits) else ""
    return f"F{findings[1:]}{unit}{others}."


def _scaling_answer(scalings: Sequence[Scaling]) -> str:
    shown = scalings[:_MOST_IN_ANSWER]
    exponents = [each.exponent.text() + (f" for {each.series}" if len(scalings) > 1 else "") for each in shown]
    more = f"; {len(scalings) - len(shown)} more follow below" if len(shown) < len(scalings) else ""
    return f"With N pulses, T2 goes as N^g, where g is {listing(exponents)}{more}."


def _finding(fit: Fit) -> str:
    cells, parts = fit.cells(), []
    if fit.t2_fast:
        parts.append(f"T2 is {cells['T2']} for the slow part and {cells['fast T2']} for the fast one")
    elif fit.t2:
        parts.append(f"T2 is {cells['T2']}")
    if fit.order:
        parts.append(f"the order is {cells['order']}")
    return " and ".join(parts)


def summaries(results: "FitResults") -> list[str]:
    """T2 against the pulse count, and why each model was chosen."""
    lines = [_scaling_line(scaling) for scaling in results.scalings]
    choices = [
        (fit.series, f"Model {fit.model}: {fit.why}.") for fit in results.fits if fit.why and fit.model != "none"
    ]
    return lines + _by_text(choices, len(results.fits))


def _scaling_line(scaling: Scaling) -> str:
    counts = listing(f"{count:g}" for count in scaling.pulses)
    line = f"T2 goes as N^g with g = {scaling.exponent.text()}, from N = {counts}."
    return f"{scaling.series}: {line}" if scaling.series else line


def warning_lines(results: "FitResults") -> list[str]:
    fits = (*results.fits, *results.axes)
    pairs = [(fit.series, warning) for fit in fits for warning in _shown_warnings(fit, results.order_expected)]
    lines = [*results.warnings, *_by_text(_with_alike_merged(pairs), len(fits))]
    some_left_out = len(pairs) < sum(len(fit.warnings) for fit in fits)
    return [*lines, _NO_ORDER_IN_SHORT] if some_left_out else lines


def _shown_warnings(fit: Fit, order_expected: bool) -> Sequence[str]:
    """Why there is no order matters only to those who expect one, or where nothing else explains an empty result."""
    others = [warning for warning in fit.warnings if NO_ORDER not in warning]
    explained = fit.t2 or any("T2" in warning for warning in others)
    return others if explained and not order_expected else fit.warnings


def _with_alike_merged(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Where many series have one warning with different figures, that of the first stands for all."""
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for name, text in pairs:
        alike[_FIGURE.sub("#", text)].setdefault(text, name)
    merged: dict[str, str] = {}
    for series_by_text in alike.values():
        if len(set(series_by_text.values())) > _MOST_ALIKE:
            text, name = next(iter(series_by_text.items()))
            merged |= dict.fromkeys(series_by_text, f"{text} (These figures are for {name}; the JSON has all.)")
    return list(dict.fromkeys((name, merged.get(text, text)) for name, text in pairs))


def _by_text(pairs: list[tuple[str, str]], count: int) -> list[str]:
    """Each text once, after the series that it is about, unless it is about all `count` of them."""
    series: dict[str, list[str]] = defaultdict(list)
    for name, text in pairs:
        series[text].append(name)
    return [text if len(names) == count else f"{listing(names, 6)}: {text}" for text, names in series.items()]


def sections(results: "FitResults", figure: "Figure") -> list[Section]:
    intro = ("These data are simulated. " if results.simulated else "") + "Brackets hold 95% intervals."
    caption = "Points, fits and 95% bands, with residuals below. Hollow points were not fitted."
    if any(fit.curve and fit.curve.t2_level is not None for fit in results.fits):
        caption += " Where T2 is read off at 1/e, a black bar shows its interval in place of a band."
    parts = [
        Section("Fits", [answer(results), intro, *summaries(results)], *table(results), figures=[(caption, figure)]),
        Section("Warnings of the fits", warning_lines(results)),
        Section("How the data were read", results.reading),
    ]
    return [part for part in parts if part.paragraphs]
