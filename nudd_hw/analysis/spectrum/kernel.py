"""The linear map from a spectrum to the decay exponent chi of every point, computed once for a whole fit."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nudd_hw.analysis.spectrum.curves import FlipPattern, MeasuredDecay, PulseTurn
from nudd_hw.analysis.spectrum.passbands import Passbands
from nudd_hw.arrays import Array

# Straight lines between this many nodes follow 1 / f^2 to 0.1%.
NODES_PER_DECADE = 40
# The nodes start at this many cycles in the longest window, and end this far above the highest passband.
_FEWEST_CYCLES, _TOP = 1e-3, 3000
# Power laws end a decade above the first node, and this far above the highest passband.
_LAW_TOP = 100
# Lines are sought from half a cycle in the longest window up to this multiple of the highest passband, since labs
# often look at a line through the third, fifth or seventh harmonic of their pulses.
_LINE_TOP = 8
# Cells resolve a point's filter function up to its 11th harmonic, or this many cycles if that is more.
_RESOLVED_PER_PULSE, _LEAST_RESOLVED = 6, 128
# A peak of the filter function is 1 / T wide, and gets this many cells.
_CELLS_PER_PEAK = 10
_FEWEST_CELLS_PER_NODE = 3
# Larger problems get coarser cells, and so cannot tell the narrowest lines from each other. The entries take 60 MB.
_MOST_CELLS, _MOST_ENTRIES = 30_000, 15_000_000

# The mean densities of cells with these lower and upper edges: a row for each of several spectra.
CellDensities = Callable[[Array, Array], Array]


class NoiseKernel:
    """`cells[j, i]` is the chi of point i under a density of 1 Hz^2/Hz between `edges[j]` and `edges[j + 1]`.

    Smooth spectra need only their values at the far fewer `nodes`. Frequencies are in Hz.
    """

    def __init__(self, curves: Sequence[MeasuredDecay], pulse: PulseTurn | None) -> None:
        self.durations = np.concatenate([curve.durations for curve in curves])
        patterns = [pattern for curve in curves for pattern in curve.patterns]
        timed = self.durations > 0
        durations, counts = self.durations[timed], np.array([len(pattern) for pattern in patterns])[timed]
        self.longest = float(durations.max())
        passbands = np.maximum(counts, 1) / (2 * durations)
        self.highest = highest = float(passbands.max())
        # Power laws are given by their density here, where it depends least on their exponent.
        self.reference = float(np.median(passbands))
        self.line_range = (0.5 / self.longest, _LINE_TOP * highest)
        steps = math.ceil(NODES_PER_DECADE * math.log10(_TOP * highest * self.longest / _FEWEST_CYCLES))
        self.nodes = _FEWEST_CYCLES / self.longest * 10 ** (np.arange(steps + 1) / NODES_PER_DECADE)
        self.law_range = (self._between_nodes(self.nodes[NODES_PER_DECADE]), self._between_nodes(_LAW_TOP * highest))
        self._lay_cells(durations, counts)
        self.cells = self._integrate(patterns, pulse)
        self._by_node = self._gather_nodes()

    def _between_nodes(self, frequency: float) -> float:
        """A step halfway between two nodes is integrated as accurately as a smooth spectrum."""
        above = int(np.searchsorted(self.nodes, frequency))
        return float(self.nodes[above - 1] + self.nodes[above]) / 2

    def _lay_cells(self, durations: Array, counts: Array) -> None:
        starts, widths = self.nodes[:-1], np.diff(self.nodes)
        resolved_to = np.maximum(_RESOLVED_PER_PULSE * counts, _LEAST_RESOLVED) / durations
        longest = np.array([durations[resolved_to >= start].max(initial=0) for start in starts])
        wanted = np.where(starts < self.line_range[1], _CELLS_PER_PEAK * widths * longest, 0)
        wanted *= min(1, min(_MOST_CELLS, _MOST_ENTRIES / len(self.durations)) / wanted.sum())
        pieces = np.maximum(np.ceil(wanted), _FEWEST_CELLS_PER_NODE).astype(int)
        # The first cell reaches from zero to the first node.
        self._edge_of_node = np.append(1, 1 + np.cumsum(pieces))
        self.edges = np.append(0, np.interp(np.arange(1, self._edge_of_node[-1] + 1), self._edge_of_node, self.nodes))
        self.centres = (self.edges[1:] + self.edges[:-1]) / 2

    def _integrate(self, patterns: list[FlipPattern], pulse: PulseTurn | None) -> Array:
        transforms = pulse.transforms(self.centres) if pulse else None
        points: dict[FlipPattern, list[int]] = {}
        for point in np.flatnonzero(self.durations > 0).tolist():
            points.setdefault(patterns[point], []).append(point)
        by_point = np.zeros((len(patterns), len(self.centres)), np.float32)
        for pattern, own in points.items():
            passbands = Passbands(pattern, real_pulses=pulse is not None)
            for point in own:
                integrals = passbands.cell_integrals(self.edges, self.durations[point], transforms)
                by_point[point] = 2 * math.pi**2 * integrals
        return np.ascontiguousarray(by_point.T)

    def _gather_nodes(self) -> Array:
        """The chi of each point under a spectrum that is 1 at one node, and falls straight to 0 at its neighbours."""
        by_node = np.zeros((len(self.nodes), self.cells.shape[1]))
        by_node[0] = self.cells[0]
        for node in range(len(self.nodes) - 1):
            cells = self._cells_between(node, node + 1)
            rise = (self.centres[cells] - self.nodes[node]) / (self.nodes[node + 1] - self.nodes[node])
            by_node[node : node + 2] += np.array([1 - rise, rise], np.float32) @ self.cells[cells]
        return by_node

    def _cells_between(self, first_node: int, last_node: int) -> slice:
        return slice(self._edge_of_node[first_node], self._edge_of_node[last_node])

    def cell_width(self, frequency: float) -> float:
        above = min(int(np.searchsorted(self.edges, frequency)), len(self.edges) - 1)
        return float(self.edges[above] - self.edges[above - 1])

    def smooth_chi(self, densities: Array) -> Array:
        """For rows of densities at the nodes."""
        return np.asarray(densities @ self._by_node)

    def chi(self, at_nodes: Array | None, sharp: tuple[float, float], in_cells: CellDensities) -> Array:
        """For spectra that are smooth except between the frequencies `sharp`. With no `at_nodes`, 0 outside."""
        if at_nodes is None:
            first, last = np.searchsorted(self.edges, sharp)
            cells = slice(max(first - 1, 0), min(last, len(self.centres)))
            exact = in_cells(self.edges[cells], self.edges[1:][cells])
            return np.asarray(exact.astype(np.float32) @ self.cells[cells], float)
        first, last = np.searchsorted(self.nodes, sharp)
        first, last = max(first - 1, 0), min(last, len(self.nodes) - 1)
        cells = self._cells_between(first, last)
        exact = in_cells(self.edges[cells], self.edges[1:][cells])
        outside = at_nodes.copy()
        outside[:, first + 1 : last] = 0
        exact = exact - [np.interp(self.centres[cells], self.nodes, row) for row in outside]
        return np.asarray(self.smooth_chi(outside) + exact.astype(np.float32) @ self.cells[cells])

    def blocks(self, nodes_each: int) -> tuple[Array, Array]:
        """The edges of runs of cells that span this many nodes, and each point's chi for 1 Hz^2 in each run."""
        starts = self._edge_of_node[::nodes_each]
        edges = self.edges[starts]
        return edges, np.add.reduceat(self.cells[: starts[-1]], starts[:-1], dtype=float) / np.diff(edges)[:, None]
