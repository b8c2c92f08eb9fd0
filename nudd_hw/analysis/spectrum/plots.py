"""A fitted spectrum, and the curves that it came from."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.analysis.spectrum.checks import CurveCheck
from nudd_hw.arrays import Array
from nudd_hw.plotting import side_legend
from nudd_hw.spec.noise import NoiseEvidence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS, _MOST_PANELS = 3, 24
_MOST_NAMED, _LONGEST_NAME = 12, 34
# The axis of the density spans at most this factor, and that of a sweep is logarithmic beyond this one.
_DEEPEST, _WIDE_SWEEP = 1e7, 30


def draw_spectrum(
    ax: "Axes",
    frequencies: Array,
    best: Array,
    interval: tuple[Array, Array],
    evidence: NoiseEvidence,
    *,
    simulated: bool,
) -> "Axes":
    from matplotlib.ticker import EngFormatter

    lows, highs, rms, _ = np.array(evidence.unseen).T
    allowed = rms**2 / (highs - lows)
    seen = (highs > evidence.band[0]) & (lows < evidence.band[1])
    top = 5 * max(best.max(), allowed[seen].min())
    bottom = max(min(best[best > 0].min(), allowed[seen].min()) / 5, top / _DEEPEST)
    ax.set(xscale="log", yscale="log", xlim=frequencies[[0, -1]], ylim=(bottom, top))
    ax.plot(frequencies, np.maximum(best, bottom / 2), color="C0", label="best fit")
    ax.fill_between(
        frequencies, *np.maximum(interval, bottom / 2), color="C0", alpha=0.25, linewidth=0, label="95% band"
    )
    ax.stairs(
        allowed, np.append(lows, highs[-1]), baseline=None, color="C1", linestyle=":", label="room for more noise"
    )
    ax.axvspan(frequencies[0], max(evidence.band[0], frequencies[0]), color="0.92", zorder=0, label="outside the band")
    ax.axvspan(evidence.band[1], frequencies[-1], color="0.92", zorder=0)
    ax.xaxis.set_major_formatter(EngFormatter("Hz"))
    noise = "simulated noise" if simulated else "noise"
    ax.set(xlabel="frequency", ylabel=f"{noise} density (Hz²/Hz)")
    side_legend(ax)
    return ax


def _name(check: CurveCheck) -> str:
    name = check.series if len(check.series) <= _LONGEST_NAME else "…" + check.series[1 - _LONGEST_NAME :]
    return name if check.pulses is None or f"={check.pulses}" in name else f"{name}, N={check.pulses}"


def _draw_curve(ax: "Axes", check: CurveCheck, colour: str, label: str | None = None) -> None:
    ax.plot(check.durations, check.values, ".", color=colour, markersize=3, alpha=0.7, label=label)
    line = check.fitted if check.predicted is None else check.predicted
    ax.plot(check.durations, line, color=colour if label else "black", linewidth=1)


def _time_axis(ax: "Axes", durations: Array) -> None:
    from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

    # An even sweep from near zero spans a wide range too, but its points crowd at the end of a logarithmic axis.
    if (
        durations.min() > 0
        and durations.max() > _WIDE_SWEEP * durations.min()
        and np.median(durations) < durations.max() / 3
    ):
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter(EngFormatter("s"))


def draw_curves(ax: "Axes", checks: Sequence[CurveCheck]) -> "Axes":
    for number, check in enumerate(checks):
        _draw_curve(ax, check, f"C{number}", _name(check) if number < _MOST_NAMED else "_unnamed")
    _time_axis(ax, np.concatenate([check.durations for check in checks]))
    ax.set(xlabel="duration", ylabel="signal")
    side_legend(ax)
    return ax


def overview(checks: Sequence[CurveCheck]) -> tuple["Figure", "Axes"]:
    """A panel for each curve, below an empty one for the spectrum. Of very many curves, the worst are shown."""
    from matplotlib.figure import Figure

    worst = sorted(checks, key=lambda check: -(check.misfit or 0))[:_MOST_PANELS]
    shown = sorted(worst, key=lambda check: (check.pulses or 0, check.series))
    columns = min(_COLUMNS, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(10, 4 + 2 * rows), layout="constrained")
    above, below = figure.subfigures(2, 1, height_ratios=[4, 2 * rows], squeeze=False).ravel()
    for number, check in enumerate(shown, 1):
        ax = below.add_subplot(rows, columns, number)
        _draw_curve(ax, check, "C3" if check.agrees is False else "C0")
        _time_axis(ax, check.durations)
        ax.set_title(_name(check), fontsize="small", parse_math=False)
        ax.tick_params(labelsize="small")
    lines = "the fit" if len(checks) == 1 else "predictions from the other curves. A curve that they miss is red"
    part = f" These are the {len(shown)} worst of {len(checks)}." if len(shown) < len(checks) else ""
    below.supxlabel(f"Signal against duration. Lines: {lines}.{part}", fontsize="small")
    return figure, above.subplots()
