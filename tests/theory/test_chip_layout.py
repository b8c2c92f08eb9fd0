"""The picture of a chip."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from benchmarks.budget import heavy_hex_edges
from benchmarks.chips import chain, ring
from nudd_hw.theory.chip.layout import layout

GRAPHS = {
    "a triangle, a pair and lone qubits": (8, [(0, 1), (1, 2), (0, 2), (2, 3), (5, 6)]),
    "no edges": (5, []),
    "a long chain": (100, chain(100)),
    "a ring": (5, ring(5)),
    "heavy hex with lone qubits": (160, heavy_hex_edges()),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_no_qubit_hides_another_and_edges_are_short(name):
    count, edges = GRAPHS[name]
    places = layout(count, edges)
    assert pdist(places).min() > 0.7
    assert all(np.linalg.norm(places[a] - places[b]) < 1.4 for a, b in edges)
    assert np.ptp(places, axis=0).max() < 3 * np.sqrt(count)
