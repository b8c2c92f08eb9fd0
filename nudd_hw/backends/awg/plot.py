"""A program's outputs and markers as a picture, at a cost that does not grow with the duration."""

from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.backends.awg.markers import merged
from nudd_hw.backends.awg.signal import OutputSignal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPACING = 2.4
_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))


def plot_signal(signal: OutputSignal, start: int, end: int, labels: list[str], ax: "Axes | None") -> "Axes":
    """Only the samples of pulses and their neighbours are drawn: all else is flat."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(9, 1.2 + 0.7 * (len(labels) + len(signal.edges))), layout="constrained")[1]
    rate = signal.routing.sample_rate
    scale, unit = next((pair for pair in _UNITS if (end - start) / rate >= 2 * pair[0]), _UNITS[-1])
    firsts, lasts = merged(np.append(signal.starts - 1, [start, end - 1]), np.append(signal.ends + 1, [start + 1, end]))
    spans = list(zip(firsts.tolist(), lasts.tolist(), strict=True))
    ticks = np.concatenate([np.arange(*span) for span in spans])
    for row, values in enumerate(np.hstack([signal.render(*span).samples for span in spans])):
        ax.step(ticks / rate / scale, values - _SPACING * row, where="post", linewidth=0.9)
    names = list(labels)
    for number, marker in enumerate(signal.routing.markers):
        high, changes = signal.marker_in(number, start, end)
        levels = (np.arange(len(changes) + 1) + high) % 2
        levels = np.append(levels, levels[-1])  # The last level holds to the end.
        times = np.concatenate([[start], changes + start, [end]]) / rate / scale
        ax.step(times, levels - _SPACING * len(names), where="post", linewidth=0.9, color="0.3")
        names.append(marker.name)
    ax.set_yticks(-_SPACING * np.arange(len(names)), names, parse_math=False)
    ax.set(xlabel=f"time from tick 0 ({unit})", ylim=(1.2 - _SPACING * len(names), 1.2))
    return ax
