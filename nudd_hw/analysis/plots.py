"""Pictures of fits."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from nudd_hw.analysis.estimates import Curve, Fit
from nudd_hw.analysis.plot_axis import PlotAxis, axis_for, check_axis, time_unit
from nudd_hw.analysis.scaling import Scaling
from nudd_hw.analysis.trace import show_time

# What stays legible, by convention.
_MOST_PANELS, _MOST_SCALINGS, _LONGEST_LABEL = 16, 2, 40
_PANEL_INCHES = {1: (6.4, 4.8), 2: (4.4, 3.8), 3: (3.6, 3.3)}  # By the number of columns.
_CROWDED_POINTS = 200  # From here on, markers are small.
_BAND_MARGIN = 0.1  # A band is cut this share of the points' span beyond them.
_EARLY_MEDIAN = 0.2  # Times whose median is below this share of the last get a logarithmic axis.
_MANY_DECADES, _ABOUT_A_DECADE, _LOWEST_FLOAT_DECADE = 2.5, 0.8, -300
_WIDE_TIME_RATIO, _NARROW_TIME_RATIO = 200, 6


class _QuietFigure(Figure):
    """A series may be named in letters that the font lacks. They are drawn as boxes."""

    def draw(self, renderer: object) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            super().draw(renderer)  # type: ignore[arg-type]


def overview(
    fits: Sequence[Fit],
    axes: Sequence[Fit],
    scalings: Sequence[Scaling],
    axis: str,
    *,
    in_seconds: bool,
    simulated: bool,
) -> Figure:
    """A panel for each series with its residuals beneath, and one for T2 against the pulse count."""
    check_axis(axis)
    drawable = _with_curves(fits)
    drawable += [(fit, fit.curve) for fit in axes if fit.curve and fit.order]
    shown, scalings = drawable[:_MOST_PANELS], scalings[:_MOST_SCALINGS]
    count = max(len(shown) + len(scalings), 1)
    columns = {1: 1, 2: 2, 4: 2}.get(count, 3)
    rows = math.ceil(count / columns)
    width, height = _PANEL_INCHES[columns]
    figure = _QuietFigure(figsize=(width * columns, height * rows), layout="constrained")
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3.5, 1] * rows)

    def place(panel: int) -> tuple[int, int, int]:
        """The grid's rows for the curve and for its residuals, and its column."""
        row, column = divmod(panel, columns)
        return 2 * row, 2 * row + 1, column

    for panel, (fit, curve) in enumerate(shown):
        upper, lower, column = place(panel)
        if curve.pulses is not None and axis == "time":
            alone = figure.add_subplot(grid[upper : lower + 1, column])
            _draw_against_pulses(curve, alone, "C0", None)
            alone.set_title(f"{_plain(fit.series)}\nafter {show_time(curve.time[0], in_seconds)}", fontsize="medium")
            continue
        top = figure.add_subplot(grid[upper, column])
        bottom = figure.add_subplot(grid[lower, column], sharex=top)
        _panel(fit, curve, top, bottom, axis_for(axis, [fit], in_seconds))
    for panel, scaling in enumerate(scalings, len(shown)):
        upper, lower, column = place(panel)
        _draw_scaling(scaling, figure.add_subplot(grid[upper : lower + 1, column]), in_seconds)
    if not figure.axes:
        figure.add_subplot().set_title("No points to show")
    notes = ["Simulated data"] if simulated else []
    if len(shown) < len(drawable):
        notes.append(f"The first {len(shown)} of {len(drawable)} series")
    if notes:
        figure.suptitle(". ".join(notes), fontsize="medium")
    return figure


def draw_together(fits: Sequence[Fit], ax: Axes, axis: str, *, in_seconds: bool) -> Axes:
    """All series on one axis. If some have a log-log picture, those alone, and the legend says so."""
    check_axis(axis)
    drawable = _with_curves(fits)
    drawable = [(fit, curve) for fit, curve in drawable if curve.logarithmic] or drawable
    left_out = len(drawable) < len(_with_curves(fits))
    if not drawable:
        return ax
    if axis == "time" and all(curve.pulses is not None for _, curve in drawable):
        for k, (fit, curve) in enumerate(drawable):
            _draw_against_pulses(curve, ax, f"C{k % 10}", _plain(fit.series))
    else:
        horizontal = axis_for(axis, [fit for fit, _ in drawable], in_seconds)
        for k, (fit, curve) in enumerate(drawable):
            _draw(fit, curve, ax, horizontal, f"C{k % 10}", _title(fit, ": "))
        ax.set_xlabel(horizontal.label)
    handles, labels = ax.get_legend_handles_labels()
    title = f"{len(drawable)} of {len(fits)} series; plot() with no axis has more" if left_out else None
    ax.legend(handles[:_MOST_PANELS], labels[:_MOST_PANELS], fontsize="small", title=title, title_fontsize="small")
    return ax


def _with_curves(fits: Sequence[Fit]) -> list[tuple[Fit, Curve]]:
    return [(fit, fit.curve) for fit in fits if fit.curve and len(fit.curve.time)]


