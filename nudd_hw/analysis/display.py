"""Fits in words and tables, for the terminal, the notebook and the report alike."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from nudd_hw.analysis.estimates import Fit
from nudd_hw.analysis.scaling import Scaling
from nudd_hw.analysis.trace import show_time
from nudd_hw.errors import listing
from nudd_hw.report import Section
from nudd_hw.units import format_quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nudd_hw.analysis.results import FitResults

_ALWAYS = ("series", "order")


def table(results: "FitResults") -> tuple[list[str], list[list[object]]]:
    """The header and the rows, without the columns that would be empty."""
    rows = [_cells(fit, results.time_unit == "s") for fit in (*results.fits, *results.axes)]

    def is_filled(name: str) -> bool:
        return any(row[name] is not None for row in rows)

    names = [name for name in rows[0] if name in _ALWAYS or is_filled(name)]
    header = ["T2 (file's unit)" if name == "T2" and not results.time_unit else name for name in names]
    return header, [[row[name] for name in names] for row in rows]


def named_cells(header: Sequence[str], row: Sequence[object]) -> str:
    """A row of the table as one line that needs no header."""
    return ", ".join(f"{name} {cell}" for name, cell in zip(header, row, strict=True) if cell is not None)


def _cells(fit: Fit, in_seconds: bool) -> dict[str, object]:
    time = partial(show_time, in_seconds=in_seconds)
    rate = partial(format_quantity, unit="Hz", digits=5) if in_seconds else "{:.5g}".format
    return {
        "series": fit.series,
        "model": fit.model,
        "T2": fit.t2 and fit.t2.text(time),
        "frequency": fit.frequency and fit.frequency.text(rate),
        "exponent": fit.exponent and fit.exponent.text(),
        "order": fit.order and fit.order.text(),
        "predicted": fit.predicted,
        "bound": fit.bound,
        "verdict": fit.verdict,
        "range": fit.time_range and " to ".join(map(time, fit.time_range)),
    }


def summaries(results: "FitResults") -> list[str]:
    """T2 against the pulse count, and why each model was chosen."""
    lines = [_scaling_line(scaling) for scaling in results.scalings]
    choices = [
        (fit.series, f"Model {fit.model}: {fit.why}.") for fit in results.fits if fit.why and fit.model != "none"
    ]
    return lines + _by_text(choices, len(results.fits))


def _scaling_line(scaling: Scaling) -> str:
    counts = listing(f"{count:g}" for count in scaling.pulses)
    line = f"T2 grows as N^g with g = {scaling.exponent.text()}, from N = {counts}."
    return f"{scaling.series}: {line}" if scaling.series else line


def warning_lines(results: "FitResults") -> list[str]:
    fits = (*results.fits, *results.axes)
    pairs = [(fit.series, warning) for fit in fits for warning in fit.warnings]
    return [*results.warnings, *_by_text(pairs, len(fits))]


def _by_text(pairs: list[tuple[str, str]], count: int) -> list[str]:
    """Each text once, after the series that it is about, unless it is about all `count` of them."""
    series: dict[str, list[str]] = defaultdict(list)
    for name, text in pairs:
        series[text].append(name)
    return [text if len(names) == count else f"{listing(names, 6)}: {text}" for text, names in series.items()]


def sections(results: "FitResults", figure: "Figure") -> list[Section]:
    intro = ("These data are simulated. " if results.simulated else "") + "Brackets hold 95% intervals."
    caption = "Points, fits and 95% bands, with residuals below. Hollow points were not fitted."
    parts = [
        Section("Fits", [intro, *summaries(results)], *table(results), figures=[(caption, figure)]),
        Section("Warnings of the fits", warning_lines(results)),
        Section("How the data were read", results.reading),
    ]
    return [part for part in parts if part.paragraphs]
