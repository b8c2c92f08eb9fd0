"""A chip as a coloured graph, and its picture."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.plotting import new_axes, new_figure
from nudd_hw.theory.chip.colouring import Edge

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's, which colour-blind readers can tell apart.
_PALETTE = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#999999")
_MOST_NAMES = 200
_LAYOUT_STEPS = 100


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
        places, colours = _layout(len(self.qubits), self.edges), np.array(self.colours)
        for edge in self.edges:
            alike = len(set(self.colours_of(edge))) == 1
            ax.plot(*places[list(edge)].T, "--" if alike else "-", color="#cc0000" if alike else "#888888", zorder=1)
        width = min(150 / math.sqrt(len(self.qubits)), 28)  # of a qubit, in points
        for colour in sorted(set(self.colours)):
            paint = _PALETTE[colour % len(_PALETTE)]
            xs, ys = places[colours == colour].T
            ax.scatter(xs, ys, s=width**2, color=paint, label=f"colour {colour}", zorder=2)
        if len(self.qubits) <= _MOST_NAMES:
            for name, (x, y) in zip(self.qubits, places, strict=True):
                ax.text(x, y, name[:8], ha="center", va="center", fontsize=0.36 * width, parse_math=False)
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, markerscale=10 / width)
        ax.margins(0.08)
        ax.set_aspect("equal", adjustable="datalim")
        ax.set_axis_off()
        return ax

    def captioned_figure(self) -> tuple[str, "Figure"]:
        figure, ax = new_figure()
        self.plot(ax)
        return "The couplings, laid out by their graph alone. Qubits of one colour play the same pulses.", figure


def _layout(qubits: int, edges: Sequence[Edge]) -> Array:
    """Points whose distances are close to those in the graph: classical scaling, then stress majorisation."""
    from scipy.sparse.csgraph import shortest_path

    if qubits == 1:
        return np.zeros((1, 2))
    adjacent = np.zeros((qubits, qubits))
    for edge in edges:
        adjacent[edge] = 1
    distances = shortest_path(adjacent, directed=False, unweighted=True)
    unconnected = np.isinf(distances)
    distances[unconnected] = distances[~unconnected].max() + 1
    centring = np.eye(qubits) - 1 / qubits
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    # Qubits with the same neighbours start on one point, which nothing would split.
    places += np.random.default_rng(0).normal(0, 1e-3, places.shape)
    for _ in range(_LAYOUT_STEPS):
        apart = np.linalg.norm(places[:, None] - places, axis=-1)
        ratios = distances / np.maximum(apart, 1e-9)
        places = (ratios.sum(axis=1)[:, None] * places - ratios @ places) / qubits
    return np.asarray(places)
