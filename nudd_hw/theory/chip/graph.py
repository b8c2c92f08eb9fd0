"""A chip as a coloured graph, and its picture."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.plotting import new_axes, new_figure
from nudd_hw.theory.chip.colouring import Edge
from nudd_hw.theory.chip.layout import layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's, which colour-blind readers can tell apart.
_PALETTE = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#999999")
_MOST_NAMES = 200
_NARROWEST_QUBIT, _WIDEST_QUBIT = 4, 28  # points
_MARGIN = 0.08


def edges_among(qubits: Sequence[str], pairs: Iterable[tuple[str, str]]) -> tuple[Edge, ...]:
    """The pairs that lie within `qubits`, each once, as indices with the lower first."""
    index = {name: number for number, name in enumerate(qubits)}
    inside = [(index[a], index[b]) for a, b in pairs if a in index and b in index and a != b]
    return tuple(sorted({(min(edge), max(edge)) for edge in inside}))


@dataclass(frozen=True)
class ColouredChip:
    """Qubits of one colour play the same pulses."""

    qubits: tuple[str, ...]
    colours: tuple[int, ...]
    edges: tuple[Edge, ...]

    def colours_of(self, edge: Edge) -> tuple[int, int]:
        """The colours at the two ends, the lower first."""
        first, second = sorted(self.colours[qubit] for qubit in edge)
        return first, second

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The couplings as lines, dashed and red where both ends have one colour, and the qubits in their colours."""
        ax = new_axes(ax)
        places, colours = layout(len(self.qubits), self.edges), np.array(self.colours)
        for edge in self.edges:
            alike = len(set(self.colours_of(edge))) == 1
            ax.plot(*places[list(edge)].T, "--" if alike else "-", color="#cc0000" if alike else "#888888", zorder=1)
        width = _qubit_width(ax, places)
        for colour in sorted(set(self.colours)):
            paint = _PALETTE[colour % len(_PALETTE)]
            xs, ys = places[colours == colour].T
            ax.scatter(xs, ys, s=width**2, color=paint, label=f"colour {colour}", zorder=2)
        if len(self.qubits) <= _MOST_NAMES:
            for name, (x, y) in zip(self.qubits, places, strict=True):
                ax.text(x, y, name[:8], ha="center", va="center", fontsize=0.36 * width, parse_math=False)
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, markerscale=10 / width)
        ax.margins(_MARGIN)
        ax.set_aspect("equal", adjustable="datalim")
        ax.set_axis_off()
        return ax

    def captioned_figure(self) -> tuple[str, "Figure"]:
        figure, ax = new_figure()
        self.plot(ax)
        caption = "The couplings, laid out by their graph alone. Qubits of one colour play the same pulses."
        if any(len(set(self.colours_of(edge))) == 1 for edge in self.edges):
            caption += " So the ZZ of the dashed red couplings is not cancelled."
        return caption, figure


def _qubit_width(ax: "Axes", places: Array) -> float:
    """In points. It leaves some of the edge between the nearest two qubits in sight."""
    if len(places) == 1:
        return _WIDEST_QUBIT
    apart = np.linalg.norm(places[:, None] - places, axis=-1) + np.diag(np.full(len(places), np.inf))
    points = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    points_a_unit = np.min(points / ((1 + 2 * _MARGIN) * np.ptp(places, axis=0) + 1))
    return float(np.clip(0.9 * points_a_unit * apart.min(), _NARROWEST_QUBIT, _WIDEST_QUBIT))