def _panel(fit: Fit, curve: Curve, top: Axes, bottom: Axes, axis: PlotAxis) -> None:
    _draw(fit, curve, top, axis, "C0", None)
    top.set_title(_title(fit, "\n"), fontsize="medium")
    top.tick_params(labelbottom=False, which="both")
    if curve.logarithmic and fit.time_range:
        start, stop = axis.places(fit, np.array(fit.time_range))
        top.axvspan(start, stop, color="C2", alpha=0.12, linewidth=0)
    if curve.used is not None and curve.residuals is not None:
        bottom.axhline(0, color="0.5", linewidth=0.8)
        bottom.plot(axis.places(fit, curve.time[curve.used]), curve.residuals, ".", markersize=3)
    bottom.set(xlabel=axis.label, ylabel="residual")


def _draw_against_pulses(curve: Curve, ax: Axes, colour: str, label: str | None) -> None:
    assert curve.pulses is not None
    ax.plot(curve.pulses, curve.value, "o-", color=colour, markersize=4, linewidth=1, label=label)
    ax.set(xlabel="pulses N", ylabel=_plain(curve.label))


def _draw(fit: Fit, curve: Curve, ax: Axes, axis: PlotAxis, colour: str, label: str | None) -> None:
    places, size = axis.places(fit, curve.time), 4 if len(curve.time) < _CROWDED_POINTS else 1.5
    used = np.zeros(len(places), bool) if curve.used is None else curve.used
    ax.plot(places[used], curve.value[used], "o", color=colour, markersize=size, label=label)
    ax.plot(places[~used], curve.value[~used], "o", color=colour, markersize=size, fillstyle="none")
    if curve.line_time is not None and curve.line is not None and np.isfinite(curve.value).any():
        line_colour, line_places = colour if label else "C3", axis.places(fit, curve.line_time)
        ax.plot(line_places, curve.line, color=line_colour, linewidth=1.3)
        if curve.band:
            seen = curve.value[np.isfinite(curve.value)]
            margin = _BAND_MARGIN * np.ptp(seen)
            lower, upper = np.clip(curve.band, seen.min() - margin, seen.max() + margin)
            ax.fill_between(line_places, lower, upper, color=line_colour, alpha=0.2, linewidth=0)
    if fit.t2 and curve.t2_level is not None:
        ends = axis.places(fit, np.array([fit.t2.low, fit.t2.high]))
        ax.plot(ends, [curve.t2_level] * 2, "|-", color="black", markersize=9, linewidth=1)
    ax.set_ylabel(_plain(curve.label))
    rising = np.sort(places[np.isfinite(places)])
    crowded_low = len(rising) > 4 and rising[0] > 0 and np.median(rising) < _EARLY_MEDIAN * rising[-1]
    if curve.logarithmic or crowded_low:
        _log_time(ax, rising[-1] / rising[0])
    if curve.logarithmic:
        # The values are exponents, as errors can lie far below the range of floats.
        _decade_ticks(ax)


def _decade_ticks(ax: Axes) -> None:
    low, high = ax.get_ylim()
    if high - low > _MANY_DECADES or low < _LOWEST_FLOAT_DECADE:
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$"))
    else:
        ticks = [k + math.log10(digit) for k in range(math.floor(low), math.ceil(high)) for digit in (1, 2, 5)]
        ax.yaxis.set_major_locator(FixedLocator(ticks) if high - low > _ABOUT_A_DECADE else MaxNLocator(5))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda power, _: f"{10**power:.3g}"))


def _log_time(ax: Axes, ratio: float) -> None:
    ax.set_xscale("log")
    _label_plainly(ax.xaxis, ratio)


def _label_plainly(axis: Axis, ratio: float) -> None:
    """For a logarithmic axis that spans this ratio. On a short one, powers of ten run into each other."""
    if ratio < _WIDE_TIME_RATIO:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio > _NARROW_TIME_RATIO else (1, 1.5, 2, 3, 4, 5, 7)))
        axis.set_major_formatter(FuncFormatter(lambda place, _: f"{place:g}"))
        axis.set_minor_formatter(NullFormatter())


def _draw_scaling(scaling: Scaling, ax: Axes, in_seconds: bool) -> None:
    scale, unit = time_unit(max(t2.value for t2 in scaling.t2), in_seconds)
    value, low, high = np.array([(t2.value, t2.low, t2.high) for t2 in scaling.t2]).T / scale
    pulses = np.array(scaling.pulses)
    ax.errorbar(pulses, value, [value - low, high - value], fmt="o", markersize=4)
    ax.plot(pulses, scaling.t2_at_one * pulses**scaling.exponent.value / scale, color="C3")
    ax.set(xscale="log", yscale="log", xlabel="pulses N", ylabel=f"T2 ({unit})")
    _label_plainly(ax.xaxis, pulses.max() / pulses.min())
    _label_plainly(ax.yaxis, value.max() / value.min())
    ax.set_title(f"{_plain(scaling.series)}\nT2 ~ N^{scaling.exponent.text()}".strip(), fontsize="medium")


def _title(fit: Fit, separator: str) -> str:
    if fit.order:
        result = f"order {fit.order.text()}" + (f", predicted {fit.predicted}" if fit.predicted is not None else "")
    elif fit.t2:
        result = f"T2 = {fit.t2.text(lambda time: show_time(time, fit.in_seconds))}"
    else:
        result = "no order is visible" if fit.curve and fit.curve.logarithmic else "no T2"
    return _plain(fit.series).lstrip("_") + separator + result


def _plain(text: str) -> str:
    """Users' text, short, and not taken for TeX."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:_LONGEST_LABEL]).replace("$", r"\$")
